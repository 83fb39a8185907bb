"""The fuel and island adjustments (燃料費調整, 離島ユニバーサルサービス調整)."""

from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from domain.money import ONE, ZERO, Rounding, half_up
from domain.months import Month
from domain.rating.energy_charge import block_kwh
from domain.rating.lines import Line, LineKind, PerKwh, shared_line, shared_price, worked_line
from domain.rating.proration import Ratio
from domain.tariffs.index_rules import Fuel, FuelFormula, MarketTerm
from domain.tariffs.indexes import FUEL_WINDOW_MONTHS, FUELS, Indexes, IndexKey, IndexName, IndexValue
from domain.tariffs.tariff import Plan

_LABELS = {LineKind.FUEL: "燃料費調整額", LineKind.ISLAND: "離島ユニバーサルサービス調整額"}


class Worked(NamedTuple):
    price: Decimal
    working: str


class FuelAdjustment(NamedTuple):
    price: PerKwh
    at_least_minimum_block: bool
    block: Worked | None
    """The fixed monthly amount for the minimum block, where it has one."""
    indexes: tuple[IndexValue, ...]


def fuel_adjustments(plan: Plan, month: Month, indexes: Indexes) -> tuple[FuelAdjustment, ...]:
    return tuple(
        _adjustment(plan, kind, tuple(indexes.get(*key) for key in fuel_inputs(plan, rule, month)))
        for kind, rule in ((LineKind.FUEL, plan.rules.fuel), (LineKind.ISLAND, plan.rules.island))
        if rule
    )


def fuel_inputs(plan: Plan, rule: Fuel, month: Month) -> list[IndexKey]:
    area = plan.rules.area
    if rule.published:
        return [IndexKey(IndexName.FUEL_UNIT, month, f"{plan.retailer}/{area}")]
    last = month.plus(-rule.lag_months)
    keys = [IndexKey(fuel, last) for fuel in FUELS if any(getattr(f, fuel) for f in rule.formulas)]
    if term := rule.market_term:
        last = month.plus(-term.lag_months)
        months = list(last.plus(1 - term.months).through(last))
        keys += [IndexKey(name, each, area) for name in _weights(term) for each in months]
    return keys


def fuel_lines(
    plan: Plan, fuels: tuple[FuelAdjustment, ...], ratio: Ratio, kwh: int, at_least_block: int
) -> list[Line]:
    lines: list[Line] = []
    for fuel in fuels:
        if fuel.block:
            above_block = at_least_block - block_kwh(plan, ratio)
            lines += _block_line(plan, fuel.price, fuel.block, ratio), shared_line(fuel.price, above_block)
        else:
            lines.append(shared_line(fuel.price, at_least_block if fuel.at_least_minimum_block else kwh))
    return lines


def _block_line(plan: Plan, price: PerKwh, block: Worked, ratio: Ratio) -> Line:
    """Returns the minimum block's fixed adjustment, prorated as the minimum charge is."""
    rules = plan.rules
    clause = price.clause if ratio.whole else f"{price.clause}、{rules.proration.clause}"
    assumed = price.assumed or bool(not ratio.whole and rules.proration.assumed)
    label, working = f"{price.label}（最低料金分）", f"{block.working}。1契約 {block.price:,}円{ratio.words}"
    exact = ratio.of(block.price)
    return worked_line(price.kind, label, ONE, None, exact, working, clause, assumed, rules.rounding)


@lru_cache(maxsize=2_048)
def _adjustment(plan: Plan, kind: LineKind, used: tuple[IndexValue, ...]) -> FuelAdjustment:
    """Works out the unit price. It is cached by the values used, so it outlives one batch's Indexes."""
    rules = plan.rules
    rule = rules.fuel if kind is LineKind.FUEL else rules.island
    assert rule
    block = None
    if rule.published:
        unit = Worked(used[0].value, f"{used[0].month}分の公表単価")
    else:
        unit = _by_formulas(rule, used, None)
        if rules.minimum_block and rule.formulas[0].block_unit is not None:
            block = _by_formulas(rule, used, rules.minimum_block.kwh)
    assumed = bool(rule.assumed or (rule.market_term and rule.market_term.assumed))
    clause = "、".join(dict.fromkeys(one.clause for one in (rule, rule.market_term) if one))
    price = shared_price(kind, _LABELS[kind], unit.price, clause, assumed, rules.rounding, unit.working)
    return FuelAdjustment(price, rule.at_least_minimum_block, block, used)


def _by_formulas(rule: Fuel, used: tuple[IndexValue, ...], block: int | None) -> Worked:
    """Works out the adjustment for one kWh, or for the whole of a minimum block."""
    prices = {value.name: half_up(value.value) for value in used if value.name in FUELS}
    parts = [_by_formula(formula, prices, bool(block)) for formula in rule.formulas]
    if rule.market_term:
        unit, words = _by_market(rule.market_term, used)
        parts.append(Worked(unit * block, f"{words} × {block} kWh") if block else Worked(unit, words))
    month = used[0].month
    window = f"{month.plus(1 - FUEL_WINDOW_MONTHS)}～{month}"
    working = f"{window}の平均燃料価格から " + "、".join(words for _, words in parts)
    return Worked(sum((price for price, _ in parts), ZERO), working)


def _by_formula(formula: FuelFormula, prices: dict[IndexName, int], for_block: bool) -> Worked:
    weighted = sum((price * getattr(formula, fuel) for fuel, price in prices.items()), ZERO)
    average = Decimal(half_up(weighted / 100) * 100)
    shown = f"{average:,}円"
    if formula.cap is not None and average > formula.cap:
        average, shown = formula.cap, f"上限{formula.cap:,}円"
    step = formula.block_unit if for_block else formula.base_unit
    assert step is not None
    unit = Rounding.HALF_UP_SEN.apply((average - formula.base_price) * step / 1_000)
    return Worked(unit, f"({shown} - {formula.base_price:,}円) × {step}/1,000 → {unit}円")


def _weights(term: MarketTerm) -> dict[IndexName, Decimal]:
    both = {IndexName.SPOT: term.all_day, IndexName.SPOT_DAYTIME: term.daytime}
    return {name: weight for name, weight in both.items() if weight}


def _by_market(term: MarketTerm, used: tuple[IndexValue, ...]) -> Worked:
    """Works out the market term. The window's mean weighs each month by its days."""
    to_sen, weighted, months = Rounding.HALF_UP_SEN.apply, ZERO, []
    for name, weight in _weights(term).items():
        months = [value for value in used if value.name is name]
        days = sum(value.month.days for value in months)
        weighted += weight * to_sen(sum((value.value * value.month.days for value in months), ZERO) / days)
    average = to_sen(weighted)
    unit = to_sen((average - term.base) * term.coefficient)
    window = "～".join(dict.fromkeys((str(months[0].month), str(months[-1].month))))
    return Worked(
        unit, f"{window}の平均市場価格から ({average}円 - {term.base}円) × {term.coefficient} → {unit}円"
    )
