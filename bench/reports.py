"""The reports and journals of a closed month, and how their cost per invoice changes with its size."""

import time
from collections.abc import Callable, Mapping
from datetime import date
from functools import partial

from bench import month
from bench.portfolio import FIRST_MONTH
from bench.report import figure
from bench.system import System, running
from domain.accounting.reports.report import ReportKind
from domain.months import Month

TRIES = 3
_FILES = {
    "journal": "journal.csv",
    "journal for Yayoi": "journal.csv?format=yayoi",
    "journal for Money Forward": "journal.csv?format=moneyforward",
    "every posting": "postings.csv",
}


def seconds_of(system: System, closed: Month) -> dict[str, float]:
    """Times each job once, and each report and file at its best of a few tries."""

    def report(kind: ReportKind) -> None:
        found = system.query(f'{{ report(kind: {kind}, month: "{closed}") {{ agrees tables {{ rows }} }} }}')
        if not (found["agrees"] and found["tables"]):
            raise RuntimeError(f"the report {kind} is empty, or does not agree with the books")

    def download(name: str) -> None:
        system.http.get(f"/months/{closed}/{name}").raise_for_status()

    system.settle()
    lines = f'input: {{list: INVOICE_LINES, invoices: {{billMonth: "{closed}"}}}}'
    jobs = {
        "unbilled revenue, the job": system.timed("estimateUnbilledRevenue", f'input: {{month: "{closed}"}}'),
        "export of invoices' lines": system.timed("exportList", lines),
    }
    reads: dict[str, Callable[[], object]] = {
        **{kind.heading.en.lower(): partial(report, kind) for kind in ReportKind},
        **{name: partial(download, file) for name, file in _FILES.items()},
        "totals by tax category": partial(system.query, f'{{ taxTotals(month: "{closed}") {{ tax }} }}'),
        "money in transit": partial(system.query, "{ collectionAgents { standing { owed } } }"),
    }
    return {name: seconds for name, (seconds, _) in jobs.items()} | {
        name: min(_timed(read) for _ in range(TRIES)) for name, read in reads.items()
    }


def _timed(read: Callable[[], object]) -> float:
    started = time.perf_counter()
    read()
    return time.perf_counter() - started


def set_agent(system: System) -> None:
    given = 'input: {name: "見本収納", routes: [DIRECT_DEBIT]}'
    payload = system.query(f"mutation {{ setCollectionAgent({given}) {{ errors {{ message }} }} }}")
    if payload["errors"]:
        raise RuntimeError(payload["errors"])


def close(system: System, closed: Month) -> None:
    system.timed("closeMonth", f'input: {{month: "{closed}"}}')


def _second_month(system: System, size: int) -> Month:
    """Bills two months and closes them. In the second, two contracts in three pay the first's bill."""
    second = FIRST_MONTH.plus(1)
    month.move_in(system, size)
    set_agent(system)
    month.load_usage(system, size, FIRST_MONTH)
    month.bill(system, size, FIRST_MONTH)
    debit_day = date(2025, 1, 20)
    system.timed("advanceClock", f'to: "{debit_day}"')
    close(system, FIRST_MONTH)
    month.pay(system, month.debit(system, debit_day).batches)
    month.load_usage(system, size, second)
    month.bill(system, size, second)
    system.timed("advanceClock", f'to: "{second.plus(1).first_day}"')
    close(system, second)
    return second


def measure(sizes: list[int]) -> None:
    smaller: tuple[int, Mapping[str, float]] | None = None
    for size in sorted(sizes):
        print(f"\n{size:,} contracts: reports")
        with running() as system:
            seconds = seconds_of(system, _second_month(system, size))
            for name, taken in seconds.items():
                cost = smaller and (taken / size) / (smaller[1][name] / smaller[0])
                against = f"{cost:.2f} of the cost per invoice at {smaller[0]:,}" if smaller else ""
                figure(name, f"{taken:.3f} s", against)
            figure("largest Yakkan process", system.peak)
        smaller = size, seconds
