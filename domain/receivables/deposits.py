"""Deposits (保証金): taking one, and taking it back. `replay` decides what a deposit pays."""

from datetime import date

from domain.problems import Cause, ErrorCode
from domain.receivables.account import Account
from domain.receivables.account_state import RECEIVABLE
from domain.receivables.ledger import LedgerAccount, Movement
from domain.receivables.payments import REVERSED_ALREADY, unapply
from domain.receivables.records import Deposit, Payment, PaymentKind
from domain.webhooks.events import EventType

NO_DEPOSITS = Cause(
    "no_deposits",
    ErrorCode.AGAINST_TERMS,
    "The terms of {plan} provide for no deposit.",
    "プラン {plan} の約款には保証金の定めがありません。",
)
DEPOSIT_TOO_LARGE = Cause(
    "deposit_too_large",
    ErrorCode.AGAINST_TERMS,
    "The deposit would be {total:,} yen, above {months} expected monthly charges ({most:,} yen; {clause}).",
    "保証金が {total:,}円になり、予想月額料金の{months}か月分（{most:,}円）を超えます（{clause}）。",
)
NEEDS_EXPECTED_CHARGE = Cause(
    "needs_expected_charge",
    ErrorCode.INVALID_INPUT,
    "The terms cap the deposit by the expected monthly charge ({clause}), and there is no bill to go by; "
    "give it.",
    "保証金の上限は予想月額料金で決まります（{clause}）。請求実績がないため、予想月額料金を指定してください。",
)
ACCOUNT_CLOSED = Cause(
    "account_closed",
    ErrorCode.CONFLICT,
    "The contract was closed on {day}, so it takes no deposit; record a payment instead.",
    "この契約は {day} に最終請求か取消を終えており、保証金は預かれません。入金として登録してください。",
)
NOT_IN_PAYMENT = Cause(
    "not_in_payment",
    ErrorCode.CONFLICT,
    "Only {most:,} yen of that payment can become a deposit; the rest was reversed, refunded or used so.",
    "その入金のうち保証金にできるのは {most:,}円までです。残りは取消・返金済みか、保証金に振替済みです。",
)
DEPOSIT_REFUNDED = Cause(
    "deposit_refunded",
    ErrorCode.CONFLICT,
    "{gone:,} yen of the deposits has been refunded or is in a refund batch, and only {left:,} would remain. "
    "Reverse that refund or cancel that batch first.",
    "保証金のうち {gone:,}円は返金済みか返金手続中ですが、残りは {left:,}円になります。"
    "先にその返金を取り消してください。",
)
NOT_LESS = Cause(
    "deposit_not_less",
    ErrorCode.INVALID_INPUT,
    "The correct amount must be below the {amount:,} yen that was entered. If it was more, use recordDeposit "
    "for the difference, with the same day.",
    "正しい金額は登録済みの {amount:,}円より少なくしてください。多い場合は、差額を同じ預かり日で "
    "recordDeposit してください。",
)
COUNTED_TWICE = Cause(
    "deposit_counted_twice",
    ErrorCode.CONFLICT,
    "A deposit of {amount:,} yen was entered as new money, and the transfer {transfer} seems to be the same "
    "money. Reverse the deposit and take it again, from the transfer or as new money.",
    "保証金 {amount:,}円が新たな入金として登録されていますが、振込 {transfer} と同じお金のようです。"
    "保証金を取り消し、その振込から、または新たな入金として登録し直してください。",
)


def check_cap(account: Account, amount: int, expected_monthly_charge: int | None) -> None:
    rule = account.plan.rules.deposit
    if rule and rule.most_months:
        if expected_monthly_charge is None:
            raise NEEDS_EXPECTED_CHARGE(field="expected_monthly_charge", clause=rule.clause)
        total, most = account.balances.deposit_balance + amount, rule.most_months * expected_monthly_charge
        if total > most:
            raise DEPOSIT_TOO_LARGE(
                field="amount", clause=rule.clause, total=total, most=most, months=rule.most_months
            )


def take(
    account: Account,
    amount: int,
    received_on: date,
    source: LedgerAccount | Payment = LedgerAccount.BANK,
    *,
    new_money: bool = False,
) -> None:
    """Takes a deposit from a ledger account, or out of a payment. A closed account takes an earlier one."""
    if account.plan.rules.deposit is None:
        raise NO_DEPOSITS(field="amount", clause=account.plan.tariff.heading.document, plan=account.plan.code)
    if (closed_on := account.contract.closed_on) and received_on >= closed_on:
        raise ACCOUNT_CLOSED(field="contract_id", day=closed_on)
    _enter(account, amount, received_on, source, new_money)
    account.settle()


def reverse(account: Account, deposit_id: int, correct_amount: int | None = None) -> None:
    """Undoes a deposit and whatever it paid. With `correct_amount`, it is entered again as that."""
    history, today = account.whole, account.journal.today
    deposit = next((one for one in history.deposits if one.id == deposit_id), None)
    if deposit is None:
        raise REVERSED_ALREADY(field="deposit_id")
    if correct_amount and correct_amount >= deposit.amount:
        raise NOT_LESS(field="correct_amount", amount=deposit.amount)
    gone = sum(amount for _, amount in history.deposit_gone(today))
    left = sum(one.amount for one in history.deposits) - deposit.amount + (correct_amount or 0)
    if left < gone:
        raise DEPOSIT_REFUNDED(field="deposit_id", gone=gone, left=left)
    deposit.reversed_on = today
    history.deposits.remove(deposit)
    account.journal.deposits.append(deposit)
    account.post(Movement.DEPOSIT, deposit.source, LedgerAccount.DEPOSITS, -deposit.amount, today)
    account.emit(EventType.DEPOSIT_REVERSED, account.contract, today, amount=deposit.amount)
    if payment := next((p for p in history.payments if p.id == deposit.payment_id), None):
        account.divert(payment, -deposit.amount)
    if correct_amount:
        _enter(account, correct_amount, deposit.received_on, payment or deposit.source, deposit.new_money)
    account.settle()


def _enter(
    account: Account, amount: int, received_on: date, source: LedgerAccount | Payment, new_money: bool
) -> None:
    today, payment_id = account.journal.today, None
    if isinstance(source, Payment):
        _take_out_of(account, source, amount)
        payment_id, source = source.id, RECEIVABLE
    deposit = Deposit(0, account.contract.id, amount, received_on, today, source, payment_id, new_money)
    account.whole.deposits.append(deposit)
    account.journal.deposits.append(deposit)
    account.post(Movement.DEPOSIT, source, LedgerAccount.DEPOSITS, amount, received_on)
    account.emit(EventType.DEPOSIT_RECEIVED, account.contract, today, amount=amount)


def _take_out_of(account: Account, payment: Payment, amount: int) -> None:
    """Takes a deposit out of a payment, which reopens any invoices that the money had paid."""
    history = account.whole
    most = payment.amount - history.credit_gone()[payment] - history.made_deposit(payment)
    if not (payment.stands and payment.kind in (PaymentKind.PAYMENT, PaymentKind.OPENING_BALANCE)):
        most = 0
    if amount > most:
        raise NOT_IN_PAYMENT(field="amount", most=most)
    if payment.remaining < amount:
        unapply(account, payment)
    account.divert(payment, amount)
