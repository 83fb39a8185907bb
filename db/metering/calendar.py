"""The reading calendar (検針日程)."""

from collections.abc import Sequence

from db.core.connection import Connection
from db.core.records import grouped, records
from db.core.repository import Where, where
from domain.metering.last_period import WHOLE_PERIOD
from domain.metering.usage import ReadingDay
from domain.months import Month


async def of_groups(conn: Connection, groups: Sequence[str]) -> dict[str, list[ReadingDay]]:
    """Returns each reading group's days, in order."""
    sql = """SELECT reading_group, bill_month, day FROM reading_days WHERE reading_group = ANY($1)
        ORDER BY bill_month"""
    return grouped(records(ReadingDay, await conn.fetch(sql, groups)), lambda day: day.reading_group)


async def near_endings(conn: Connection, contract_ids: Sequence[int]) -> dict[int, list[ReadingDay]]:
    """Returns the scheduled days that could close the last period of each contract with an ending."""
    rows = await conn.fetch(
        """SELECT r.reading_group, r.bill_month, r.day, c.id FROM contracts c
           JOIN reading_days r ON r.reading_group = c.reading_group
               AND r.day BETWEEN c.supply_end AND c.supply_end + $2::int
           WHERE c.id = ANY($1) AND c.supply_end IS NOT NULL""",
        contract_ids,
        WHOLE_PERIOD.days,
    )
    found: dict[int, list[ReadingDay]] = {}
    for day, row in zip(records(ReadingDay, rows), rows, strict=True):
        found.setdefault(row[-1], []).append(day)
    return found


def ending_before(days: Sequence[ReadingDay]) -> Where:
    """Selects the contracts whose last period one of these days could close."""
    return where(
        """t.supply_end IS NOT NULL AND EXISTS (SELECT FROM unnest(?::text[], ?::date[]) r(name, day)
           WHERE r.name = t.reading_group AND r.day BETWEEN t.supply_end AND t.supply_end + ?::int)""",
        [one.reading_group for one in days],
        [one.day for one in days],
        WHOLE_PERIOD.days,
    )


async def of_month(conn: Connection, month: Month) -> list[ReadingDay]:
    sql = """SELECT reading_group, bill_month, day FROM reading_days WHERE bill_month = $1
        ORDER BY day, reading_group"""
    return records(ReadingDay, await conn.fetch(sql, month.first_day))


async def keep(conn: Connection, days: Sequence[ReadingDay]) -> None:
    await conn.executemany(
        """INSERT INTO reading_days VALUES ($1, $2, $3) ON CONFLICT (reading_group, bill_month) DO UPDATE
            SET day = $3""",
        [(day.reading_group, day.bill_month.first_day, day.day) for day in days],
    )


async def groups_in_use(conn: Connection, groups: Sequence[str]) -> set[str]:
    sql = "SELECT DISTINCT reading_group FROM contracts WHERE reading_group = ANY($1)"
    return {row[0] for row in await conn.fetch(sql, groups)}
