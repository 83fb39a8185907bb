"""Keeps the planner's statistics in step with the tables that an import fills."""

from collections.abc import Sequence

from db.core.connection import Connection, analyze

_ROWS_PER_TARGET = 300


async def refresh(conn: Connection, tables: Sequence[str], sample_rows: int) -> None:
    """Analyses the tables, in a transaction. Each row of the sample is put through every index expression."""
    target = str(sample_rows // _ROWS_PER_TARGET)
    await conn.execute("SELECT set_config('default_statistics_target', $1, true)", target)
    await analyze(conn, *tables)
