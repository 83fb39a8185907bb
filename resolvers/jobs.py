"""Jobs and the exception queue."""

import asyncio
from collections.abc import AsyncGenerator
from datetime import UTC, datetime

from db.core.repository import ALL, NEWEST_FIRST, OLDEST_FIRST
from db.imports.changes import BY_LINE, IMPORT_CHANGES
from db.imports.files import FILES
from db.jobs import exception_queue
from db.jobs import jobs as stored
from db.jobs.exception_queue import EXCEPTIONS
from db.jobs.jobs import JOBS, PROBLEMS
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.jobs.exception_queue import ExceptionKind, ExceptionState
from domain.jobs.job import Job, JobKind, JobStatus
from domain.jobs.open_work import OpenWork
from resolvers.core.context import Info
from resolvers.core.pagination import Page
from resolvers.core.readers import all_children, by_id, children, in_language, linked
from services.jobs import cancelling
from services.jobs.open_work import open_work as find_open_work

PROGRESS_SECONDS = 0.25

job, job_of, job_made = by_id(JOBS), linked(JOBS, "job_id"), linked(JOBS, "id")
confirmed_as = linked(JOBS, "confirmed_as")
problems = children(PROBLEMS, "job_id", stored.BY_LINE)
changes = children(IMPORT_CHANGES, "job_id", BY_LINE)
files = all_children(FILES, "job_id")
message = in_language("words")


def seconds_left(root: Job) -> int | None:
    return root.seconds_left(datetime.now(UTC))


def can_cancel(root: Job) -> bool:
    return cancelling.can_cancel(root)


def can_retry(root: Job) -> bool:
    return root.status is JobStatus.FAILED and (not root.cancelled_at or cancelling.can_resume(root))


def if_cancelled(root: Job, info: Info) -> str | None:
    return cancelling.left_by(root).of(info.context.language) if can_cancel(root) else None


async def pending_jobs(info: Info) -> int:
    return await info.context.read(stored.pending)


def jobs(
    info: Info,
    kind: JobKind | None = None,
    status: JobStatus | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    return Page(info.context, JOBS, first, after, ALL.equal(kind=kind, status=status), NEWEST_FIRST)


async def job_progress(info: Info, id: Id) -> AsyncGenerator[Job, None]:
    shown = None
    while not (shown and shown.finished_at):
        current = await info.context.read(JOBS.get, info.context.scope, id)
        if current != shown:
            shown = current
            yield current
        if not current.finished_at:
            await asyncio.sleep(PROGRESS_SECONDS)


@api_input("ExceptionFilter")
class ExceptionFilter:
    """A record must match every field that is given."""

    state: ExceptionState | None = None
    """Left out: OPEN."""
    kind: ExceptionKind | None = None
    """One kind."""
    cause: str | None = None
    """One cause."""
    contract_id: Id | None = None
    """One contract's."""
    ids: list[Id] | None = None
    """These items."""


def exceptions(
    info: Info,
    filter: ExceptionFilter | None = None,
    first: int | None = None,
    after: str | None = None,
    reverse: bool | None = None,
) -> Page:
    f = filter or ExceptionFilter()
    contract_id = None if f.contract_id is None else Kind.CONTRACT.number(f.contract_id)
    condition = ALL.equal(
        state=f.state or ExceptionState.OPEN, kind=f.kind, cause=f.cause, contract_id=contract_id
    ).among("id", None if f.ids is None else [Kind.EXCEPTION.number(one) for one in f.ids])
    return Page(info.context, EXCEPTIONS, first, after, condition, NEWEST_FIRST if reverse else OLDEST_FIRST)


async def exception_groups(info: Info) -> list[exception_queue.Group]:
    return await info.context.read(exception_queue.groups)


async def open_work(info: Info) -> list[OpenWork]:
    return await info.context.read(find_open_work, info.context.moment)
