"""Lets a repeated request join the job that is already doing the same work."""

from collections.abc import Mapping

import orjson

from db.core.connection import lock, to_json
from db.jobs import jobs
from domain.ids import Id, Kind
from domain.jobs.job import JobKind, JobStatus
from services.core.runtime import UnitOfWork


async def start_or_join(
    work: UnitOfWork,
    kind: JobKind,
    step: str,
    params: Mapping[str, object],
    *,
    basis: str | None = None,
    private: Mapping[str, object] | None = None,
) -> Id:
    """Starts a job, unless an unfinished one will give the same result.

    `basis` is a text that changes whenever the job's result could. By default, any change to the data counts.
    """
    if same := await same_job(work, kind, params, basis=basis, private=private):
        return same
    return await start_joinable(work, kind, step, params, basis=basis, private=private)


async def same_job(
    work: UnitOfWork,
    kind: JobKind,
    params: Mapping[str, object],
    *,
    basis: str | None = None,
    private: Mapping[str, object] | None = None,
) -> Id | None:
    """Finds the latest job with these params, if it has read nothing yet or its data has not changed."""
    await lock(work.conn, f"start {kind}")
    wanted, wanted_privately = orjson.loads(to_json([params, private or {}]))
    for job in await jobs.joinable(work.conn, kind):
        if not (wanted.items() <= job.params.items() and job.private == wanted_privately):
            continue
        if job.status == JobStatus.QUEUED or job.basis == (basis or await _any_change(work, job.id)):
            return Kind.JOB.id(job.id)
    return None


async def start_joinable(
    work: UnitOfWork,
    kind: JobKind,
    step: str,
    params: Mapping[str, object],
    *,
    basis: str | None = None,
    private: Mapping[str, object] | None = None,
) -> Id:
    job = await work.start_job(kind, step, params, **(private or {}))
    job_id = Kind.JOB.number(job)
    await jobs.set_basis(work.conn, job_id, basis or await _any_change(work, job_id))
    return job


async def _any_change(work: UnitOfWork, job_id: int) -> str:
    return f"{work.today} {await jobs.changes_beside(work.conn, job_id)}"
