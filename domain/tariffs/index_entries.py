"""What may be entered as an index's value: its scope, its months and its range."""

import re
from decimal import Decimal
from typing import NamedTuple

from domain.areas import Area
from domain.months import Month
from domain.periods import check_months
from domain.problems import Cause, ErrorCode, Words
from domain.tariffs.indexes import FUEL_WINDOW_MONTHS, FUELS, IndexName, IndexValue, index_words

LONGEST_RUN_MONTHS = 240
VALUE_DECIMALS = 6


class _Shape(NamedTuple):
    """An index's scope, and a range wide enough for any crisis but not for the wrong unit."""

    scope: str
    scope_words: Words
    low: Decimal
    high: Decimal


_AREA = "|".join(Area)
_NATIONAL = ("", Words("no scope", "空欄"))
_BY_AREA = (_AREA, Words("an area such as tokyo", "エリア名（例: tokyo）"))
_BY_RETAILER = (rf"[a-z][a-z0-9-]{{0,39}}/({_AREA})", Words("retailer/area", "「小売事業者/エリア」"))
_BY_USE = (
    f"({_AREA})/(lighting|power)",
    Words("area/lighting or area/power", "「エリア/lighting」か「エリア/power」"),
)
_SHAPES = {
    **{fuel: _Shape(*_NATIONAL, Decimal(1_000), Decimal(1_000_000)) for fuel in FUELS},
    IndexName.SPOT: _Shape(*_BY_AREA, Decimal(0), Decimal(1_000)),
    IndexName.LEVY: _Shape(*_NATIONAL, Decimal(0), Decimal(50)),
    IndexName.SUBSIDY: _Shape(*_NATIONAL, Decimal(0), Decimal(50)),
    IndexName.LOSS_RATE: _Shape(*_BY_AREA, Decimal(0), Decimal("0.5")),
    IndexName.FUEL_UNIT: _Shape(*_BY_RETAILER, Decimal(-100), Decimal(100)),
    IndexName.WHEELING: _Shape(*_BY_AREA, Decimal(0), Decimal(100)),
    IndexName.SPOT_DAYTIME: _Shape(*_BY_AREA, Decimal(0), Decimal(1_000)),
    IndexName.WHEELING_KW: _Shape(*_BY_USE, Decimal(0), Decimal(10_000)),
    IndexName.WHEELING_KWH: _Shape(*_BY_USE, Decimal(0), Decimal(100)),
    IndexName.CAPACITY_KW: _Shape(*_BY_RETAILER, Decimal(-10_000), Decimal(10_000)),
    IndexName.CAPACITY_KWH: _Shape(*_BY_RETAILER, Decimal(-50), Decimal(50)),
    IndexName.SPOT_HALF_HOURS: _Shape(*_BY_AREA, Decimal(0), Decimal(1_000)),
}

UNKNOWN_INDEX = Cause(
    "unknown_index",
    ErrorCode.INVALID_INPUT,
    "There is no index {name!r}; use one of {known}.",
    "「{name}」という指標はありません。{known} のいずれかを指定してください。",
)
ONLY_FROM_JEPX = Cause(
    "only_from_jepx",
    ErrorCode.INVALID_INPUT,
    "Half-hourly spot prices cannot be entered as one value; import JEPX's file.",
    "30分ごとのスポット価格は1つの値では入力できません。JEPX のファイルを取り込んでください。",
)
BAD_INDEX_SCOPE = Cause(
    "bad_index_scope",
    ErrorCode.INVALID_INPUT,
    "The index {name} takes {wanted}, not {scope!r}.",
    "{name}の対象（scope）は{wanted}にしてください（「{scope}」）。",
)
BAD_FUEL_WINDOW = Cause(
    "bad_fuel_window",
    ErrorCode.INVALID_INPUT,
    "The index {name} is the average of three months, which {first} to {last} is not.",
    "{name}は3か月間の平均です。{first} から {last} までは3か月間ではありません。",
)
BAD_INDEX_VALUE = Cause(
    "bad_index_value",
    ErrorCode.INVALID_INPUT,
    "{name} must be from {low:,} to {high:,} with at most {decimals} decimals, not {value}; check its unit.",
    "{name}は{low:,}以上{high:,}以下、小数点以下{decimals}桁までです（{value}）。単位を確認してください。",
)


def takes_scope(name: IndexName, scope: str) -> bool:
    return re.fullmatch(_SHAPES[name].scope, scope) is not None


def expand(index: str, scope: str, first: Month, last: Month, value: Decimal) -> list[IndexValue]:
    """Returns the values that one row of an index file stands for; both months are included."""
    try:
        name = IndexName(index.strip().lower())
    except ValueError:
        known = ", ".join(one for one in IndexName if one is not IndexName.SPOT_HALF_HOURS)
        raise UNKNOWN_INDEX(field="index", name=index[:40], known=known) from None
    if name is IndexName.SPOT_HALF_HOURS:
        raise ONLY_FROM_JEPX(field="index")
    shape, scope = _SHAPES[name], scope.strip().lower()
    if not takes_scope(name, scope):
        raise BAD_INDEX_SCOPE(
            field="scope", name=index_words(name), wanted=shape.scope_words, scope=scope[:60]
        )
    check_value(name, value)
    check_months(first, last, LONGEST_RUN_MONTHS, "to")
    if name in FUELS:
        if last.since(first) + 1 != FUEL_WINDOW_MONTHS:
            raise BAD_FUEL_WINDOW(field="to", name=index_words(name), first=first, last=last)
        return [IndexValue(name, scope, last, value)]
    return [IndexValue(name, scope, month, value) for month in first.through(last)]


def check_value(name: IndexName, value: Decimal) -> None:
    shape = _SHAPES[name]
    if not (value.is_finite() and shape.low <= value <= shape.high and value == round(value, VALUE_DECIMALS)):
        shown = str(value)[:40]
        raise BAD_INDEX_VALUE(
            field="value",
            name=index_words(name),
            low=shape.low,
            high=shape.high,
            decimals=VALUE_DECIMALS,
            value=shown,
        )
