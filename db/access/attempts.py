"""Counts of attempts, such as those to sign in. They follow real time."""

from datetime import timedelta

from db.core.connection import Connection


async def count(conn: Connection, digest: bytes, window: timedelta) -> int:
    """Counts one more attempt, and returns how many there have been in the window."""
    await conn.execute(
        """DELETE FROM sign_in_attempts WHERE digest IN (
            SELECT digest FROM sign_in_attempts WHERE expires_at < now() FOR UPDATE SKIP LOCKED)"""
    )
    sql = """INSERT INTO sign_in_attempts AS t VALUES ($1, 1, now() + $2)
             ON CONFLICT (digest) DO UPDATE SET attempts = t.attempts + 1 RETURNING attempts"""
    return int(await conn.fetchval(sql, digest, window))


async def uncount(conn: Connection, digest: bytes) -> None:
    await conn.execute("UPDATE sign_in_attempts SET attempts = attempts - 1 WHERE digest = $1", digest)


async def forget(conn: Connection, digest: bytes) -> None:
    await conn.execute("DELETE FROM sign_in_attempts WHERE digest = $1", digest)
