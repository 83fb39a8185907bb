"""One result for each caller's idempotency key."""

from typing import NamedTuple

from db.core.connection import Connection


class Earlier(NamedTuple):
    request: bytes
    result: str | None


async def claim(conn: Connection, owner: str, key: str, request: bytes) -> Earlier | None:
    """Returns the key's earlier use, or None. A concurrent repeat waits here until the first has ended."""
    sql = """INSERT INTO idempotency_keys (owner, key, request) VALUES ($1, $2, $3)
        ON CONFLICT DO NOTHING RETURNING true"""
    if await conn.fetchval(sql, owner, key, request):
        return None
    rows = await conn.fetch(
        "SELECT request, result FROM idempotency_keys WHERE owner = $1 AND key = $2", owner, key
    )
    return Earlier(*rows[0])


async def keep(conn: Connection, owner: str, key: str, result: str | None) -> None:
    await conn.execute(
        "UPDATE idempotency_keys SET result = $3 WHERE owner = $1 AND key = $2", owner, key, result
    )
