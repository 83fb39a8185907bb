"""Invoices, and the jobs that issue and correct them."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.billing.delivery import BillDelivery
from domain.billing.invoice import InvoiceKind
from domain.ids import Kind
from domain.metering.usage import UsageBasis
from domain.months import Month
from resolvers import metering, moving_in
from resolvers.billing import invoices
from resolvers.billing import invoices as resolve_invoices
from resolvers.billing.invoices import InvoiceStatus
from resolvers.collection import slips
from resolvers.collection.dues import invoice_due
from resolvers.contracts import contracts, facts
from resolvers.tariffs import plans
from schema import refs
from schema.billing.slips import Slip
from schema.dues import Due
from schema.jobs import Job, JobPayload
from schema.kit import Connection, Payload, field, mutation, output, path
from schema.metering import MeterPeriod, UsageWorking
from schema.moving_in import PastPeriod
from schema.tariffs.plans import Line, Plan
from services.billing import bill_run, documents, issuers, penalties, repricing


@output(Right.READ_CONTRACTS)
class BillComparison:
    """The difference between two bills, in whole yen. The six parts add up to it exactly."""

    earlier: refs.Invoice
    """The bill that it is compared with."""
    difference: Decimal
    """This bill's total less that one's."""
    days: Decimal
    """From more or fewer days at the earlier daily usage, and from prorated or suspended periods."""
    usage: Decimal
    """From using more or less each day, at the earlier prices."""
    prices: Decimal
    """From the plan, the capacity, the season, the tariff's prices and the levy."""
    fuel_and_market: Decimal
    """From the fuel, island and procurement adjustments."""
    subsidy: Decimal
    """From the government's discount."""
    other_charges: Decimal
    """From fees, interest and whatever else is not the electricity charge."""


READ = Right.READ_CONTRACTS


@output(READ, Kind.ISSUER)
class Issuer:
    """One version of the company that issues a retailer's invoices."""

    retailer: str
    """The first part of its plans' codes."""
    name: str
    """The company's name."""
    registration_number: str
    """登録番号."""
    retail_number: str | None
    """小売電気事業者登録番号, which the documents before and after a contract show."""
    address: str | None
    """Printed on invoices."""
    phone: str | None
    """For customers' questions."""
    payment_instructions: str | None
    """Where to send a transfer."""
    creditor: str | None
    """The company that its receivables are assigned to."""
    debit_day: int | None
    """The day of the month on which it debits accounts."""


@output(READ)
class InvoiceParticulars:
    """What an invoice's PDF says about paying, as on the day of issue, and how it goes out."""

    unpaid: Decimal
    """What was left to pay."""
    from_credit: Decimal
    """What earlier payments and credits had settled."""
    from_deposit: Decimal
    """What the deposit had settled."""
    earlier_unpaid: Decimal
    """What was unpaid on earlier invoices."""
    debit_on: date | None
    """The day of the direct debit, if that was known."""
    delivery: BillDelivery
    """MAIL, PAPER or WEB. It becomes PAPER if the mail cannot be delivered."""
    print_job: Job | None = field(resolve_invoices.print_job, Right.READ_BACK_OFFICE)
    """The print run that took it."""


@output(READ)
class LineAssumption:
    """An assumption that one line of an invoice rests on. Example prices are marked on the plan instead."""

    line: int
    """The line's place in `lines`, from 0."""
    clause: str = path("assumption.clause")
    """The nearest clause."""
    text: str = field(invoices.text)
    """What is assumed, in the request's language if the tariff has it."""


