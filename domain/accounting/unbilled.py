"""Unbilled revenue: what was supplied by a month's end, and had not been invoiced by then."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from domain.accounting.reports.report import groups, half_up
from domain.money import ZERO
from domain.months import Month


class UsageSource(StrEnum):
    """Where the kWh of some unbilled days come from."""

    HALF_HOURS = "HALF_HOURS"
    READING = "READING"
    LAST_BILL = "LAST_BILL"
    PLAN_MEAN = "PLAN_MEAN"


class Supply(NamedTuple):
    """A contract, with the bill that prices its unbilled days: its last, or else its first since."""

    contract_id: int
    plan: str
    until: date  # The day after the last that was supplied by the month's end.
    billed_until: date  # The day after the last that had been invoiced.
    bill_days: int | None  # None, like the rest, if it has no bill.
    bill_kwh: int | None
    bill_charge: int | None
    bill_fixed: Decimal | None  # The basic or minimum charge.


class Reading(NamedTuple):
    """The supplied days of a recorded period that had no invoice at the month's end."""

    contract_id: int
    first: date
    until: date
    kwh: Decimal


class Unbilled(NamedTuple):
    """Unbilled days of one plan. Each contract is counted once, under its first source."""

    plan: str
    source: UsageSource
    contracts: int
    days: int
    kwh: Decimal | None  # None where nothing is known to estimate it from.
    yen: int | None  # With tax. None where no bill gives a price.


class Accrual(NamedTuple):
    """The entry that puts a month's unbilled revenue in the books, and takes it out on the next day."""

    id: int
    month: Month
    job_id: int
    amount: int
    entered_on: date


def unbilled_of(supply: Supply, readings: Sequence[Reading], daily_wh: Mapping[date, int]) -> list[Unbilled]:
    """Works out one contract's unbilled days, by source. `daily_wh` has the days with every half hour."""
    by_source = groups(
        (part for part in _usage(supply, readings, daily_wh) if part[1] > 0), lambda part: part[0]
    )
    found: list[Unbilled] = []
    for source, parts in by_source.items():
        days = sum(part[1] for part in parts)
        kwh = None if source is UsageSource.PLAN_MEAN else sum((part[2] for part in parts), ZERO)
        found.append(Unbilled(supply.plan, source, int(not found), days, kwh, _priced(supply, days, kwh)))
    return found


def _usage(
    supply: Supply, readings: Sequence[Reading], daily_wh: Mapping[date, int]
) -> Iterator[tuple[UsageSource, int, Decimal]]:
    def between(
        first: date, until: date, source: UsageSource, kwh: Decimal, days: int
    ) -> Iterator[tuple[UsageSource, int, Decimal]]:
        metered = [wh for day, wh in daily_wh.items() if first <= day < until]
        rest = (until - first).days - len(metered)
        yield UsageSource.HALF_HOURS, len(metered), Decimal(sum(metered)) / 1_000
        yield source, rest, kwh * rest / days

    source = UsageSource.LAST_BILL if supply.bill_days else UsageSource.PLAN_MEAN
    usual, day = (source, Decimal(supply.bill_kwh or 0), supply.bill_days or 1), supply.billed_until
    for _, first, until, kwh in readings:
        if day < first:
            yield from between(day, first, *usual)
        if until <= supply.until:
            yield UsageSource.READING, (until - first).days, kwh
        else:
            yield from between(first, supply.until, UsageSource.READING, kwh, (until - first).days)
        day = max(day, until)
    yield from between(day, supply.until, *usual)


def _priced(supply: Supply, days: int, kwh: Decimal | None) -> int | None:
    """Takes the bill's fixed charges by the day, and the rest of it by the kWh."""
    charge, fixed = supply.bill_charge, supply.bill_fixed
    if kwh is None or charge is None or fixed is None or not supply.bill_days:
        return None
    if not supply.bill_kwh:
        return None if kwh else int(half_up(Decimal(charge) * days / supply.bill_days))
    return int(half_up(fixed * days / supply.bill_days + (charge - fixed) * kwh / supply.bill_kwh))


def added(parts: Iterable[Unbilled]) -> list[Unbilled]:
    """Adds up the parts that share a plan and a source, keeping those with no price apart."""
    return [
        Unbilled(
            plan,
            source,
            sum(one.contracts for one in own),
            sum(one.days for one in own),
            None if own[0].kwh is None else half_up(sum(one.kwh or ZERO for one in own), 3),
            None if unpriced else sum(one.yen or 0 for one in own),
        )
        for (plan, source, unpriced), own in groups(
            parts, lambda p: (p.plan, p.source, p.yen is None)
        ).items()
    ]


def at_plan_means(sums: Sequence[Unbilled]) -> list[Unbilled]:
    """Fills in what no bill of the contract's own could price, from the other contracts on its plan."""
    priced = groups((one for one in sums if one.yen is not None), lambda one: one.plan)

    def filled(one: Unbilled) -> Unbilled:
        others = priced.get(one.plan, ())
        kwh, yen = sum((o.kwh or ZERO for o in others), ZERO), sum(o.yen or 0 for o in others)
        if one.yen is not None or not kwh:
            return one
        own = kwh * one.days / sum(o.days for o in others) if one.kwh is None else one.kwh
        return one._replace(kwh=own, yen=int(half_up(own * yen / kwh)))

    return [filled(one) for one in sums]


def total(sums: Iterable[Unbilled]) -> int:
    """Returns the yen of all that has a price."""
    return sum(one.yen for one in sums if one.yen is not None)
