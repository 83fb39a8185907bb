"""The bill months in which each contract's reading is expected."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import NamedTuple

from db.core.connection import Connection
from db.core.repository import STAFF_ONLY, Order, Repository, Where, where
from domain.metering.usage import MeterPeriod
from domain.months import Month

_MONTH = "date_trunc('month', {}::timestamp)::date"
_BILLED_FROM = "greatest(c.bill_from, c.supply_start)"
_FIRST = f"""coalesce(
    (SELECT min(bill_month) FROM meter_periods WHERE contract_id = c.id),
    (SELECT min(bill_month) FROM reading_days
     WHERE reading_group = c.reading_group AND day > {_BILLED_FROM} AND day <= {_BILLED_FROM} + 40),
    {_MONTH.format(f"({_BILLED_FROM} + interval '1 month')")})"""
_LAST = f"""CASE WHEN c.supply_end = c.supply_start THEN ({_FIRST} - interval '1 month')::date
    WHEN c.supply_end IS NOT NULL THEN greatest({_FIRST}, coalesce(
    (SELECT max(bill_month) FROM meter_periods WHERE contract_id = c.id AND period_end >= c.supply_end),
    greatest(
        (SELECT (max(bill_month) + interval '1 month')::date FROM meter_periods WHERE contract_id = c.id),
        coalesce(
            (SELECT min(bill_month) FROM reading_days
             WHERE reading_group = c.reading_group AND day >= c.supply_end AND day <= c.supply_end + 40),
            {_MONTH.format("(c.supply_end - k.day + interval '1 month')")})))) END"""
_READING_DAY = f"""SELECT extract(day FROM coalesce(max(period_end), {_BILLED_FROM}))::int AS day
    FROM meter_periods WHERE contract_id = c.id"""


async def _update(conn: Connection, condition: str, *values: object) -> None:
    """Sets the expected months from recorded periods, else the calendar, else the same day each month."""
    await conn.execute(
        f"""UPDATE contracts t SET first_month = m.first_month, last_month = m.last_month
            FROM (SELECT c.id, {_FIRST} first_month, {_LAST} last_month
                  FROM contracts c, LATERAL ({_READING_DAY}) k WHERE {condition}) m
            WHERE t.id = m.id AND (t.first_month, t.last_month) IS DISTINCT FROM (m.first_month,
                m.last_month)""",
        *values,
    )


async def refresh(conn: Connection, contract_ids: Sequence[int]) -> None:
    if contract_ids:
        await _update(conn, "c.id = ANY($1)", contract_ids)


async def note_calendar(conn: Connection, groups: Sequence[str]) -> None:
    unread = "NOT EXISTS (SELECT FROM meter_periods WHERE contract_id = c.id)"
    await _update(
        conn,
        f"c.reading_group = ANY($1) AND c.closed_on IS NULL AND (c.supply_end IS NOT NULL OR {unread})",
        groups,
    )


async def note_periods(conn: Connection, periods: Sequence[MeterPeriod]) -> None:
    """Refreshes the expected months after periods change. Only a first or last period can move them."""
    if periods:
        moved = await conn.fetchval(
            """SELECT array_agg(c.id) FROM unnest($1::bigint[], $2::date[], $3::date[]) p(id, month,
                first_day)
               JOIN contracts c USING (id) WHERE c.supply_end IS NOT NULL
                  OR (p.first_day <= greatest(c.bill_from, c.supply_start) AND p.month <> c.first_month)""",
            [period.contract_id for period in periods],
            [period.bill_month.first_day for period in periods],
            [period.period_start for period in periods],
        )
        await refresh(conn, moved or ())


_UNREAD = "NOT EXISTS (SELECT FROM meter_periods p WHERE p.contract_id = t.id AND p.bill_month = {month})"
_EXPECTED = "t.first_month <= {month} AND (t.last_month IS NULL OR t.last_month >= {month})"


# Scalar subqueries stay lookups by contract, where EXISTS could become a join with the whole month.
_MISSING = f"""{_EXPECTED}
    AND (SELECT true FROM meter_periods WHERE contract_id = t.id AND bill_month = {{month}}) IS NULL
    AND (SELECT true FROM month_exclusions WHERE contract_id = t.id AND bill_month = {{month}}) IS NULL"""
_BLOCK = 500
"""The number of ids that share one of the running sums `awaited/N`."""


def missing(month: Month) -> Where:
    """Selects the contracts whose reading is expected, has not come, and is not excluded."""
    return where(_MISSING.format(month="?"), *[month] * 4)


async def next_missing(conn: Connection, month: Month, after: int, limit: int) -> list[int]:
    """Returns the next ids that `missing` selects. It reads only the blocks of ids that await a reading."""
    blocks = await conn.fetch(
        """SELECT split_part(name, '/', 2)::bigint FROM tallies WHERE name LIKE 'awaited/%' AND day <= $1
           GROUP BY name HAVING sum(amount) <> 0 ORDER BY 1""",
        month.first_day,
    )
    sql = f"""SELECT id FROM contracts t WHERE id > $2 AND id < $3 AND {_MISSING.format(month="$1")}
        ORDER BY id LIMIT $4"""
    found: list[int] = []
    for (first,) in blocks:
        if first + _BLOCK > after and len(found) < limit:
            span = max(after, first - 1), first + _BLOCK
            found += [row[0] for row in await conn.fetch(sql, month.first_day, *span, limit - len(found))]
    return found


class Exclusion(NamedTuple):
    """A reading that is no longer awaited. Who excluded it, and why, come from the audit trail."""

    id: int
    contract_id: int
    bill_month: Month
    excluded_by: str | None
    excluded_at: datetime | None
    reason: str | None


_STANDING = f"{_EXPECTED} AND {_UNREAD}".format(month="x.bill_month")
EXCLUSIONS = Repository(
    Exclusion,
    None,
    f"""(SELECT x.contract_id AS id, x.* FROM month_exclusions x
        WHERE (SELECT true FROM contracts t WHERE t.id = x.contract_id AND {_STANDING}))""",
    STAFF_ONLY,
    """LEFT JOIN LATERAL (SELECT actor, at, remarks FROM audit
        WHERE contract_id = t.contract_id AND action = 'exclude_reading'
          AND after ->> 'bill_month' = to_char(t.bill_month, 'YYYY-MM')
        ORDER BY id DESC LIMIT 1) a ON true""",
    excluded_by="a.actor",
    excluded_at="a.at",
    reason="coalesce(a.remarks ->> 'reason', a.remarks #>> '{}')",
)
"""An exclusion's id is its contract's, so list one month's, or one contract's BY_MONTH."""
BY_MONTH = Order("t.bill_month", date)


async def exclude(conn: Connection, month: Month, contract_id: int) -> None:
    await conn.execute("INSERT INTO month_exclusions VALUES ($1, $2)", month.first_day, contract_id)


async def include(conn: Connection, month: Month, contract_id: int) -> None:
    sql = "DELETE FROM month_exclusions WHERE bill_month = $1 AND contract_id = $2"
    await conn.execute(sql, month.first_day, contract_id)


async def excluded_months(conn: Connection, contract_ids: Sequence[int]) -> dict[int, list[Month]]:
    """Returns each contract's excluded months in order, leaving out exclusions that have lapsed."""
    rows = await conn.fetch(
        f"""SELECT t.id, array_agg(x.bill_month ORDER BY x.bill_month) FROM month_exclusions x
            JOIN contracts t ON t.id = x.contract_id WHERE t.id = ANY($1) AND {_EXPECTED} AND {_UNREAD}
            GROUP BY 1""".format(month="x.bill_month"),
        contract_ids,
    )
    return {row[0]: [Month.of(day) for day in row[1]] for row in rows}


async def excluded_by_month(conn: Connection) -> dict[Month, int]:
    """Counts the exclusions whose reading has still not come. A join could read every contract."""
    sql = f"""SELECT x.bill_month, count(*) FROM month_exclusions x WHERE (
                SELECT true FROM contracts t WHERE t.id = x.contract_id AND {_EXPECTED} AND {_UNREAD})
              GROUP BY 1""".format(month="x.bill_month")
    return {Month.of(row[0]): row[1] for row in await conn.fetch(sql)}
