"""Matches, unmatches, returns, excludes and reopens bank transfers."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from db.accounting.agents import AGENT_PAYOUTS, STANDING
from db.collection import transfers
from db.collection.transfers import TRANSFERS
from db.contracts import contracts
from db.jobs import exception_queue
from db.jobs.exception_queue import EXCEPTIONS
from db.receivables import ledger
from db.receivables.payments import PAYMENTS
from domain.access.approvals import ApprovalMatter, Stake
from domain.access.rights import EVERYTHING, Right
from domain.accounting.agents import AgentPayout
from domain.api_inputs import api_input
from domain.collection.results import pending_flags
from domain.collection.transfers import Transfer, TransferState
from domain.ids import Id
from domain.jobs.exception_queue import ExceptionKind, ExceptionState, NewExceptionItem
from domain.money import whole_yen
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode
from domain.receivables import payments
from domain.receivables.ledger import LedgerAccount
from domain.receivables.records import Payment
from domain.texts import optional_text, text
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.receivables.books import Books

NOT_IN_SUSPENSE = Cause(
    "not_in_suspense",
    ErrorCode.CONFLICT,
    "None of {id} is in suspense; it is {state}.",
    "振込 {id} に仮受金の残りはありません（状態: {state}）。",
)
NOTHING_MATCHED = Cause(
    "nothing_matched",
    ErrorCode.CONFLICT,
    "No payment made from {id} stands, so there is nothing to take back.",
    "振込 {id} から充当された入金がないため、解除できません。",
)
TAKEN_BACK = Cause(
    "transfer_taken_back",
    ErrorCode.CONFLICT,
    "{id}, {amount:,} yen on {day}, was taken back from its contract; match or return it.",
    "{day} の振込 {id}（{amount:,}円）は充当を解除されました。契約に充当するか、返金してください。",
)
PARTLY_MATCHED = Cause(
    "transfer_partly_matched",
    ErrorCode.CONFLICT,
    "{left:,} yen is left of {id}, which brought {amount:,} yen on {day}; match or return the rest.",
    "{day} の振込 {id}（{amount:,}円）のうち {left:,}円が未消込です。残りを充当するか、返金してください。",
)


def unmatched_item(
    transfer: Transfer, cause: Cause, job_id: int | None = None, other: Id | None = None
) -> NewExceptionItem:
    if 0 < transfer.unmatched < transfer.amount:
        cause = PARTLY_MATCHED
    problem = cause.problem(
        id=transfer.public_id,
        amount=transfer.amount,
        left=transfer.unmatched,
        day=transfer.paid_on,
        other=other,
    )
    return NewExceptionItem(ExceptionKind.UNMATCHED_MONEY, transfer.public_id, problem, job_id=job_id)


@api_input("MatchTransferInput")
class MatchTransfer:
    """The contract that some money in suspense belongs to."""

    transfer_id: Id
    """The transfer."""
    contract_id: Id
    """The contract that it pays."""
    amount: Decimal | None = None
    """A part, where one transfer pays several contracts. Left out: all that is in suspense."""
    reason: str | None = None
    """How that is known."""


@command(Right.OPERATE, "match_transfer")
async def match_transfer(work: UnitOfWork, request: MatchTransfer) -> Id:
    """Pays a contract from suspense, as of the day on which the money came."""
    amount = None if request.amount is None else whole_yen(request.amount, "amount")
    reason = optional_text(request.reason, "reason")
    transfer = await in_suspense(work, request.transfer_id, amount)
    books, account = await Books.of(work, request.contract_id)
    payment = payments.pay(
        account,
        amount or transfer.unmatched,
        transfer.paid_on,
        note=transfer.note,
        source=LedgerAccount.SUSPENSE,
    )
    work.exception_items += pending_flags(account, payment)
    await books.save()
    await note_matched(work, transfer, payment, reason)
    return transfer.public_id


async def note_matched(work: UnitOfWork, transfer: Transfer, payment: Payment, reason: str | None) -> None:
    """Links a saved payment to the transfer in suspense that it was made from."""
    await transfers.link(work.conn, [(transfer.id, payment.id)])
    transfer.unmatched -= payment.amount
    if transfer.unmatched:
        await transfers.save(work.conn, [transfer])
        work.exception_items.append(unmatched_item(transfer, PARTLY_MATCHED))
    else:
        await _decide(work, [transfer], TransferState.MATCHED, reason)


@api_input("UnmatchTransferInput")
class UnmatchTransfer:
    """A transfer that went to the wrong contract."""

    transfer_id: Id
    """The transfer."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "unmatch_transfer")
