"""A contract's usage over time, by half hour, day or month."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import StrEnum
from itertools import groupby
from typing import NamedTuple

from db.core.connection import Connection
from db.metering import half_hours
from db.metering.half_hours import Day, Span, in_kwh
from db.metering.periods import PERIODS, without_smart_meter
from domain.access.rights import EVERYTHING
from domain.billing.rating_input_builder import supplied_days
from domain.contracts.contract import Contract
from domain.months import JAPAN, Month
from domain.problems import Cause, ErrorCode
from formats.half_hourly import SLOTS, Slots
from services.metering.even_spread import spread_days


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
