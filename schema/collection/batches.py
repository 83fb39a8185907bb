"""Collecting by direct debit and by card."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.collection.batches import (
    CollectionBatchState,
    CollectionItemState,
    CollectionResult,
    OutdatedReason,
)
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Kind
from resolvers.collection import batches as resolve
from resolvers.contracts import contracts
from schema.billing.invoices import Invoice
from schema.contracts.contracts import Contract, ContractPayload
from schema.jobs import JobPayload
from schema.kit import Connection, Payload, field, mutation, output, path
from services.collection import batches, mandates, remitters, request_files

STAFF = Right.READ_BACK_OFFICE


@output(STAFF, Kind.REMITTER)
class Remitter:
    """A retailer as its bank knows it (委託者)."""

    retailer: str
    """The first part of its plans' codes."""
    consignor_code: str
    """For direct debits."""
    transfer_code: str
    """For transfers out."""
    consignor_name: str
    """As bank files have it."""
    bank_code: str
    """Four digits."""
    branch_code: str
    """Three digits."""
    account_type: int
    """1 ordinary, 2 current."""
    account_number: str | None = field(resolve.account_number)
    """Masked but for its last three digits, except to admins and operators."""
    yucho_symbol: str | None
    """The 記号 of a Japan Post Bank account, which debit files need."""
    own_bank_only: bool
    """Whether it debits only the accounts at its own bank."""
    since: date
    """When it was set."""


@output(STAFF, Kind.BATCH_ITEM)
class CollectionItem:
    """One contract's debit or card charge. Its id is the `reference` in a card request."""

    batch: "CollectionBatch" = field(resolve.batch_of)
    """The batch that it is in."""
    contract: Contract = field(contracts.contract_of)
    """Whose it is."""
    invoices: list[Invoice] = field(resolve.invoices, items=2)
    """What it collects, as they were when the batch was made."""
    amount: Decimal
    """What was unpaid on them then."""
    state: CollectionItemState
    """What became of it."""
    result: CollectionResult | None
    """Null until the result is imported."""
    outdated_reasons: list[OutdatedReason] = field(resolve.outdated_reasons)
    """Why it should no longer be collected as it stands; empty if it should, or if it is not pending."""


@output(STAFF, Kind.BATCH)
class CollectionBatch:
    """One request file of direct debits or card charges, and its results."""

    retailer: str
    """Whose invoices it collects."""
    method: PaymentMethod
    """DIRECT_DEBIT or CARD."""
    collect_on: date
    """The day of the debit or charge."""
    due_by: date
    """It took the invoices due by this day."""
    state: CollectionBatchState
    """How far it has come."""
    made_on: date
    """When it was made."""
    sent_on: date | None
    """When it was marked as sent."""
    count: int = path("size")
    """Its items, one for each contract."""
    amount: Decimal
    """Their sum."""
    paid_count: int
    """The items paid so far."""
    paid_amount: Decimal
    """Their sum."""
    failed_count: int
    """The items that have failed so far."""
    failed_amount: Decimal
    """Their sum."""
    bank_code: str | None
    """The only bank whose accounts it debits, if its remitter is for one bank."""
    online: bool
    """Whether Yakkan charges its cards itself, through Stripe, so that it has no file."""
    on_request: bool
    """Whether it is one payment made with `payByCard`."""
    file_path: str | None = field(resolve.file_path)
    """The route that gives its request file, while it is READY or SENT."""
    items: Connection[CollectionItem] = field(resolve.items)
    """In the order of the file."""
    outdated_items: Connection[CollectionItem] = field(resolve.outdated)
    """Pending items that ask for too much, or whose holder, account, card, method or mandate has changed."""


@output(STAFF)
class CollectionBatchPayload(Payload):
    """The result of changing a batch."""

    batch: CollectionBatch | None = field(resolve.batch_made)
    """Null if it was refused."""


@output(STAFF)
class RemitterPayload(Payload):
    """The result of setting a remitter."""

    remitter: Remitter | None = field(resolve.remitter_made)
    """Null if it was refused."""


@output(None)
class CollectionQueries:
    collection_batch: CollectionBatch | None = field(resolve.batch, STAFF)
    """One debit or card batch."""
    collection_batches: Connection[CollectionBatch] = field(resolve.batches, STAFF)
    """Newest first. Payments made with `payByCard` are listed apart, with `onRequest`."""
    collection_items: Connection[CollectionItem] = field(resolve.items_of_contract, STAFF)
    """A contract's debits and card charges, newest first."""
    pending_collections: list[CollectionItem] = field(resolve.pending_items, STAFF, items=2)
    """The debits and card charges under way for the invoices that `amount` would pay, or without it for any
    of the contract's. Ask before `recordPayment` or `matchTransfer`, since the customer may pay twice."""
    remitters: list[Remitter] = field(resolve.remitters, STAFF)
    """Each retailer's remitter for all banks, where one is set."""
    bank_remitters: list[Remitter] = field(resolve.bank_remitters, STAFF)
    """The remitters that take only their own bank's accounts."""
    pending_mandates: Connection[Contract] = field(resolve.pending_mandates, STAFF)
    """The open contracts whose mandate waits for the bank."""


@output(None)
class CollectionMutations:
    set_remitter: RemitterPayload = mutation(remitters.set_remitter)
    remove_remitter: RemitterPayload = mutation(remitters.remove_remitter)
    record_mandate_result: ContractPayload = mutation(mandates.record_mandate_result)
    start_collection: JobPayload = mutation(batches.start_collection)
    mark_collection_sent: CollectionBatchPayload = mutation(request_files.mark_collection_sent)
    mark_collection_unsent: CollectionBatchPayload = mutation(request_files.mark_collection_unsent)
    cancel_collection: JobPayload = mutation(request_files.cancel_collection)
