"""Uploads and exports, kept in the database so that any process can serve them."""

from collections.abc import AsyncIterator
from datetime import datetime
from typing import BinaryIO, NamedTuple

from db.core.connection import Connection, Database
from db.core.repository import STAFF_ONLY, Repository
from domain.ids import Kind

CHUNK_BYTES = 1 << 20


class File(NamedTuple):
    id: int
    name: str
    job_id: int | None
    created_at: datetime


FILES = Repository(File, Kind.FILE, "files", STAFF_ONLY)


async def add(conn: Connection, name: str, content: BinaryIO, job_id: int | None = None) -> int:
    file_id: int = await conn.fetchval(
        "INSERT INTO files (name, job_id) VALUES ($1, $2) RETURNING id", name, job_id
    )
    content.seek(0)
    await append(conn, file_id, content)
    return file_id


async def append(conn: Connection, file_id: int, content: BinaryIO) -> None:
    """Adds what is left to read of `content` to the end of a file."""
    first = await conn.fetchval("SELECT count(*) FROM file_chunks WHERE file_id = $1", file_id)
    for position, chunk in enumerate(iter(lambda: content.read(CHUNK_BYTES), b""), first):
        await conn.execute("INSERT INTO file_chunks VALUES ($1, $2, $3)", file_id, position, chunk)


async def read(database: Database, file_id: int) -> AsyncIterator[bytes]:
    """Yields a file in chunks, with no connection held in between, so a slow reader costs nothing."""
    position = 0
    while True:
        async with database.connection() as conn:
            sql = "SELECT content FROM file_chunks WHERE file_id = $1 AND position = $2"
            chunk = await conn.fetchval(sql, file_id, position)
        if chunk is None:
            return
        yield chunk
        position += 1
