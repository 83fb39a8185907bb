"""Rates a period, for every quote, bill, correction and penalty, and lists the indexes that this needs."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from domain.money import ZERO, half_up
from domain.months import Month
from domain.problems import Cause, ErrorCode
from domain.rating.basic_charge import basic_charge_lines, monthly_minimum
from domain.rating.charge import Charge, Deferred, Part
from domain.rating.contract_facts import capacity_on, lines_with_facts, remarked
from domain.rating.discounts import discount_lines
from domain.rating.energy_charge import block_kwh, energy_lines
from domain.rating.fuel_adjustment import FuelAdjustment, fuel_adjustments, fuel_inputs, fuel_lines
from domain.rating.levy_and_subsidy import LevyPrice, levy_line, levy_price, subsidy_price
from domain.rating.lines import Line, LineKind, PerKwh, shared_line, total_of
from domain.rating.procurement_adjustment import NO_PROCUREMENT, Procurement, instalment_lines, procurement
from domain.rating.rating_input import RatingInput
from domain.rating.segments import Segment, segments, whole_ratio
from domain.rating.time_of_use_and_market import UNTIMED, timed_lines
from domain.rating.wheeling_and_capacity import costs, passed_through
from domain.tariffs.catalog import Catalog
from domain.tariffs.indexes import Indexes, IndexKey, IndexName, IndexValue
from domain.tariffs.tariff import Plan
from domain.tax import tax_in, tax_rate

NEGATIVE_CHARGE = Cause(
    "negative_charge",
    ErrorCode.CONFLICT,
    "The plan {plan} gives {amount:,} yen for {label}, which cannot be negative; correct its prices.",
    "プラン {plan} の{label}が {amount:,}円と負になります。単価を訂正してください。",
)


class _MonthPrices(NamedTuple):
    """What every bill of a plan takes from the indexes in a month."""

    fuels: tuple[FuelAdjustment, ...]
    subsidy: PerKwh | None
    levy: LevyPrice
    indexes: tuple[IndexValue, ...]


def rate(catalog: Catalog, case: RatingInput, indexes: Indexes) -> Charge:
    """Rates one period. Raises a Refusal if the terms do not cover it or an index is missing."""
    kwh, month = half_up(case.kwh), case.period.bill_month
    lines: list[Line] = []
    parts, timed = [], UNTIMED
    runs, facts = segments(catalog, case, kwh), case.particulars
    for run in runs:
        own, size = _own_lines(run, case, kwh == 0)
        if run.plan.rules.energy.by_half_hour:
            found = timed_lines(run, case, indexes)
            own, timed = [*own, *found.lines], timed.plus(found)
        _check_not_negative(run.plan, own)
        parts.append(Part(run.first_day, run.days, run.plan.code, size, total_of(own)))
        lines += own

    plan, ratio = runs[-1].plan, whole_ratio(runs)
    rules, prices = plan.rules, _month_prices(plan, month, indexes)
    at_least_block = max(kwh, block_kwh(plan, ratio)) if rules.minimum_block else kwh
    apart = bool(case.changes) and adjust_differently(runs)
    fuel, earlier = (
        fuel_apart(runs, month, indexes)
        if apart
        else (fuel_lines(plan, prices.fuels, ratio, kwh, at_least_block), ())
    )
    lines += fuel

    minimum = monthly_minimum(plan, ratio) if rules.monthly_minimum else None
    if minimum and (short := total_of(lines)) < minimum.amount:
        explanation = f"基本料金・電力量料金などの計 {short:,}円が下回るため、{minimum.explanation}"
        lines, market = [minimum._replace(explanation=explanation)], NO_PROCUREMENT
        parts = [part._replace(basic_and_energy=ZERO) for part in parts]
    else:
        market = procurement_apart(runs, case, indexes) if apart else procurement(plan, case, kwh, indexes)

    percent = tax_rate(month, case.supply_start)
    if (printed := rules.printed_prices) and printed.tax_rate != percent and printed.assumed:
        lines = [line._replace(assumed=True) if line.amount else line for line in lines]
    lines += market.lines
    if case.instalments:
        lines += instalment_lines(plan, case)
    used = market.indexes + prices.indexes
    if timed.indexes or case.changes or rules.wheeling or rules.capacity_contribution:
        passed = [one for run in runs for one in passed_through(run, case, kwh == 0, indexes)]
        lines += (line for line, _ in passed)
        used = tuple(dict.fromkeys([*timed.indexes, *earlier, *used, *(value for _, value in passed)]))
    if rules.discounts:
        lines += discount_lines(plan, case, ratio, lines)

    subsidy = ZERO
    if prices.subsidy:
        lines.append(shared_line(prices.subsidy, kwh))
        subsidy = lines[-1].amount
    levy = levy_line(prices.levy, at_least_block, case.levy_reduction)
    on_prorated_block = at_least_block > kwh and not ratio.whole and rules.tier_proration
    # A split period's levy is rounded once, on the whole.
    if (on_prorated_block and on_prorated_block.assumed) or (case.changes and kwh and rules.changes.assumed):
        levy = levy._replace(assumed=True)
    lines.append(levy)
    lines = remarked(lines, facts.remarks) if facts else lines

    total = int(rules.rounding.total.apply(total_of(lines)))
    return Charge(
        lines=tuple(lines),
        total=total,
        tax=tax_in(total, percent),
        tax_rate=percent,
        kwh=kwh,
        levy=levy.amount,
        subsidy=subsidy,
        plan=plan,
        indexes=used,
        deferred=market.deferred,
        parts=tuple(parts),
        spot_days=timed.spot_days,
        spread=timed.spread,
    )


def _own_lines(run: Segment, case: RatingInput, no_use: bool) -> tuple[list[Line], Decimal | None]:
    """Returns a run's basic charge and tiers, and its capacity at the end."""
    if facts := case.particulars:
        return lines_with_facts(run, case, facts, no_use), capacity_on(run, facts, date.max)
    standing = basic_charge_lines(run.plan, run.capacity, run.ratio, no_use, case.power_factor, run.caption)
    return [*standing, *energy_lines(run)], run.capacity


