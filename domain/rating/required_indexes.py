"""Which monthly index values a plan's bills of a month will ask for."""

from domain.months import Month
from domain.rating.fuel import fuel_inputs
from domain.rating.wheeling_and_capacity import costs
from domain.tariffs.indexes import IndexKey, IndexName
from domain.tariffs.tariff import Plan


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
