"""Jobs, their progress and their problems."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from db.core.connection import Connection, copy
from db.core.repository import STAFF_ONLY, Order, Repository, Where, where
from domain.ids import Kind
from domain.jobs.job import Job, JobKind, JobProblem, NewJobProblem, in_words

_SENT_BY = "{0}.kind = 'IMPORT' AND {0}.params ->> 'partner' = ?"
JOBS = Repository(Job, Kind.JOB, "jobs", STAFF_ONLY._replace(partner=_SENT_BY.format("t")))
PROBLEMS = Repository(
    JobProblem,
    None,
    "job_problems",
    STAFF_ONLY._replace(
        partner=f"EXISTS (SELECT FROM jobs o WHERE o.id = t.job_id AND {_SENT_BY.format('o')})"
    ),
)
BY_LINE = Order("coalesce(t.line, 0)::bigint")

CHECKS = ("legacy-bills", "moving-in-check")
"""The kinds of import that only compare."""
CAN_WAIT = f"""(j.kind IN ('EXPORT', 'PRINT_RUN', 'LETTERS', 'NOTICES', 'WHAT_IF', 'REPRICING', 'UNBILLED')
    OR j.kind = 'IMPORT' AND j.params ->> 'kind' IN {CHECKS})"""
"""Whether the job `j` makes only documents or reports, and so gives way to those that money depends on."""


def imports_of(kind: str) -> Where:
    return where("t.kind = ? AND t.params ->> 'kind' = ?", JobKind.IMPORT, kind)


def not_caused_by(key: str) -> Where:
    return where("t.cause <> ?", key)


async def add(conn: Connection, kind: JobKind, params: Mapping[str, object], started_by: str) -> int:
    sql = "INSERT INTO jobs (kind, params, started_by) VALUES ($1, $2, $3) RETURNING id"
    return int(await conn.fetchval(sql, kind, params, started_by))


class Joinable(NamedTuple):
    id: int
    status: str
    params: dict[str, Any]
    basis: str | None
    private: dict[str, Any]
    """What its first task alone was given."""


async def joinable(conn: Connection, kind: JobKind) -> list[Joinable]:
    """Returns the unfinished jobs of a kind of which no part has failed, newest first."""
    rows = await conn.fetch(
        """SELECT id, status, params, basis,
               (SELECT params FROM tasks WHERE job_id = j.id ORDER BY id + 0 LIMIT 1)
           FROM jobs j WHERE finished_at IS NULL AND kind = $1
               AND NOT EXISTS (SELECT FROM tasks WHERE job_id = j.id AND status = 'FAILED')
           ORDER BY id DESC""",
        kind,
    )
    return [Joinable(*row) for row in rows]


async def set_basis(conn: Connection, job_id: int, basis: str) -> None:
    await conn.execute("UPDATE jobs SET basis = $2 WHERE id = $1", job_id, basis)


async def changes_beside(conn: Connection, job_id: int) -> str:
    """Returns a mark that moves whenever a request or another job has changed something.

    Each request leaves an audit entry, and each step rewrites its job's row. Ids do not commit in order, so
    the latest are summed.
    """
    mark: str = await conn.fetchval(
        f"""SELECT concat(
                (SELECT sum(id) FROM (
                    SELECT id FROM audit
                    WHERE action <> 'sign_in' AND coalesce(subject, '') NOT LIKE 'job\\_%'
                    ORDER BY id DESC LIMIT 1000) requests), ' ',
                (SELECT sum(version) FROM (
                    SELECT xmin::text::bigint AS version FROM jobs j
                    WHERE id <> $1 AND NOT {CAN_WAIT} AND params ->> 'dry_run' IS DISTINCT FROM 'true'
                    ORDER BY id DESC LIMIT 1000) others))""",
        job_id,
    )
    return mark


async def cancel(conn: Connection, job_id: int, why: NewJobProblem, task_id: int) -> None:
    """Ends a job whose tasks have been stopped. `why` counts as the failure of one of them."""
    await add_problems(conn, job_id, [why], task_id)
    await conn.execute(
        """UPDATE jobs SET status = 'FAILED', failed = failed + 1, cancelled_at = now(),
               finished_at = clock_timestamp() WHERE id = $1""",
        job_id,
    )


async def confirm(conn: Connection, dry_run_id: int, job_id: int) -> None:
    await conn.execute("UPDATE jobs SET confirmed_as = $2 WHERE id = $1", dry_run_id, job_id)


async def pending(conn: Connection) -> int:
    return int(await conn.fetchval("SELECT count(*) FROM jobs WHERE finished_at IS NULL"))


async def add_problems(
    conn: Connection, job_id: int, problems: Sequence[NewJobProblem], failed_task_id: int | None = None
) -> None:
    rows = (
        (
            job_id,
            p.code,
            p.cause.key,
            in_words(p),
            p.field,
            p.clause,
            p.row,
            contract_id,
            cells,
            failed_task_id,
        )
        for p, contract_id, cells in problems
    )
    columns = "job_id code cause words field clause line contract_id cells failed_task_id"
    await copy(conn, "job_problems", columns, rows)


async def advance(
    conn: Connection, job_id: int, *, done: int, failed: int, total: int | None, totals: Mapping[str, Any]
) -> None:
    """Adds to a job's progress. It locks the job until the transaction ends, so call it last."""
    before = await conn.fetchval("SELECT totals FROM jobs WHERE id = $1 FOR NO KEY UPDATE", job_id)
    await conn.execute(
        """UPDATE jobs
            SET done = done + $2, failed = failed + $3, total = coalesce($4, total),
               timed_since = coalesce(timed_since, clock_timestamp()),
               timed_from = coalesce(timed_from, done + $2 + failed + $3),
               totals = $5 WHERE id = $1""",
        job_id,
        done,
        failed,
        total,
        added(before, totals),
    )


