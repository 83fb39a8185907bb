"""Contracts, and the queries and mutations on them."""

from datetime import date, datetime
from decimal import Decimal

from domain.access.rights import Right
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.contract import ContractStatus
from domain.contracts.end_reasons import EndReason
from domain.ids import Kind
from domain.months import Month
from resolvers import applications as resolve_applications
from resolvers import documents, metering, moving_in, receivables
from resolvers.billing import invoices as resolve_invoices
from resolvers.billing import previews
from resolvers.billing.one_off_charges import charges_of_contract
from resolvers.collection.dues import contract_dues
from resolvers.contracts import checks
from resolvers.contracts import contracts as resolve
from resolvers.contracts.facts import concerns_of_contract, contract_facts
from resolvers.self_service import households
from resolvers.self_service.papers import contract_receipts
from resolvers.tariffs import plans
from schema import refs
from schema.applications import Application, GridFiling
from schema.billing.invoices import Invoice
from schema.billing.one_off_charges import OneOffCharge
from schema.billing.previews import DraftInvoice
from schema.contracts.checks import Override
from schema.contracts.customers import Customer, PaymentDetails
from schema.contracts.facts import Concern, Fact
from schema.documents import Document
from schema.dues import Dues, Receipt
from schema.kit import Connection, Payload, field, mutation, output
from schema.kit.declarations import UserError
from schema.metering import MeterPeriod
from schema.moving_in import OldArrears, PastPeriod
from schema.notices import Notice
from schema.receivables import Deposit, Payment, Payout, Posting, Statement, WaitingCharge, WaivedCharge
from schema.tariffs.plans import Line, Plan, Quote
from schema.webhooks import Event
from services.contracts import (
    applications,
    contract_details,
    customers,
    grid_completion,
    plan_changes,
    succession,
    termination,
    withdrawn_applications,
)
from services.metering import exclusions, period_removal
from services.receivables import deposits, payments, write_offs

READ, STAFF = Right.READ_CONTRACTS, Right.READ_BACK_OFFICE


@output(READ, Kind.CHANGE)
class ContractChange:
    """A change of plan or capacity."""

    asked_on: date
    """The day that it was asked for."""
    plan: Plan = field(plans.plan_of_change)
    """The plan after it, in the version of the terms of that day."""
    capacity: Decimal | None
    """The capacity after it."""
    applied_on: date | None
    """Null until it has taken effect."""
    applies_on: date | None = field(resolve.applies_on)
    """The day on which it took effect or is expected to, which is most often a reading day. Null if it is
    withdrawn or awaits the grid operator."""
    withdrawn_on: date | None
    """Null unless it was withdrawn."""
    awaits_grid: bool
    """Whether it is held back until `recordGridCompletion`."""
    grid_completed_on: date | None
    """When the grid operator completed its procedure, if that is recorded."""


@output(STAFF)
class ReadingExclusion:
    """A reading that was excluded from its month, and has not come."""

    contract: refs.Contract = field(resolve.contract_of)
    """Whose it is."""
    bill_month: Month
    """The month."""
    excluded_by: str | None
    """Who excluded it."""
    excluded_at: datetime | None
    """When."""
    reason: str | None
    """Why."""


