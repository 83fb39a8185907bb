"""A contract's terms (契約期間), and the days on which leaving costs no fee."""

from collections.abc import Iterator
from datetime import date
from itertools import count
from typing import NamedTuple

from domain.months import ONE_DAY, Month, anniversary
from domain.tariffs import contract_rules as rules


class Term(NamedTuple):
    first_day: date
    last_day: date


def terms(rule: rules.Term, supply_start: date) -> Iterator[Term]:
    first_day = supply_start
    for number in count(1):
        years = number * rule.years
        if rule.ends == "before_anniversary":
            last_day = anniversary(supply_start, years) - ONE_DAY
        elif rule.ends == "anniversary_month_end":
            last_day = Month.of(supply_start).plus(12 * years).last_day
        else:
            last_day = date(supply_start.year + (supply_start.month > 3) + years - rule.years, 3, 31)
        yield Term(first_day, last_day)
        first_day = last_day + ONE_DAY


def term_on(rule: rules.Term, supply_start: date, day: date) -> Term:
    """Returns the term that a day falls in. Before supply starts, that is the first term."""
    return next(term for term in terms(rule, supply_start) if term.last_day >= day)


def is_free_day(rule: rules.Term, fee: rules.CancellationFee, supply_start: date, supply_end: date) -> bool:
    for term in terms(rule, supply_start):
        if term.first_day > supply_end:
            break
        month = Month.of(supply_end).since(Month.of(term.first_day)) + 1
        if supply_end == term.last_day + ONE_DAY or month in fee.free_months:
            return True
    return False


def next_free_day(rule: rules.Term, fee: rules.CancellationFee, supply_start: date, day: date) -> date:
    while not is_free_day(rule, fee, supply_start, day):
        day += ONE_DAY
    return day
