"""Finds the meter period that days of usage belong to, by the reading calendar where there is one."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise

from db.core.connection import Connection
from db.metering import calendar
from domain.contracts.contract import Contract
from domain.metering.last_period import WHOLE_PERIOD
from domain.metering.usage import MeterPeriod, ReadingDay
from domain.months import Month
from domain.periods import LONGEST_PERIOD_DAYS, Period

LOOK_BACK = timedelta(LONGEST_PERIOD_DAYS)
"""Going back this far from any day reaches the end of the period before its own."""

# A scheduled day further off than this belongs to another month.
_EARLY_OR_LATE = timedelta(10)


async def calendars(conn: Connection, contracts: Iterable[Contract]) -> dict[int, list[ReadingDay]]:
    """Returns each contract's scheduled reading days, in order."""
    groups = {contract.id: contract.reading_group or "" for contract in contracts}
    days = await calendar.of_groups(conn, list(set(groups.values())))
    return {key: days.get(group, []) for key, group in groups.items()}


def coming_periods(
    contract: Contract, schedule: Sequence[ReadingDay], known: Sequence[MeterPeriod]
) -> Iterator[Period]:
    """Yields the scheduled periods after the known ones, whose last reading may have been early or late."""
    start = known[-1].period_end if known else contract.billed_from
    opening = start == contract.supply_start
    reach = start if opening else start + _EARLY_OR_LATE
    for before, reading in pairwise(schedule):
        if reading.bill_month.since(before.bill_month) == 1 and reading.day > reach:
            yield Period(
                before.day if opening or before.day > reach else start, reading.day, reading.bill_month
            )


def grid_period(
    contract: Contract,
    days: tuple[date, date],
    stated: Month | None,
    schedule: Sequence[ReadingDay],
    known: Sequence[MeterPeriod],
) -> tuple[date, date, Month | None]:
    """Returns the start, end and bill month (None for the usual one) of a grid message's period. `days` is
    its first day and the day after its last. A last period is widened later, as it is recorded."""
    start, end = first, until = days
    same = next((p for p in known if p.period_start <= first < p.period_end), None)
    last = contract.supply_end == until
    if first == contract.supply_start:
        earlier = (s.day for s in schedule if until - WHOLE_PERIOD <= s.day <= first)
        start = same.period_start if same else max(earlier, default=first)
    if last and same:
        end = max(until, same.as_entered.end)
    if same and same.as_entered.end == end:
        return start, end, same.as_entered.bill_month
    month = next((s.bill_month for s in schedule if abs(s.day - end) <= _EARLY_OR_LATE), None)
    if month is None or (last and all(s.day != end for s in schedule)):
        month, following = None, Month.of(end).plus(1)
        taken = any(p.period_end == start and p.bill_month == Month.of(end) for p in known)
        if taken and not last and stated == following:
            month = following
    return start, end, month
