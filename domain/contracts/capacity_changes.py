"""Changes of capacity: which reductions bear a surcharge, and the checks on a change."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from domain.contracts.checks import FailedCheck, failed
from domain.contracts.contract import Contract, PlanChange
from domain.contracts.end_reasons import EndReason
from domain.money import ZERO
from domain.months import anniversary
from domain.problems import Cause, ErrorCode
from domain.rating import RatingInput
from domain.tariffs.catalog import Catalog
from domain.tariffs.contract_rules import Surcharge


class Layer(NamedTuple):
    since: date
    kw: Decimal


class Reduction(NamedTuple):
    """Capacity that is given up from a day on, however long it was held."""

    on: date
    plan: str
    """The plan until then."""
    layers: tuple[Layer, ...]
    equipment_stays: bool
    reason: EndReason | None
    """Why the contract ended, if this reduction is its ending."""


class SurchargedReduction(NamedTuple):
    """Capacity that is given up soon enough after it was set to bear a surcharge."""

    on: date
    layers: tuple[Layer, ...]
    rule: Surcharge

    @property
    def since(self) -> date:
        return min(layer.since for layer in self.layers)

    @property
    def free_from(self) -> date:
        return anniversary(max(layer.since for layer in self.layers), self.rule.within_years)


def size_in_kw(catalog: Catalog, plan: str, capacity: Decimal | None) -> Decimal:
    return catalog.plan(plan).size_in_kw(capacity)


def reductions(catalog: Catalog, contract: Contract, changes: Sequence[PlanChange]) -> list[Reduction]:
    """Lists the reductions in order, with the ending last. The capacity added last is given up first."""
    plan = contract.first_plan
    held = [Layer(contract.supply_start, size_in_kw(catalog, plan, contract.first_capacity))]
    found = []

    def resize(kw: Decimal, on: date, equipment_stays: bool, reason: EndReason | None = None) -> None:
        excess, gone = sum((layer.kw for layer in held), ZERO) - kw, []
        if excess < 0:
            held.append(Layer(on, -excess))
        while excess > 0:
            top = held.pop()
            gone.append(Layer(top.since, min(top.kw, excess)))
            if top.kw > excess:
                held.append(Layer(top.since, top.kw - excess))
            excess -= top.kw
        if gone:
            found.append(Reduction(on, plan, tuple(gone), equipment_stays, reason))

    last_of_day = {
        change.applied_on or change.from_day: change for change in changes if not change.awaits_grid
    }
    for on, change in last_of_day.items():
        if contract.supply_end is None or on < contract.supply_end:
            resize(size_in_kw(catalog, change.plan, change.capacity), on, change.equipment_stays)
            plan = change.plan
    if contract.supply_end and not contract.cancelled:
        resize(ZERO, contract.supply_end, contract.equipment_stays, contract.end_reason)
    return found


def surcharged_reductions(
    catalog: Catalog, contract: Contract, changes: Sequence[PlanChange]
) -> list[SurchargedReduction]:
    """Returns each reduction and ending that bears a surcharge."""
    found = []
    for on, plan, gone, equipment_stays, reason in reductions(catalog, contract, changes):
        rule = catalog.on(plan, on).rules.surcharge
        if rule and not equipment_stays and reason in (None, *rule.reasons):
            young = tuple(
                layer for layer in gone if layer.since < on < anniversary(layer.since, rule.within_years)
            )
            if young:
                found.append(SurchargedReduction(on, young, rule))
    return found


def surcharged_in_period(
    catalog: Catalog, contract: Contract, changes: Sequence[PlanChange], case: RatingInput
) -> list[SurchargedReduction]:
    """Returns the reductions whose surcharge falls on this period's bill."""
    if not (changes or case.supply_end):
        return []
    found = surcharged_reductions(catalog, contract, changes)
    return [reduction for reduction in found if case.supplied_from <= reduction.on <= case.supplied_until]


SHORT_CAPACITY_NOTICE = Cause(
    "short_capacity_notice",
    ErrorCode.AGAINST_TERMS,
    "A change of capacity needs {days} days' notice; with notice on {notice} the earliest day is {day} "
    "({clause}).",
    "契約容量の変更には{days}日前までの通知が必要です。{notice} の通知では {day} 以降です（{clause}）。",
)
EARLY_REDUCTION = Cause(
    "early_reduction",
    ErrorCode.AGAINST_TERMS,
    "The capacity was set or raised on {since}, so it cannot be lowered before {day} ({clause}).",
    "契約容量は {since} に設定または増加されたため、{day} より前には減らせません（{clause}）。",
)


def capacity_failures(
    catalog: Catalog,
    contract: Contract,
    earlier: Sequence[PlanChange],
    change: PlanChange,
    notice_on: date | None,
) -> Iterator[FailedCheck]:
    """Checks a change of capacity. `notice_on` is None if the retailer demanded the change."""
    plan, capacity, since = contract.first_plan, contract.first_capacity, contract.supply_start
    for one in earlier:
        if size_in_kw(catalog, one.plan, one.capacity) > size_in_kw(catalog, plan, capacity):
            since = one.applied_on or one.from_day
        plan, capacity = one.plan, one.capacity
    before, after = size_in_kw(catalog, plan, capacity), size_in_kw(catalog, change.plan, change.capacity)
    if before == after and (capacity is None) == (change.capacity is None):
        return
    checks = catalog.on(plan, change.asked_on).rules.checks
    notice = checks.capacity_notice
    if notice and notice_on and change.asked_on < (day := notice_on + timedelta(notice.days)):
        yield failed(notice, SHORT_CAPACITY_NOTICE, "on", days=notice.days, notice=notice_on, day=day)
    lowers = capacity is not None and change.capacity is not None and after < before
    early = checks.early_reduction
    if lowers and early and change.asked_on < (day := anniversary(since, early.years)):
        yield failed(early, EARLY_REDUCTION, "capacity", since=since, day=day)
