"""Reads a contract's usage by half hour, day or month, spreading it evenly where there is no smart meter."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import StrEnum
from itertools import groupby
from typing import NamedTuple

from db.core.connection import Connection
from db.core.records import grouped
from db.metering import half_hours
from db.metering.half_hours import Day, Span, in_kwh
from db.metering.periods import PERIODS, without_smart_meter
from domain.access.rights import EVERYTHING
from domain.billing.rating_input_builder import supplied_days
from domain.contracts.contract import Contract
from domain.metering.apportionment import spread_evenly
from domain.metering.usage import MeterPeriod, UsageBasis
from domain.months import JAPAN, Month
from domain.problems import Cause, ErrorCode
from formats.half_hourly import SLOTS, Slots


class UsageStep(StrEnum):
    """How long each point of a usage series is. A month is a calendar month."""

    HALF_HOUR = "HALF_HOUR"
    DAY = "DAY"
    MONTH = "MONTH"


MAX_DAYS = {UsageStep.HALF_HOUR: 93, UsageStep.DAY: 1_100, UsageStep.MONTH: 3_660}

LONG_RANGE = Cause(
    "long_range",
    ErrorCode.LIMIT_EXCEEDED,
    "Usage by {step} is given for up to {limit:,} days at a time, not {days:,}; ask for it in parts.",
    "{step} 単位の使用量は一度に{limit:,}日分までです（指定は{days:,}日分）。期間を分けてください。",
)
EMPTY_RANGE = Cause(
    "empty_range",
    ErrorCode.INVALID_INPUT,
    "to ({until}) must be after from ({first}); it is the day after the last one wanted.",
    "to（{until}）は from（{first}）より後にしてください。to には最終日の翌日を指定します。",
)


class Point(NamedTuple):
    start: datetime
    kwh: Decimal | None
    provisional: bool
    complete: bool


async def series(
    conn: Connection, contract: Contract, first: date, until: date, step: UsageStep
) -> list[Point]:
    span = Span(contract.id, first, until)
    length = (span.until - span.first).days
    if length <= 0:
        raise EMPTY_RANGE(field="end_day", first=span.first, until=span.until)
    if length > MAX_DAYS[step]:
        raise LONG_RANGE(field="end_day", step=step, limit=MAX_DAYS[step], days=length)
    stored = {day.day: day for day in await half_hours.within(conn, [span])}
    stored |= {day.day: day for day in await _spread(conn, contract, span)}
    missing: Slots = [None] * SLOTS
    days = [
        stored.get(day) or Day(span.contract_id, day, 0, True, missing)
        for day in (span.first + timedelta(n) for n in range(length))
    ]
    if step is UsageStep.DAY:
        return [_summed([day]) for day in days]
    if step is UsageStep.MONTH:
        return [_summed(list(same)) for _, same in groupby(days, lambda day: Month.of(day.day))]
    return [_half_hour(day, number) for day in days for number in range(SLOTS)]


async def _spread(conn: Connection, contract: Contract, span: Span) -> list[Day]:
    found = await PERIODS.find(conn, EVERYTHING, without_smart_meter(*span))
    return await spread_days(conn, {Span(contract.id, *supplied_days(contract, p)): p for p in found})


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), JAPAN)


def _half_hour(day: Day, number: int) -> Point:
    start, wh = _midnight(day.day) + timedelta(minutes=30 * number), day.slots[number]
    return (
        Point(start, None, False, False) if wh is None else Point(start, in_kwh(wh), not day.confirmed, True)
    )


def _summed(days: Sequence[Day]) -> Point:
    known = [wh for day in days for wh in day.slots if wh is not None]
    provisional = any(not day.confirmed and day.slots.count(None) < SLOTS for day in days)
    kwh = in_kwh(sum(known)) if known else None
    return Point(_midnight(days[0].day), kwh, provisional, len(known) == SLOTS * len(days))


async def spread_days(conn: Connection, supplied: Mapping[Span, MeterPeriod]) -> list[Day]:
    """Spreads each period's kWh over its span's days. They are worked out when read, so never go stale.
    A smart meter fitted part-way keeps what it measured."""
    stored = await half_hours.within(conn, list(supplied))
    measured = {day[:2]: day.slots for day in stored if day.confirmed}
    missing: Slots = [None] * SLOTS
    found = []
    for (key, first, until), period in supplied.items():
        days = [first + timedelta(n) for n in range((until - first).days)]
        slots = spread_evenly(period.kwh, [wh for day in days for wh in measured.get((key, day), missing)])
        found += [Day(key, day, 0, True, slots[n * SLOTS : (n + 1) * SLOTS]) for n, day in enumerate(days)]
    return found


async def daily_wh(
    conn: Connection, wanted: Sequence[MeterPeriod], spans: Mapping[int, tuple[date, date]]
) -> dict[int, list[int | None]]:
    """Returns each contract's daily Wh that its bill may rely on: none if the kWh were not metered."""
    metered = [period for period in wanted if period.basis is UsageBasis.METERED]
    smart = {p.contract_id: spans[p.contract_id] for p in metered if not p.without_smart_meter}
    found = await half_hours.daily_wh(conn, smart)
    others = {Span(p.contract_id, *spans[p.contract_id]): p for p in metered if p.without_smart_meter}
    for key, days in grouped(await spread_days(conn, others), lambda day: day.contract_id).items():
        found[key] = [half_hours.sum_and_peak(day.slots)[0] for day in days]
    return found
