"""Money in and out of an account, and giving up a claim."""

from datetime import date

from domain.problems import Cause, ErrorCode
from domain.receivables.account import Account
from domain.receivables.ledger import LedgerAccount, Movement
from domain.receivables.records import Debt, Payment, PaymentKind, Payout
from domain.webhooks.events import EventType

_PAID_OUT = (Movement.REFUND, LedgerAccount.REFUNDS_DUE, LedgerAccount.BANK)

NOT_REVERSIBLE = Cause(
    "not_reversible",
    ErrorCode.CONFLICT,
    "Only a payment, write-off or waiver can be reversed, and only once.",
    "取り消せるのは、まだ取り消していない入金・貸倒・免除だけです。",
)
PAYMENT_GONE = Cause(
    "not_reversible",
    ErrorCode.CONFLICT,
    "Some of that payment was refunded, is in a refund batch or became a deposit. Reverse the refund or the "
    "deposit, or cancel the batch, first.",
    "この入金の一部は返金済み、返金手続中、または保証金に振替済みです。先にその返金や保証金を取り消してください。",
)
REVERSED_ALREADY = Cause(
    "reversed_already", ErrorCode.CONFLICT, "That has been undone already.", "すでに取り消されています。"
)
BEFORE_CONTRACT = Cause(
    "before_contract",
    ErrorCode.INVALID_INPUT,
    "{day} is before the contract was applied for, on {first}. Correct the day, or confirm that it is right.",
    "{day} は契約の申込日（{first}）より前です。日付を訂正するか、正しいことを確認してください。",
)
STILL_OWES = Cause(
    "refund_in_arrears",
    ErrorCode.CONFLICT,
    "Nothing is refunded while the contract has {unpaid:,} yen of unpaid invoices.",
    "未払いの請求が {unpaid:,}円あるため、返金できません。",
)
NOTHING_UNPAID = Cause("nothing_unpaid", ErrorCode.CONFLICT, "Nothing is unpaid.", "未収の請求はありません。")
NOTHING_TO_REFUND = Cause(
    "nothing_to_refund",
    ErrorCode.CONFLICT,
    "There is no credit or released deposit to pay back.",
    "返金できる過入金や保証金はありません。",
)
MORE_THAN_THERE_IS = Cause(
    "more_than_there_is",
    ErrorCode.CONFLICT,
    "The amount must be from 1 yen to the {most:,} yen that is open, not {amount:,}.",
    "金額は1円以上、対象額の {most:,}円以下にしてください（{amount:,}円）。",
)


def check_not_before_contract(account: Account, day: date, field: str) -> None:
    if day < (first := min(account.contract.applied_on, account.contract.supply_start)):
        raise BEFORE_CONTRACT(field=field, day=day, first=first)


def pay(
    account: Account,
    amount: int,
    paid_on: date,
    *,
    note: str | None = None,
    bears_interest: bool = True,
    source: LedgerAccount | None = None,
    spend: bool = True,
    agent_id: int | None = None,
) -> Payment:
    payment = account.receive(
        PaymentKind.PAYMENT,
        amount,
        paid_on,
        note=note,
        bears_interest=bears_interest,
        source=source,
        agent_id=agent_id,
    )
    account.emit(EventType.PAYMENT_RECORDED, payment, account.journal.today, amount=amount, paidOn=paid_on)
    if spend:
        account.settle()
    return payment


def unapply(account: Account, payment: Payment) -> None:
    """Makes all of a payment credit again, except what was refunded or became a deposit."""
    history = account.whole
    for debt in account.debts:
        if payment in debt.paid_by:
            account.take_back(payment, debt)
    account.set_aside(payment, history.credit_gone()[payment] - history.set_aside[payment])


def reverse(account: Account, payment_id: int, reason: str, source: LedgerAccount | None = None) -> Payment:
    """Undoes a payment, write-off or waiver, with the interest and offsets that followed from it."""
    history = account.whole
    payment = history.payment(payment_id)
    check_reversible(account, payment)
    unapply(account, payment)
    undoing = account.adjust(payment, -payment.remaining, reason, source)
    payment.reversed, undoing.reverses_id, undoing.adjusts_id = True, payment.id, None
    account.emit(EventType.PAYMENT_REVERSED, payment, account.journal.today, amount=-undoing.amount)
    account.settle()
    return undoing


