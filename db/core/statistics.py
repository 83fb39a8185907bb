"""Keeps the planner's statistics close enough to the tables for a job's queries to be planned well.

Autovacuum is not enough. It comes a minute after a load, and waits for a tenth of a table to change, which
from the eleventh month on is more than a month's bills. A plan for a table that seems empty, or that seems
to hold none of this month's rows, reads all of them again for every chunk.
"""

from db.core.connection import Connection, analyze

FEW_ROWS = 1_000
FEW_PAGES = 32
"""A table of this size is read quickly by any plan."""

# The counts of changes lag by some seconds and are lost in a crash, so a table's growth counts too.
_STALE = f"""SELECT oid::regclass::text FROM (
        SELECT oid, relpages, reltuples, pg_relation_size(oid) / current_setting('block_size')::int AS pages
        FROM pg_class WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace OFFSET 0) t
    WHERE pages > {FEW_PAGES} AND (
        pages > 1.5 * relpages OR pg_stat_get_mod_since_analyze(oid) > {FEW_ROWS} + reltuples / 100)"""


async def refresh(conn: Connection) -> None:
    """Analyses the tables that have changed much. It skips any that another session is analysing."""
    for (table,) in await conn.fetch(_STALE):
        await analyze(conn, table)
