"""Sets the dates of meter periods from the reading calendar, and fits a last period to its ending."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import pairwise

from db.billing import billing_queue
from db.core.connection import Connection
from db.metering import calendar, half_hours, periods
from db.metering.half_hours import Span
from domain.billing.rating_input_builder import supplied_days
from domain.contracts.contract import Contract
from domain.metering.last_period import WHOLE_PERIOD, bounds_of
from domain.metering.usage import MeterPeriod, ReadingDay, UsageBasis
from domain.months import Month
from domain.periods import LONGEST_PERIOD_DAYS, Period
from domain.tariffs.catalog import Catalog
from services.core.runtime import UnitOfWork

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


async def refit_last_periods(work: UnitOfWork, locked: Sequence[Contract]) -> None:
    """Widens each contract's latest period, or puts it back as it was entered. A bill that is out for
    it is reissued by the next run."""
    moved = await refitted_periods(work.conn, work.catalog, locked)
    await periods.update(work.conn, moved)
    await billing_queue.requeue(work.conn, [period.id for period in moved])


async def refitted_periods(
    conn: Connection, catalog: Catalog, contracts: Sequence[Contract]
) -> list[MeterPeriod]:
    """Returns corrected copies of the contracts' latest periods that should end on another day."""
    ids = [contract.id for contract in contracts]
    latest, schedules = await periods.latest(conn, ids, 2), await calendar.near_endings(conn, ids)
    return [
        last
        for contract in contracts
        if (known := latest.get(contract.id))
        and (last := fitted(catalog, contract, known, schedules.get(contract.id, ()))) != known[-1]
    ]


def fitted(
    catalog: Catalog, contract: Contract, known: Sequence[MeterPeriod], schedule: Sequence[ReadingDay]
) -> MeterPeriod:
    """Returns the last of these periods, with the end that the contract's ending gives it."""
    *earlier, last = known
    rules = catalog.on(contract.plan, last.period_start).rules.metering
    month_before = earlier[-1].bill_month if earlier else None
    return bounds_of(rules, contract.supply_end, last.as_entered, month_before, schedule).put_on(last)


async def follow_ending(work: UnitOfWork, before: Contract, after: Contract) -> None:
    """Updates the last period after an ending was entered, moved or withdrawn."""
    await refit_last_periods(work, [after])
    for last in (await periods.latest(work.conn, [after.id], 1)).get(after.id, ()):
        if (summed := await summed_again(work, before, after, last)) != last:
            await periods.update(work.conn, [summed])
            await billing_queue.requeue(work.conn, [last.id], changed=True)


async def summed_again(work: UnitOfWork, before: Contract, after: Contract, last: MeterPeriod) -> MeterPeriod:
    """Sums a period that came from half hours again over the days now supplied, if all are known."""
    spans = [Span(after.id, *supplied_days(contract, last)) for contract in (before, after)]
    plain = last.basis is UsageBasis.METERED and last.grid_revision is None and not last.working
    if not plain or spans[0] == spans[1]:
        return last
    totals = await half_hours.totals(work.conn, spans)
    was, now = (totals.get(span) for span in spans)
    if not (was and now) or was.kwh != last.kwh or now.kwh is None:
        return last
    demand = now.demand_kw if last.max_demand_kw == was.demand_kw else last.max_demand_kw
    return last._replace(kwh=now.kwh, max_demand_kw=demand)
