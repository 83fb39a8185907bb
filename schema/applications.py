"""Applications for supply, and the grid work list."""

from datetime import date, datetime
from decimal import Decimal

from domain.access.rights import Right
from domain.applications.application import ApplicationKind, ApplicationState, SalesChannel
from domain.applications.filings import FilingState, GridProcedure
from domain.billing.delivery import BillDelivery
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Kind
from domain.jobs.job import JobStatus
from domain.problems import ErrorCode
from resolvers import applications as resolve
from resolvers import documents, jobs
from resolvers.contracts import contracts
from schema import refs
from schema.contracts.customers import Customer
from schema.documents import Document
from schema.kit import Connection, Payload, field, mutation, output, path
from schema.tariffs.plans import Plan
from services.applications import results, review, submission

READ, STAFF = Right.FOLLOW_APPLICATIONS, Right.READ_BACK_OFFICE


@output(READ)
class ApplicationStep:
    """A state that an application entered."""

    state: ApplicationState
    """The state."""
    day: date
    """When."""
    reason: str | None
    """Why, in words for the applicant."""
    taken_by: str = field(right=STAFF)
    """Who moved it there."""


@output(READ, Kind.APPLICATION)
class Application:
    """An application for supply (申込). It becomes a contract when the grid operator confirms its start."""

    state: ApplicationState
    """How far it has come."""
    reason: str | None
    """Why it was returned, rejected, withdrawn or cooled off, in words for the applicant."""
    steps: list[ApplicationStep] = field(resolve.steps, items=5)
    """Its history, oldest first."""
    kind: ApplicationKind
    """A switch or a move-in."""
    channel: SalesChannel
    """How the sale was made."""
    partner: str | None
    """The agent that brought it."""
    reference: str | None
    """The submitter's own number for it."""
    customer: Customer | None = field(contracts.customer_of)
    """Null for a new customer until the start is confirmed."""
    contract: refs.Contract | None = field(contracts.contract_of)
    """Null until the start is confirmed."""
    name: str
    """The applicant's name."""
    kana: str | None
    """The name's reading."""
    postal_code: str | None
    """Of the mailing address."""
    address: str | None
    """Where post goes, if not to the site."""
    phone: str | None
    """The applicant's phone."""
    email: str | None
    """Where notices are mailed."""
    bill_delivery: BillDelivery | None
    """How a new customer asked to get invoices."""
    site_postal_code: str | None
    """Of the site."""
    site_address: str
    """Where the power is used."""
    supply_point: str | None
    """供給地点特定番号; null until it is known."""
    plan_code: str = path("plan")
    """The code of the plan applied for."""
    plan: Plan | None = field(resolve.plan)
    """That plan; null if its tariff has been withdrawn."""
    capacity: Decimal | None
    """In the plan's unit."""
    qualifications: list[str]
    """The qualifications that the applicant holds."""
    payment_method: PaymentMethod
    """How invoices will be paid."""
    account_number: str | None = field(resolve.account_number)
    """Of the bank account, masked unless the role needs it."""
    reading_group: str | None
    """The site's group in the reading calendar."""
    smart_meter: bool | None
    """Whether the site has one; null if that is not known."""
    old_retailer: str | None
    """The retailer that a switch comes from."""
    old_customer_number: str | None
    """The applicant's number there."""
    old_holder_name: str | None
    """The name on that contract, if it is not the applicant's."""
    consented_at: datetime
    """When the applicant agreed to the terms."""
    terms_version: str
    """The name of the version agreed to."""
    terms_digest: str
    """That version's digest."""
    submitted_on: date
    """The day of the application."""
    accepted_on: date | None
    """Null until it is accepted."""
    wanted_start: date | None
    """The day that the applicant asked for; null for as soon as possible."""
    start_on: date | None
    """The day asked of the grid operator, once accepted. From CONFIRMED on, the first day of supply."""
    document_on: date | None
    """When the applicant received the contract's document."""
    can_cool_off: bool
    """Whether its channel allows cooling-off."""
    cooling_off_until: date | None
    """The last day for that. Null while the document has not been received, as the period has not begun."""
    erased_on: date | None
    """When its personal details were erased."""
    moved_from: refs.Contract | None = field(resolve.moved_from)
    """The contract that `moveHouse` ended for it."""
    self_served: bool
    """Whether the household made it with `applyForSupply`."""
    documents: list[Document] = field(documents.of_application, items=2)
    """Its documents before and after the contract, oldest first."""
    filings: list["GridFiling"] = field(resolve.application_filings, STAFF, items=3)
    """Its filings with the grid operator, oldest first."""


