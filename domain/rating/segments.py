"""Cuts a period's supplied days into runs on one plan and capacity, and shares out its kWh."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from domain.money import ZERO, half_up
from domain.months import Month
from domain.rating.proration import Ratio, divisor
from domain.rating.rating_input import Change, RatingInput
from domain.tariffs.catalog import Catalog
from domain.tariffs.tariff import Plan


class Segment(NamedTuple):
    first_day: date
    days: int
    plan: Plan
    capacity: Decimal | None
    kwh: int
    ratio: Ratio
    daily_kwh: Sequence[Decimal] | None = None
    caption: str = ""
    """The text that follows its lines' labels when the period is split."""
    counted: Sequence[bool] | None = None
    """For each day, whether it is among the ratio's; None when all are."""


_in_force = lru_cache(maxsize=8_192)(Catalog.in_force)
_check_capacity = lru_cache(maxsize=8_192)(Plan.check_capacity)


def segments(catalog: Catalog, case: RatingInput, kwh: int) -> list[Segment]:
    first, until = case.supplied_from, case.supplied_until
    days = (until - first).days
    plan = _plan(catalog, case.plan, case.capacity, first, until, case.period.bill_month)
    month = divisor(plan.rules, case, days)
    partial = days < case.period.days
    if not case.changes:
        return [Segment(first, days, plan, case.capacity, kwh, Ratio(days, month, partial), case.daily_kwh)]

    changes = [Change(first, case.plan, case.capacity), *case.changes]
    offsets = [*((change.on - first).days for change in changes), days]
    parts = [
        Segment(
            first_day=change.on,
            days=end - start,
            plan=_plan(catalog, change.plan, change.capacity, first, until, case.period.bill_month),
            capacity=change.capacity,
            kwh=0,
            ratio=Ratio(end - start, month, partial),
            daily_kwh=case.daily_kwh and case.daily_kwh[start:end],
            caption=f"［{change.on.month}/{change.on.day}から{end - start}日間］",
        )
        for change, (start, end) in zip(changes, pairwise(offsets), strict=True)
    ]
    return [part._replace(kwh=share) for part, share in zip(parts, _shares(parts, kwh), strict=True)]


def whole_ratio(parts: Sequence[Segment]) -> Ratio:
    """Returns the ratio of all the supplied days, for the lines that are not split."""
    last = parts[-1].ratio
    return last if len(parts) == 1 else last._replace(days=sum(part.days for part in parts))


def _plan(
    catalog: Catalog, code: str, capacity: Decimal | None, first: date, until: date, month: Month
) -> Plan:
    plan = _in_force(catalog, code, first, until, month)
    if capacity is None or capacity.is_finite():  # a signalling NaN cannot be a cache's key
        _check_capacity(plan, capacity)
    else:
        plan.check_capacity(capacity)
    return plan


def _shares(parts: Sequence[Segment], kwh: int) -> list[int]:
    """Splits the kWh among the segments. Running totals are rounded, so the shares add up."""
    if parts[0].daily_kwh is not None:
        running = list(accumulate(sum(part.daily_kwh or (), ZERO) for part in parts))
    else:
        weights = list(accumulate(part.days * part.plan.size_in_kw(part.capacity) for part in parts))
        running = [kwh * weight / weights[-1] for weight in weights]
    marks = [0, *(min(half_up(total), kwh) for total in running[:-1]), kwh]
    return [high - low for low, high in pairwise(marks)]
