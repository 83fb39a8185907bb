"""A month for a whole portfolio: imports, the bill run, the daily job, the debits and the close."""

from datetime import date
from typing import NamedTuple

from bench import floor, portfolio, pysam
from bench.portfolio import FIRST_MONTH, saved
from bench.report import figure, rate
from bench.system import System
from domain.billing.due_dates import next_bank_day
from domain.months import Month


class BillRun(NamedTuple):
    size: int
    seconds: float

    def cost_against(self, other: "BillRun") -> float:
        return (self.seconds / self.size) / (other.seconds / other.size)


class Debits(NamedTuple):
    seconds: float
    rows: int
    batches: list[str]


def move_in(system: System, size: int) -> float:
    """Also turns on the check for unusual bills, as a live system has it."""
    system.query("mutation { setPolicy(input: {holdUnusualBills: true}) { errors { message } } }")
    system.load("indexes", saved(system.folder / "indexes.csv", portfolio.indexes()))
    return system.load("contracts", saved(system.folder / "contracts.csv", portfolio.contracts(size)))


def load_usage(system: System, size: int, month: Month) -> float:
    return system.load("usage", saved(system.folder / "usage.csv", portfolio.usage(size, month)))


def bill(system: System, size: int, month: Month) -> BillRun:
    seconds, job = system.timed("startBillRun", f'input: {{billMonth: "{month}"}}')
    if job["done"] != size:
        raise RuntimeError(f"{job['done']} of {size} were billed")
    return BillRun(size, seconds)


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


def pay(system: System, batches: list[str]) -> None:
    for batch in batches:
        request = system.http.get(f"/collections/{batch}/request").raise_for_status().content
        (path := system.folder / "results").write_bytes(all_paid(request))
        system.load("debit-results", path)


def measure(system: System, size: int, smaller: BillRun | None) -> BillRun:
    rate("import contracts", size, move_in(system, size))
    rate("import usage", size, load_usage(system, size, FIRST_MONTH))
    system.settle()
    before = pysam.bills_per_second()
    run = bill(system, size, FIRST_MONTH)
    system.settle()
    reference, copying = (before + pysam.bills_per_second()) / 2, floor.seconds(system)
    figure("PySAM, hourly load", f"{reference:,.0f}/s")
    rate("floor: a bare COPY of the run's rows", size, copying)
    against = (
        f"{size / run.seconds / reference:.2f} of PySAM's rate, {copying / run.seconds:.2f} of the floor's"
    )
    rate("bill run", size, run.seconds, against)
    if smaller:
        figure("cost per invoice", f"{run.cost_against(smaller):.2f}", f"of that at {smaller.size:,}")
    trying = what_if(system, size, FIRST_MONTH)
    rate("what if, fuel and spot prices", size, trying, f"{run.seconds / trying:.2f} of the bill run's rate")
    quiet, _ = system.timed("advanceClock", 'to: "2024-12-21"')
    figure("daily job, a quiet day", f"{quiet:.2f} s", f"{quiet / run.seconds:.3f} of the bill run's time")
    return run


def finish(system: System, size: int) -> None:
    """After `measure`. Nobody pays, so those who are not debited get a reminder."""
    debits = debit(system, date(2025, 1, 20))
    rate("debit batches", debits.rows, debits.seconds)
    seconds, job = system.timed("advanceClock", 'to: "2025-02-03"')
    rate("daily job, reminders", job["done"], seconds)
    rate("month close", size, system.timed("closeMonth", f'input: {{month: "{FIRST_MONTH}"}}')[0])
    figure("largest Yakkan process", f"{system.peak_bytes / 2**20:.0f} MB")
