"""Meter periods, and the months for which a revision of the grid's message gave no usable figure."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from db.core.connection import Connection
from db.core.records import grouped, records
from db.core.repository import OF_CONTRACT, Order, Repository, Where, where
from db.metering import expected_readings
from domain.ids import Kind
from domain.metering.usage import MeterPeriod, UsageBasis
from domain.months import Month

PERIODS = Repository(MeterPeriod, Kind.METER_PERIOD, "meter_periods", OF_CONTRACT)
BY_START = Order("t.period_start", date)


def without_smart_meter(contract_id: int, start: date, end: date) -> Where:
    overlapping = where(
        "t.contract_id = ? AND t.period_end > ? AND t.period_start < ?", contract_id, start, end
    )
    return overlapping.also("t.without_smart_meter")


COLUMNS = ", ".join(f"p.{name}" for name in MeterPeriod._fields)


async def _per_contract(conn: Connection, sql: str, *values: object) -> dict[int, list[MeterPeriod]]:
    periods = sorted(records(MeterPeriod, await conn.fetch(sql, *values)), key=lambda period: period.number)
    return grouped(periods, lambda period: period.contract_id)


async def latest(
    conn: Connection, contract_ids: Sequence[int], count: int, before: Month | None = None
) -> dict[int, list[MeterPeriod]]:
    """Returns each contract's last `count` periods, oldest first."""
    if not contract_ids:
        return {}
    sql = f"""SELECT {COLUMNS} FROM unnest($1::bigint[]) c(id), LATERAL (
        SELECT * FROM meter_periods WHERE contract_id = c.id AND bill_month < $3 ORDER BY bill_month DESC
            LIMIT $2) p"""
    return await _per_contract(conn, sql, contract_ids, count, before.first_day if before else date.max)


async def since(conn: Connection, days: dict[int, date]) -> dict[int, list[MeterPeriod]]:
    """Returns each contract's periods that end on or after its day, and always its last one."""
    sql = f"""SELECT {COLUMNS} FROM unnest($1::bigint[], $2::date[]) c(id, day), LATERAL (
        SELECT * FROM meter_periods WHERE contract_id = c.id AND bill_month > c.day - 65
            AND period_end >= c.day
        UNION ALL SELECT * FROM (
            SELECT * FROM meter_periods WHERE contract_id = c.id ORDER BY bill_month DESC LIMIT 1) last
        WHERE NOT (bill_month > c.day - 65 AND period_end >= c.day)) p"""
    return await _per_contract(conn, sql, list(days), list(days.values()))


async def of_months(conn: Connection, keys: Sequence[tuple[int, Month]]) -> list[MeterPeriod]:
    """Returns the periods for these pairs of contract id and bill month."""
    sql = f"""SELECT {COLUMNS} FROM meter_periods p
        WHERE (contract_id, bill_month) IN (SELECT * FROM unnest($1::bigint[], $2::date[])) ORDER BY id"""
    rows = await conn.fetch(sql, [key for key, _ in keys], [month.first_day for _, month in keys])
    return records(MeterPeriod, rows)


async def settled_estimates(conn: Connection, ids: Sequence[int]) -> dict[int, Decimal]:
    """Returns, by period id, the real usage of the periods whose invoice keeps to an estimate."""
    sql = "SELECT id, kwh FROM meter_periods WHERE id = ANY($1) AND billed_estimate IS NOT NULL"
    return {row[0]: row[1] for row in await conn.fetch(sql, ids)}


async def add(conn: Connection, periods: Sequence[MeterPeriod]) -> None:
    await PERIODS.insert(conn, periods, with_ids=True)
    await expected_readings.note_periods(conn, periods)


async def update(conn: Connection, periods: Sequence[MeterPeriod]) -> None:
    await PERIODS.update(conn, periods)
    await expected_readings.note_periods(conn, periods)


async def remove(conn: Connection, period: MeterPeriod) -> None:
    """Deletes a period, and supersedes any undecided repricing of its bill."""
    await conn.execute("DELETE FROM meter_periods WHERE id = $1", period.id)
    sql = "UPDATE repricings SET decision = 'SUPERSEDED' WHERE period_id = $1 AND decision IS NULL"
    await conn.execute(sql, period.id)
    await expected_readings.refresh(conn, [period.contract_id])


async def add_withheld(conn: Connection, months: Sequence[tuple[int, Month, int]]) -> None:
    """Records withheld months, each given as a contract id, a bill month and the revision."""
    await conn.executemany(
        """INSERT INTO withheld_usage AS w VALUES ($1, $2, $3) ON CONFLICT (contract_id, bill_month)
           DO UPDATE SET revision = greatest(w.revision, excluded.revision)""",
        [(contract_id, month.first_day, revision) for contract_id, month, revision in months],
    )


async def with_withheld_usage(conn: Connection, periods: Sequence[MeterPeriod]) -> list[int]:
    """Returns the contracts whose period has its figure from a revision that was since withheld."""
    ids = [p.id for p in periods if p.grid_revision is not None and p.basis is UsageBasis.METERED]
    sql = """SELECT contract_id FROM meter_periods p JOIN withheld_usage w USING (contract_id, bill_month)
             WHERE p.id = ANY($1) AND w.revision > p.grid_revision"""
    return [row[0] for row in await conn.fetch(sql, ids)] if ids else []
