"""Wheeling charges (託送料金) and the capacity contribution (容量拠出金), at the prices of indexes."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from domain.money import percent, plain
from domain.months import Month
from domain.rating.contract_facts import capacity_on
from domain.rating.lines import Line, LineKind, PerKwh, in_sen, shared_line, shared_price, worked_line
from domain.rating.proration import Ratio
from domain.rating.rating_input import RatingInput
from domain.rating.segments import Segment
from domain.tariffs.index_rules import PassedThrough
from domain.tariffs.indexes import Indexes, IndexName, IndexValue
from domain.tariffs.tariff import Plan

_INDEXES = {
    LineKind.WHEELING: {"kW": IndexName.WHEELING_KW, "kWh": IndexName.WHEELING_KWH},
    LineKind.CAPACITY: {"kW": IndexName.CAPACITY_KW, "kWh": IndexName.CAPACITY_KWH},
}
_LABELS = {LineKind.WHEELING: "託送料金", LineKind.CAPACITY: "容量拠出金相当額"}


class Cost(NamedTuple):
    kind: LineKind
    rule: PassedThrough
    per: str
    name: IndexName
    scope: str


@lru_cache(maxsize=1_024)
def costs(plan: Plan) -> tuple[Cost, ...]:
    rules = plan.rules
    listed = (
        (LineKind.WHEELING, rules.wheeling, f"{rules.area}/{rules.use}"),
        (LineKind.CAPACITY, rules.capacity_contribution, f"{plan.retailer}/{rules.area}"),
    )
    return tuple(
        Cost(kind, rule, per, index, scope)
        for kind, rule, scope in listed
        if rule
        for per, index in _INDEXES[kind].items()
        if per in rule.per
    )


def passed_through(
    run: Segment, case: RatingInput, no_use: bool, indexes: Indexes
) -> Iterator[tuple[Line, IndexValue]]:
    plan, month = run.plan, case.period.bill_month
    for place, cost in enumerate(costs(plan)):
        value = indexes.get(cost.name, month, cost.scope)
        if cost.per == "kWh":
            yield shared_line(_per_kwh(plan, place, value.value, month, run.caption), run.kwh), value
        else:
            for size, days in _sizes(run, case).items():
                ratio = run.ratio._replace(days=days)
                yield _per_kw(plan, place, value.value, size, ratio, no_use, run.caption), value


def _sizes(run: Segment, case: RatingInput) -> dict[Decimal | None, int]:
    """Counts the days at each capacity."""
    if not (case.particulars and case.particulars.steps):
        return {run.capacity: run.days}
    return Counter(capacity_on(run, case.particulars, run.first_day + timedelta(n)) for n in range(run.days))


@lru_cache(maxsize=1_024)
def _per_kwh(plan: Plan, place: int, price: Decimal, month: Month, caption: str) -> PerKwh:
    kind, rule, *_ = costs(plan)[place]
    label, assumed = f"{rule.label or _LABELS[kind]}（電力量）{caption}", bool(rule.assumed)
    return shared_price(kind, label, price, rule.clause, assumed, plan.rules.rounding, f"{month}分の単価")


@lru_cache(maxsize=4_096)
def _per_kw(
    plan: Plan, place: int, price: Decimal, size: Decimal | None, ratio: Ratio, no_use: bool, caption: str
) -> Line:
    kind, rule, *_ = costs(plan)[place]
    if size and plan.unit:
        kw = Decimal(plain(plan.unit.in_kw(size)))
        source = "" if plan.unit == "kW" else f"（{plain(size)} {plan.unit}）"
    else:
        assert rule.deemed_kw
        kw, source = rule.deemed_kw, "（みなし）"
    price = in_sen(price)
    exact, working = kw * price, f"{kw} kW{source} × {price:,}円"
    idle, proration = no_use and rule.no_use, (ratio.partial or not ratio.whole) and plan.rules.proration
    if idle:
        exact, working = exact * idle.share, f"{working} × {percent(idle.share)}（使用なし）"
    applied = [one for one in (rule, idle, proration) if one]
    return worked_line(
        kind,
        f"{rule.label or _LABELS[kind]}（{kw} kW）{caption}",
        kw,
        price,
        ratio.of(exact),
        working + ratio.words,
        "、".join(dict.fromkeys(one.clause for one in applied)),
        any(one.assumed for one in applied),
        plan.rules.rounding,
    )
