"""The limit on the lighting and power contracts of one site (需要場所) together."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from domain.contracts.checks import FailedCheck, failed
from domain.contracts.contract import Contract, PlanChange
from domain.metering.measured_demand import contract_power
from domain.money import ZERO
from domain.problems import Cause, ErrorCode
from domain.tariffs.catalog import Catalog
from domain.tariffs.tariff import Plan

OVER_SITE_LIMIT = Cause(
    "over_site_limit",
    ErrorCode.AGAINST_TERMS,
    "Lighting and power at this site would come to {limit} kW or more ({clause}).",
    "この需要場所の電灯と動力の合計が {limit}kW 以上になります（{clause}）。",
)


class Load(NamedTuple):
    use: str
    kw: Decimal | None
    """None where neither the contract nor its meter gives a size."""


class Occupant(NamedTuple):
    """A contract at a site."""

    contract: Contract
    changes: Sequence[PlanChange] = ()
    demands: Sequence[Decimal] = ()
    """The maximum demands that Yakkan has recorded, oldest first."""

    def load(self, plan: Plan, capacity: Decimal | None) -> Load:
        rule = plan.rules.capacity
        if rule and rule.measured_over:
            demands = [*self.contract.earlier_demands, *self.demands][-rule.measured_over :]
            return Load(plan.rules.use, contract_power(demands) if demands else None)
        return Load(plan.rules.use, rule.unit.in_kw(capacity) if rule and capacity else None)

    def most_from(self, catalog: Catalog, day: date) -> Load:
        """Returns the largest load from a day on. A reduction that can still be withdrawn is ignored."""
        held = [(self.contract.first_plan, self.contract.first_capacity)]
        for change in self.changes:
            if change.applied_on and change.applied_on <= day:
                held.clear()
            held.append((change.plan, change.capacity))
        loads = (self.load(catalog.on(plan, day), capacity) for plan, capacity in held)
        return max(loads, key=lambda load: load.kw or ZERO)


def share_a_site(one: Contract, other: Contract) -> bool:
    """Tells whether both are at one site. Site names are private to a partner, so it cannot probe others."""
    related = one.partner == other.partner or one.customer_id == other.customer_id
    return related and (one.site, one.retailer) == (other.site, other.retailer)


def site_failures(
    catalog: Catalog, plan: Plan, own: Contract, load: Load, day: date, named_alike: Iterable[Occupant]
) -> Iterator[FailedCheck]:
    """Checks the site's limit for a contract that has this load from a day on."""
    rule = plan.rules.checks.site_limit
    if not rule:
        return
    others = [
        other
        for other in named_alike
        if other.contract.supply_point != own.supply_point and share_a_site(own, other.contract)
    ]
    for on in {day, *(max(day, other.contract.supply_start) for other in others)}:
        supplied = (o for o in others if o.contract.supply_start <= on and not o.contract.has_ended(on))
        loads = [load, *(other.most_from(catalog, on) for other in supplied)]
        both = len({one.use for one in loads}) > 1
        if both and not own.has_ended(on) and sum(one.kw for one in loads if one.kw) >= rule.below_kw:
            yield failed(rule, OVER_SITE_LIMIT, "capacity", limit=rule.below_kw)
            return