@output(READ, Kind.INVOICE)
class Invoice:
    """An invoice or a credit note. Once issued it never changes; only what is paid of it does."""

    number: str
    """Ends in a serial number that runs without gaps within its prefix."""
    slip: Slip | None = field(slips.of_invoice)
    """Null unless the contract pays at a store or a slip was issued, and whenever it cannot be paid."""
    kind: InvoiceKind
    """What it is."""
    contract: refs.Contract = field(contracts.contract_of)
    """The contract that it bills."""
    plan: Plan = field(invoices.plan)
    """The plan on its last supplied day, in the version of the terms that it was rated with."""
    bill_month: Month | None
    """Null without a meter period."""
    meter_period: MeterPeriod | None = field(metering.period_of)
    """Its period, as that is recorded now."""
    kwh: Decimal
    """The usage that it billed; negative on a credit note, and 0 without a meter period."""
    supplied_from: date | None = path("inputs.case.supplied_from")
    """The first day that it billed; null without a meter period."""
    supplied_days: int | None = path("inputs.case.supplied_days")
    """How many days it billed."""
    usage_basis: UsageBasis | None = field(metering.invoice_basis)
    """Where that usage came from; null without a meter period."""
    usage_working: UsageWorking | None = path("inputs.usage_working")
    """How it was arrived at, as on the day of issue; null for a plain figure."""
    load_factor: Decimal | None = field(facts.load_factor)
    """In percent, on a bill whose plan limits it."""
    points: int | None = path("inputs.points")
    """The points that it earns, negative on a credit note; null on a plan without points."""
    issued_on: date
    """The day of issue."""
    due_on: date | None
    """Null on a credit note."""
    unpaid_before: Decimal = field(resolve_invoices.unpaid_before, Right.READ_BACK_OFFICE)
    """What is unpaid on its contract's older invoices, which `recordPayment` settles first."""
    accelerated_to: date | None = field(resolve_invoices.accelerated_to)
    """While it is unpaid: the earlier day on which it fell due because the contract was ended for cause."""
    lines: list[Line] = field(invoices.lines)
    """The electricity charge, and then the other charges."""
    assumptions: list[LineAssumption] = field(invoices.assumptions, cost=200)
    """What its lines assume, in the version of the tariff that it was rated with."""
    total: Decimal
    """In yen; negative on a credit note."""
    tax: Decimal
    """The consumption tax in the total."""
    tax_rate: int
    """In percent."""
    untaxed: Decimal
    """The part of the total that bears no tax."""
    due: Due | None = field(invoice_due, cost=10)
    """How and when what is unpaid of it will be paid. Null once it is settled."""
    unpaid: Decimal
    """What is left to pay."""
    status: InvoiceStatus = field(resolve_invoices.status)
    """As of today."""
    cancels: refs.Invoice | None = field(resolve_invoices.cancels)
    """For a credit note, the bill that it cancels."""
    comparison: BillComparison | None = field(invoices.comparison, cost=200)
    """Why it differs from an earlier bill; null if there is none, or if this is not a period's bill."""
    past_year_ago: PastPeriod | None = field(moving_in.year_before)
    """The same month a year before, if another system billed that."""
    issuer: Issuer | None = field(resolve_invoices.issuer)
    """As on the day of issue."""
    recipient: refs.CustomerDetails | None = field(resolve_invoices.recipient)
    """As on the day of issue; null if that was a customer outside the caller's scope."""
    particulars: InvoiceParticulars | None = field(resolve_invoices.particulars)
    """Null on an opening balance, and on an invoice that release 0.1.0 issued."""


@output(READ)
class IssuerPayload(Payload):
    """The result of setting an issuer."""

    issuer: Issuer | None = field(plans.issuer_made)
    """Null if it was refused."""


@output(None)
class InvoiceQueries:
    invoice: Invoice | None = field(resolve_invoices.invoice, READ)
    """One invoice."""
    invoices: Connection[Invoice] = field(resolve_invoices.invoices, READ)
    """In order of issue, unless `order` says otherwise."""
    issuers: list[Issuer] = field(plans.current_issuers, Right.READ_BACK_OFFICE)
    """The current issuer of each retailer that has one."""


@output(None)
class InvoiceMutations:
    start_bill_run: JobPayload = mutation(bill_run.start_bill_run)
    assess_penalty: JobPayload = mutation(penalties.assess_penalty)
    find_repricings: JobPayload = mutation(repricing.find_repricings)
    settle_repricings: JobPayload = mutation(repricing.settle_repricings)
    set_issuer: IssuerPayload = mutation(issuers.set_issuer)


@output(None)
class DocumentMutations:
    export_invoices: JobPayload = mutation(documents.export_invoices)
    print_invoices: JobPayload = mutation(documents.print_invoices)
