"""Months for which a revision of the grid's message gave no usable figure."""

from collections.abc import Sequence

from db.core.connection import Connection
from domain.metering.usage import MeterPeriod, UsageBasis
from domain.months import Month


async def add(conn: Connection, months: Sequence[tuple[int, Month, int]]) -> None:
    """Records withheld months, each given as a contract id, a bill month and the revision."""
    await conn.executemany(
        """INSERT INTO withheld_usage AS w VALUES ($1, $2, $3) ON CONFLICT (contract_id, bill_month)
           DO UPDATE SET revision = greatest(w.revision, excluded.revision)""",
        [(contract_id, month.first_day, revision) for contract_id, month, revision in months],
    )


async def withdrawn(conn: Connection, periods: Sequence[MeterPeriod]) -> list[int]:
    """Returns the contracts whose period has its figure from a revision that was since withheld."""
    ids = [p.id for p in periods if p.grid_revision is not None and p.basis is UsageBasis.METERED]
    sql = """SELECT contract_id FROM meter_periods p JOIN withheld_usage w USING (contract_id, bill_month)
             WHERE p.id = ANY($1) AND w.revision > p.grid_revision"""
    return [row[0] for row in await conn.fetch(sql, ids)] if ids else []
