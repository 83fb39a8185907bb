"""Records and reverses payments and refunds, and restates an account."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from db.accounting.agents import AGENTS
from db.billing import billing_queue, invoices
from db.collection import refunds, transfers
from db.collection.cards import RETURNS
from db.core.repository import ALL
from db.receivables.payments import PAYMENTS, PAYOUTS
from domain.access.approvals import ApprovalMatter, sum_at_stake
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.collection.results import pending_flags
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.months import Month
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode
from domain.receivables import payments
from domain.receivables.account import Account
from domain.texts import optional_text, text
from services.billing.issued_bills import restate_bills
from services.contracts.account_closure import review_closing
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.metering.period_bounds import refit_last_periods
from services.receivables.books import Books

FROM_A_TRANSFER = Cause(
    "from_a_transfer",
    ErrorCode.CONFLICT,
    "That payment came with the transfer {id}, which is still in the bank; use unmatchTransfer.",
    "この入金は振込 {id} によるものです。振込の充当を解除してください。",
)
SENT_TO_CARD = Cause(
    "refund_sent_to_card",
    ErrorCode.CONFLICT,
    "That refund was sent to a card, and cannot be called back. If it fails, Yakkan reverses it by itself.",
    "この返金はカードに送信済みのため、取り消せません。返金できなかった場合は自動で取り消されます。",
)
BEING_REFUNDED = Cause(
    "being_refunded",
    ErrorCode.CONFLICT,
    "The contract is in the open refund batch {batch}; confirm or cancel that first.",
    "この契約は未完了の返金 {batch} に含まれています。先に確定するか取り消してください。",
)
BILL_TO_COME = Cause(
    "refund_before_bill",
    ErrorCode.CONFLICT,
    "The contract has ended, but a bill or correction still waits for a run; run that before refunding.",
    "契約は終了していますが、未発行の請求か訂正があります。先に請求を実行してから返金してください。",
)


async def awaiting_bills(work: UnitOfWork, accounts: Iterable[Account]) -> set[int]:
    """Returns the closed accounts that a bill run is about to change, which cannot be refunded yet."""
    closed = [account.contract.id for account in accounts if account.contract.closed_on]
    return set(await billing_queue.unbilled(work.conn, closed, reissues_too=True))


async def _agent(work: UnitOfWork, agent_id: Id | None) -> int | None:
    return (await AGENTS.get(work.conn, work.scope, agent_id)).id if agent_id else None


@api_input("RecordPaymentInput")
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
    confirm_early_day: bool | None = None
    """True confirms a `paidOn` from before the contract was applied for."""
    agent_id: Id | None = None
    """The collection agent that holds the money. Left out: it is in the bank."""


@command(Right.OPERATE, "record_payment")
async def record_payment(work: UnitOfWork, request: RecordPayment) -> Id:
    """Settles the oldest invoices first; what is left stays as credit."""
    amount, note = whole_yen(request.amount, "amount"), optional_text(request.note, "note")
    check_past_day(request.paid_on, work.today, "paid_on")
    books, account = await Books.of(work, request.contract_id)
    if not request.confirm_early_day:
        payments.check_not_before_contract(account, request.paid_on, "paid_on")
    payment = payments.pay(
        account,
        amount,
        request.paid_on,
        note=note,
        bears_interest=not request.retailer_delayed,
        agent_id=await _agent(work, request.agent_id),
    )
    work.exception_items += pending_flags(account, payment)
    await books.save()
    return payment.public_id


@api_input("ReversePaymentInput")
class ReversePayment:
    """A payment, write-off or waiver to undo."""

    payment_id: Id
    """The one to undo."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "reverse_payment")
