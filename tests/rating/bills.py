"""Rates a period on made-up index values, which are the same in every month."""

from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from typing import Any

from domain.areas import Area
from domain.metering.half_hours import SpotDay
from domain.months import Month
from domain.periods import meter_period
from domain.rating import Charge, Line, RatingInput, rate
from domain.tariffs.catalog import Catalog, shipped
from domain.tariffs.indexes import Indexes, IndexName, IndexValue

USUAL = {
    "crude": "80000",
    "lng": "100000",
    "coal": "50000",
    "spot": "10.00",
    "levy": "3.49",
    "subsidy": "0",
    "loss_rate": "0.08",
    "fuel_unit": "2.00",
    "spot_daytime": "8.00",
    "wheeling_kw": "230",
    "wheeling_kwh": "7",
    "capacity_kw": "130",
    "capacity_kwh": "0.5",
}
_SCOPES = {
    **dict.fromkeys(("spot", "spot_daytime", "loss_rate"), tuple(Area)),
    **dict.fromkeys(("wheeling_kw", "wheeling_kwh"), ("tokyo/lighting",)),
    **dict.fromkeys(("capacity_kw", "capacity_kwh"), ("mihon/tokyo", "mihon/kansai")),
    "fuel_unit": [f"cocrea/{area}" for area in Area],
}
SPOT_DAY = (1_000,) * 24 + (2_000,) * 22 + (10_000,) * 2
"""10 yen until noon, then 20, and 100 in the last hour."""


@cache
def indexes(month: Month, **changed: str | None) -> Indexes:
    """The values up to a bill month; None leaves an index out."""
    days = (SpotDay(Area.TOKYO, month.last_day - timedelta(n), SPOT_DAY) for n in range(125))
    values = (
        IndexValue(IndexName(name), scope, each, Decimal(value))
        for name, value in (USUAL | changed).items()
        if value is not None
        for scope in _SCOPES.get(name, [""])
        for each in month.plus(-6).through(month)
    )
    return Indexes(values, days)


def bill(
    plan: str,
    capacity: int | str | None,
    kwh: int | str,
    days: str = "2024-05-10/2024-06-10",
    *,
    since: str | None = None,
    until: str | None = None,
    month: str | None = None,
    catalog: Catalog | None = None,
    **more: Any,
) -> Charge:
    """`more` holds index values and fields of the case. The usual period has 31 days, as May has."""
    start, end = map(date.fromisoformat, days.split("/"))
    period = meter_period(start, end, Month.parse(month) if month else None)
    case = RatingInput(
        plan=plan,
        capacity=None if capacity is None else Decimal(capacity),
        period=period,
        kwh=Decimal(kwh),
        supply_start=date.fromisoformat(since) if since else None,
        supply_end=date.fromisoformat(until) if until else None,
        **{key: value for key, value in more.items() if key not in USUAL},
    )
    return rate(
        catalog or shipped(),
        case,
        indexes(period.bill_month, **{k: v for k, v in more.items() if k in USUAL}),
    )


def lines(charge: Charge, kind: str) -> list[Line]:
    return [line for line in charge.lines if line.kind == kind]


def amounts(charge: Charge, kind: str) -> list[str]:
    return [f"{line.amount:.2f}" for line in lines(charge, kind)]


def quantities(charge: Charge, kind: str = "ENERGY") -> list[Decimal | None]:
    return [line.quantity for line in lines(charge, kind)]


def flags(charge: Charge, kind: str) -> list[bool]:
    return [line.assumed for line in lines(charge, kind)]
