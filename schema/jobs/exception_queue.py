"""The exception queue."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.ids import Kind
from domain.jobs.exception_queue import ExceptionKind, ExceptionState
from domain.problems import ErrorCode
from resolvers import jobs, metering
from resolvers.contracts import contracts
from schema import refs
from schema.jobs.jobs import Job
from schema.kit import Connection, Payload, field, mutation, output, path
from schema.metering import MeterPeriod
from services.jobs import exception_queue

STAFF = Right.READ_BACK_OFFICE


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
    message: str = field(jobs.message)
    """In English or Japanese, by Accept-Language."""
    clause: str | None
    """The clause that it rests on."""
    contract: refs.Contract | None = field(contracts.contract_of)
    """The contract that it is about."""
    meter_period: MeterPeriod | None = field(metering.period_of)
    """For a held bill, its period."""
    total: Decimal | None
    """For a held bill, the electricity charge that it was held at. A release holds for no other."""
    job: Job | None = field(jobs.job_of)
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
    cause: str
    """Their cause."""
    count: int = path("size")
    """How many."""
    message: str = field(jobs.message)
    """The oldest one's."""


@output(None)
class ExceptionQueries:
    exceptions: Connection[ExceptionItem] = field(jobs.exceptions, STAFF)
    """Held bills, refused rows, unmatched money and flags, oldest first."""
    exception_groups: list[CauseGroup] = field(jobs.exception_groups, STAFF, cost=100)
    """The open items by cause, the largest group first."""


@output(None)
class ExceptionMutations:
    resolve_exceptions: Payload = mutation(exception_queue.resolve_exceptions)
    reopen_exception: Payload = mutation(exception_queue.reopen_exception)