def _check_not_negative(plan: Plan, lines: list[Line]) -> None:
    """Refuses a negative basic or energy line. Only a market price can truly fall below zero."""
    for line in lines:
        if line.amount < ZERO and line.kind is not LineKind.MARKET:
            raise NEGATIVE_CHARGE(clause=line.clause, plan=plan.code, label=line.label, amount=line.amount)


@lru_cache(maxsize=1_024)
def _month_prices(plan: Plan, month: Month, indexes: Indexes) -> _MonthPrices:
    fuels = fuel_adjustments(plan, month, indexes)
    subsidy, levy = indexes.get(IndexName.SUBSIDY, month), indexes.get(IndexName.LEVY, month)
    used = dict.fromkeys(value for fuel in fuels for value in fuel.indexes)
    discount = subsidy_price(plan, subsidy.value) if subsidy.value else None
    return _MonthPrices(fuels, discount, levy_price(plan.rules.levy, levy.value), (*used, subsidy, levy))


def adjust_differently(runs: Sequence[Segment]) -> bool:
    """Tells whether a split period's plans adjust differently, so that each part bears its own."""
    first, *others = ((r.fuel, r.island, r.spot_band, r.spot_link) for r in (run.plan.rules for run in runs))
    return any(other != first for other in others)


def fuel_apart(
    runs: Sequence[Segment], month: Month, indexes: Indexes
) -> tuple[list[Line], list[IndexValue]]:
    lines, used = [], []
    for run in runs:
        fuels, block = fuel_adjustments(run.plan, month, indexes), block_kwh(run.plan, run.ratio)
        lines += _captioned(fuel_lines(run.plan, fuels, run.ratio, run.kwh, max(run.kwh, block)), run)
        used += [value for fuel in fuels for value in fuel.indexes]
    return lines, used


def procurement_apart(runs: Sequence[Segment], case: RatingInput, indexes: Indexes) -> Procurement:
    found = [(run, procurement(run.plan, case, run.kwh, indexes)) for run in runs]
    deferred: dict[int, Decimal] = {}
    for bills_later, amount in (share for _, own in found for share in own.deferred):
        deferred[bills_later] = deferred.get(bills_later, ZERO) + amount
    return Procurement(
        tuple(line for run, own in found for line in _captioned(own.lines, run)),
        tuple(value for _, own in found for value in own.indexes),
        tuple(Deferred(*share) for share in deferred.items()),
    )


def _captioned(lines: Sequence[Line], run: Segment) -> list[Line]:
    return [line._replace(label=line.label + run.caption) for line in lines]


def needed_indexes(plan: Plan, month: Month) -> list[IndexKey]:
    rules, area = plan.rules, plan.rules.area
    needs = [IndexKey(IndexName.LEVY, month), IndexKey(IndexName.SUBSIDY, month)]
    for fuel in filter(None, (rules.fuel, rules.island)):
        needs += fuel_inputs(plan, fuel, month)
    if rules.spot_band:
        needs += [IndexKey(IndexName.SPOT, each, area) for each in (month.plus(-1), month)]
    if rules.spot_link:
        needs.append(IndexKey(IndexName.SPOT, month.plus(-rules.spot_link.lag_months), area))
    if rules.spot_link or (rules.energy.market and rules.energy.market.loss_rate is None):
        needs.append(IndexKey(IndexName.LOSS_RATE, month, area))
    return needs + [IndexKey(cost.name, month, cost.scope) for cost in costs(plan)]
