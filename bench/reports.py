"""The reports on a closed month, and how their cost per invoice changes with the portfolio's size."""

import time
from collections.abc import Mapping

from bench import month
from bench.portfolio import FIRST_MONTH
from bench.report import figure, rate
from bench.system import System, running
from domain.accounting.reports.report import ReportKind
from domain.months import Month

ESTIMATE = "unbilled revenue, the job"
TRIES = 3


def seconds_of(system: System, closed: Month) -> dict[str, float]:
    """Times the estimate of unbilled revenue once, and each report at its best of a few tries."""

    def once(kind: ReportKind) -> float:
        started = time.perf_counter()
        found = system.query(f'{{ report(kind: {kind}, month: "{closed}") {{ agrees tables {{ rows }} }} }}')
        if not (found["agrees"] and found["tables"]):
            raise RuntimeError(f"the report {kind} is empty, or does not agree with the books")
        return time.perf_counter() - started

    system.settle()
    estimate, _ = system.timed("estimateUnbilledRevenue", f'input: {{month: "{closed}"}}')
    return {ESTIMATE: estimate} | {
        kind.heading.en.lower(): min(once(kind) for _ in range(TRIES)) for kind in ReportKind
    }


def close(system: System, closed: Month) -> None:
    system.timed("closeMonth", f'input: {{month: "{closed}"}}')


def measure(sizes: list[int]) -> None:
    """Nobody has paid, so the receivables have every invoice to age."""
    smaller: tuple[int, Mapping[str, float]] | None = None
    for size in sorted(sizes):
        print(f"\n{size:,} contracts: reports")
        with running() as system:
            month.move_in(system, size)
            month.load_usage(system, size, FIRST_MONTH)
            month.bill(system, size, FIRST_MONTH)
            system.timed("advanceClock", f'to: "{FIRST_MONTH.plus(1).first_day}"')
            close(system, FIRST_MONTH)
            seconds = seconds_of(system, FIRST_MONTH)
            for name, taken in seconds.items():
                cost = smaller and (taken / size) / (smaller[1][name] / smaller[0])
                rate(
                    name,
                    size,
                    taken,
                    f"{cost:.2f} of the cost per invoice at {smaller[0]:,}" if smaller else "",
                )
            figure("largest Yakkan process", f"{system.peak_bytes / 2**20:.0f} MB")
        smaller = size, seconds