async def unmatch_transfer(work: UnitOfWork, request: UnmatchTransfer) -> Id:
    """Reverses the payments made from a transfer, and puts their money into suspense."""
    reason = text(request.reason, "reason")
    await transfers.lock_all(work.conn)
    transfer = await TRANSFERS.get(work.conn, work.scope, request.transfer_id)
    amount = await _reverse_payments(work, transfer, reason, LedgerAccount.SUSPENSE)
    if not amount:
        raise NOTHING_MATCHED(field="transfer_id", id=transfer.public_id)
    transfer.state, transfer.reason = TransferState.UNMATCHED, reason
    transfer.unmatched += amount
    await transfers.save(work.conn, [transfer])
    work.exception_items.append(unmatched_item(transfer, TAKEN_BACK))
    return transfer.public_id


@api_input("ReturnTransferInput")
class ReturnTransfer:
    """Money in suspense that was sent back."""

    transfer_id: Id
    """The transfer."""
    reason: str
    """The reason, which is kept in the audit trail."""
    returned_on: date | None = None
    """Left out: today."""


@command(Right.OPERATE, "return_transfer", approval=ApprovalMatter.REFUND)
async def return_transfer(work: UnitOfWork, request: ReturnTransfer) -> Id:
    """Records that what was in suspense went back to its sender. Yakkan does not send it."""
    reason, on = text(request.reason, "reason"), request.returned_on or work.today
    check_past_day(on, work.today, "returned_on")
    transfer = await in_suspense(work, request.transfer_id)
    work.stake = _let_go([transfer])
    await _decide(work, [transfer], TransferState.RETURNED, reason, on)
    return transfer.public_id


async def exclude(work: UnitOfWork, transfer_ids: Sequence[str], reason: str) -> Stake | None:
    """Excludes transfers whose money is not Yakkan's to account for. Returns what that puts at stake."""
    if not (found := [await in_suspense(work, one) for one in transfer_ids]):
        return None
    stake = _let_go(found)
    await _decide(work, found, TransferState.EXCLUDED, reason)
    return stake


def _let_go(found: Sequence[Transfer]) -> Stake:
    ids = tuple(sorted(one.id for one in found))
    return Stake(ApprovalMatter.REFUND, sum(one.unmatched for one in found), transfer_ids=ids)


async def cancel(work: UnitOfWork, transfer: Transfer) -> None:
    """Undoes all that a transfer did. If it refuses, it has changed nothing."""
    reason = "金融機関による取消"
    await _reverse_payments(work, transfer, reason, LedgerAccount.BANK)
    for payout in await _payouts_from(work, transfer):
        await undo_payout(work, payout)
    await _decide(work, [transfer], TransferState.CANCELLED, reason)


async def _payouts_from(work: UnitOfWork, transfer: Transfer) -> list[AgentPayout]:
    return await AGENT_PAYOUTS.find(work.conn, EVERYTHING, STANDING.equal(transfer_id=transfer.id))


async def undo_payout(work: UnitOfWork, payout: AgentPayout) -> None:
    undone = payout._replace(reversed_on=work.today)
    await AGENT_PAYOUTS.update(work.conn, [undone], "reversed_on")
    await ledger.post(work.conn, undone.postings(), work.today)


async def in_suspense(work: UnitOfWork, transfer_id: str, amount: int | None = None) -> Transfer:
    """Locks a transfer that has money in suspense, and at least this much."""
    await transfers.lock_all(work.conn)
    transfer = await TRANSFERS.get(work.conn, work.scope, transfer_id)
    if not transfer.unmatched:
        raise NOT_IN_SUSPENSE(field="transfer_id", id=transfer.public_id, state=transfer.state)
    if amount and amount > transfer.unmatched:
        raise payments.MORE_THAN_THERE_IS(field="amount", most=transfer.unmatched, amount=amount)
    return transfer


