"""Copies a whole database out and in. Owning its tables is enough; no superuser is needed."""

from collections.abc import AsyncIterator, Callable, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager

from db.core.connection import Connection

_OURS = """SELECT c.oid, c.relname, c.relkind FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = current_schema() AND NOT EXISTS (
        SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = c.oid AND deptype = 'e')"""
"""SQL for the relations in our schema, except those that extensions have brought."""


async def tables(conn: Connection) -> dict[str, list[str]]:
    """Returns each table's stored columns, by table name."""
    rows = await conn.fetch(
        f"""SELECT relname, array_agg(attname::text ORDER BY attnum) FROM ({_OURS}) c
            JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = ''
            WHERE relkind = 'r' GROUP BY 1 ORDER BY 1"""
    )
    return {row[0]: row[1] for row in rows}


async def sequences(conn: Connection) -> dict[str, int]:
    sql = """SELECT sequencename, last_value FROM pg_sequences
        WHERE schemaname = current_schema() AND last_value IS NOT NULL ORDER BY 1"""
    return {row[0]: row[1] for row in await conn.fetch(sql)}


async def set_sequences(conn: Connection, values: Mapping[str, int]) -> None:
    await conn.execute(
        f"""SELECT setval(c.oid, value) FROM ({_OURS}) c
            JOIN unnest($1::text[], $2::bigint[]) s(name, value) ON name = relname WHERE relkind = 'S'""",
        list(values),
        list(values.values()),
    )


async def copy_out(
    conn: Connection, table: str, columns: Sequence[str], write: Callable[[bytes], object]
) -> int:
    """Writes out a table's rows, and returns their number."""

    async def take(piece: bytes) -> None:
        write(piece)

    await conn.execute("SET LOCAL DateStyle = ISO")
    return int((await conn.copy_from_table(table, columns=columns, output=take)).split()[1])


async def copy_in(conn: Connection, table: str, columns: Sequence[str], pieces: Iterable[bytes]) -> None:
    async def source() -> AsyncIterator[bytes]:
        for piece in pieces:
            yield piece

    await conn.copy_to_table(table, columns=columns, source=source())


@asynccontextmanager
async def loading(conn: Connection) -> AsyncIterator[None]:
    """Empties the tables, and lets them be filled in any order with no trigger firing.

    The foreign keys, and the indexes that back no constraint, are made again at the end.
    """
    rows = await conn.fetch(
        f"""WITH ours AS ({_OURS})
            SELECT 1 AS turn, format('DROP INDEX %s', indexrelid::regclass), pg_get_indexdef(indexrelid)
                FROM pg_index JOIN ours ON ours.oid = indrelid
                WHERE NOT indisunique AND NOT indisexclusion
            UNION ALL SELECT 2, format('ALTER TABLE %I DROP CONSTRAINT %I', relname, conname),
                format('ALTER TABLE %I ADD CONSTRAINT %I %s', relname, conname, pg_get_constraintdef(k.oid))
                FROM pg_constraint k JOIN ours ON ours.oid = conrelid WHERE contype = 'f'
            UNION ALL SELECT 3, format('ALTER TABLE %1$I DISABLE TRIGGER USER; DELETE FROM %1$I', relname),
                format('ALTER TABLE %1$I ENABLE TRIGGER USER; ANALYZE %1$I', relname)
                FROM ours WHERE relkind = 'r'
            ORDER BY turn"""
    )
    await conn.execute(";".join(row[1] for row in rows))
    yield
    await conn.execute(";".join(row[2] for row in rows))


async def take_over(conn: Connection) -> None:
    """Makes a restored copy a system of its own, which goes on from where the original was.

    The original may have gone on after the backup, and readers may have followed it. So the feed's
    positions and event ids leap to the clock's microseconds, which nothing that it gave out can have reached.
    """
    await conn.execute(
        """WITH leap(clock) AS (SELECT (extract(epoch FROM clock_timestamp()) * 1000000)::bigint)
           UPDATE system SET id = gen_random_uuid(), tx_offset = 1 + greatest(
                   clock, (SELECT max(tx) FROM events), (SELECT max(first_tx) FROM webhooks)
               ) - pg_snapshot_xmin(pg_current_snapshot())::text::bigint
           FROM leap RETURNING setval('events_id_seq', greatest(clock, nextval('events_id_seq')));
           UPDATE tasks SET status = 'QUEUED', due_at = now() WHERE status = 'RUNNING';
           UPDATE webhooks SET leased_until = NULL"""
    )