@output(READ, Kind.CONTRACT)
class Contract:
    """The supply of one supply point to one customer (需給契約)."""

    customer: Customer = field(resolve.customer_of)
    """Who is supplied."""
    supply_point: str
    """供給地点特定番号: 22 digits."""
    status: ContractStatus = field(resolve.status)
    """As of today."""
    plan: Plan = field(plans.plan_of_contract)
    """Today's plan, in the version of the terms of today or of the nearest day of supply."""
    capacity: Decimal | None
    """Today's agreed capacity, in the plan's unit."""
    supply_start: date
    """The first day of supply."""
    supply_end: date | None
    """The first day without supply; `supplyStart` itself if it is cancelled."""
    end_reason: EndReason | None
    """Why it ends."""
    bill_from: date | None
    """The reading day from which Yakkan bills it, if it was taken over."""
    term_end: date | None = field(resolve.term_end)
    """The last day of the current term, itself included; null once supply has ended."""
    power_factor: int | None
    """In percent."""
    qualifications: list[str]
    """The qualifications that the customer holds."""
    partner: str | None
    """The agent that brought it."""
    reading_group: str | None
    """Its group in the reading calendar."""
    site: str | None
    """The name that it shares with the other contracts of its site."""
    site_postal_code: str | None
    """That of `siteAddress`, as 060-0042."""
    site_address: str | None
    """Where the power is used (需要場所)."""
    application: Application | None = field(resolve_applications.application_of_contract)
    """The application that it was made from, if any."""
    grid_filings: list[GridFiling] = field(resolve_applications.contract_filings, STAFF, items=3)
    """The filings for its changes and its ending, oldest first."""
    overrides: list[Override] = field(checks.overrides, STAFF, items=3)
    """The checks that an operator set aside, oldest first."""
    payment_method: PaymentMethod
    """How its invoices are paid."""
    payment_details: PaymentDetails = field(resolve.payment_details)
    """Its current means of payment."""
    payment_history: Connection[PaymentDetails] = field(resolve.payment_history, STAFF)
    """Every version of its means of payment, oldest first."""
    balance: Decimal = field(receivables.balance("balance"))
    """What is invoiced and unpaid; negative when in credit."""
    bill_alert: Decimal | None = field(households.bill_alert)
    """The sum past which the holder is told where the bill is heading; null if they have not asked."""
    dues: Dues = field(contract_dues, cost=10)
    """What is unpaid, when it will be debited or charged, and how to pay it otherwise."""
    deposit_balance: Decimal = field(receivables.balance("deposit_balance"))
    """The deposit held."""
    refund_due: Decimal = field(receivables.balance("refund_due"))
    """What has been released to the customer and not yet paid out."""
    waiting_charges: list[WaitingCharge] = field(receivables.waiting_charges, items=3)
    """What will go on the next invoice."""
    waived_charges: list[WaivedCharge] = field(receivables.waived_charges, STAFF, items=3)
    """What `waiveCharge` has dropped, oldest first."""
    deposits: list[Deposit] = field(receivables.deposits, items=3)
    """Oldest first, reversed ones included."""
    payouts: list[Payout] = field(receivables.payouts, items=3)
    """The refunds that it was paid, oldest first, reversed ones included."""
    one_off_charges: Connection[OneOffCharge] = field(charges_of_contract)
    """Oldest first, cancelled ones included."""
    concerns: Connection[Concern] = field(concerns_of_contract, STAFF)
    """Oldest first, closed ones included."""
    changes: list[ContractChange] = field(resolve.changes, items=3)
    """Oldest first, withdrawn ones included."""
    facts: list[Fact] = field(contract_facts, items=3)
    """As recorded, withdrawn ones included. Only staff see those that merely flag or notify."""
    meter_periods: Connection[MeterPeriod] = field(metering.contract_periods)
    """Oldest first."""
    excluded_months: list[Month] = field(metering.excluded_months, STAFF, items=3)
    """The bill months whose reading is excluded and has not come, oldest first."""
    exclusions: Connection[ReadingExclusion] = field(metering.exclusions, STAFF)
    """Those exclusions, with who made each and why."""
    invoices: Connection[Invoice] = field(resolve_invoices.contract_invoices)
    """In order of issue, credit notes included."""
    payments: Connection[Payment] = field(receivables.payments)
    """In the order in which they were entered."""
    receipts: Connection[Receipt] = field(contract_receipts)
    """The payments that have a receipt, by the day paid."""
    statement: Statement = field(receivables.statement, cost=50)
    """Its account between two days of posting, both included; by default, all of it."""
    postings: Connection[Posting] = field(receivables.postings, STAFF)
    """Its rows in the ledger, oldest first."""
    timeline: Connection[Event] = field(resolve.timeline)
    """All that has happened to it, oldest first."""
    past_periods: Connection[PastPeriod] = field(moving_in.past_periods)
    """The months that another system billed, oldest first."""
    old_arrears: list[OldArrears] = field(moving_in.old_arrears, Right.READ_BACK_OFFICE, items=2)
    """That system's unpaid bills."""
    documents: list[Document] = field(documents.of_contract, items=1)
    """The document after the contract. One that was moved in, or made by an earlier release, has none."""
    notices: Connection[Notice] = field(resolve.notices)
    """Oldest first."""