@output(STAFF, Kind.GRID_FILING)
class GridFiling:
    """An item of the grid work list. Staff file it in the national switching system themselves."""

    procedure: GridProcedure
    """What to file."""
    state: FilingState
    """How far it has come."""
    supply_point: str | None
    """Null while it is being looked up."""
    wanted_on: date
    """The day from which it should take effect."""
    last_day: date
    """The last day on which it can be filed for that day."""
    late: bool = field(resolve.is_late)
    """Whether it is due and past its last day."""
    filed_on: date | None
    """When it was filed, if that was recorded."""
    effective_on: date | None
    """The day that the grid operator confirmed."""
    reason: str | None
    """Why it was refused or set aside."""
    application: Application | None = field(resolve.application_of)
    """The application that needs it, or null if a contract does."""
    contract: refs.Contract | None = field(contracts.contract_of)
    """The contract that needs it, or null if an application does."""


@output(Right.SIGN_UP)
class RefusedApplication:
    """A row of a file of applications that was refused, or the reason that the whole file was."""

    row: int | None = path("line")
    """The line in the file, counted from 1."""
    column: str | None = path("field")
    """The column at fault."""
    code: ErrorCode
    """The kind of refusal."""
    cause: str
    """A stable key for this very cause."""
    message: str = field(jobs.message)
    """In English or Japanese, by Accept-Language."""


@output(Right.SIGN_UP, Kind.JOB)
class ApplicationImport:
    """A file of applications that was sent to `/imports/applications`."""

    status: JobStatus
    """How far it has come."""
    done: int
    """The rows taken so far, repeats included."""
    failed: int
    """The rows refused."""
    problems: Connection[RefusedApplication] = field(jobs.problems)
    """In the order of the file's lines."""


@output(READ)
class ApplicationPayload(Payload):
    """The result of a mutation on an application."""

    application: Application | None = field(resolve.application_made)
    """Null if it was refused."""


@output(STAFF)
class GridFilingPayload(Payload):
    """The result of a mutation on a filing."""

    filing: GridFiling | None = field(resolve.filing_made)
    """Null if it was refused."""


@output(None)
class ApplicationQueries:
    application: Application | None = field(resolve.application, READ)
    """One application."""
    applications: Connection[Application] = field(resolve.applications, READ)
    """Oldest first, unless `reverse`. A partner sees its own."""
    application_import: ApplicationImport | None = field(resolve.application_import, Right.SIGN_UP)
    """A file of applications, by the id of its job. A partner sees its own."""
    grid_filing: GridFiling | None = field(resolve.filing, STAFF)
    """One filing."""
    grid_filings: Connection[GridFiling] = field(resolve.grid_filings, STAFF)
    """The grid work list, the most urgent first. `/grid-filings/open.csv` has it as a file."""


@output(None)
class ApplicationMutations:
    submit_application: ApplicationPayload = mutation(submission.submit_application)
    amend_application: ApplicationPayload = mutation(submission.amend_application)
    accept_application: ApplicationPayload = mutation(review.accept_application)
    return_application: ApplicationPayload = mutation(review.return_application)
    reject_application: ApplicationPayload = mutation(review.reject_application)
    withdraw_application: ApplicationPayload = mutation(review.withdraw_application)
    cool_off_application: ApplicationPayload = mutation(review.cool_off_application)
    reopen_application: ApplicationPayload = mutation(review.reopen_application)
    erase_application: ApplicationPayload = mutation(review.erase_application)
    record_grid_result: GridFilingPayload = mutation(results.record_grid_result)
    undo_grid_result: GridFilingPayload = mutation(results.undo_grid_result)