async def _decide(
    work: UnitOfWork,
    decided: Sequence[Transfer],
    state: TransferState,
    reason: str | None,
    on: date | None = None,
) -> None:
    """Sets the transfers' state, takes what is in suspense off the books, and closes their exceptions."""
    postings = [one.into_suspense(-one.unmatched, on or work.today) for one in decided if one.unmatched]
    await ledger.post(work.conn, postings, work.today)
    for transfer in decided:
        transfer.state, transfer.reason = state, reason
    await transfers.save(work.conn, decided)
    waiting = exception_queue.UNMATCHED.among("key", [t.public_id for t in decided])
    outcome = ExceptionState.EXCLUDED if state is TransferState.EXCLUDED else ExceptionState.FIXED
    ids = [item.id for item in await EXCEPTIONS.find(work.conn, EVERYTHING, waiting)]
    await exception_queue.close(work.conn, ids, outcome, reason or "契約に充当", str(work.caller))


async def _reverse_payments(work: UnitOfWork, transfer: Transfer, reason: str, into: LedgerAccount) -> int:
    conn, made = work.conn, transfers.payments_of(transfer.id)
    locked = await contracts.locked(
        conn, [p.contract_id for p in await PAYMENTS.find(conn, EVERYTHING, made)]
    )
    standing = [payment for payment in await PAYMENTS.find(conn, EVERYTHING, made) if not payment.reversed]
    books = await Books.open(work, locked, whole=[contract.id for contract in locked])
    for payment in standing:
        payments.reverse(books.accounts[payment.contract_id], payment.id, reason, source=into)
    await books.save()
    return sum(payment.amount for payment in standing)


NOTHING_LET_GO = Cause(
    "nothing_let_go",
    ErrorCode.CONFLICT,
    "None of {id} is recorded as returned or excluded; it is {state}.",
    "振込 {id} に、返金または除外として記録された金額はありません（状態: {state}）。",
)
IS_A_PAYOUT = Cause(
    "transfer_is_a_payout",
    ErrorCode.CONFLICT,
    "{id} is recorded as an agent's payout; use reverseAgentPayout first.",
    "振込 {id} は収納代行の入金として登録済みです。先に reverseAgentPayout で取り消してください。",
)
REOPENED = Cause(
    "transfer_reopened",
    ErrorCode.CONFLICT,
    "{id}, {amount:,} yen on {day}, was not returned or excluded after all; match or return it.",
    "{day} の振込 {id}（{amount:,}円）は返金・除外を取り消されました。契約に充当するか、返金してください。",
)


@api_input("ReopenTransferInput")
class ReopenTransfer:
    """A transfer that was recorded as returned, or excluded, by mistake."""

    transfer_id: Id
    """The transfer."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "reopen_transfer")
async def reopen_transfer(work: UnitOfWork, request: ReopenTransfer) -> Id:
    """Puts what was returned or excluded back into suspense. Once matched, it counts from the day it came."""
    reason = text(request.reason, "reason")
    await transfers.lock_all(work.conn)
    transfer = await TRANSFERS.get(work.conn, work.scope, request.transfer_id)
    if await _payouts_from(work, transfer):
        raise IS_A_PAYOUT(field="transfer_id", id=transfer.public_id)
    amount = await transfers.let_go(work.conn, transfer)
    if not amount or transfer.state is TransferState.CANCELLED:
        raise NOTHING_LET_GO(field="transfer_id", id=transfer.public_id, state=transfer.state)
    await ledger.post(work.conn, [transfer.into_suspense(amount, work.today)], work.today)
    transfer.state, transfer.reason = TransferState.UNMATCHED, reason
    await transfers.save(work.conn, [transfer])
    work.exception_items.append(unmatched_item(transfer, REOPENED))
    return transfer.public_id
