"""Transfers received, and refunds sent."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.collection.refunds import RefundState
from domain.collection.transfers import TransferState
from domain.ids import Id, Kind
from resolvers.collection import transfers as resolve
from resolvers.contracts import contracts
from schema.contracts.contracts import Contract
from schema.jobs import JobPayload
from schema.kit import Connection, Payload, field, mutation, output, path
from schema.receivables import Payment
from services.collection import refunds, statement_settings, transfers

STAFF = Right.READ_BACK_OFFICE


@output(STAFF)
class LikelyContract:
    """A contract that some money in suspense may be meant for."""

    contract: Contract = field(contracts.contract_of)
    """The contract."""
    unpaid: Decimal
    """What is left to pay on its invoices."""
    same_name: bool
    """Whether its customer or account holder has the payer's name. If not, its first word is the same."""
    amount_fits: bool
    """Whether the money is what is left of one invoice, or of the oldest few together."""


@output(STAFF, Kind.TRANSFER)
class Transfer:
    """Money that came in by bank transfer (振込)."""

    paid_on: date
    """Its value date."""
    amount: Decimal
    """In yen."""
    unmatched: Decimal
    """What of it is in suspense."""
    payer_name: str = field(resolve.payer_name)
    """As the bank gave it. It names an account's holder, so it is masked except to admins and operators."""
    payer_code: str | None
    """振込依頼人コード, if the payer gave one."""
    reference: str
    """The bank's 照会番号 or, from a table, a digest of the balance after it. Empty if there was neither."""
    state: TransferState
    """What has become of it."""
    reason: str | None
    """Why, if someone said."""
    payments: list[Payment] = field(resolve.payments, cost=10, items=2)
    """The payments made from this transfer, reversed ones included."""
    likely_contracts: list[LikelyContract] = field(resolve.likely_contracts, cost=20, items=3)
    """For money in suspense: up to ten, the likeliest first."""


@output(STAFF, Kind.STATEMENT_LAYOUT)
class StatementLayout:
    """The headings of a bank's download, as staff have named them."""

    name: str
    """Their name for it."""
    day: str
    """The heading of the day."""
    money_in: str
    """The heading of the money in."""
    payer: str
    """The heading of the payer's name."""
    money_out: str | None
    """The heading of the money out."""
    balance: str | None
    """The heading of the balance."""
    description: str | None
    """The heading of the kind of transaction."""
    payer_code: str | None
    """The heading of the 振込依頼人コード."""
    retired: bool
    """Whether it is no longer used."""


@output(STAFF, Kind.AGENT_PAYER)
class AgentPayer:
    """An agent or a card company, whose payouts an import of transfers leaves out."""

    name: str
    """As statements give it."""
    retired: bool
    """Whether it is no longer left out."""


@output(STAFF)
class StatementLayoutPayload(Payload):
    """The result of naming a statement's columns."""

    statement_layout: StatementLayout | None = field(resolve.layout_made)
    """Null if it was refused."""


@output(STAFF)
class AgentPayerPayload(Payload):
    """The result of naming an agent."""

    agent_payer: AgentPayer | None = field(resolve.agent_made)
    """Null if it was refused."""


@output(STAFF)
class Refund:
    """One contract's part of a refund batch."""

    contract: Contract = field(contracts.contract_of)
    """Who is paid."""
    amount: Decimal
    """In yen."""
    state: RefundState
    """What has become of it."""
    outdated: bool
    """Whether it is open although the contract has since come to owe something, awaits a correction, or has
    another bank account."""
    account_changed: bool
    """Whether it is open and the file pays an account that the contract no longer has."""


