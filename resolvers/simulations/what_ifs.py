"""A what-if's report."""

from collections.abc import AsyncIterator
from typing import NamedTuple

from db.core.repository import ALL
from db.jobs.jobs import JOBS
from db.simulations.what_ifs import CHANGES, FALLS, LARGEST_FALL_FIRST, LARGEST_RISE_FIRST, RISES
from domain.access.rights import EVERYTHING, Right
from domain.jobs.job import Job, JobKind, JobStatus
from domain.months import Month
from domain.simulations.what_if import BAND_EDGES
from formats.tables import write_rows, write_table
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download
from resolvers.core.pagination import Page
from resolvers.simulations.parallel_runs import NO_REPORT

_HEADINGS = ("supply_point", "plan", "bills", "before", "after", "difference")


class Revenue(NamedTuple):
    bills: int
    before: int
    after: int
    month: Month | None = None
    plan: str | None = None

    @property
    def difference(self) -> int:
        return self.after - self.before


class Band(NamedTuple):
    from_percent: int | None
    to_percent: int | None
    contracts: int


class Report(NamedTuple):
    id: int
    revenue: Revenue
    months: list[Revenue]
    plans: list[Revenue]
    unchanged: int
    spread: list[Band]
    without_half_hours: int


def report(root: Job) -> Report | None:
    if root.kind is not JobKind.WHAT_IF:
        return None
    by_month, by_plan, bands = (root.totals.get(name, {}) for name in ("months", "plans", "bands"))
    months = [Revenue(**sums, month=Month.parse(month)) for month, sums in sorted(by_month.items())]
    plans = [Revenue(**sums, plan=plan) for plan, sums in sorted(by_plan.items())]
    plans.sort(key=lambda plan: -abs(plan.difference))
    whole = Revenue(root.done, sum(one.before for one in months), sum(one.after for one in months))
    edges = zip((None, *BAND_EDGES), (*BAND_EDGES, None), strict=True)
    spread = [Band(low, high, bands.get(str(n), 0)) for n, (low, high) in enumerate(edges)]
    unchanged, guessed = (root.totals.get(name, 0) for name in ("unchanged", "without_half_hours"))
    return Report(root.id, whole, months, plans, unchanged, spread, guessed)


def hardest_hit(root: Report, info: Info, first: int | None = None, after: str | None = None) -> Page:
    return Page(info.context, CHANGES, first, after, RISES.equal(job_id=root.id), LARGEST_RISE_FIRST)


def largest_falls(root: Report, info: Info, first: int | None = None, after: str | None = None) -> Page:
    return Page(info.context, CHANGES, first, after, FALLS.equal(job_id=root.id), LARGEST_FALL_FIRST)


async def changes_file(context: Context, job_id: str) -> Download:
    context.caller.require(Right.READ_BACK_OFFICE)
    job = await context.read(JOBS.get, context.scope, job_id)
    found = report(job)
    kept = await context.read(CHANGES.count, EVERYTHING, ALL.equal(job_id=job.id))
    if not (found and job.status is JobStatus.SUCCEEDED and kept == sum(b.contracts for b in found.spread)):
        raise NO_REPORT(job=job_id)
    return Download(f"{job_id}-changes.csv", _rows(context, job))


async def _rows(context: Context, job: Job) -> AsyncIterator[bytes]:
    yield b"".join(write_table(_HEADINGS, ()))
    async with context.runtime.database.snapshot() as conn:
        async for found in CHANGES.chunks(conn, EVERYTHING, ALL.equal(job_id=job.id)):
            yield b"".join(write_rows([getattr(one, name) for name in _HEADINGS] for one in found))


DOWNLOADS = {"/jobs/{name}/changes.csv": changes_file}
