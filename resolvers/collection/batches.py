"""Debit and card batches, and remitters."""

import asyncio
from decimal import Decimal

from db.billing.invoices import INVOICES
from db.collection import mandates
from db.collection import remitters as stored
from db.collection.batches import BATCHES, ITEMS, OUTDATED, collecting, reasons
from db.collection.remitters import REMITTERS
from db.contracts.contracts import CONTRACTS
from db.core.repository import ALL, NEWEST_FIRST, OLDEST_FIRST
from domain.access.rights import Right
from domain.collection.batches import (
    Batch,
    BatchItem,
    CollectionBatchState,
    CollectionItemState,
    OutdatedReason,
)
from domain.collection.payment_methods import PaymentMethod
from domain.collection.remitters import Remitter
from domain.ids import Id, Kind
from domain.money import whole_yen
from resolvers.contracts.contracts import masked
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download, Fetch
from resolvers.core.pagination import Page
from resolvers.core.readers import Resolver, by_id, children, linked, load, paged
from services.collection import request_files

batch, batch_made, batch_of = by_id(BATCHES), linked(BATCHES, "id"), linked(BATCHES, "batch_id")
outdated = children(ITEMS, "batch_id", condition=OUTDATED)
remitter_made = linked(REMITTERS, "id")


def batches(
    info: Info,
    retailer: str | None = None,
    method: PaymentMethod | None = None,
    state: CollectionBatchState | None = None,
    first: int | None = None,
    after: str | None = None,
    on_request: bool | None = None,
) -> Page:
    wanted = ALL.equal(retailer=retailer, method=method, state=state, on_request=bool(on_request))
    return Page(info.context, BATCHES, first, after, wanted, NEWEST_FIRST)


def items(
    root: Batch,
    info: Info,
    state: CollectionItemState | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    return Page(info.context, ITEMS, first, after, ALL.equal(state=state), OLDEST_FIRST, "batch_id", root.id)


def items_of_contract(
    info: Info, contract_id: Id, first: int | None = None, after: str | None = None
) -> Page:
    own = ALL.equal(contract_id=Kind.CONTRACT.number(contract_id))
    return Page(info.context, ITEMS, first, after, own, NEWEST_FIRST)


async def pending_items(info: Info, contract_id: Id, amount: Decimal | None = None) -> list[BatchItem]:
    yen = None if amount is None else whole_yen(amount, "amount")
    return await info.context.read(
        ITEMS.find, info.context.scope, collecting(Kind.CONTRACT.number(contract_id), yen)
    )


async def outdated_reasons(root: BatchItem, info: Info) -> list[OutdatedReason]:
    return await info.context.load(reasons, reasons, root.id) or []


async def invoices(root: BatchItem, info: Info) -> list[object]:
    return list(await asyncio.gather(*(load(info.context, INVOICES, one) for one in root.invoice_ids)))


def file_path(root: Batch) -> str | None:
    return f"/collections/{Kind.BATCH.id(root.id)}/request" if root.is_open and not root.online else None


def _remitters(*, own_bank_only: bool) -> Resolver:
    async def resolve(info: Info) -> list[Remitter]:
        known = stored.LATEST.among("retailer", info.context.moment.catalog.retailers)
        return await info.context.read(
            REMITTERS.find, info.context.scope, known.equal(own_bank_only=own_bank_only)
        )

    return resolve


remitters, bank_remitters = _remitters(own_bank_only=False), _remitters(own_bank_only=True)
pending_mandates = paged(CONTRACTS, OLDEST_FIRST, mandates.PENDING)


def account_number(root: Remitter, info: Info) -> str | None:
    return masked(root.account_number, info, 3)


async def request_file(context: Context, batch_id: str) -> Download:
    context.caller.require(Right.READ_BANK_DETAILS)
    found = await context.read(BATCHES.get, context.scope, batch_id)
    request_files.check_open(found)
    return Download(
        request_files.file_name(found), request_files.request_file(context.runtime.database, found)
    )


DOWNLOADS: dict[str, Fetch] = {"/collections/{name}/request": request_file}
