"""A parallel run's report."""

from collections.abc import AsyncIterator
from typing import NamedTuple

from db.core.repository import ALL
from db.jobs.jobs import JOBS, PROBLEMS, imports_of, not_caused_by
from db.simulations.parallel_runs import BY_LINE, DIFFERENCES, Difference
from domain.access.rights import EVERYTHING, Right
from domain.jobs.job import Job, JobKind, JobStatus
from domain.problems import Cause, ErrorCode
from domain.rating import LineKind
from domain.simulations.parallel_run import LikelyCause
from formats.tables import write_rows, write_table
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download
from resolvers.core.pagination import Page
from resolvers.core.readers import paged
from services.simulations.parallel_run import DIFFERS
from services.simulations.parallel_run import KIND as KIND

NO_REPORT = Cause(
    "no_report",
    ErrorCode.NOT_FOUND,
    "The job {job} has no such report, has not finished, or is older than 30 days.",
    "ジョブ {job} にこのレポートはありません。未完了か、保存期間（30日）を過ぎた可能性があります。",
)

_HEADINGS = (
    *("line", "supply_point", "bill_month", "plan", "likely_cause", "legacy_total", "total", "difference"),
    *("problem", *(f"{side}{kind.lower()}" for kind in LineKind for side in ("legacy_", ""))),
)

runs = paged(JOBS, condition=imports_of(KIND))


class Group(NamedTuple):
    plan: str
    cause: LikelyCause
    bills: int
    over: int
    under: int


class Report(NamedTuple):
    id: int
    agreed: int
    differing: int
    unrated: int
    legacy_total: int
    total: int
    groups: list[Group]


def report(root: Job) -> Report | None:
    if root.kind is not JobKind.IMPORT or root.params["kind"] != KIND:
        return None
    groups = [
        Group(plan, LikelyCause(cause), **sums)
        for plan, causes in root.totals.get("differences", {}).items()
        for cause, sums in causes.items()
    ]
    differing = sum(group.bills for group in groups)
    legacy, total = (root.totals.get(name, 0) for name in ("legacy_total", "total"))
    groups.sort(key=lambda group: (-group.bills, group.plan, group.cause))
    return Report(root.id, root.done, differing, root.failed - differing, legacy, total, groups)


def differences(
    root: Report,
    info: Info,
    plan: str | None = None,
    cause: LikelyCause | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    wanted = ALL.equal(job_id=root.id, plan=plan, cause=cause)
    return Page(info.context, DIFFERENCES, first, after, wanted, BY_LINE)


async def differences_file(context: Context, job_id: str) -> Download:
    context.caller.require(Right.READ_BACK_OFFICE)
    job = await context.read(JOBS.get, context.scope, job_id)
    found = report(job)
    kept = await context.read(DIFFERENCES.count, EVERYTHING, ALL.equal(job_id=job.id))
    if not (found and job.status is JobStatus.SUCCEEDED and kept == found.differing):
        raise NO_REPORT(job=job_id)
    return Download(f"{job_id}-differences.csv", _rows(context, job))


async def _rows(context: Context, job: Job) -> AsyncIterator[bytes]:
    """Yields the CSV: the bills that differ, and then the rows that could not be rated."""
    yield b"".join(write_table(_HEADINGS, ()))
    own = ALL.equal(job_id=job.id)
    async with context.runtime.database.snapshot() as conn:
        async for found in DIFFERENCES.chunks(conn, EVERYTHING, own):
            yield b"".join(write_rows(map(_row, found)))
        async for problems in PROBLEMS.chunks(conn, EVERYTHING, own.both(not_caused_by(DIFFERS.key))):
            said = ({"line": one.line, "problem": one.words.of(context.language)} for one in problems)
            yield b"".join(write_rows([cells.get(name) for name in _HEADINGS] for cells in said))


def _row(one: Difference) -> list[object]:
    amounts = {amount.kind: amount[1:] for amount in one.amounts}
    return [
        *(one.line, one.supply_point, one.bill_month, one.plan, one.cause.lower()),
        *(one.legacy_total, one.total, one.difference, None),
        *(yen for kind in LineKind for yen in amounts.get(kind, (None, None))),
    ]


DOWNLOADS = {"/jobs/{name}/differences.csv": differences_file}
