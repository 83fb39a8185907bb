"""An invoice's due date (支払期日), and the days on which banks are open."""

from datetime import date, timedelta
from functools import cache

from domain.collection.payment_methods import PaymentMethod
from domain.months import ONE_DAY, Month, day_of, is_national_holiday
from domain.tariffs.contract_rules import DueDate


def is_bank_day(day: date) -> bool:
    new_year = (day.month, day.day) in ((12, 31), (1, 1), (1, 2), (1, 3))
    return day.weekday() < 5 and not new_year and not is_national_holiday(day)


@cache
def next_bank_day(day: date) -> date:
    """Returns the first day on which banks are open, counting from the day itself."""
    return day if is_bank_day(day) else next_bank_day(day + ONE_DAY)


@cache
def _bank_day_after(day: date, days: int) -> date:
    return next_bank_day(day + timedelta(days))


@cache
def _bank_day_in(counted_from: date, months_after: int, day: int) -> date:
    return next_bank_day(day_of(Month.of(counted_from).plus(months_after), day))


def due_date(rule: DueDate, issued_on: date, method: PaymentMethod, counted_from: date | None = None) -> date:
    """Returns the due date. `counted_from` is a bill's reading day, or a last bill's end of supply."""
    fixed = rule.by_method.get(method)
    if fixed and counted_from:
        day = _bank_day_in(counted_from, fixed.months_after, fixed.day)
        if day >= issued_on:
            return day
    return _bank_day_after(issued_on, rule.days_after_issue)
