"""What falls due on an account as days pass: reminders, and the deposit offsets that follow them."""

from datetime import date, timedelta

from domain.months import ONE_DAY
from domain.receivables.account import Account
from domain.receivables.records import Debt
from domain.webhooks.events import EventType


def catch_up(account: Account) -> None:
    """Does all that has fallen due, each on its own day, however late this is called."""
    today = account.journal.today
    while due := [d for d in account.open_debts if d.act_on and d.act_on <= today and d.batch_id is None]:
        debt = min(due, key=lambda d: d.act_on or today)
        on, debt.act_on = debt.act_on or today, None
        if debt.reminded_on is None:
            _remind(account, debt, on)
        elif account.history and account.history.deposits:
            account.history.offset_days.extend((day, debt) for day in _offset_days(account, debt, on))
    account.settle()


def _remind(account: Account, debt: Debt, on: date) -> None:
    debt.reminded_on = on
    account.journal.reminders.append((debt, on, debt.unpaid))
    account.emit(EventType.INVOICE_OVERDUE, debt.invoice, on, unpaid=debt.unpaid, dueOn=debt.due_on)
    if rule := account.plan.rules.deposit:
        debt.act_on = on + timedelta(rule.offset_days_after_reminder)


def _offset_days(account: Account, debt: Debt, on: date) -> set[date]:
    """The day that each deposit pays from, which a reversed payment or a deposit entered late does not delay.

    Waiting for a debit's result does delay it.
    """
    if debt.was_collected or not (first := account.first_offset_day(debt.invoice)):
        return {on}
    days = {min(on, max(first, deposit.received_on + ONE_DAY)) for deposit in account.deposits}
    return {day for day in days if (day, debt) not in account.whole.offset_days} or {on}
