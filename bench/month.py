"""The steps of a month for a whole portfolio, each timed."""

from datetime import date
from pathlib import Path
from typing import NamedTuple

from bench import portfolio
from bench.portfolio import FIRST_MONTH, saved
from bench.report import figure, rate
from bench.system import System
from domain.billing.due_dates import next_bank_day
from domain.months import Month


class Debits(NamedTuple):
    seconds: float
    rows: int
    batches: list[str]


def move_in(system: System, size: int, on_paper: int | None = None) -> float:
    """Also turns on the check for unusual bills, as a live system has it."""
    system.query("mutation { setPolicy(input: {holdUnusualBills: true}) { errors { message } } }")
    system.load("indexes", saved(system.folder / "indexes.csv", portfolio.indexes()))
    return system.load(
        "contracts", saved(system.folder / "contracts.csv", portfolio.contracts(size, on_paper))
    )


def usage_file(system: System, size: int, month: Month) -> Path:
    return saved(system.folder / "usage.csv", portfolio.usage(size, month))


def load_usage(system: System, size: int, month: Month) -> float:
    return system.load("usage", usage_file(system, size, month))


def bill(system: System, size: int, month: Month) -> float:
    seconds, job = system.timed("startBillRun", f'input: {{billMonth: "{month}"}}')
    if job["done"] != size:
        raise RuntimeError(f"{job['done']} of {size} were billed")
    return seconds


def what_if(system: System, size: int, month: Month) -> float:
    dearer = " ".join(f'{{index: {name}, percent: "20"}}' for name in ("LNG", "COAL", "SPOT", "FUEL_UNIT"))
    given = f'input: {{fromMonth: "{month}", toMonth: "{month}", indexes: [{dearer}]}}'
    seconds, job = system.timed("startWhatIf", given)
    if job["done"] != size:
        raise RuntimeError(f"{job['done']} of {size} were rated again")
    return seconds


def debit(system: System, day: date) -> Debits:
    """A batch for each retailer, one after the other, of all that is unpaid."""
    due_by = Month.of(day).plus(3).first_day
    given = f'method: DIRECT_DEBIT, collectOn: "{next_bank_day(day)}", dueBy: "{due_by}"'
    made = [
        system.timed("startCollection", f'input: {{retailer: "{retailer}", {given}}}')
        for retailer in portfolio.RETAILERS
    ]
    return Debits(
        sum(seconds for seconds, _ in made),
        sum(job["done"] for _, job in made),
        [job["params"]["batch"] for _, job in made],
    )


def all_paid(request: bytes) -> bytes:
    """The bank's answer to a Zengin debit request: its trailer repeats the count and the sum as paid."""
    *rows, trailer, end = request.splitlines()
    return b"\r\n".join([*rows, trailer[:19] + trailer[1:19] + trailer[37:], end, b""])


def pay(system: System, batches: list[str]) -> float:
    seconds = 0.0
    for batch in batches:
        request = system.http.get(f"/collections/{batch}/request").raise_for_status().content
        (path := system.folder / "results").write_bytes(all_paid(request))
        seconds += system.load("debit-results", path)
    return seconds


def other_jobs(system: System, size: int) -> None:
    """After the first bill run. Nobody pays, so those who are not debited get a reminder."""
    rate("what if, fuel and spot prices", size, what_if(system, size, FIRST_MONTH))
    quiet, _ = system.timed("advanceClock", 'to: "2024-12-21"')
    figure("daily job, a quiet day", f"{quiet:.2f} s")
    debits = debit(system, date(2025, 1, 20))
    rate("debit batches", debits.rows, debits.seconds)
    seconds, job = system.timed("advanceClock", 'to: "2025-02-03"')
    rate("daily job, reminders", job["done"], seconds)
    figure("largest Yakkan process", system.peak)
