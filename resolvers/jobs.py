"""Jobs, events, tokens and the audit trail."""

import asyncio
from collections.abc import AsyncGenerator
from datetime import date
from operator import attrgetter
from typing import Any

from db.access.audit import AUDIT, AUDIT_CHANGES, about_contract, about_record, made_by
from db.access.tokens import TOKENS, VALID
from db.core.repository import ALL, NEWEST_FIRST
from db.imports.files import FILES
from db.jobs import jobs as stored
from db.jobs.jobs import JOBS, PROBLEMS
from db.webhooks.events import EVENTS, FEED_ORDER, SETTLED, of_types
from domain.access.rights import Role
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.jobs.job import Job, JobKind, JobStatus
from domain.webhooks.events import known_types
from resolvers.core.context import Info
from resolvers.core.pagination import Page
from resolvers.core.readers import Resolver, all_children, by_id, children, in_language, linked

PROGRESS_SECONDS = 0.25

job, job_of, job_made = by_id(JOBS), linked(JOBS, "job_id"), linked(JOBS, "id")
confirmed_as = linked(JOBS, "confirmed_as")
problems = children(PROBLEMS, "job_id", stored.BY_LINE)
files = all_children(FILES, "job_id")
message = in_language("words")
token_made = linked(TOKENS, "id")
audit_changes = children(AUDIT_CHANGES, "audit_id")


def of_request(name: str) -> Resolver:
    """Something that the request knows already, such as `moment.today`."""

    def resolve(info: Info) -> Any:
        return attrgetter(name)(info.context)

    return resolve


def events(
    info: Info, types: list[str] | None = None, first: int | None = None, after: str | None = None
) -> Page:
    wanted = SETTLED.both(of_types(known_types(types, "types")))
    return Page(info.context, EVENTS, first, after, wanted, FEED_ORDER)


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


token = by_id(TOKENS)


def tokens(
    info: Info,
    role: Role | None = None,
    valid_only: bool | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    condition = (VALID if valid_only else ALL).equal(role=role)
    return Page(info.context, TOKENS, first, after, condition, NEWEST_FIRST)


@api_input("AuditFilter")
class AuditFilter:
    """All that is given must hold."""

    subject: Id | None = None
    """The record that was made or changed."""
    contract_id: Id | None = None
    """Anything done to one contract."""
    action: str | None = None
    """Such as record_payment."""
    actor: str | None = None
    """The id that an entry's `actor` starts with, such as tok_3."""
    id: Id | None = None
    """One entry."""
    from_day: date | None = None
    """The earliest day, in Japan and by real time."""
    to_day: date | None = None
    """The latest day."""


def audit(
    info: Info, filter: AuditFilter | None = None, first: int | None = None, after: str | None = None
) -> Page:
    f = filter or AuditFilter()
    condition = made_by(f.actor, f.from_day, f.to_day).equal(action=f.action)
    if f.id is not None:
        condition = condition.equal(id=Kind.AUDIT_ENTRY.number(f.id))
    if f.subject is not None:
        condition = condition.both(about_record(f.subject))
    if f.contract_id is not None:
        condition = condition.both(about_contract(Kind.CONTRACT.number(f.contract_id)))
    return Page(info.context, AUDIT, first, after, condition, NEWEST_FIRST)
