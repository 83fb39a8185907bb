"""Runs one task: claims it, keeps its lease alive, and decides what a failure means."""

import asyncio
from contextlib import suppress

import structlog

from db.core import statistics
from db.core.connection import UNAVAILABLE, Deadlock, DiskFull
from db.jobs import tasks
from db.jobs.tasks import Task
from domain.ids import Kind
from domain.jobs.job import NewJobProblem
from domain.problems import Cause, ErrorCode, Problem, Refusal, Words
from services.core.disk_full import DISK_FULL, is_disk_full
from services.core.runtime import Runtime
from services.core.steps import LeaseLost, Run
from workers.registry import STEPS

MAX_FAULTS = 3
MAX_ATTEMPTS = 200
"""Outages and kills are no fault of a task, but one that keeps killing its worker must stop in the end.
The count names the lease and never goes back, so a retried task stops at the next multiple."""

BROKE = Cause(
    "task_broke",
    ErrorCode.INTERNAL,
    "A part of this job failed repeatedly ({error}); the log has it under the job's id. "
    "Mend the cause and retry the job.",
    "ジョブの一部が繰り返し失敗しました（{error}）。ログをジョブIDで確認し、原因を除いてから再実行してください。",
)

log = structlog.get_logger()


async def run_task(runtime: Runtime, task_id: int) -> None:
    """Runs a task. If the database records nothing, the lease expires and the sweeper resends it."""
    try:
        with suppress(*UNAVAILABLE, LeaseLost):
            await _run_leased(runtime, task_id)
    except DiskFull:
        log.error("disk_full")


async def _run_leased(runtime: Runtime, task_id: int) -> None:
    async with runtime.database.connection() as conn:
        task = await tasks.claim(conn, task_id, runtime.lease_seconds)
    if task is None:
        return
    heartbeat = asyncio.create_task(_keep_lease(runtime, task))
    try:
        with structlog.contextvars.bound_contextvars(job_id=Kind.JOB.id(task.job_id), step=task.step):
            await _attempt(Run(runtime, task))
    finally:
        heartbeat.cancel()


async def _attempt(run: Run) -> None:
    if run.task.attempt % MAX_ATTEMPTS == 0:
        await _fail(run, BROKE.problem(error=Words("interrupted", "中断")))
        return
    try:
        await _refresh_statistics(run)
        await STEPS[run.task.step](run)
        log.info("task_done")
    except LeaseLost:
        log.warning("lease_lost")
    except Refusal as refusal:
        await _fail(run, refusal.problem)
    except asyncio.CancelledError:
        await _hand_back(run, fault=False, wait_seconds=0)
        log.info("task_handed_back")
        raise
    except Exception as error:
        full = is_disk_full(error)
        if isinstance(error, (Deadlock, *UNAVAILABLE)) and not full:
            log.warning("task_interrupted", error=type(error).__name__, exc_info=error)
            await _hand_back(run, fault=False, wait_seconds=1)
        elif run.task.faults + 1 < MAX_FAULTS:
            log.exception("disk_full" if full else "task_fault")
            await _hand_back(run, fault=True, wait_seconds=2**run.task.faults)
        else:
            log.exception("task_failed")
            await _fail(run, DISK_FULL.problem() if full else BROKE.problem(error=type(error).__name__))


async def _refresh_statistics(run: Run) -> None:
    """Does so once for a job, whose later tasks would otherwise keep analysing what they write."""
    async with run.runtime.database.connection() as conn:
        if await tasks.is_first(conn, run.task):
            await statistics.refresh(conn)


async def _fail(run: Run, problem: Problem) -> None:
    async with run.step(status="FAILED") as (_, progress):
        progress.problems.append(NewJobProblem(problem))


async def _hand_back(run: Run, *, fault: bool, wait_seconds: float) -> None:
    async with run.runtime.database.connection() as conn:
        await tasks.hand_back(conn, run.task, fault=fault, wait_seconds=wait_seconds)


async def _keep_lease(runtime: Runtime, task: Task) -> None:
    while True:
        await asyncio.sleep(runtime.lease_seconds / 5)
        with suppress(*UNAVAILABLE, DiskFull):
            async with runtime.database.connection() as conn:
                await tasks.extend(conn, task, runtime.lease_seconds)
