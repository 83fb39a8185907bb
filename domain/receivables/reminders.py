"""What falls due on an account as days pass: reminders, and the deposit offsets that follow them."""

from collections.abc import Container, Iterator, Mapping
from datetime import date, timedelta

from domain.months import ONE_DAY
from domain.receivables.account import Account
from domain.receivables.records import Debt
from domain.webhooks.events import EventType


def remind(account: Account) -> None:
    for debt, on in _fallen_due(account, reminded=False):
        debt.reminded_on = on
        account.journal.reminders.append((debt, on, debt.unpaid))
        account.emit(EventType.INVOICE_OVERDUE, debt.invoice, on, unpaid=debt.unpaid, dueOn=debt.due_on)
        if rule := account.plan.rules.deposit:
            debt.act_on = on + timedelta(rule.offset_days_after_reminder)


def put_off(account: Account, places: Container[int]) -> None:
    """Leaves the reminder or offset of these invoices until tomorrow: a store has their money, or an
    arrangement covers them."""
    for debt in account.open_debts:
        if debt.act_on and debt.invoice.place in places:
            debt.act_on = max(debt.act_on, account.journal.today + ONE_DAY)


def wait_for_debits(account: Account, debit_days: Mapping[int, date]) -> None:
    """Leaves an invoice's reminder until after the day on which it says that it will be debited."""
    for debt in account.open_debts:
        if debt.act_on and (day := debit_days.get(debt.invoice.place or 0)):
            debt.act_on = max(debt.act_on, day + ONE_DAY)


def note_offsets(account: Account) -> None:
    """Notes the offsets that follow reminders. Settling the account then makes them."""
    for debt, on in _fallen_due(account, reminded=True):
        if account.history and account.history.deposits:
            account.history.offset_days.extend((day, debt) for day in _offset_days(account, debt, on))


def _fallen_due(account: Account, *, reminded: bool) -> Iterator[tuple[Debt, date]]:
    """Takes each debt whose day to act has come, with that day, however late this is called."""
    today = account.journal.today
    due = [d for d in account.open_debts if d.act_on and d.act_on <= today and d.batch_id is None]
    for debt in sorted(due, key=lambda d: d.act_on or today):
        if (debt.reminded_on is not None) == reminded:
            on, debt.act_on = debt.act_on or today, None
            yield debt, on


def _offset_days(account: Account, debt: Debt, on: date) -> set[date]:
    """The day that each deposit pays from, which a reversed payment or a deposit entered late does not delay.

    Waiting for a debit's result, or for an arrangement to end, does delay it.
    """
    if debt.offset_waited or not (first := account.first_offset_day(debt.invoice)):
        return {on}
    days = {min(on, max(first, deposit.received_on + ONE_DAY)) for deposit in account.deposits}
    return {day for day in days if (day, debt) not in account.whole.offset_days} or {on}
