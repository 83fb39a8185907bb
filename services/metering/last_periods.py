"""Keeps a recorded last period in step with its contract's ending and the reading calendar."""

from collections.abc import Sequence

from db.billing import billing_queue
from db.core.connection import Connection
from db.metering import calendar, half_hours, periods
from db.metering.half_hours import Span
from domain.billing.rating_input_builder import supplied_days
from domain.contracts.contract import Contract
from domain.metering.last_period import bounds_of
from domain.metering.usage import MeterPeriod, ReadingDay, UsageBasis
from domain.tariffs.catalog import Catalog
from services.core.runtime import UnitOfWork


async def refit_last_periods(work: UnitOfWork, locked: Sequence[Contract]) -> None:
    """Widens each contract's latest period, or puts it back as it was entered. A bill that is out for
    it is reissued by the next run."""
    moved = await misfitting(work.conn, work.catalog, locked)
    await periods.update(work.conn, moved)
    await billing_queue.again(work.conn, [period.id for period in moved])


async def misfitting(conn: Connection, catalog: Catalog, contracts: Sequence[Contract]) -> list[MeterPeriod]:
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
            await billing_queue.again(work.conn, [last.id], changed=True)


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
