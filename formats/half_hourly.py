"""Half-hourly values, and the long and wide tables that hold them."""

import re
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from domain.metering.half_hours import SLOTS as SLOTS
from domain.problems import Cause, ErrorCode
from formats import values
from formats.layouts import SUPPLY_POINT
from formats.limits import MAX_HALF_HOUR_KWH
from formats.normalization import narrow
from formats.tables import Column, Layout

Slots = list[int | None]
"""A day's half hours in Wh; None where one is missing."""

BAD_SLOT = Cause(
    "bad_slot",
    ErrorCode.INVALID_INPUT,
    "{value!r} is not a half hour; give 1 to 48, or a range such as 23:30～24:00.",
    "「{value}」は30分のコマとして読めません。1〜48 か、23:30～24:00 のような範囲で書いてください。",
)
BAD_HALF_HOUR = Cause(
    "bad_half_hour",
    ErrorCode.INVALID_INPUT,
    "{value!r} cannot be a half hour's usage; give 0 to {limit:,} kWh, with up to 3 decimals.",
    "「{value}」は30分の使用量として扱えません。0〜{limit:,} kWh、小数3桁までで書いてください。",
)

_RANGE = re.compile(r"([0-9]{1,2}):([03])0 ?[~〜-] ?([0-9]{1,2}):([03])0")
_kwh = values.measured_in("kWh", values.number)


class PointDay(NamedTuple):
    """Some or all of a supply point's half hours on one day."""

    point: str
    day: date
    slots: Slots
    lines: dict[int, int]
    """In a long table, the line that gave each half hour."""

    @classmethod
    def empty(cls, point: str, day: date) -> "PointDay":
        return cls(point, day, [None] * SLOTS, {})


@lru_cache(maxsize=256)
def slot(text: str) -> int:
    """Parses a half hour into 0 to 47. A lone time is refused, since it may be either end of one."""
    written = narrow(text).removesuffix(".0")
    if re.fullmatch(r"[0-9]{1,2}", written) and 1 <= int(written) <= SLOTS:
        return int(written) - 1
    if found := _RANGE.fullmatch(written):
        start, end = (int(found[n]) * 2 + (found[n + 1] == "3") for n in (1, 3))
        if start < SLOTS and (end or SLOTS) == start + 1:
            return start
    raise BAD_SLOT(value=text[:40])


@lru_cache(maxsize=16_384)
def watt_hours(kwh: str) -> int:
    wh = _kwh(kwh) * 1000
    if wh != int(wh) or not 0 <= wh <= MAX_HALF_HOUR_KWH * 1000:
        raise BAD_HALF_HOUR(value=kwh[:40], limit=MAX_HALF_HOUR_KWH)
    return int(wh)


def _slot_column(number: int) -> Column:
    def clock(halves: int, width: int) -> str:
        return f"{halves // 2:0{width}}:{halves % 2 * 30:02}"

    name, *others = dict.fromkeys(
        f"{clock(number, width)}{dash}{clock(end, width)}"
        for width in (1, 2)
        for dash in "～〜-"
        for end in (number + 1, (number + 1) % SLOTS)
    )
    return Column(name, watt_hours, aliases=others, example="0.25", may_be_blank=True)


_DATE = Column("date", values.day, aliases=("年月日", "日付", "使用日", "対象日"), example="2024-11-08")
SLOT_COLUMNS = tuple(map(_slot_column, range(SLOTS)))

LONG = Layout(
    "half_hourly_long",
    (
        SUPPLY_POINT,
        _DATE,
        Column("slot", slot, aliases=("時刻コード", "コマ", "時間帯", "時刻"), example="1"),
        Column("kwh", watt_hours, aliases=("使用量", "使用電力量", "電力量", "ご使用量"), example="0.25"),
    ),
)
WIDE = Layout("half_hourly_wide", (SUPPLY_POINT, _DATE, *SLOT_COLUMNS))
