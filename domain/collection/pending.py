"""Money that arrives for an invoice which a debit or a card charge is about to collect as well."""

from domain.exceptions import ExceptionKind, Raised
from domain.ids import Kind
from domain.problems import Cause, ErrorCode
from domain.receivables.account import Account
from domain.receivables.items import Payment

PAID_WHILE_PENDING = Cause(
    "paid_while_pending",
    ErrorCode.CONFLICT,
    "{amount:,} yen of {day} paid an invoice that the batch {batch} is collecting too. Make that batch again "
    "or have the row stopped; otherwise the customer pays twice.",
    "{day} の入金のうち {amount:,}円は、請求データ {batch} で収納中の請求に充当されました。"
    "二重払いを防ぐため、請求データを作り直すか、該当分の停止を依頼してください。",
)


def pending_flags(account: Account, payment: Payment) -> list[Raised]:
    """A flag for each batch that is collecting an invoice which this payment has just paid."""
    paid: dict[int, int] = {}
    for debt in account.debts:
        if debt.batch_id and payment in debt.paid_by:
            paid[debt.batch_id] = paid.get(debt.batch_id, 0) + debt.paid_by[payment]
    contract_id, flags = account.contract.id, []
    for batch_id, amount in paid.items():
        problem = PAID_WHILE_PENDING.problem(
            amount=amount, day=payment.paid_on, batch=Kind.BATCH.id(batch_id)
        )
        flags.append(Raised(ExceptionKind.FLAG, pending_key(contract_id, batch_id), problem, contract_id))
    return flags


def pending_key(contract_id: int, batch_id: int) -> str:
    return f"{contract_id}:{PAID_WHILE_PENDING.key}:{batch_id}"
