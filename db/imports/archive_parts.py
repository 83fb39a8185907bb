"""The parts of a zip that several tasks are making. Each is a file of its own until they are joined."""

from collections.abc import AsyncIterator, Sequence
from io import BytesIO
from typing import Any, BinaryIO, NamedTuple

from db.core.connection import Connection, lock
from db.imports import files


class Part(NamedTuple):
    size: int
    members: Sequence[Sequence[Any]]
    index_rows: Sequence[Sequence[Any]]


async def add(conn: Connection, job_id: int, number: int, body: bytes, part: Part) -> int:
    """Saves a part, and returns how many the job has now."""
    file_id = await files.add(conn, f"part {number}", BytesIO(body))
    await lock(conn, f"parts of {job_id}")
    sql = "INSERT INTO archive_parts VALUES ($1, $2, $3, $4, $5, $6)"
    await conn.execute(sql, job_id, number, file_id, *part)
    return int(await conn.fetchval("SELECT count(*) FROM archive_parts WHERE job_id = $1", job_id))


async def in_order(conn: Connection, job_id: int) -> AsyncIterator[Part]:
    sql = "SELECT size, members, index_rows FROM archive_parts WHERE job_id = $1 ORDER BY number"
    async for row in conn.cursor(sql, job_id, prefetch=5):
        yield Part(*row)


async def join(conn: Connection, job_id: int, name: str, end: BinaryIO) -> None:
    """Makes one file of the parts and then `end`. The parts' chunks change owner, so none is copied."""
    file_id = await files.add(conn, name, BytesIO(), job_id)
    await conn.execute(
        """UPDATE file_chunks c SET file_id = $2, position = n.place
           FROM (SELECT file_id, position, row_number() OVER (ORDER BY p.number, position) - 1 AS place
                 FROM archive_parts p JOIN file_chunks USING (file_id) WHERE p.job_id = $1) n
           WHERE (c.file_id, c.position) = (n.file_id, n.position)""",
        job_id,
        file_id,
    )
    await files.append(conn, file_id, end)


async def discard(conn: Connection, job_id: int) -> None:
    await conn.execute(
        "DELETE FROM files WHERE id IN (SELECT file_id FROM archive_parts WHERE job_id = $1)", job_id
    )
