"""Whether a month's work slows as contracts gather 25 months of bills, debits and reminders."""

from statistics import median

from bench import month, reports
from bench.portfolio import FIRST_MONTH
from bench.report import figure
from bench.system import System, running
from domain.billing.due_dates import next_bank_day
from domain.months import Month, day_of

MONTHS = 25
FEW = 3


def _work(system: System, size: int, bill_month: Month) -> dict[str, float]:
    """Two contracts in three pay by debit. The rest never pay, so their unpaid invoices pile up."""
    today = next_bank_day(day_of(bill_month, 20))
    if bill_month == FIRST_MONTH:
        month.move_in(system, size)
        reports.set_agent(system)
    system.timed("advanceClock", f'to: "{today}"')
    if bill_month > FIRST_MONTH:
        reports.close(system, bill_month.plus(-1))
    usage, run = month.load_usage(system, size, bill_month), month.bill(system, size, bill_month)
    debits = month.debit(system, today)
    results = month.pay(system, debits.batches)
    return {"import usage": usage, "bill run": run, "debits out": debits.seconds, "results in": results}


def measure(size: int) -> None:
    """A new system's first months take turns with the old one's last, so both meet the same conditions."""
    print(f"\n{size:,} contracts: months {MONTHS - FEW + 1} to {MONTHS}, against months 1 to {FEW}")
    months = list(FIRST_MONTH.through(FIRST_MONTH.plus(MONTHS - 1)))
    with running() as old, running() as new:
        for bill_month in months[:-FEW]:
            _work(old, size, bill_month)
        turns = [
            (_work(new, size, early), _work(old, size, late))
            for early, late in zip(months[:FEW], months[-FEW:], strict=True)
        ]
        read = reports.seconds_of(new, months[FEW - 2]), reports.seconds_of(old, months[-2])
    for name in turns[0][0]:
        first, last = (median(turn[which][name] for turn in turns) for which in (0, 1))
        each = ", ".join(f"{late[name] / early[name]:.2f}" for early, late in turns)
        figure(name, f"{last:.2f} s", f"{last / first:.2f} of the first months' cost ({each})")
    for name, last in read[1].items():
        figure(name, f"{last:.3f} s", f"{last / read[0][name]:.2f} of the first months' cost")