@output(STAFF, Kind.REFUND_BATCH)
class RefundBatch:
    """Refunds for the bank to send. While it is open, its Zengin file is at `/refunds/{id}.txt`."""

    retailer: str
    """Who pays."""
    pay_on: date
    """The day that its file asks for."""
    state: RefundState
    """OPEN, PAID or CANCELLED."""
    count: int = path("size")
    """How many refunds its file has."""
    amount: Decimal
    """Their sum."""
    failed_count: int
    """How many of its refunds the bank could not pay. A batch is PAID once it has its result, even so."""
    failed_amount: Decimal
    """Their sum, which is still due."""
    outdated_count: int
    """How many of them are outdated."""
    owing_count: int
    """How many are outdated because the contract owes something or awaits a correction. The file is refused
    while any is."""
    refunds: Connection[Refund] = field(resolve.refunds)
    """In the file's order."""
    failed: list[Refund] = field(resolve.failed_refunds)
    """The refunds that the bank could not pay."""


@output(STAFF)
class OwedRefund:
    """Money that is to go back to a customer."""

    contract: Contract = field(resolve.owed_contract)
    """Who is owed."""
    amount: Decimal = field(resolve.owed_amount)
    """Its `refundDue`, and its credit once the last bill has gone out."""
    refund_batch_id: Id | None = field(resolve.owed_batch)
    """The open batch that is paying it, if one is."""


@output(STAFF)
class RefundLeftOut:
    """A contract that a refund batch would not pay."""

    contract: Contract = field(contracts.contract_of)
    """The contract."""
    message: str = field(resolve.why_left_out)
    """Why not."""


@output(STAFF)
class RefundPreview:
    """What a refund batch would hold."""

    count: int = path("size")
    """How many refunds."""
    amount: Decimal
    """Their sum."""
    left_out_count: int
    """How many contracts it would not pay."""
    left_out: list[RefundLeftOut] = field(items=50)
    """The first 50 of them."""


@output(STAFF)
class TransferPayload(Payload):
    """The result of a decision about a transfer."""

    transfer: Transfer | None = field(resolve.transfer_made)
    """Null if it was refused."""


@output(STAFF)
class RefundBatchPayload(Payload):
    """The result of ending a refund batch."""

    refund_batch: RefundBatch | None = field(resolve.refund_batch_made)
    """Null if it was refused."""


@output(None)
class TransferQueries:
    transfer: Transfer | None = field(resolve.transfer, STAFF)
    """One transfer."""
    transfers: Connection[Transfer] = field(resolve.transfers, STAFF)
    """Newest first. The state UNMATCHED lists the money in suspense."""
    statement_layouts: list[StatementLayout] = field(resolve.statement_layouts, STAFF, items=10)
    """The bank downloads whose columns staff have named."""
    agent_payers: list[AgentPayer] = field(resolve.agent_payers, STAFF, items=10)
    """The agents that staff have named."""
    refunds_owed: Connection[OwedRefund] = field(resolve.refunds_owed, STAFF, cost=1_000)
    """Who is owed money, oldest contract first."""
    refund_batch_preview: RefundPreview | None = field(resolve.refund_preview, Right.OPERATE, cost=2_000)
    """What `startRefundBatch` would do. It changes nothing."""
    refund_batch: RefundBatch | None = field(resolve.refund_batch, STAFF)
    """One refund batch."""
    refund_batches: Connection[RefundBatch] = field(resolve.refund_batches, STAFF)
    """Newest first."""


@output(None)
class TransferMutations:
    match_transfer: TransferPayload = mutation(transfers.match_transfer)
    unmatch_transfer: TransferPayload = mutation(transfers.unmatch_transfer)
    return_transfer: TransferPayload = mutation(transfers.return_transfer)
    reopen_transfer: TransferPayload = mutation(transfers.reopen_transfer)
    set_statement_layout: StatementLayoutPayload = mutation(statement_settings.set_statement_layout)
    set_agent_payer: AgentPayerPayload = mutation(statement_settings.set_agent_payer)
    start_refund_batch: JobPayload = mutation(refunds.start_refund_batch)
    confirm_refund_batch: RefundBatchPayload = mutation(refunds.confirm_refund_batch)
    cancel_refund_batch: RefundBatchPayload = mutation(refunds.cancel_refund_batch)
