"""Notices, their templates, and batches of letters."""

from datetime import date
from typing import NamedTuple

from db.contracts.contracts import CONTRACTS
from db.core.repository import ALL, NEWEST_FIRST
from db.jobs.jobs import JOBS
from db.notices import notices as stored
from db.notices.notices import ANNOUNCEMENTS, NOTICES
from domain.access.rights import Right
from domain.ids import Id, Kind
from domain.notices.notice import NoticeKind, NoticeState
from domain.notices.templates import DEFAULT_WORDING, placeholders
from domain.periods import check_day
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download, Fetch
from resolvers.core.pagination import Page
from resolvers.core.readers import by_id, linked, paged
from services.notices import letters

notice, print_job = by_id(NOTICES), linked(JOBS, "print_job_id")
announcements, announcing_job = paged(ANNOUNCEMENTS), linked(JOBS, "id")


class Template(NamedTuple):
    kind: NoticeKind
    title: str
    body: str
    placeholders: list[str]
    replaced: bool


def notices(
    info: Info,
    state: NoticeState | None = None,
    kind: NoticeKind | None = None,
    print_job_id: Id | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    wanted = ALL.equal(
        state=state, print_job_id=None if print_job_id is None else Kind.JOB.number(print_job_id)
    )
    if kind:
        wanted = wanted.both(stored.telling_of([kind]))
    return Page(info.context, NOTICES, first, after, wanted, NEWEST_FIRST)


async def announcement_reach(info: Info, plans: list[str], effective_on: date) -> int:
    context = info.context
    codes = [context.moment.catalog.plan(code).code for code in plans]
    check_day(effective_on, "effective_on")
    return await context.read(CONTRACTS.count, context.scope, stored.affected(codes, effective_on))


async def templates(info: Info) -> list[Template]:
    current = await info.context.read(stored.templates)
    return [
        Template(kind, *current[kind][1], placeholders(kind), current[kind][1] != default)
        for kind, default in DEFAULT_WORDING.items()
    ]


async def letters_pdf(context: Context, job_id: str) -> Download:
    context.caller.require(Right.READ_BACK_OFFICE)
    batch = await context.read(letters.batch_of, context.scope, job_id)
    return Download(f"letters-{job_id}.pdf", await letters.as_pdf(context.runtime, batch))


async def letters_zip(context: Context, job_id: str) -> Download:
    context.caller.require(Right.READ_BACK_OFFICE)
    batch = await context.read(letters.batch_of, context.scope, job_id)
    return Download(f"letters-{job_id}.zip", letters.as_zip(context.runtime, batch))


DOWNLOADS: dict[str, Fetch] = {"/letters/{name}.pdf": letters_pdf, "/letters/{name}.zip": letters_zip}
