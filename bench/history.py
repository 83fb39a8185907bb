"""Whether bill runs and reports slow as contracts gather 25 months of bills, debits and reminders."""

from statistics import median

from bench import month, reports
from bench.portfolio import FIRST_MONTH
from bench.report import figure, rate
from bench.system import running
from domain.billing.due_dates import next_bank_day
from domain.months import day_of

MONTHS = 25
FEW = 3


def measure(size: int) -> None:
    """Two contracts in three pay by debit. The rest never pay, so their unpaid invoices pile up."""
    print(f"\n{size:,} contracts, for {MONTHS} months")
    runs, reported = [], []
    with running() as system:
        month.move_in(system, size)
        reports.set_agent(system)
        for bill_month in FIRST_MONTH.through(FIRST_MONTH.plus(MONTHS - 1)):
            today = next_bank_day(day_of(bill_month, 20))
            system.timed("advanceClock", f'to: "{today}"')
            if runs:
                reports.close(system, bill_month.plus(-1))
            if len(runs) in (1, MONTHS - 1):
                reported.append(reports.seconds_of(system, bill_month.plus(-1)))
            month.load_usage(system, size, bill_month)
            system.settle()
            runs.append(month.bill(system, size, bill_month).seconds)
            month.pay(system, month.debit(system, today).batches)
    rate("bill run, month 1", size, runs[0])
    rate(f"bill run, month {MONTHS}", size, runs[-1], f"{runs[-1] / runs[0]:.2f} of month 1's cost")
    steadier = median(runs[-FEW:]) / median(runs[:FEW])
    figure(f"median of the last {FEW} months", f"{steadier:.2f}", f"of the first {FEW} months' cost")
    for name, first in reported[0].items():
        last = reported[1][name]
        figure(f"{name}, month {MONTHS - 1}", f"{last:.3f} s", f"{last / first:.2f} of month 1's cost")