@output(READ)
class CostPreview:
    """What ending or changing a contract would cost. Days not yet read use estimated usage and the latest
    indexes."""

    effective_on: date
    """The day from which it would apply."""
    lines: list[Line]
    """The fees and surcharges that it would give rise to."""
    total: Decimal
    """Their sum."""
    bill: Quote | None
    """The last bill, or the first after the change; null if there is nothing to estimate it from."""
    next_free_day: date
    """The first day, from the one asked, on which it would cost nothing."""
    invoices: list[DraftInvoice] | None
    """Every invoice and credit note still to come, up to the last bill or the first after the change, as if
    all were issued today. Null if they cannot be estimated."""
    to_pay: Decimal | None
    """What is left to pay after those, with unpaid invoices, credit and refunds due; negative for a refund.
    The deposit counts if the contract ends. Null with `invoices`."""
    problem: UserError | None = field(previews.cost_problem)
    """Why `invoices` is null."""


@output(READ)
class ContractPayload(Payload):
    """The result of a mutation on a contract."""

    contract: Contract | None = field(resolve.contract_made)
    """Null if it was refused."""


@output(None)
class ContractQueries:
    search: list[Contract] = field(resolve.search, READ, cost=100)
    """The first few contracts that match, as `ContractFilter.search` does; quicker, for a search box."""
    termination_preview: CostPreview | None = field(resolve.termination_preview, READ, cost=2_000)
    """What `terminateContract` would cost. It changes nothing."""
    change_preview: CostPreview | None = field(resolve.change_preview, READ, cost=2_000)
    """What `changeContract` would cost. It changes nothing."""
    contract: Contract | None = field(resolve.contract, READ)
    """One contract."""
    contracts: Connection[Contract] = field(resolve.contracts, READ)
    """Oldest first, unless `order` says otherwise."""


@output(None)
class ContractMutations:
    exclude_reading: ContractPayload = mutation(exclusions.exclude_reading)
    include_reading: ContractPayload = mutation(exclusions.include_reading)
    create_contract: ContractPayload = mutation(applications.create_contract)
    cancel_contract: ContractPayload = mutation(withdrawn_applications.cancel_contract)
    reinstate_contract: ContractPayload = mutation(withdrawn_applications.reinstate_contract)
    change_contract: ContractPayload = mutation(plan_changes.change_contract)
    withdraw_change: ContractPayload = mutation(plan_changes.withdraw_change)
    terminate_contract: ContractPayload = mutation(termination.terminate_contract)
    withdraw_termination: ContractPayload = mutation(termination.withdraw_termination)
    correct_termination: ContractPayload = mutation(termination.correct_termination)
    remove_usage: ContractPayload = mutation(period_removal.remove_usage)
    transfer_contract: ContractPayload = mutation(succession.transfer_contract)
    record_grid_completion: ContractPayload = mutation(grid_completion.record_grid_completion)
    update_contract: ContractPayload = mutation(contract_details.update_contract)
    set_site: ContractPayload = mutation(applications.set_site)
    set_payment_details: ContractPayload = mutation(customers.set_payment_details)
    record_deposit: ContractPayload = mutation(deposits.record_deposit)
    reverse_deposit: ContractPayload = mutation(deposits.reverse_deposit)
    record_refund: ContractPayload = mutation(payments.record_refund)
    reverse_refund: ContractPayload = mutation(payments.reverse_refund)
    waive_charge: ContractPayload = mutation(write_offs.waive_charge)
    restore_charge: ContractPayload = mutation(write_offs.restore_charge)
    restate_account: ContractPayload = mutation(payments.restate_account)
