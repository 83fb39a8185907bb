"""Tries each plan across its range of capacity and usage, where a worked example tries only one point.

No basic or energy charge may be negative, and none may fall as the capacity or the usage rises.
"""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal

from domain.metering.half_hours import SLOTS
from domain.metering.measured_demand import LOW_VOLTAGE_KW
from domain.money import ZERO, plain
from domain.periods import meter_period
from domain.problems import Cause, ErrorCode, Problem, Words
from domain.rating import RatingInput
from domain.rating.energy_charge import energy_lines
from domain.rating.lines import total_of
from domain.rating.proration import Ratio, thresholds
from domain.rating.segments import Segment
from domain.rating.time_of_use_and_market import band_lines
from domain.tariffs.price_rules import HALF_KW, Capacity
from domain.tariffs.tariff import Plan, Tariff

BELOW_ZERO = Cause(
    "charge_below_zero",
    ErrorCode.INVALID_INPUT,
    "The {charge} of {plan} is {amount:,} yen at {point}; it cannot be negative.",
    "プラン {plan} の{charge}が、{point} で {amount:,}円と負になります。",
)
FALLS = Cause(
    "charge_falls",
    ErrorCode.INVALID_INPUT,
    "The {charge} of {plan} falls from {before:,} yen at {smaller} to {amount:,} yen at {point}; check its "
    "prices.",
    "プラン {plan} の{charge}が、{smaller} の {before:,}円から {point} の {amount:,}円に下がります。"
    "単価を確認してください。",
)

_BASIC, _ENERGY = Words("basic charge", "基本料金"), Words("energy charge", "電力量料金")
_RATIOS = (Ratio(30, 30), Ratio(11, 30, partial=True))
_Curve = Iterable[tuple[str, Decimal]]
"""A charge at each point of a range, from the smallest up."""


def range_problems(tariff: Tariff) -> Iterator[Problem]:
    """Yields at most one problem for each plan's basic charge, and one for its energy charge."""
    for plan in tariff.plans.values():
        by_usage = (_by_usage(plan, day, ratio) for day in _first_days(plan) for ratio in _RATIOS)
        for charge, curves in ((_BASIC, [_by_capacity(plan)]), (_ENERGY, by_usage)):
            if problem := next(filter(None, (_fault(plan, charge, curve) for curve in curves)), None):
                yield problem


def _fault(plan: Plan, charge: Words, curve: _Curve) -> Problem | None:
    smaller, before = "", ZERO
    for point, amount in curve:
        if amount < before:
            return (BELOW_ZERO if amount < 0 else FALLS).problem(
                plan=plan.code, charge=charge, point=point, amount=amount, smaller=smaller, before=before
            )
        smaller, before = point, amount
    return None


def _by_capacity(plan: Plan) -> _Curve:
    """Yields the monthly price of each size. Proration and other factors cannot change their order."""
    basic, capacity = plan.rules.basic, plan.rules.capacity
    if basic and capacity:
        for size in _sizes(capacity, basic.listed):
            yield f"{plain(size)} {capacity.unit}", basic.monthly(size)


def _sizes(rule: Capacity, listed: Iterable[Decimal]) -> list[Decimal]:
    """Lists the sizes to try. A measured capacity has no limit, so it goes one past the last listed."""
    largest = max(rule.largest or 0, int(LOW_VOLTAGE_KW), *map(int, listed)) + 1
    return sorted(filter(rule.allows, {HALF_KW, *rule.choices, *map(Decimal, range(1, largest + 1))}))


def _first_days(plan: Plan) -> list[date]:
    """Returns the starts of periods that lie in each season, and across each of its edges."""
    energy = plan.rules.energy
    seasonal = energy.season or (energy.time_of_use and any(one.seasons for one in energy.time_of_use.bands))
    return [date(2025, month, 25) for month in (range(1, 13) if seasonal else [1])]


def _by_usage(plan: Plan, first_day: date, ratio: Ratio) -> _Curve:
    """Yields the energy charge at each usage, without the market price, which may truly be negative."""
    period = meter_period(first_day, first_day + timedelta(ratio.days), None)
    for kwh in _usages(plan, ratio):
        run = Segment(first_day, ratio.days, plan, None, kwh, ratio)
        case = RatingInput(plan=plan.code, capacity=None, period=period, kwh=Decimal(kwh))
        yield f"{kwh:,} kWh", total_of([*energy_lines(run), *band_lines(run, case)])


def _usages(plan: Plan, ratio: Ratio) -> list[int]:
    """Lists the kWh to try: both sides of each tier's edge, since a charge is linear between them."""
    rules, energy = plan.rules, plan.rules.energy
    if energy.time_of_use:
        # Whole kWh in each half hour, since rounding can move a kWh from a dear band to a cheap one.
        return [ratio.days * SLOTS * kwh for kwh in (0, 1, 10, 1_000)]
    block = rules.minimum_block or energy.flat
    edges = [0, *thresholds(rules.tier_proration, [*([block.kwh] if block else []), *energy.up_to], ratio)]
    return sorted({max(edge + step, 0) for edge in edges for step in (-1, 0, 1)} | {edges[-1] + 10_000})
