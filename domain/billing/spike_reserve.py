"""The reserve that cheap months fill (料金高騰準備金), and the refund that a dear month takes from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from domain.areas import Area
from domain.billing.prices import Prices
from domain.money import ZERO
from domain.months import Month
from domain.problems import Cause, ErrorCode, Problem, Refusal
from domain.rating import Charge, RatingInput
from domain.rating.procurement_adjustment import linked_unit
from domain.tariffs.catalog import Catalog
from domain.tariffs.index_rules import SpikeRefund
from domain.tariffs.indexes import Indexes, IndexName
from domain.tariffs.tariff import Plan

SHORT_RESERVE = Cause(
    "short_reserve",
    ErrorCode.AGAINST_TERMS,
    "The spike refund for {month} in {area} is {unit} yen a kWh, but it leaves out what another system "
    "billed {count:,} contract(s) from {first} on ({clause}). Check it against that system's reserve.",
    "{month} の料金高騰還付単価（{area}）は {unit}円ですが、{count:,}件の契約について、{first} 以降に"
    "他システムで請求した分を含みません（{clause}）。移行前の準備金と照合してください。",
)


class RefundUnit(NamedTuple):
    retailer: str
    area: Area
    month: Month
    """The calendar month whose spot price was high."""
    balance: Decimal
    sales: Decimal
    unit: Decimal


ReserveKey = tuple[str, Area, Month]
"""A retailer, an area, and the calendar month whose spot price counts."""


def reserve_key(plan: Plan, bill_month: Month) -> ReserveKey:
    assert plan.rules.spot_link
    return plan.retailer, plan.rules.area, bill_month.plus(-plan.rules.spot_link.lag_months)


@lru_cache(maxsize=1_024)
def spike(plan: Plan, bill_month: Month, indexes: Indexes) -> ReserveKey | None:
    """Returns the reserve that this month's bills are refunded from, if the spot price was high enough."""
    link = plan.rules.spot_link
    if not (link and link.refund):
        return None
    key = _, area, month = reserve_key(plan, bill_month)
    return key if indexes.get(IndexName.SPOT, month, area).value >= link.refund.from_spot else None


@dataclass(slots=True)
class Refunds:
    units: dict[ReserveKey, Decimal | Problem | None] = field(default_factory=dict)
    """Each refund in yen a kWh, or why it cannot be worked out. None leaves it out of an estimate."""

    def rate(
        self, prices: Prices, case: RatingInput, charge: Charge | None = None
    ) -> tuple[RatingInput, Charge]:
        """Rates the input with the refund that these prices bring, which may differ from the one that it has.

        `charge` is the case at these prices, if the caller has rated it already.
        """
        charge = charge or prices.rate(case)
        key = spike(charge.plan, case.period.bill_month, prices.indexes)
        unit = self.units[key] if key else None
        if isinstance(unit, Problem):
            raise Refusal(unit)
        if unit == case.refund_unit:
            return case, charge
        case = replace(case, refund_unit=unit)
        return case, prices.rate(case)


def added_by(catalog: Catalog, plan: Plan, sales: Mapping[Month, Decimal], indexes: Indexes) -> Decimal:
    """Returns what these months' sales put into the reserve, each under the terms that priced it."""
    assert plan.rules.spot_link
    added = ZERO
    for month, kwh in sales.items():
        bill_month = month.plus(plan.rules.spot_link.lag_months)
        link = catalog.for_bills_of(plan.code, bill_month).rules.spot_link
        if kwh and link:
            added -= min(ZERO, linked_unit(link, plan.rules.area, bill_month, indexes).price) * kwh
    return added


def refund_unit(rule: SpikeRefund, balance: Decimal, sales: Decimal) -> Decimal:
    # Sales are sums of quotients; without this a unit of exactly 0.50 could be cut to 0.49.
    unit = rule.rounding.apply(round(balance * rule.share / sales, 12)) if sales else ZERO
    return unit if unit >= rule.smallest_unit else ZERO
