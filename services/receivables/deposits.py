"""Records and reverses deposits (保証金)."""

from datetime import date
from decimal import Decimal

from db.billing.invoices import HEADS, LIVE_BILLS
from db.collection import transfers
from db.core.connection import next_ids
from db.core.repository import NEWEST_FIRST
from db.receivables.deposit_transfers import transfer_like
from db.receivables.payments import DEPOSITS
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.collection.transfers import Transfer
from domain.contracts.concerns import LATE_DEPOSIT
from domain.ids import Id, Kind
from domain.jobs.exception_queue import flag_key
from domain.money import whole_yen
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode
from domain.receivables import deposits, payments
from domain.receivables.account import Account
from domain.receivables.ledger import LedgerAccount
from domain.receivables.records import Payment, PaymentKind
from domain.texts import text
from services.collection.transfers import in_suspense, note_matched
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.receivables.books import Books

ONE_SOURCE = Cause(
    "one_deposit_source",
    ErrorCode.INVALID_INPUT,
    "Give only one of paymentId, transferId and newMoney.",
    "入金、振込、新たな入金のうち、いずれか1つだけを指定してください。",
)


@api_input("RecordDepositInput")
class RecordDeposit:
    """A deposit (保証金), or a top-up of one."""

    contract_id: Id
    """The contract that it secures."""
    amount: Decimal
    """In whole yen."""
    expected_monthly_charge: Decimal | None = None
    """The monthly charge in yen that sets the cap. Left out: the mean of the last three bills."""
    received_on: date | None = None
    """Left out: the day of the payment or transfer that it comes from, or else today."""
    payment_id: Id | None = None
    """One of the contract's payments that was meant as the deposit. Any invoice that it paid is reopened."""
    transfer_id: Id | None = None
    """A transfer in suspense that was meant as the deposit."""
    new_money: bool | None = None
    """True if the money is not in the books yet. With none of these three, a transfer of the same amount
    that the customer sent within 14 days is taken to be the deposit, and otherwise it is new money."""


@command(Right.OPERATE, "record_deposit")
async def record_deposit(work: UnitOfWork, request: RecordDeposit) -> Id:
    """Takes a deposit, within the cap that the terms set. Money already received can become the deposit."""
    amount = whole_yen(request.amount, "amount")
    check_past_day(request.received_on or work.today, work.today, "received_on")
    if sum(map(bool, (request.payment_id, request.transfer_id, request.new_money))) > 1:
        raise ONE_SOURCE(field="payment_id")
    await transfers.lock_all(work.conn)
    books, account = await Books.of(work, request.contract_id)
    deposits.check_cap(account, amount, await _expected_charge(work, account, request))
    payment, transfer = await _money_behind(work, request, account, amount)
    received_on = request.received_on or (payment.paid_on if payment else work.today)
    _flag_if_late(work, account, amount, received_on)
    source = payment or LedgerAccount.BANK
    deposits.take(account, amount, received_on, source, new_money=bool(request.new_money))
    await books.save()
    if payment and transfer:
        await note_matched(work, transfer, payment, "保証金")
    return request.contract_id


async def _expected_charge(work: UnitOfWork, account: Account, request: RecordDeposit) -> int | None:
    if request.expected_monthly_charge is not None:
        return whole_yen(request.expected_monthly_charge, "expected_monthly_charge")
    own = LIVE_BILLS.equal(contract_id=account.contract.id)
    bills = await HEADS.find(work.conn, work.scope, own, NEWEST_FIRST, limit=3)
    return sum(bill.charge for bill in bills) // len(bills) if bills else None


async def _money_behind(
    work: UnitOfWork, request: RecordDeposit, account: Account, amount: int
) -> tuple[Payment | None, Transfer | None]:
    """Returns the payment that funds the deposit, and the suspense transfer behind it, if any."""
    payment_id, transfer_id = request.payment_id, request.transfer_id
    day = request.received_on or work.today
    if not (payment_id or transfer_id or request.new_money):
        same = await transfer_like(work.conn, account.contract.id, amount, day)
        payment_id = Kind.PAYMENT.id(same.payment_id) if same and same.payment_id else None
        transfer_id = Kind.TRANSFER.id(same.transfer_id) if same else None
    if payment_id:
        if not (found := [one for one in account.whole.payments if one.public_id == payment_id]):
            raise Kind.PAYMENT.not_found(payment_id)
        return found[0], None
    if not transfer_id:
        return None, None
    transfer, source = await in_suspense(work, transfer_id, amount), LedgerAccount.SUSPENSE
    payment = payments.pay(account, amount, transfer.paid_on, note=transfer.note, source=source, spend=False)
    (payment.id,) = await next_ids(work.conn, "payments", 1)
    return payment, transfer


def _flag_if_late(work: UnitOfWork, account: Account, amount: int, received_on: date) -> None:
    """Flags a deposit taken after supply began. A top-up after an offset is not a new deposit."""
    contract, rule, history = account.contract, account.plan.rules.concerns.late_deposit, account.whole
    if not rule or received_on < contract.supply_start:
        return
    offsets = (p for p in history.payments if p.kind is PaymentKind.DEPOSIT_OFFSET)
    moves = [(p.posted_on, p.amount) for p in offsets] + [(d.entered_on, -d.amount) for d in history.deposits]
    shortfall = 0
    for _, change in sorted(moves, key=lambda move: move[0]):
        shortfall = max(0, shortfall + change)
    if amount > shortfall:
        problem = LATE_DEPOSIT.problem(clause=rule.clause, amount=amount - shortfall)
        work.flag(contract.id, problem)


@api_input("ReverseDepositInput")
class ReverseDeposit:
    """A deposit that was entered by mistake, or with the wrong amount."""

    deposit_id: Id
    """One of a contract's `deposits`."""
    correct_amount: Decimal | None = None
    """What it should have been, if that is less. Left out: there was no such deposit."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "reverse_deposit")
async def reverse_deposit(work: UnitOfWork, request: ReverseDeposit) -> Id:
    """Undoes a deposit and whatever it paid. One that came from a payment is that payment's credit again."""
    text(request.reason, "reason")
    found = await DEPOSITS.get(work.conn, work.scope, request.deposit_id)
    right = request.correct_amount
    amount = None if right is None else whole_yen(right, "correct_amount")
    books, account = await Books.of(work, Kind.CONTRACT.id(found.contract_id))
    deposits.reverse(account, found.id, amount)
    await books.save()
    await work.close_flags([flag_key(found.contract_id, deposits.COUNTED_TWICE)])
    return account.contract.public_id
