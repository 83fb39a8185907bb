"""Works a contract's dated facts into the case of one period."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import groupby

from domain.contracts.facts import Fact, FactKind, of_kind
from domain.metering.demand import contract_power
from domain.metering.usage import MeterPeriod
from domain.money import half_up
from domain.months import Month, day_of
from domain.rating import LineKind, RatingInput
from domain.rating.rating_input import OwnPrices, PeriodFacts, Remark, Span, Step
from domain.tariffs.fact_rules import LevyRelief
from domain.tariffs.rule import Rule
from domain.tariffs.tariff import Plan

RELIEF_LOOKS_BACK = 24
"""Enough periods to find the one that began this year of levy relief, and the year before."""


def with_facts(
    case: RatingInput,
    plan: Plan,
    facts: Sequence[Fact],
    periods: Sequence[MeterPeriod],
    earlier_demands: Sequence[Decimal],
) -> RatingInput:
    """Adds the contract's dated facts to the input of the last of `periods`. All but suspensions and
    steps of demand are taken as they stand on its first day."""
    first, until, rules = case.supplied_from, case.supplied_until, plan.rules.facts
    remarks: list[Remark] = []

    def remark(kind: LineKind, words: str, rule: Rule) -> None:
        remarks.append(Remark((kind,), words, rule.clause, bool(rule.assumed)))

    case = _with_options(case, facts)
    if rules.levy_relief and (relief := _relief(rules.levy_relief, facts, periods, first)):
        case = replace(case, levy_reduction=Decimal(relief.figures["reduction"]))
        how = "の申出" if rules.levy_relief.from_bill_month else "からの認定"
        remark(LineKind.LEVY, f"{relief.first_day}{how}による減免", rules.levy_relief)

    if rules.power_factor and (weighted := latest(facts, FactKind.POWER_FACTOR, first)):
        case = replace(case, power_factor=weighted.figures["power_factor"])
        if half_up(case.kwh):
            remark(LineKind.BASIC, f"加重平均力率 {weighted.figures['working']}", rules.power_factor)

    agreed = latest(facts, FactKind.AGREED_CAPACITY, first)
    if rules.agreed_capacity and agreed and Decimal(agreed.figures["capacity"]) == case.capacity:
        remark(LineKind.BASIC, f"協議により {agreed.figures['capacity']} {plan.unit}", rules.agreed_capacity)

    steps: list[Step] = []
    demand = [
        fact
        for fact in of_kind(facts, FactKind.DEMAND_INCREASE, FactKind.AGREED_DEMAND)
        if (first < fact.first_day < until)
        or (fact.kind is FactKind.AGREED_DEMAND and fact.overlaps(first, until))
    ]
    if demand and (capacity := plan.rules.capacity) and (over := capacity.measured_over):
        edges = {day for f in demand for day in (f.first_day, f.end_day) if day and first < day < until}
        days = sorted({first, *edges})
        powers = [Step(day, _power_on(day, demand, periods, earlier_demands, over)) for day in days]
        steps = [next(same) for _, same in groupby(powers, lambda step: step.power)]
        case = replace(case, capacity=steps[0].power)
        for fact in demand:
            if fact.kind is FactKind.AGREED_DEMAND and rules.agreed_demand:
                words = f"{fact.first_day}から協議による {fact.figures['capacity']} kW（超過時は実績）"
                remark(LineKind.BASIC, words, rules.agreed_demand)
            elif rules.demand_increase and any(step.on == fact.first_day for step in steps):
                remark(LineKind.BASIC, f"{fact.first_day}に負荷設備を増加", rules.demand_increase)

    suspensions = tuple(
        Span(max(fact.first_day, first), min(fact.end_day or until, until))
        for fact in of_kind(facts, FactKind.SUSPENSION)
        if fact.overlaps(first, until)
    )
    negotiated = latest(facts, FactKind.NEGOTIATED_PRICES, first)
    found = PeriodFacts(
        suspensions, tuple(steps), own_prices(negotiated) if negotiated else None, tuple(remarks)
    )
    return case if found == PeriodFacts() else replace(case, particulars=found)


def _with_options(case: RatingInput, facts: Sequence[Fact]) -> RatingInput:
    first = case.supplied_from
    bundles = {fact.figures["bundle"] for fact in of_kind(facts, FactKind.BUNDLE) if fact.holds_on(first)}
    on_paper = latest(facts, FactKind.PAPER_BILL, first) is not None
    return replace(case, bundles=tuple(sorted(bundles)), paper_bill=on_paper)


def own_prices(fact: Fact) -> OwnPrices:
    figures = fact.figures
    energy, season = (tuple(map(Decimal, figures.get(f"{name}_prices", ()))) for name in ("energy", "season"))
    return OwnPrices(figures["plan"], fact.figure("basic_price"), energy, season)


def latest(facts: Sequence[Fact], kind: FactKind, day: date) -> Fact | None:
    return next((fact for fact in reversed(facts) if fact.kind is kind and fact.holds_on(day)), None)


def _relief(
    rule: LevyRelief, facts: Sequence[Fact], periods: Sequence[MeterPeriod], first: date
) -> Fact | None:
    if rule.from_bill_month is None:
        return latest(facts, FactKind.LEVY_RELIEF, first)
    month = periods[-1].bill_month
    opening = month.plus(-((month.first_day.month - rule.from_bill_month) % 12))
    since, before = _start_of(opening.plus(-12), periods), _start_of(opening, periods)
    for fact in of_kind(facts, FactKind.LEVY_RELIEF)[::-1]:
        revoked_earlier = fact.end_day is not None and fact.end_day < periods[-1].period_start
        if since <= fact.first_day < before and not revoked_earlier:
            return fact
    return None


def _start_of(month: Month, periods: Sequence[MeterPeriod]) -> date:
    """Returns the first day of a bill month's period. An unrecorded one takes the nearest's reading day."""
    nearest = min(periods, key=lambda period: abs(period.bill_month.since(month)))
    starts_in = Month.of(nearest.period_start).plus(month.since(nearest.bill_month))
    return day_of(starts_in, nearest.period_start.day)


def _power_on(
    day: date, facts: Sequence[Fact], periods: Sequence[MeterPeriod], earlier: Sequence[Decimal], over: int
) -> Decimal:
    """Returns the contract power on a day of the last period. No part of a period peaks above the whole."""
    peaks = [period.max_demand_kw for period in periods]
    coming = next((fact for fact in facts if fact.first_day > day), None)
    if coming:
        peaks[-1] = _at_most(peaks[-1], coming.figure("demand_before_kw"))
    counted = [*earlier, *peaks][-over:]
    if agreed := latest(facts, FactKind.AGREED_DEMAND, day):
        counted = [agreed.figure("capacity")]
        for period, peak in zip(periods, peaks, strict=True):
            if period.period_start >= agreed.first_day:
                counted.append(peak)
            elif period.period_end > agreed.first_day:
                counted.append(_at_most(peak, agreed.figure("demand_after_kw")))
    return contract_power(peak for peak in counted if peak is not None)


def _at_most(peak: Decimal | None, part: Decimal | None) -> Decimal | None:
    return peak if peak is None or part is None else min(peak, part)