def added(before: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    """Merges totals. Whole numbers add up, also when nested; any other value replaces the earlier one."""
    merged = dict(before)
    for key, value in more.items():
        if isinstance(value, Mapping):
            merged[key] = added(merged.get(key, {}), value)
        else:
            merged[key] = merged.get(key, 0) + value if isinstance(value, int) else value
    return merged


async def finish_if_done(conn: Connection, job_id: int) -> None:
    """Finishes a job whose tasks have ended. Lock it first, so that one of two last tasks sees both."""
    await conn.execute(
        """UPDATE jobs SET finished_at = clock_timestamp(), status = CASE
               WHEN EXISTS (SELECT FROM tasks WHERE job_id = $1 AND status = 'FAILED') THEN 'FAILED' ELSE
                   'SUCCEEDED' END
           WHERE id = $1 AND NOT EXISTS (SELECT FROM tasks WHERE job_id = $1 AND status IN ('QUEUED',
               'RUNNING'))""",
        job_id,
    )


async def reopen(conn: Connection, job_id: int) -> list[int]:
    """Queues a failed job's failed tasks again, and returns them. Their failures stop counting."""
    await conn.execute(
        """WITH withdrawn AS (
               DELETE FROM job_problems WHERE job_id = $1 AND failed_task_id IS NOT NULL RETURNING id)
           UPDATE jobs SET status = 'RUNNING', finished_at = NULL, cancelled_at = NULL, basis = NULL,
               timed_since = NULL, timed_from = NULL,
               failed = failed - (SELECT count(*) FROM withdrawn)
           WHERE id = $1""",
        job_id,
    )
    rows = await conn.fetch(
        """UPDATE tasks SET status = 'QUEUED', faults = 0, due_at = now() WHERE job_id = $1
            AND status = 'FAILED' RETURNING id""",
        job_id,
    )
    return [row[0] for row in rows]
