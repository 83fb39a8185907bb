"""A last period keeps its scheduled reading day, even when it is entered as ending with supply."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from domain.metering.usage import MeterPeriod, ReadingDay
from domain.months import Month, day_of
from domain.periods import Period
from domain.tariffs.metering_rules import SHORT_PERIOD_DAYS, Metering

WHOLE_PERIOD = timedelta(40)
"""A scheduled day further than this from a period's start belongs to another month."""


class Bounds(NamedTuple):
    """A period as it is billed, and as it stands without the ending."""

    billed: Period
    entered: Period

    def put_on(self, period: MeterPeriod) -> MeterPeriod:
        widened = self.billed != self.entered
        return period._replace(
            period_end=self.billed.end,
            bill_month=self.billed.bill_month,
            entered_end=self.entered.end if widened else None,
            entered_month=self.entered.bill_month if widened else None,
        )


def bounds_of(
    rules: Metering,
    supply_end: date | None,
    entered: Period,
    month_before: Month | None,
    schedule: Sequence[ReadingDay],
) -> Bounds:
    """Widens a last period to its reading day. `month_before` is the previous period's bill month."""
    if entered.end != supply_end:
        return Bounds(entered, entered)

    def is_free(month: Month) -> bool:
        return month_before is None or month > month_before

    def first_free(month: Month) -> Month:
        return month if is_free(month) else month.plus(1)

    start, own_month = entered.start, Month.of(entered.end)
    named = entered.bill_month != own_month
    if named and not is_free(entered.bill_month):
        return Bounds(entered, entered)  # it is refused as it stands
    if not named:
        entered = Period(start, entered.end, first_free(own_month))
    coming = [one for one in schedule if one.day >= entered.end and is_free(one.bill_month)]
    scheduled = min(coming, key=lambda one: one.day, default=None)
    if scheduled and scheduled.day <= start + WHOLE_PERIOD:
        end, month = scheduled.day, scheduled.bill_month
    elif entered.days < (rules.last_period.under_days if rules.last_period else SHORT_PERIOD_DAYS):
        end = day_of(Month.of(start).plus(1), start.day)
        month = first_free(Month.of(end))
    else:
        end = entered.end
        month = entered.bill_month
    if end == entered.end:
        return Bounds(entered, entered)
    if named and abs(entered.bill_month.since(Month.of(end))) <= 1:
        month = entered.bill_month
    return Bounds(Period(start, end, month), entered)
