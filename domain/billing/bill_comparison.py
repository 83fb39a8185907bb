"""Explains the difference between two bills by changing one thing at a time, from earlier to later."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from domain.billing.invoice import Invoice
from domain.billing.prices import Rate
from domain.money import ZERO, half_up
from domain.problems import Refusal
from domain.rating import LineKind, RatingInput
from domain.rating.proration import divisor

_MARKET = [kind for kind in LineKind if kind.facts.group == "MARKET"]


class Comparison(NamedTuple):
    earlier: Invoice
    difference: int  # In yen. The fields below are its parts, and add up to it.
    days: int
    usage: int
    prices: int
    fuel_and_market: int
    subsidy: int
    other_charges: int


def compare(earlier: Invoice, rate_earlier: Rate, later: Invoice, rate_later: Rate) -> Comparison:
    """Splits the difference into its causes. Each bill comes with a function that rates at its prices."""
    old, new = earlier.inputs.case, later.inputs.case
    assert old
    assert new
    old_month, new_month = _as_a_month(old, rate_earlier), _as_a_month(new, rate_later)
    same_habits = rate_earlier(old_month.using(round(old.kwh * new.supplied_days / old.supplied_days, 6)))
    same_usage, repriced = rate_earlier(old_month.using(new.kwh)), rate_later(new_month)

    def moved(*kinds: LineKind) -> Decimal:
        after, before = (
            sum((line.amount for line in charge.lines if line.kind in kinds), ZERO)
            for charge in (repriced, same_usage)
        )
        return after - before

    market, subsidy = moved(*_MARKET), moved(LineKind.SUBSIDY)
    exact = [moved(*LineKind) - market - subsidy, market, subsidy]
    whole = [half_up(part) for part in exact]
    # The largest part takes the odd yen, so that a part which did not move stays at zero.
    whole[exact.index(max(exact, key=abs))] += repriced.total - same_usage.total - sum(whole)
    return Comparison(
        earlier,
        later.total - earlier.total,
        same_habits.total - earlier.charge + later.charge - repriced.total,
        same_usage.total - same_habits.total,
        whole[0],
        whole[1],
        whole[2],
        (later.total - later.charge) - (earlier.total - earlier.charge),
    )


def _as_a_month(case: RatingInput, rate: Rate) -> RatingInput:
    """Returns the same usage in an unprorated month. A change of plan or capacity keeps its day."""
    facts, period, rules = case.particulars, case.period, rate(case).plan.rules
    whole = case.supplied_days == period.days == divisor(rules, case, case.supplied_days)
    if whole and not (facts and facts.suspensions):
        return case
    start = period.end - timedelta(period.bill_month.plus(-1).days)
    if case.half_hours or rules.energy.by_half_hour:  # no other day has half hours or spot prices
        start, period = case.supplied_from, replace(period, end=case.supplied_until)
    first = next((change for change in reversed(case.changes) if change.on <= start), case)
    month = replace(
        case,
        plan=first.plan,
        capacity=first.capacity,
        period=replace(period, start=start),
        supply_start=None,
        supply_end=None,
        changes=tuple(change for change in case.changes if change.on > start),
        daily_kwh=None,
        particulars=facts and replace(facts, suspensions=()),
    )
    try:
        rate(month)
    except Refusal:  # such as a month that would begin before the terms did
        return case
    return month
