"""Payments, reversals, refunds and deposits."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from db.billing.invoices import HEADS, LIVE_BILLS
from db.collection import refunds, transfers
from db.core.source import ALL, NEWEST_FIRST
from db.receivables import ledger, loading
from db.receivables.payments import PAYMENTS
from domain.access import Right
from domain.collection.pending import pending_flags
from domain.contracts.concerns import LATE_DEPOSIT
from domain.exceptions import flag
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode
from domain.receivables import deposits, payments
from domain.receivables.account import Account
from domain.receivables.items import Payment
from domain.receivables.ledger import LedgerAccount, Movement
from domain.texts import optional_text, text
from services.core.commands import command
from services.core.runtime import Work
from services.receivables.books import Books

FROM_A_TRANSFER = Cause(
    "from_a_transfer",
    ErrorCode.CONFLICT,
    "That payment came with the transfer {id}, which is still in the bank; use unmatchTransfer.",
    "この入金は振込 {id} によるものです。振込の充当を解除してください。",
)
BEING_REFUNDED = Cause(
    "being_refunded",
    ErrorCode.CONFLICT,
    "The contract is in the open refund batch {batch}; confirm or cancel that first.",
    "この契約は未完了の返金 {batch} に含まれています。先に確定するか取り消してください。",
)


@dataclass(kw_only=True)
class RecordPayment:
    """Money received."""

    contract_id: Id
    """Whose account it goes to."""
    amount: Decimal
    """In whole yen."""
    paid_on: date
    """The day on which it was paid, debited or paid in by a card company; interest runs to this day."""
    retailer_delayed: bool | None = None
    """True for a debit that the retailer itself made late, which bears no interest."""
    note: str | None = None
    """A reference, such as a slip's number."""


@command(Right.OPERATE)
async def record_payment(work: Work, request: RecordPayment) -> Id:
    """Settles the oldest invoices first; what is left stays as credit."""
    amount, note = whole_yen(request.amount, "amount"), optional_text(request.note, "note")
    check_past_day(request.paid_on, work.today, "paid_on")
    books, account = await Books.of(work, request.contract_id)
    payment = payments.pay(
        account, amount, request.paid_on, note=note, bears_interest=not request.retailer_delayed
    )
    work.raised += pending_flags(account, payment)
    await books.save()
    return payment.public_id


@dataclass(kw_only=True)
class ReversePayment:
    """A payment, write-off or waiver to undo."""

    payment_id: Id
    """The one to undo."""
    reason: str
    """Why."""


@command(Right.OPERATE)
async def reverse_payment(work: Work, request: ReversePayment) -> Id:
    """Reopens what a payment settled, and gives the negative payment that undoes it."""
    reason = text(request.reason, "reason")
    found = await PAYMENTS.get(work.conn, work.scope, request.payment_id)
    if transfer := await transfers.source_of(work.conn, found.id):
        raise FROM_A_TRANSFER(field="payment_id", id=Kind.TRANSFER.id(transfer))
    contract_id = Kind.CONTRACT.id(found.contract_id)
    await Books.of(work, contract_id)  # what it settled can change until the contract is locked
    books, account = await Books.of(
        work, contract_id, paid_too=await loading.invoices_settled_by(work.conn, found.id)
    )
    undoing = payments.reverse(account, loaded_payment(account, found.id), reason)
    await books.save()
    return undoing.public_id


def loaded_payment(account: Account, payment_id: int) -> Payment:
    """The account's own copy. It has none of a payment that was reversed or refunded."""
    loaded = [*account.credits, *(payment for debt in account.debts for payment in debt.paid_by)]
    payment = next((payment for payment in loaded if payment.id == payment_id), None)
    if payment is None:
        raise payments.NOT_REVERSIBLE(field="payment_id")
    return payment


@dataclass(kw_only=True)
class RecordRefund:
    """Money paid back to a customer."""

    contract_id: Id
    """Whose account it comes from."""
    amount: Decimal | None = None
    """In whole yen. Left out: all of `refundDue`, and any credit."""
    paid_on: date | None = None
    """Left out: today."""


@command(Right.OPERATE)
async def record_refund(work: Work, request: RecordRefund) -> Id:
    """Records that a released deposit, and then any credit, was paid out."""
    paid_on = request.paid_on or work.today
    check_past_day(paid_on, work.today, "paid_on")
    amount = None if request.amount is None else whole_yen(request.amount, "amount")
    books, account = await Books.of(work, request.contract_id)
    if batch := (await refunds.open_batches(work.conn, [account.contract.id])).get(account.contract.id):
        raise BEING_REFUNDED(field="contract_id", batch=Kind.REFUND_BATCH.id(batch))
    due = (await ledger.balances(work.conn, [account.contract.id]))[account.contract.id].refund_due
    payments.refund(account, due, amount, paid_on)
    await books.save()
    return request.contract_id


@dataclass(kw_only=True)
class RecordDeposit:
    """A deposit (保証金), or a top-up of one."""

    contract_id: Id
    """The contract that it secures."""
    amount: Decimal
    """In whole yen."""
    expected_monthly_charge: Decimal | None = None
    """For the cap. Left out: the mean of the last three bills."""
    received_on: date | None = None
    """Left out: today."""


@command(Right.OPERATE)
async def record_deposit(work: Work, request: RecordDeposit) -> Id:
    """Takes a deposit, within the cap that the terms set."""
    amount, received_on = whole_yen(request.amount, "amount"), request.received_on or work.today
    check_past_day(received_on, work.today, "received_on")
    books, account = await Books.of(work, request.contract_id)
    if request.expected_monthly_charge is None:
        own = LIVE_BILLS.equal(contract_id=account.contract.id)
        bills = await HEADS.find(work.conn, work.scope, own, NEWEST_FIRST, limit=3)
        expected = sum(bill.charge for bill in bills) // len(bills) if bills else None
    else:
        expected = whole_yen(request.expected_monthly_charge, "expected_monthly_charge")
    deposits.check_cap(account, amount, expected)
    deposits.take(account, amount, received_on)
    await _flag_if_late(work, account, amount, received_on)
    await books.save()
    return request.contract_id


async def _flag_if_late(work: Work, account: Account, amount: int, received_on: date) -> None:
    """Making up for what paid an invoice is no new deposit."""
    contract, rule = account.contract, account.plan.rules.concerns.late_deposit
    if not rule or received_on < contract.supply_start:
        return
    shortfall = 0
    for entry in await ledger.LEDGER.find(work.conn, work.scope, ALL.equal(contract_id=contract.id)):
        if entry.movement in (Movement.DEPOSIT, Movement.DEPOSIT_OFFSET):
            shortfall = max(0, shortfall + entry.change_in(LedgerAccount.DEPOSITS))
    if amount > shortfall:
        problem = LATE_DEPOSIT.problem(clause=rule.clause, amount=amount - shortfall)
        work.raised.append(flag(contract.id, problem))
