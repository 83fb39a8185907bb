"""Shares one reading among the periods, or the half hours, that it covers."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import accumulate, pairwise
from typing import NamedTuple

from domain.billing.rating_input_builder import is_last, plans_in, supplied_days
from domain.contracts.contract import Contract, PlanChange
from domain.contracts.facts import Fact, FactKind, of_kind
from domain.metering.explanation import figure
from domain.metering.usage import MeterPeriod
from domain.money import ONE, ZERO, half_up
from domain.tariffs.catalog import Catalog
from domain.tariffs.price_rules import Proration


class Weight(NamedTuple):
    days: int
    kw_days: Decimal
    """Each day's capacity in kW, added up; a day without an agreed capacity counts as 1."""


class Share(NamedTuple):
    kwh: Decimal
    text: str
    rounded: bool = False


def weight_of(
    catalog: Catalog, contract: Contract, period: MeterPeriod, changes: Sequence[PlanChange]
) -> Weight:
    first, until = supplied_days(contract, period)
    runs, kw_days = plans_in(contract, period, changes), ZERO
    ends: list[date] = [*(run.on for run in runs[1:]), until]
    for run, end in zip(runs, ends, strict=True):
        kw_days += (end - run.on).days * catalog.plan(run.plan).size_in_kw(run.capacity)
    return Weight((until - first).days, kw_days)


def combined(weights: Sequence[Weight]) -> Weight:
    return Weight(sum(w.days for w in weights), sum((w.kw_days for w in weights), ZERO))


def ratio_words(part: Weight, whole: Weight) -> str:
    """Writes the ratio for an explanation, naming the capacity only where it makes a difference."""
    if part.kw_days * whole.days == whole.kw_days * part.days:
        return f"{part.days}日/{whole.days}日"
    return f"{figure(part.kw_days)}/{figure(whole.kw_days)}（日数 × 契約容量の比）"


def is_whole_month(rule: Proration, contract: Contract, period: MeterPeriod, facts: Sequence[Fact]) -> bool:
    if any(f.overlaps(period.period_start, period.period_end) for f in of_kind(facts, FactKind.SUSPENSION)):
        return False
    if contract.supply_start >= period.period_start or is_last(contract, period):
        return False
    off_by = abs(period.period.days - period.bill_month.plus(-1).days)
    return not (rule.irregular and off_by > rule.irregular.tolerance_days)


def by_months(kwh: Decimal, months: int) -> list[Share]:
    return _shares(kwh, [ONE] * months, [f"÷ {months}か月"] * months)


def by_days(kwh: Decimal, weights: Sequence[Weight]) -> list[Share]:
    whole = combined(weights)
    return _shares(kwh, [w.kw_days for w in weights], [f"× {ratio_words(w, whole)}" for w in weights])


def _shares(kwh: Decimal, weights: Sequence[Decimal], words: Sequence[str]) -> list[Share]:
    """Splits the kWh by weight. Running totals are rounded, so the shares add up to the whole."""
    *running, whole = accumulate(weights)
    marks = [ZERO, *(Decimal(min(half_up(kwh * part / whole), int(kwh))) for part in running), kwh]
    shares = []
    for (low, high), weight, ratio in zip(pairwise(marks), weights, words, strict=True):
        rounded = (high - low) * whole != kwh * weight
        text = f"{figure(kwh)}kWh {ratio} {'≒' if rounded else '='} {figure(high - low)}kWh"
        shares.append(Share(high - low, text, rounded))
    return shares


def spread_evenly(kwh: Decimal, slots: Sequence[int | None]) -> list[int | None]:
    """Fills the unmeasured half hours with what the measured ones leave of `kwh`, in Wh that add up.
    They stay unknown if the measured ones already exceed it."""
    left, gaps = half_up(kwh * 1000) - sum(wh for wh in slots if wh is not None), slots.count(None)
    if left < 0:
        return list(slots)
    shares = (left * (n + 1) // gaps - left * n // gaps for n in range(gaps))
    return [next(shares) if wh is None else wh for wh in slots]