async def reverse_payment(work: UnitOfWork, request: ReversePayment) -> Id:
    """Undoes a payment, write-off or waiver and all that followed from it. Returns the negative payment."""
    reason = text(request.reason, "reason")
    found = await PAYMENTS.get(work.conn, work.scope, request.payment_id)
    if transfer := await transfers.source_of(work.conn, found.id):
        raise FROM_A_TRANSFER(field="payment_id", id=Kind.TRANSFER.id(transfer))
    books, account = await Books.of(work, Kind.CONTRACT.id(found.contract_id))
    undoing = payments.reverse(account, found.id, reason)
    await books.save()
    return undoing.public_id


@api_input("RecordRefundInput")
class RecordRefund:
    """Money paid back to a customer."""

    contract_id: Id
    """Whose account it comes from."""
    amount: Decimal | None = None
    """In whole yen. Left out: all of `refundDue`, and any credit."""
    paid_on: date | None = None
    """Left out: today."""
    agent_id: Id | None = None
    """The collection agent that paid it out of the money that it holds. Left out: it left the bank."""


@command(Right.OPERATE, "record_refund", approval=ApprovalMatter.REFUND)
async def record_refund(work: UnitOfWork, request: RecordRefund) -> Id:
    """Records that a released deposit, and then any credit, was paid out."""
    paid_on = request.paid_on or work.today
    check_past_day(paid_on, work.today, "paid_on")
    amount = None if request.amount is None else whole_yen(request.amount, "amount")
    books, account = await Books.of(work, request.contract_id)
    if batch := (await refunds.open_batches(work.conn, [account.contract.id])).get(account.contract.id):
        raise BEING_REFUNDED(field="contract_id", batch=Kind.REFUND_BATCH.id(batch))
    payments.check_not_before_contract(account, paid_on, "paid_on")
    account.settle()
    payments.check_nothing_owed(account)
    if await awaiting_bills(work, [account]):
        raise BILL_TO_COME(field="contract_id")
    shares = {account.contract.id: amount or payments.refundable(account)}
    work.stake = sum_at_stake(ApprovalMatter.REFUND, shares, paid_on=request.paid_on)
    payments.refund(account, amount, paid_on, await _agent(work, request.agent_id))
    await books.save()
    return request.contract_id


@api_input("ReverseRefundInput")
class ReverseRefund:
    """A refund that was recorded by mistake, or that the bank sent back."""

    payout_id: Id
    """One of a contract's `payouts`."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "reverse_refund")
async def reverse_refund(work: UnitOfWork, request: ReverseRefund) -> Id:
    """Undoes a refund, whether it was recorded by hand or with a batch. Its money is due again."""
    text(request.reason, "reason")
    found = await PAYOUTS.get(work.conn, work.scope, request.payout_id)
    books, account = await Books.of(work, Kind.CONTRACT.id(found.contract_id))
    if await RETURNS.count(
        work.conn, EVERYTHING, ALL.equal(contract_id=found.contract_id, payout_id=found.id)
    ):
        raise SENT_TO_CARD(field="payout_id")
    payments.reverse_refund(account, found.id)
    await books.save()
    return account.contract.public_id


@api_input("RestateAccountInput")
class RestateAccount:
    """An account that `yakkan verify` has named."""

    contract_id: Id
    """The contract."""


@command(Right.OPERATE, "restate_account")
async def restate_account(work: UnitOfWork, request: RestateAccount) -> Id:
    """Works an account out again from its invoices, payments and deposits, and enters any difference in its
    interest, adjustments, offsets and refunds. It also widens a last period, closes an account with no bill
    to come, and has the next bill run check any surcharge. Only an account from release 0.1.0 can differ."""
    books, account = await Books.of(work, request.contract_id)
    account.whole.last_legacy_payment_id = 0
    await restate_bills(work, account)
    since = {account.contract.id: Month.of(account.contract.supply_start)}
    await billing_queue.requeue(work.conn, await invoices.surcharged_from(work.conn, since))
    await books.save()
    await refit_last_periods(work, [account.contract])
    await review_closing(work, [account.contract])
    return request.contract_id
