"""A worker process: ARQ for the tasks, and beside it the chores that recover and schedule them."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from typing import Any

import orjson
import structlog
from arq.worker import Worker, func

from db.accounting import tallies
from db.core.connection import UNAVAILABLE
from db.jobs import tasks
from db.jobs.queue import REDIS_AWAY, RUN_TASK, can_wait, serialize
from services.core.runtime import Runtime
from workers.account_mail_sender import send_account_mails
from workers.daily import start_day_if_new
from workers.mail_sender import keep_mailing
from workers.task_runner import run_task
from workers.webhook_sender import keep_delivering

CONCURRENT_TASKS = 2
"""Two tasks run at once, so that one computes while the other waits for PostgreSQL. Tasks that can wait
never count against those that money depends on, so two of each may overlap."""
CONNECTIONS = 12
"""Enough for four tasks, their leases and the chores."""
GRACE_SECONDS = 10
TAKEN_SECONDS = 60

Chore = tuple[Callable[[Runtime], Awaitable[None]], float]
"""A periodic function, and the seconds between its runs."""

log = structlog.get_logger()


async def sweep(runtime: Runtime) -> None:
    """Enqueues again the tasks that Redis or a worker has lost."""
    async with runtime.database.connection() as conn:
        await tasks.take_back_expired(conn)
        await tasks.end_silent_workers(conn, runtime.lease_seconds)
        ready = {waits: await tasks.ready(conn, can_wait=waits) for waits in (False, True)}
    for waits, found in ready.items():
        # Behind a long job, copies of what is still in the queue would pile up.
        if found and not await runtime.queue.has_backlog(can_wait=waits):
            await runtime.queue.send(found)


async def fold_tallies(runtime: Runtime) -> None:
    async with runtime.database.transaction() as conn:
        await tallies.fold(conn)


SWEEPING: Chore = (sweep, 1)
SCHEDULE: Chore = (start_day_if_new, 30)
FOLDING: Chore = (fold_tallies, 20)
MAILING: Chore = (keep_mailing, 2)
MAILING_CODES: Chore = (send_account_mails, 1)
DELIVERING: Chore = (keep_delivering, 1)


ALL_CHORES = (SWEEPING, SCHEDULE, FOLDING, MAILING, MAILING_CODES, DELIVERING)


async def work(runtime: Runtime, stop: asyncio.Event, chores: Sequence[Chore] = (SWEEPING,)) -> None:
    """Runs until `stop` is set. Running tasks then get a few seconds to finish, or are handed back."""
    in_hand: set[asyncio.Task[None]] = set()

    async def run(_: dict[str, Any], task_id: int) -> None:
        # Its own asyncio task, so that it outlives an ARQ worker that a Redis outage has ended.
        running = asyncio.create_task(run_task(runtime, task_id))
        in_hand.add(running)
        running.add_done_callback(in_hand.discard)
        await asyncio.shield(running)

    consumer = asyncio.create_task(_consume(runtime, run))
    loops = [asyncio.create_task(_repeat(runtime, *chore)) for chore in chores]
    try:
        await stop.wait()
    finally:
        await _cancel([consumer], again_after=0.02)  # it has nothing to put away
        await _cancel(loops)
        if in_hand:
            await asyncio.wait(in_hand, timeout=GRACE_SECONDS)
        await _cancel(list(in_hand))


async def _cancel(running: Sequence[asyncio.Task[None]], again_after: float = 2) -> None:
    # Again and again, since the Redis client can swallow a cancellation that meets its own timeout.
    while unfinished := [task for task in running if not task.done()]:
        for task in unfinished:
            task.cancel()
        await asyncio.wait(unfinished, timeout=again_after)


class _Consumer(Worker):
    async def start_jobs(self, job_ids: list[bytes]) -> None:
        """Starts what there is room for. It skips the jobs that it is running, which ARQ would start again
        once their marks have expired."""
        for one in job_ids:
            job_id = one.decode()
            running = [other for other, task in self.tasks.items() if not task.done()]
            rivals = running if can_wait(job_id) else [other for other in running if not can_wait(other)]
            if len(rivals) >= CONCURRENT_TASKS:
                return
            if job_id not in self.tasks:
                await super().start_jobs([one])


async def _consume(runtime: Runtime, run: Any) -> None:
    while True:
        worker = _Consumer(
            [func(run, name=RUN_TASK, max_tries=1_000)],
            queue_name=runtime.queue.name,
            redis_pool=runtime.queue.redis,
            handle_signals=False,
            max_jobs=2 * CONCURRENT_TASKS,
            job_timeout=86_400,
            keep_result=0,
            poll_delay=0.03,
            job_serializer=serialize,
            job_deserializer=orjson.loads,
            log_results=False,
        )
        # ARQ marks a job as taken for its whole timeout, and offers only the first jobs of its queue. The
        # lease in PostgreSQL is what counts, so a killed worker's marks can go early.
        worker.in_progress_timeout_s = TAKEN_SECONDS
        try:
            await worker.main()
        except Exception as error:
            (log.warning if isinstance(error, REDIS_AWAY) else log.exception)(
                "queue_broke", error=type(error).__name__
            )
            await asyncio.sleep(1)
        finally:
            for job in worker.tasks.values():
                job.cancel()
                job.add_done_callback(lambda ended: ended.cancelled() or ended.exception())


async def _repeat(runtime: Runtime, chore: Callable[[Runtime], Awaitable[None]], seconds: float) -> None:
    while True:
        try:
            with suppress(*UNAVAILABLE):
                await chore(runtime)
        except Exception:
            log.exception("chore_failed")
        if (task := asyncio.current_task()) and task.cancelling():
            return
        await asyncio.sleep(seconds)
