"""The one row that says what this database is: sandbox or live, its day and its policy."""

from dataclasses import fields
from datetime import date
from typing import NamedTuple

from db.core.connection import Connection
from domain.policy import Policy

_POLICY_KEYS = {field.name for field in fields(Policy)}


class State(NamedTuple):
    id: str
    sandbox_day: date | None
    policy: Policy
    published_tariffs: list[int]
    """The ids of the operator's own tariffs, in order of publication."""
    last_decision: int
    """The id of the latest decision on an assumption, or 0."""


async def state(conn: Connection) -> State | None:
    row = await conn.fetchrow(
        """SELECT id::text, sandbox_day, policy,
            ARRAY(SELECT tariff_id FROM own_tariffs WHERE place IS NOT NULL ORDER BY place),
            (SELECT coalesce(max(id), 0) FROM assumption_decisions) FROM system"""
    )
    if row is None:
        return None
    return State(row[0], row[1], Policy(**{k: v for k, v in row[2].items() if k in _POLICY_KEYS}), *row[3:])


async def seal_key(conn: Connection) -> bytes:
    key: bytes = await conn.fetchval("SELECT seal_key FROM system")
    return key


async def create(conn: Connection, sandbox_day: date | None, policy: Policy) -> None:
    await conn.execute("INSERT INTO system (sandbox_day, policy) VALUES ($1, $2)", sandbox_day, policy)


async def set_policy(conn: Connection, policy: Policy) -> None:
    await conn.execute("UPDATE system SET policy = $1", policy)


async def move_clock(conn: Connection, day: date) -> bool:
    """Moves the sandbox's day forward. Returns False if the clock is already past that day."""
    return bool(
        await conn.fetchval("UPDATE system SET sandbox_day = $1 WHERE sandbox_day <= $1 RETURNING true", day)
    )


async def claim_day(conn: Connection, day: date) -> bool:
    """Returns True only to the first caller on each day, who starts the daily job."""
    sql = """UPDATE system SET daily_started_on = $1
        WHERE daily_started_on IS NULL OR daily_started_on < $1 RETURNING true"""
    return bool(await conn.fetchval(sql, day))


async def forget_expired(conn: Connection, days: int) -> None:
    """Removes what is kept only for a while: files, the rows refused from them, and idempotency keys."""
    old = "created_at < now() - make_interval(days => $1)"
    await conn.execute(f"DELETE FROM files WHERE {old}", days)
    await conn.execute(f"DELETE FROM idempotency_keys WHERE {old}", days)
    await conn.execute(f"DELETE FROM tokens WHERE role = 'CUSTOMER' AND expires_at < now() AND {old}", days)
    await conn.execute("DELETE FROM tokens WHERE role = 'APPLICANT' AND expires_at < now()")
    await conn.execute("DELETE FROM account_mails WHERE expires_at < now()")
    for table in ("legacy_differences", "what_if_changes", "import_changes"):
        await conn.execute(f"DELETE FROM {table} WHERE job_id IN (SELECT id FROM jobs WHERE {old})", days)
    await conn.execute(
        f"""UPDATE job_problems SET cells = NULL WHERE cells IS NOT NULL AND job_id IN (SELECT id
            FROM jobs WHERE {old})""",
        days,
    )
