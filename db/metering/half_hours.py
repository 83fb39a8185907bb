"""Half-hourly usage, a row a day."""

import sys
from array import array
from collections.abc import AsyncIterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, cast

from db.core.connection import Connection, to_json

_SPANS = "unnest($1::bigint[], $2::date[], $3::date[]) s(id, first_day, until)"
_WITHIN = "contract_id = s.id AND day >= s.first_day AND day < s.until"
_JSON_AS_CSV = bytes.maketrans(b"[]", b"{}")


class Span(NamedTuple):
    contract_id: int
    first: date
    until: date
    """The day after the last."""


class Day(NamedTuple):
    contract_id: int
    day: date
    revision: int
    confirmed: bool
    slots: list[int | None]
    """48 half hours in Wh; None where one is missing."""


class Totals(NamedTuple):
    kwh: Decimal | None
    """None unless every half hour is there."""
    demand_kw: Decimal | None


def in_kwh(wh: int) -> Decimal:
    return Decimal(wh) / 1000


def demand_kw(peak_wh: int | None) -> Decimal | None:
    """Returns the mean power in kW over a half hour with this many Wh."""
    return None if peak_wh is None else in_kwh(2 * peak_wh)


async def within(conn: Connection, spans: Sequence[Span]) -> list[Day]:
    if not spans:
        return []
    sql = f"""SELECT h.* FROM {_SPANS}, LATERAL (
        SELECT contract_id, day, revision, confirmed, slots FROM half_hours WHERE {_WITHIN} ORDER BY day) h"""
    return [Day(*row) for row in await conn.fetch(sql, *zip(*spans, strict=True))]


async def totals(conn: Connection, spans: Sequence[Span]) -> dict[Span, Totals]:
    """Returns the totals of the confirmed values, for the spans that have any."""
    if not spans:
        return {}
    sql = f"""SELECT s.*, CASE WHEN h.days = s.until - s.first_day THEN h.wh END, h.peak FROM {_SPANS},
        LATERAL (SELECT count(wh) days, sum(wh) wh, max(peak_wh) peak FROM half_hours
                 WHERE {_WITHIN} AND confirmed) h
        WHERE h.peak IS NOT NULL AND EXISTS (SELECT FROM half_hours)"""
    return {
        Span(key, first, until): Totals(None if wh is None else in_kwh(wh), demand_kw(peak))
        for key, first, until, wh, peak in await conn.fetch(sql, *zip(*spans, strict=True))
    }


def sum_and_peak(slots: list[int | None]) -> tuple[int | None, int | None]:
    whole = cast("list[int]", slots)
    try:
        return sum(whole), max(whole)
    except TypeError:  # a half hour is missing, which is too rare to look for first
        return None, max((wh for wh in slots if wh is not None), default=None)


async def add(conn: Connection, days: Sequence[Day]) -> None:
    """Inserts days as CSV text, since asyncpg is slow to encode arrays."""
    if days:
        lines = b"".join(
            b'%b,"%b"\n' % (to_json((*day[:-1], *sum_and_peak(day.slots)))[1:-1], to_json(day.slots))
            for day in days
        )
        await conn.copy_to_table(
            "half_hours",
            source=_at_once(lines.translate(_JSON_AS_CSV)),
            columns=[*Day._fields[:-1], "wh", "peak_wh", "slots"],
            format="csv",
            null="null",
        )


async def _at_once(content: bytes) -> AsyncIterator[bytes]:
    """Yields the bytes. asyncpg would keep a file object in a reference cycle, so a long import grows."""
    yield content


async def update(conn: Connection, days: Sequence[Day]) -> None:
    if days:
        sql = """UPDATE half_hours SET revision = $3, confirmed = $4, slots = $5, wh = $6, peak_wh = $7
            WHERE contract_id = $1 AND day = $2"""
        await conn.executemany(sql, [(*day, *sum_and_peak(day.slots)) for day in days])


async def daily_wh(conn: Connection, spans: Mapping[int, tuple[date, date]]) -> dict[int, list[int | None]]:
    """Returns the Wh of each contract's confirmed days, in order; None where a half hour is missing."""
    sql = f"""SELECT s.id, h.wh FROM {_SPANS}, LATERAL (
            SELECT array_agg(wh ORDER BY day) wh FROM half_hours WHERE {_WITHIN} AND confirmed) h
        WHERE h.wh IS NOT NULL AND EXISTS (SELECT FROM half_hours)"""
    days = spans.values()
    rows = await conn.fetch(sql, list(spans), [first for first, _ in days], [until for _, until in days])
    return {row[0]: row[1] for row in rows}


async def whole_days(conn: Connection, spans: Sequence[Span]) -> dict[int, "array[int]"]:
    """Returns, by contract, the Wh of its confirmed days that lack no half hour, end to end.

    asyncpg is slow to decode arrays, so they come in PostgreSQL's binary form: after a header of 20 bytes,
    each value's length and then the value, both in four bytes with the highest first.
    """
    if not spans:
        return {}
    sql = f"""SELECT s.id, h.slots FROM {_SPANS}, LATERAL (
            SELECT string_agg(substr(array_send(slots), 21), '' ORDER BY day) slots FROM half_hours
            WHERE {_WITHIN} AND confirmed AND wh IS NOT NULL) h
        WHERE h.slots IS NOT NULL"""
    found = {key: array("i", sent)[1::2] for key, sent in await conn.fetch(sql, *zip(*spans, strict=True))}
    if sys.byteorder == "little":
        for wh in found.values():
            wh.byteswap()
    return found


async def show_use(conn: Connection, contract_id: int, since: date) -> bool:
    sql = "SELECT true FROM half_hours WHERE contract_id = $1 AND day >= $2 AND 0 < ANY(slots) LIMIT 1"
    return bool(await conn.fetchval(sql, contract_id, since))
