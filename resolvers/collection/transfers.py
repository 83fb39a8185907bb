"""Transfers received, and refund batches."""

from collections.abc import Sequence
from typing import NamedTuple

from db.collection import transfers as stored
from db.collection.refunds import OWED, REFUND_BATCHES, REFUNDS, open_batches, standing_credit
from db.collection.transfers import AGENT_PAYERS, STATEMENT_LAYOUTS, TRANSFERS
from db.contracts.contracts import CONTRACTS
from db.core.connection import Connection
from db.core.repository import ALL, NEWEST_FIRST, OLDEST_FIRST
from db.receivables.payments import PAYMENTS
from domain.access.rights import EVERYTHING, Right
from domain.collection.refunds import RefundState
from domain.collection.statements import AgentPayer, StatementLayout
from domain.collection.transfers import LikelyContract, Transfer, TransferState, most_likely
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.jobs.job import NewJobProblem
from domain.receivables.records import Payment
from resolvers.contracts.contracts import masked
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download, Fetch
from resolvers.core.pagination import Page
from resolvers.core.readers import all_children, by_id, children, linked
from resolvers.receivables import balance
from services.collection.refunds import (
    BATCH_ENDED,
    BATCH_OUTDATED,
    StartRefundBatch,
    preview_batch,
    refund_file,
)

MAX_LEFT_OUT_SHOWN = 50

transfer = by_id(TRANSFERS)
transfer_made = linked(TRANSFERS, "id")
layout_made, agent_made = linked(STATEMENT_LAYOUTS, "id"), linked(AGENT_PAYERS, "id")
refund_batch = by_id(REFUND_BATCHES)
refund_batch_made = linked(REFUND_BATCHES, "id")
refunds = children(REFUNDS, "batch_id")
failed_refunds = all_children(REFUNDS, "batch_id", ALL.equal(state=RefundState.FAILED))


def transfers(
    info: Info, state: TransferState | None = None, first: int | None = None, after: str | None = None
) -> Page:
    return Page(info.context, TRANSFERS, first, after, ALL.equal(state=state), NEWEST_FIRST)


async def statement_layouts(info: Info) -> list[StatementLayout]:
    return await info.context.read(STATEMENT_LAYOUTS.find, info.context.scope)


async def agent_payers(info: Info) -> list[AgentPayer]:
    return await info.context.read(AGENT_PAYERS.find, info.context.scope)


def payer_name(root: Transfer, info: Info) -> str | None:
    return masked(root.payer_name, info, 0)


async def payments(root: Transfer, info: Info) -> list[Payment]:
    return await info.context.read(PAYMENTS.find, info.context.scope, stored.payments_of(root.id))


async def likely_contracts(root: Transfer, info: Info) -> list[LikelyContract]:
    return (await info.context.load("likely contracts", _likely, root.id) or []) if root.unmatched else []


async def _likely(conn: Connection, ids: Sequence[int]) -> dict[int, list[LikelyContract]]:
    """Reads each name's contracts once, however many of the transfers bear it."""
    found = (await TRANSFERS.by_ids(conn, EVERYTHING, ids)).values()
    names = {one.payer_name for one in found}
    named, family = await stored.named(conn, names), await stored.of_the_family(conn, names)
    return {
        one.id: most_likely(one.unmatched, named[one.payer_name], family[one.payer_name]) for one in found
    }


def refund_batches(
    info: Info, state: RefundState | None = None, first: int | None = None, after: str | None = None
) -> Page:
    return Page(info.context, REFUND_BATCHES, first, after, ALL.equal(state=state), NEWEST_FIRST)


def refunds_owed(info: Info, first: int | None = None, after: str | None = None) -> Page:
    return Page(info.context, CONTRACTS, first, after, OWED, OLDEST_FIRST)


def owed_contract(root: Contract) -> Contract:
    return root


async def owed_amount(root: Contract, info: Info) -> int:
    due: int = await balance("refund_due")(root, info)
    credit = await info.context.load("credit", standing_credit, root.id) if root.closed_on else None
    return due + (credit or 0)


async def owed_batch(root: Contract, info: Info) -> Id | None:
    number = await info.context.load("open refund batches", open_batches, root.id)
    return Kind.REFUND_BATCH.id(number) if number else None


class RefundPreview(NamedTuple):
    size: int
    amount: int
    left_out_count: int
    left_out: list[NewJobProblem]


async def refund_preview(info: Info, input: StartRefundBatch) -> RefundPreview:
    found = await info.context.in_work(preview_batch, input)
    left_out = found.problems
    return RefundPreview(found.done, found.totals["amount"], len(left_out), left_out[:MAX_LEFT_OUT_SHOWN])


def why_left_out(root: NewJobProblem, info: Info) -> str:
    return root.problem.message(info.context.language)


async def refunds_file(context: Context, batch_id: str) -> Download:
    """Returns a batch's bank file, but only while it is open: a file sent again would pay again."""
    context.caller.require(Right.READ_BANK_DETAILS)
    batch = await context.read(REFUND_BATCHES.get, context.scope, batch_id)
    if batch.state is not RefundState.OPEN:
        raise BATCH_ENDED(id=batch_id, state=batch.state)
    if batch.owing_count:
        raise BATCH_OUTDATED(id=batch_id, count=batch.owing_count)
    return Download(f"refunds-{batch.pay_on}-{batch_id}.txt", await refund_file(context.runtime, batch))


DOWNLOADS: dict[str, Fetch] = {"/refunds/{name}.txt": refunds_file}
