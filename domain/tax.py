"""Consumption tax, which every price includes."""

from datetime import date
from decimal import Decimal

from domain.months import Month

_RISE = date(2019, 10, 1)
_MONTH_OF_RISE = Month.of(_RISE)


def tax_rate(bill_month: Month, supply_start: date | None) -> int:
    """Returns the rate in percent. Supply across the rise kept 8% for October 2019's bill (経過措置)."""
    began_after_rise = supply_start is not None and supply_start >= _RISE
    return 8 if bill_month <= _MONTH_OF_RISE and not began_after_rise else 10


def tax_rate_on(day: date) -> int:
    """Returns the rate in percent for a charge that belongs to no meter period."""
    return 10 if day >= _RISE else 8


def tax_in(amount: int | Decimal, rate: int) -> int:
    """Returns the tax that an amount contains, cut to the yen."""
    return int(amount * rate // (100 + rate)) if amount >= 0 else -tax_in(-amount, rate)
