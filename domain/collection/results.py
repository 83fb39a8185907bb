"""What a debit's or a card charge's result does to an account."""

from collections.abc import Collection
from datetime import date

from domain.ids import Kind
from domain.jobs.exception_queue import ExceptionKind, NewExceptionItem
from domain.months import ONE_DAY
from domain.problems import Cause, ErrorCode
from domain.receivables.account import Account
from domain.receivables.records import Debt, Payment, PaymentKind
from domain.webhooks.events import EventType


def release(account: Account, batch_id: int) -> list[Debt]:
    """Frees and returns a batch's open invoices. A reminder or offset that waited is not backdated."""
    debts = [debt for debt in account.open_debts if debt.batch_id == batch_id]
    for debt in debts:
        debt.batch_id = None
        debt.act_on = debt.act_on and max(debt.act_on, account.journal.today + ONE_DAY)
    return debts


def collect(
    account: Account,
    debts: list[Debt],
    amount: int,
    paid_on: date,
    *,
    at_fault: Collection[Debt],
    note: str,
    agent_id: int | None = None,
) -> int:
    """Pays the invoices that were asked for before any other, and returns the yen left over.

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
                PaymentKind.PAYMENT,
                part,
                paid_on,
                note=note,
                bears_interest=bears_interest,
                agent_id=agent_id,
            )
            account.emit(
                EventType.PAYMENT_RECORDED, payment, account.journal.today, amount=part, paidOn=paid_on
            )
            account.earmark(payment, own)
            for debt in own:
                account.apply(payment, debt)
    account.settle()
    return surplus


PAID_WHILE_PENDING = Cause(
    "paid_while_pending",
    ErrorCode.CONFLICT,
    "{amount:,} yen of {day} paid an invoice that the batch {batch} is collecting too. Make that batch again "
    "or have the row stopped; otherwise the customer pays twice.",
    "{day} の入金のうち {amount:,}円は、請求データ {batch} で収納中の請求に充当されました。"
    "二重払いを防ぐため、請求データを作り直すか、該当分の停止を依頼してください。",
)


def pending_flags(account: Account, payment: Payment) -> list[NewExceptionItem]:
    """Returns a flag for each batch that is collecting an invoice which this payment has just paid."""
    paid: dict[int, int] = {}
    for debt in account.debts:
        if debt.batch_id and payment in debt.paid_by:
            paid[debt.batch_id] = paid.get(debt.batch_id, 0) + debt.paid_by[payment]
    contract_id, flags = account.contract.id, []
    for batch_id, amount in paid.items():
        problem = PAID_WHILE_PENDING.problem(
            amount=amount, day=payment.paid_on, batch=Kind.BATCH.id(batch_id)
        )
        flags.append(
            NewExceptionItem(ExceptionKind.FLAG, pending_key(contract_id, batch_id), problem, contract_id)
        )
    return flags


def pending_key(contract_id: int, batch_id: int) -> str:
    return f"{contract_id}:{PAID_WHILE_PENDING.key}:{batch_id}"
