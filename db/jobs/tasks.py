"""The tasks that a job is split into, and the leases under which workers run them."""

import os
import socket
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from db.core.connection import Connection
from db.jobs.jobs import CAN_WAIT
from db.jobs.queue import Ready

_HELD = "id = $1 AND attempt = $2 AND status = 'RUNNING'"
_LEASE = "id || '.' || attempt"
_READY = f"""SELECT t.id, t.attempt, {CAN_WAIT} FROM tasks t JOIN jobs j ON j.id = t.job_id
    WHERE t.status = 'QUEUED'"""


class Task(NamedTuple):
    id: int
    attempt: int
    """How many times it has been claimed, which also identifies the current lease."""
    faults: int
    """How many of its attempts ended in an unexpected error."""
    step: str
    params: dict[str, Any]
    checkpoint: int
    job_id: int
    job_params: dict[str, Any]
    started_by: str


def worker_name() -> str:
    """Returns the name of a worker's database sessions, by which others tell that it has gone silent."""
    return f"yakkan worker {os.getpid()}@{socket.gethostname()}"


async def add(conn: Connection, job_id: int, step: str, params: Sequence[Mapping[str, object]]) -> list[int]:
    sql = "INSERT INTO tasks (job_id, step, params) SELECT $1, $2, json_array_elements($3) RETURNING id"
    return [row[0] for row in await conn.fetch(sql, job_id, step, params)]


async def claim(conn: Connection, task_id: int, lease_seconds: float) -> Task | None:
    row = await conn.fetchrow(
        """UPDATE tasks t SET status = 'RUNNING', attempt = attempt + 1,
            due_at = now() + make_interval(secs => $2)
           FROM jobs j WHERE t.id = $1 AND t.status = 'QUEUED' AND t.due_at <= now() AND j.id = t.job_id
           RETURNING t.id, t.attempt, t.faults, t.step, t.params, t.checkpoint, j.id, j.params,
               j.started_by""",
        task_id,
        lease_seconds,
    )
    if row is None:
        return None
    task = Task(*row)
    await conn.execute("UPDATE jobs SET status = 'RUNNING' WHERE id = $1 AND status = 'QUEUED'", task.job_id)
    return task


async def is_first(conn: Connection, task: Task) -> bool:
    sql = "SELECT NOT EXISTS (SELECT FROM tasks WHERE job_id = $1 AND id < $2)"
    return bool(await conn.fetchval(sql, task.job_id, task.id))


async def extend(conn: Connection, task: Task, lease_seconds: float) -> None:
    await conn.execute(
        f"""UPDATE tasks SET due_at = now() + make_interval(secs => $3)
            WHERE id = (SELECT id FROM tasks WHERE {_HELD} FOR NO KEY UPDATE SKIP LOCKED)""",
        task.id,
        task.attempt,
        lease_seconds,
    )


async def mark_transaction(conn: Connection, task: Task) -> None:
    """Names the backend after the lease, so that the sweeper can end it if its holder freezes."""
    await conn.execute(
        f"""SELECT set_config('application_name',
                'yakkan task ' || {_LEASE} || ' of ' || current_setting('application_name'), true)
            FROM (VALUES ($1::bigint, $2::int)) t(id, attempt)""",
        task.id,
        task.attempt,
    )


async def record(conn: Connection, task: Task, status: str, checkpoint: int | None = None) -> bool:
    """Saves a task's status. Returns False if its lease is lost; the transaction must then not commit."""
    sql = f"UPDATE tasks SET status = $3, checkpoint = coalesce($4, checkpoint) WHERE {_HELD} RETURNING true"
    return bool(await conn.fetchval(sql, task.id, task.attempt, status, checkpoint))


async def hand_back(conn: Connection, task: Task, *, fault: bool, wait_seconds: float) -> None:
    await conn.execute(
        f"""UPDATE tasks
            SET status = 'QUEUED', faults = faults + $3,
            due_at = now() + make_interval(secs => $4) WHERE {_HELD}""",
        task.id,
        task.attempt,
        int(fault),
        wait_seconds,
    )


async def take_back_expired(conn: Connection) -> None:
    """Requeues expired tasks. It first ends their backends, as a frozen holder keeps its locks."""
    await conn.execute(
        f"""SELECT pg_terminate_backend(pid) FROM pg_stat_activity
            WHERE datname = current_database() AND application_name LIKE 'yakkan task %'
              AND split_part(application_name, ' ', 3) NOT IN (
                  SELECT {_LEASE} FROM tasks WHERE status = 'RUNNING' AND due_at >= now())
              AND xact_start < now() - interval '1 second'"""
    )
    await conn.execute(
        """UPDATE tasks SET status = 'QUEUED' WHERE id IN (
               SELECT id FROM tasks WHERE status = 'RUNNING' AND due_at < now()
               FOR NO KEY UPDATE SKIP LOCKED)"""
    )


async def end_silent_workers(conn: Connection, lease_seconds: float) -> None:
    """Ends the transactions that frozen workers have open for chores, which would hold back every event.

    A live worker sweeps each second, so one of its sessions has always changed state lately.
    """
    await conn.execute(
        """SELECT pg_terminate_backend(pid) FROM (
               SELECT pid, xact_start, wait_event_type,
                   max(state_change) OVER (PARTITION BY application_name) AS heard_at
               FROM pg_stat_activity
               WHERE datname = current_database() AND application_name LIKE 'yakkan worker %') sessions
           WHERE xact_start IS NOT NULL AND wait_event_type = 'Client'
               AND heard_at < now() - make_interval(secs => $1)""",
        lease_seconds + 1,
    )


async def ready(conn: Connection, *, can_wait: bool) -> list[Ready]:
    """Returns the first tasks of one priority that could start now, with each job's in turn."""
    rows = await conn.fetch(
        f"""{_READY} AND {CAN_WAIT} = $1 AND t.due_at <= now()
            ORDER BY CASE WHEN $1 THEN row_number() OVER (PARTITION BY j.id ORDER BY t.id) END, t.id
            LIMIT 200""",
        can_wait,
    )
    return [Ready(*row) for row in rows]


async def to_send(conn: Connection, task_ids: Sequence[int]) -> list[Ready]:
    rows = await conn.fetch(f"{_READY} AND t.id = ANY($1) ORDER BY t.id", task_ids) if task_ids else []
    return [Ready(*row) for row in rows]


async def stop(conn: Connection, job_id: int) -> list[int]:
    """Fails a job's unfinished tasks. Those that are running lose their leases, and so commit no more."""
    sql = """UPDATE tasks SET status = 'FAILED'
        WHERE job_id = $1 AND status IN ('QUEUED', 'RUNNING') RETURNING id"""
    return [row[0] for row in await conn.fetch(sql, job_id)]


async def forget_params(conn: Connection, task: Task) -> None:
    await conn.execute("UPDATE tasks SET params = '{}' WHERE id = $1", task.id)
