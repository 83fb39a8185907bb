"""期限の利益の喪失: debts that fall due early because the retailer ended the contract for cause."""

from datetime import date
from typing import TYPE_CHECKING

from domain.billing.invoice import Draft, Invoice
from domain.contracts.endings import FOR_CAUSE
from domain.webhooks.events import EventType

if TYPE_CHECKING:
    from domain.receivables.account import Account


def due_day(account: "Account", invoice: Invoice | Draft) -> date:
    """The day on which an invoice falls due. One that is issued from the end on keeps its own."""
    contract, today = account.contract, account.journal.today
    issued_on = invoice.issued_on if isinstance(invoice, Invoice) else today
    printed, end = invoice.due_on or issued_on, contract.supply_end
    for_cause = account.plan.rules.acceleration and contract.end_reason in FOR_CAUSE
    return end if for_cause and end and end <= today and issued_on < end < printed else printed


def accelerate(account: "Account") -> None:
    """Moves due dates to the end of the contract, or back if that was withdrawn. It can be called again."""
    for debt in account.debts:
        was, debt.due_on = debt.due_on, due_day(account, debt.invoice)
        if not debt.unpaid or debt.due_on == was:
            continue
        debt.act_on = account.first_reminder_day(debt.due_on)
        if debt.due_on > was:
            debt.reminded_on, debt.act_on = None, max(debt.act_on, account.journal.today)
        elif rule := account.plan.rules.acceleration:
            told = {"dueOn": debt.due_on, "clause": rule.clause}
            account.emit(EventType.INVOICE_ACCELERATED, debt.invoice, debt.due_on, **told)