def check_reversible(account: Account, payment: Payment) -> None:
    if not payment.reversible:
        raise NOT_REVERSIBLE(field="payment_id")
    if account.whole.credit_gone()[payment] or account.whole.made_deposit(payment):
        raise PAYMENT_GONE(field="payment_id")


def forgive(
    account: Account, kind: PaymentKind, debts: list[Debt], amount: int | None, reason: str
) -> Payment:
    """Writes off or waives these debts, oldest first; all that is open on them if no amount is given.

    A deposit pays before anything is written off, so a write-off may come to less than the amount, or to 0.
    """
    most, today = sum(debt.unpaid for debt in debts), account.journal.today
    if not most:
        raise NOTHING_UNPAID(field="amount")
    amount = most if amount is None else amount
    if not 0 < amount <= most:
        raise MORE_THAN_THERE_IS(field="amount", most=most, amount=amount)
    forgiven = account.receive(kind, 0, today, note=reason, bears_interest=False)
    account.earmark(forgiven, debts, amount)
    account.settle()
    return forgiven


def restore_charge(account: Account, waiver_id: int) -> None:
    waiver = next((one for one in account.whole.outcomes if one.id == waiver_id), None)
    if waiver is None:
        raise REVERSED_ALREADY(field="waiver_id")
    account.undo_outcome(waiver)
    told = {"kind": waiver.line.kind, "amount": int(waiver.line.amount)}
    account.emit(EventType.CHARGE_RESTORED, account.contract, account.journal.today, **told)


def check_nothing_owed(account: Account) -> None:
    if unpaid := sum(debt.unpaid for debt in account.debts):
        raise STILL_OWES(field="contract_id", unpaid=unpaid)


def refundable(account: Account) -> int:
    return account.whole.refund_due + sum(payment.remaining for payment in account.credits)


def refund(account: Account, amount: int | None, paid_on: date, agent_id: int | None = None) -> None:
    """Pays out released deposits first, and then credit; all of both if no amount is given."""
    history, today = account.whole, account.journal.today
    most = refundable(account)
    if not most:
        raise NOTHING_TO_REFUND(field="amount")
    amount = most if amount is None else amount
    if not 0 < amount <= most:
        raise MORE_THAN_THERE_IS(field="amount", most=most, amount=amount)
    credit_to_refund(account, max(0, amount - history.refund_due))
    payout = Payout(0, account.contract.id, amount, max(0, amount - history.deposit_due), paid_on, today)
    payout.agent_id = agent_id
    history.payouts.append(payout)
    account.journal.payouts.append(payout)
    account.post(*_PAID_OUT, amount, paid_on, agent_id=agent_id)
    account.emit(EventType.REFUND_PAID, account.contract, today, amount=amount, paidOn=paid_on)


def reverse_refund(account: Account, payout_id: int) -> None:
    """Undoes a refund that was not paid after all. Its money is due again, or pays what is owed."""
    payout = next((one for one in account.whole.payouts if one.id == payout_id), None)
    if payout is None:
        raise REVERSED_ALREADY(field="payout_id")
    today = payout.reversed_on = account.journal.today
    account.whole.payouts.remove(payout)
    account.journal.payouts.append(payout)
    account.post(*_PAID_OUT, -payout.amount, today, agent_id=payout.agent_id)
    account.emit(EventType.REFUND_REVERSED, account.contract, today, amount=payout.amount)
    account.settle()


def credit_to_refund(account: Account, amount: int) -> None:
    """Sets the newest credit aside to be paid out."""
    for payment in sorted(account.credits, key=lambda payment: (payment.paid_on, payment.id), reverse=True):
        if part := min(amount, payment.remaining):
            amount -= part
            account.set_aside(payment, part)
