"""Keeps a recorded last period in step with its contract's ending and the reading calendar."""

from collections.abc import Sequence

from db.billing import due
from db.metering import calendar, half_hours, periods
from db.metering.half_hours import Span
from domain.billing.cases import supplied_days
from domain.contracts.contract import Contract
from domain.metering.last_period import bounds_of
from domain.metering.usage import UsageBasis
from services.core.runtime import Work


async def refit_last_periods(work: Work, locked: Sequence[Contract]) -> None:
    """Widens each contract's latest period, or puts it back as it was entered. A bill that is out for
    it is reissued by the next run."""
    ids, moved = [contract.id for contract in locked], []
    latest, schedules = await periods.latest(work.conn, ids, 2), await calendar.near_endings(work.conn, ids)
    for contract in locked:
        if contract.id not in latest:
            continue
        *earlier, last = latest[contract.id]
        bounds = bounds_of(
            work.catalog.on(contract.plan, last.period_start).rules.metering,
            contract.supply_end,
            last.as_entered,
            earlier[-1].bill_month if earlier else None,
            schedules.get(contract.id, ()),
        )
        if (fitted := bounds.put_on(last)) != last:
            moved.append(fitted)
    await periods.update(work.conn, moved)
    await due.again(work.conn, [period.id for period in moved])


async def follow_ending(work: Work, before: Contract, after: Contract) -> None:
    """For an ending that was entered, moved or withdrawn. Usage that was summed from half hours is summed
    again over the days that are now supplied, if they are all known."""
    await refit_last_periods(work, [after])
    for last in (await periods.latest(work.conn, [after.id], 1)).get(after.id, ()):
        spans = [Span(after.id, *supplied_days(contract, last)) for contract in (before, after)]
        plain = last.basis is UsageBasis.METERED and last.grid_revision is None and not last.working
        if not plain or spans[0] == spans[1]:
            continue
        totals = await half_hours.totals(work.conn, spans)
        was, now = (totals.get(span) for span in spans)
        if was and now and was.kwh == last.kwh and now.kwh is not None:
            demand = now.demand_kw if last.max_demand_kw == was.demand_kw else last.max_demand_kw
            await periods.update(work.conn, [last._replace(kwh=now.kwh, max_demand_kw=demand)])
            await due.again(work.conn, [last.id], changed=True)
