"""Puts a contract's period, and what it depends on from the past, into a case to rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import groupby

from domain.billing.rating_facts import with_facts
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.contract import Contract, PlanChange
from domain.contracts.facts import Fact
from domain.metering.demand import MISSING_DEMAND, contract_power
from domain.metering.half_hours import HalfHours
from domain.metering.usage import MeterPeriod
from domain.rating import Change, Instalment, RatingInput
from domain.tariffs.catalog import Catalog
from domain.tariffs.price_rules import Capacity


@dataclass(slots=True)
class History:
    """What a period's bill depends on besides the contract and the period themselves."""

    changes: Sequence[PlanChange] = ()
    """The changes that are not withdrawn, in order."""
    earlier_periods: Sequence[MeterPeriod] = ()
    """The latest periods, oldest first; only a measured plan and levy relief need them."""
    daily_kwh: tuple[Decimal, ...] | None = None
    incomplete_days: int = 0
    """Supplied days that lack half hours, in a period that has some."""
    half_hours: HalfHours | None = None
    unmeasured_days: int = 0
    """Where a price depends on half hours: the supplied days for which the meter's are still awaited."""
    payment_method: PaymentMethod | None = None
    usage_withdrawn: bool = False
    """Whether a later revision of the grid's message no longer gives the period's figure."""
    instalments: tuple[Instalment, ...] = ()
    refund_unit: Decimal | None = None
    facts: Sequence[Fact] = ()
    """The facts that are not withdrawn, in order."""


def supplied_days(contract: Contract, period: MeterPeriod) -> tuple[date, date]:
    """Returns the first supplied day, and the day after the last."""
    first, end = max(period.period_start, contract.supply_start), contract.supply_end
    return first, min(period.period_end, end) if end else period.period_end


def is_last(contract: Contract, period: MeterPeriod) -> bool:
    return contract.supply_end is not None and contract.supply_end <= period.period_end


def plans_held(contract: Contract, changes: Sequence[PlanChange]) -> set[str]:
    return {contract.first_plan, *(change.plan for change in changes)}


def plans_in(contract: Contract, period: MeterPeriod, changes: Sequence[PlanChange]) -> list[Change]:
    """Returns the plan and capacity on the period's first supplied day, and from each day that splits it."""
    first, until = supplied_days(contract, period)
    found = {first: Change(first, contract.first_plan, contract.first_capacity)}
    for change in changes:
        on = max(change.from_day, first)
        if on == first or (change.splits_period and on < until):
            found[on] = Change(on, change.plan, change.capacity)
    if len(found) == 1:
        return [found[first]]
    return [next(same) for _, same in groupby(found.values(), lambda run: (run.plan, run.capacity))]


def case_for(catalog: Catalog, contract: Contract, period: MeterPeriod, history: History) -> RatingInput:
    def capacity(plan: str, agreed: Decimal | None) -> Decimal | None:
        if not catalog.plan(plan).measured:
            return agreed
        rule = catalog.governing(plan, *supplied_days(contract, period), period.bill_month).rules.capacity
        return _measured_power(rule, contract, period, history) if rule and rule.measured_over else agreed

    plan_code, agreed, later = contract.first_plan, contract.first_capacity, []
    if history.changes:
        first, *runs = plans_in(contract, period, history.changes)
        plan_code, agreed = first.plan, first.capacity
        later = [Change(run.on, run.plan, capacity(run.plan, run.capacity)) for run in runs]
    case = RatingInput(
        plan=plan_code,
        capacity=capacity(plan_code, agreed),
        period=period.period,
        kwh=period.kwh,
        supply_start=contract.supply_start,
        supply_end=contract.supply_end if is_last(contract, period) else None,
        period_number=period.number,
        power_factor=contract.power_factor,
        changes=tuple(later),
        daily_kwh=history.daily_kwh,
        instalments=history.instalments,
        refund_unit=history.refund_unit,
        half_hours=history.half_hours,
        payment_method=history.payment_method,
    )
    if not history.facts:
        return case
    plan = catalog.in_force(case.plan, case.supplied_from, case.supplied_until, period.bill_month)
    periods = [*history.earlier_periods, period]
    return with_facts(case, plan, history.facts, periods, contract.earlier_demands)


def _measured_power(rule: Capacity, contract: Contract, period: MeterPeriod, history: History) -> Decimal:
    assert rule.measured_over
    if period.max_demand_kw is None:
        raise MISSING_DEMAND(field="max_demand_kw", clause=rule.clause, month=period.bill_month)
    demands = [
        *contract.earlier_demands,
        *(p.max_demand_kw for p in history.earlier_periods),
        period.max_demand_kw,
    ]
    return contract_power(demand for demand in demands[-rule.measured_over :] if demand is not None)
