"""Undoing the return or the exclusion of a transfer."""

from db.collection import transfers
from db.collection.transfers import TRANSFERS
from db.receivables import ledger
from domain.access import Right
from domain.api_inputs import api_input
from domain.collection.transfers import TransferState
from domain.ids import Id
from domain.problems import Cause, ErrorCode
from domain.texts import text
from services.collection.transfers import queued
from services.core.commands import command
from services.core.runtime import Work

NOTHING_LET_GO = Cause(
    "nothing_let_go",
    ErrorCode.CONFLICT,
    "None of {id} is recorded as returned or excluded; it is {state}.",
    "振込 {id} に、返金または除外として記録された金額はありません（状態: {state}）。",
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
    """Why."""


@command(Right.OPERATE, "reopen_transfer")
async def reopen_transfer(work: Work, request: ReopenTransfer) -> Id:
    """Puts what was returned or excluded back into suspense. Once matched, it counts from the day it came."""
    reason = text(request.reason, "reason")
    await transfers.take_turn(work.conn)
    transfer = await TRANSFERS.get(work.conn, work.scope, request.transfer_id)
    amount = await transfers.let_go(work.conn, transfer)
    if not amount or transfer.state is TransferState.CANCELLED:
        raise NOTHING_LET_GO(field="transfer_id", id=transfer.public_id, state=transfer.state)
    await ledger.post(work.conn, [transfer.into_suspense(amount, work.today)], work.today)
    transfer.state, transfer.reason = TransferState.UNMATCHED, reason
    await transfers.save(work.conn, [transfer])
    work.raised.append(queued(transfer, REOPENED))
    return transfer.public_id
