"""Jobs, what they report, and the exception queue."""

from datetime import date, datetime
from decimal import Decimal

from domain.access.rights import Right
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Id, Kind
from domain.jobs.exception_queue import ExceptionKind, ExceptionState
from domain.jobs.job import JobKind, JobStatus
from domain.jobs.open_work import WorkKind
from domain.months import Month
from domain.problems import ErrorCode
from resolvers import jobs as resolve
from resolvers import metering
from resolvers.billing import invoices
from resolvers.billing.invoices import RepricingDecision
from resolvers.contracts import contracts
from resolvers.core import mutations
from resolvers.core.context import Info
from resolvers.simulations import parallel_runs, what_ifs
from schema import refs
from schema.kit import Connection, Payload, field, mutation, output, path, subscription
from schema.kit.scalars import Json
from schema.metering import MeterPeriod
from schema.simulations.parallel_runs import ParallelRun
from schema.simulations.what_ifs import WhatIf
from services.exports import exports
from services.imports import uploads
from services.jobs import cancelling, clock, exception_queue, reruns
from services.simulations.what_if import start_what_if

STAFF = Right.READ_BACK_OFFICE


@output(STAFF)
class Problem:
    """A row that was refused, a bill that was held, or the reason that a job failed."""

    code: ErrorCode
    """Its kind."""
    cause: str
    """A stable key for this very cause."""
    message: str = field(resolve.message)
    """In English or Japanese, by Accept-Language."""
    row: int | None = path("line")
    """The line in the file, counted from 1."""
    column: str | None = path("field")
    """The column or input at fault."""
    clause: str | None
    """The clause that it rests on."""
    contract: refs.Contract | None = field(contracts.contract_of)
    """The contract that it is about."""


@output(Right.READ_BANK_DETAILS)
class ImportChange:
    """One value of an existing contract that an import changed, or that its dry run would change."""

    row: int = path("line")
    """The line in the file, counted from 1."""
    contract: refs.Contract | None = field(contracts.contract_of)
    """The contract."""
    column: str = path("field")
    """The column's English name."""
    before: str | None
    """Null if it was blank."""
    after: str | None
    """Null if it becomes blank."""


@output(STAFF)
class Repricing:
    """An invoice that today's prices would change."""

    invoice: refs.Invoice = field(invoices.invoice_of)
    """The invoice."""
    billed: Decimal
    """Its electricity charge, with later instalments and any difference settled before."""
    correct: Decimal
    """The same at today's prices."""
    difference: Decimal
    """Positive for an undercharge."""
    adjustment: Decimal
    """What settling it adds to the account, or takes off: the difference, less what was forgiven before."""
    decision: RepricingDecision | None
    """Null until it is settled."""


@output(STAFF)
class UndecidedRepricings:
    """What `settleRepricings` would take."""

    count: int = path("size")
    """How many invoices."""
    undercharged: Decimal
    """The sum of those billed too low, in yen."""
    overcharged: Decimal
    """The sum of those billed too high, in yen."""


@output(STAFF, Kind.FILE)
class File:
    """A file that a job made. Fetch it from `/files/ID`; it is kept for 30 days."""

    name: str
    """What to save it as."""


@output(STAFF, Kind.JOB)
class Job:
    """Work that the workers do. A run that holds some bills, or an import that refuses some rows,
    still SUCCEEDED."""

    kind: JobKind
    """What it does."""
    status: JobStatus
    """How far it has come."""
    params: Json
    """What it was asked to do."""
    done: int
    """The periods billed, rows taken or items handled so far."""
    failed: int
    """The number of its problems."""
    total: int | None
    """How many there are to do, once that is known."""
    totals: Json
    """Its sums so far: for a bill run, each retailer's invoices, kWh, total and tax."""
    problems: Connection[Problem] = field(resolve.problems)
    """In the order of the file's lines, or else as they were met."""
    changes: Connection[ImportChange] = field(resolve.changes, Right.READ_BANK_DETAILS)
    """What an import that updates contracts changed, in the order of the file. Kept for 30 days."""
    repricings: Connection[Repricing] = field(invoices.repricings)
    """What a `findRepricings` job found."""
    parallel_run: ParallelRun | None = field(parallel_runs.report)
    """What an import of `legacy-bills` found."""
    what_if: WhatIf | None = field(what_ifs.report)
    """What a `startWhatIf` job found."""
    files: list[File] = field(resolve.files)
    """What it made."""
    started_by: str
    """Who started it."""
    created_at: datetime
    """When."""
    finished_at: datetime | None
    """Null while it is under way."""
    seconds_left: int | None = field(resolve.seconds_left)
    """An estimate from its pace so far. Null until it has a pace, and once all its items are handled."""
    cancelled_at: datetime | None
    """Set if it FAILED because someone cancelled it."""
    can_cancel: bool = field(resolve.can_cancel)
    """False once it has ended, or if stopping would leave money half done."""
    if_cancelled: str | None = field(resolve.if_cancelled)
    """What `cancelJob` would leave, in English or Japanese. Null if it cannot be cancelled."""
    can_retry: bool = field(resolve.can_retry)
    """Whether `retryJob` would take it."""
    confirmed_as: "Job | None" = field(resolve.confirmed_as)
    """For a dry run, the job that carried it out; null until one has."""


