"""期限の利益の喪失: debts that fall due early because the retailer ended the contract for cause."""

from domain.months import ONE_DAY
from domain.receivables.account_state import AccountState
from domain.webhooks.events import EventType


def accelerate(account: AccountState) -> None:
    """Brings due dates forward to the contract's end, or puts them back if that ending was withdrawn."""
    for debt in account.debts:
        was, debt.due_on = debt.due_on, account.due_day(debt.invoice)
        if not debt.unpaid or debt.due_on == was:
            continue
        debt.act_on = account.first_reminder_day(debt.due_on)
        if debt.due_on > was:
            debt.reminded_on, debt.act_on = None, max(debt.act_on, account.journal.today + ONE_DAY)
        elif rule := account.plan.rules.acceleration:
            told = {"dueOn": debt.due_on, "clause": rule.clause}
            account.emit(EventType.INVOICE_ACCELERATED, debt.invoice, debt.due_on, **told)
