"""What a debit's or a card charge's result does to an account."""

from collections.abc import Collection
from datetime import date

from domain.events import EventType
from domain.months import ONE_DAY
from domain.receivables.account import Account
from domain.receivables.items import Debt, PaymentKind


def release(account: Account, batch_id: int) -> list[Debt]:
    """Gives what is still open of a batch's invoices. A reminder or offset that waited is not backdated."""
    debts = [debt for debt in account.open_debts if debt.batch_id == batch_id]
    for debt in debts:
        debt.batch_id = None
        debt.act_on = debt.act_on and max(debt.act_on, account.journal.today + ONE_DAY)
    return debts


def collect(
    account: Account, debts: list[Debt], amount: int, paid_on: date, *, at_fault: Collection[Debt], note: str
) -> int:
    """Pays the invoices that were asked for before any other, and gives what they no longer needed.

    Lateness bears interest only where the customer is `at_fault`: the retailer chose the day. A payment
    either bears interest or does not, so a debit that is late for both reasons becomes two payments.
    """
    excused = [debt for debt in debts if debt not in at_fault and debt.due_on < paid_on]
    others = [debt for debt in debts if debt not in excused]
    surplus = max(0, amount - sum(debt.unpaid for debt in debts))
    blamed = any(debt in at_fault for debt in debts)
    bearing = min(amount, sum(debt.unpaid for debt in others)) if blamed else 0
    for part, bears_interest, own in ((bearing, True, others), (amount - bearing, False, debts)):
        if part:
            payment = account.receive(
                PaymentKind.PAYMENT, part, paid_on, note=note, bears_interest=bears_interest
            )
            account.tell(
                EventType.PAYMENT_RECORDED, payment, account.journal.today, amount=part, paidOn=paid_on
            )
            account.earmark(payment, own)
            for debt in own:
                account.apply(payment, debt)
    account.settle()
    return surplus