@output(STAFF)
class JobPayload(Payload):
    """The result of starting a job."""

    job: Job | None = field(resolve.job_made)
    """Null if it was refused."""


async def _advance_clock(info: Info, to: date, idempotency_key: str | None = None) -> mutations.Outcome:
    return await mutations.run(info.context, clock.advance_clock, clock.AdvanceClock(to=to), idempotency_key)


@output(None)
class JobQueries:
    job: Job | None = field(resolve.job, STAFF)
    """One job."""
    jobs: Connection[Job] = field(resolve.jobs, STAFF)
    """Newest first."""
    parallel_runs: Connection[Job] = field(parallel_runs.runs, STAFF)
    """The imports of `legacy-bills`, newest first."""
    undecided_repricings: UndecidedRepricings = field(invoices.undecided_repricings, STAFF)
    """What is left of a `findRepricings` job's findings."""
    pending_jobs: int = field(resolve.pending_jobs, STAFF)
    """Work that is due and not finished, whatever started it. Deliveries of webhooks and notices do not
    count."""


@output(None)
class JobMutations:
    export_list: JobPayload = mutation(exports.export_list)
    advance_clock: JobPayload = field(_advance_clock, clock.advance_clock.right)
    """Sandbox only: moves today forward and runs the daily jobs once, as of the new day."""
    confirm_import: JobPayload = mutation(uploads.confirm_import)
    retry_job: JobPayload = mutation(reruns.retry_job)
    cancel_job: JobPayload = mutation(cancelling.cancel_job)
    start_what_if: JobPayload = mutation(start_what_if)


@output(None)
class Subscription:
    """Served over WebSocket, by the graphql-transport-ws protocol."""

    job_progress: Job = subscription(resolve.job_progress, STAFF)
    """The job now, and again whenever it has moved on, until it finishes."""


@output(STAFF, Kind.EXCEPTION)
class ExceptionItem:
    """Something that waits, or waited, for a person."""

    kind: ExceptionKind
    """What it is."""
    key: str
    """What it is about; for unmatched money, the transfer's id."""
    code: ErrorCode
    """The kind of its cause."""
    cause: str
    """A stable key for its cause."""
    message: str = field(resolve.message)
    """In English or Japanese, by Accept-Language."""
    clause: str | None
    """The clause that it rests on."""
    contract: refs.Contract | None = field(contracts.contract_of)
    """The contract that it is about."""
    meter_period: MeterPeriod | None = field(metering.period_of)
    """For a held bill, its period."""
    total: Decimal | None
    """For a held bill, the electricity charge that it was held at. A release holds for no other."""
    job: Job | None = field(resolve.job_of)
    """For a refused row, its import."""
    row: int | None = path("line")
    """For a refused row, its line."""
    raised_on: date
    """When it first arose."""
    state: ExceptionState
    """What has become of it."""
    reason: str | None
    """Why it was closed, if a person closed it."""
    closed_by: str | None
    """Who."""


@output(STAFF)
class CauseGroup:
    """The open items that have one cause."""

    kind: ExceptionKind
    """What they are."""
    code: ErrorCode
    """The broad reason."""
    cause: str
    """Their cause."""
    count: int = path("size")
    """How many."""
    message: str = field(resolve.message)
    """The message of the oldest item."""


@output(STAFF)
class OpenWork:
    """One line of the to-do list. A field that does not apply to its kind is null."""

    kind: WorkKind
    """What is to be done."""
    since: date | None
    """The day from which its oldest part has waited; for grid filings, the earliest last day to file."""
    count: int | None = path("size")
    """How many records wait."""
    more: bool
    """Whether counting stopped at `count`. Then `since` is of those that were counted."""
    amount: Decimal | None
    """Their sum, in yen."""
    month: Month | None
    """The month to bill, collect or close."""
    subject: Id | None
    """The batch."""
    retailer: str | None
    """The retailer of the batch, or of the next one to make."""
    method: PaymentMethod | None
    """The batch's way of paying."""


@output(None)
class ExceptionQueries:
    open_work: list[OpenWork] = field(resolve.open_work, STAFF, cost=1_000)
    """All the work that waits for staff, from every month, oldest first."""
    exceptions: Connection[ExceptionItem] = field(resolve.exceptions, STAFF)
    """Held bills, refused rows, unmatched money and flags, oldest first."""
    exception_groups: list[CauseGroup] = field(resolve.exception_groups, STAFF, cost=100)
    """The open items by cause, the largest group first."""


@output(None)
class ExceptionMutations:
    resolve_exceptions: Payload = mutation(exception_queue.resolve_exceptions)
    reopen_exception: Payload = mutation(exception_queue.reopen_exception)
