"""Estimates the running period's bill from the half hours received so far."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from db.billing import billing_queue
from db.metering import half_hours, periods
from db.metering.half_hours import Span, demand_kw, in_kwh
from domain.billing.rating_input_builder import supplied_days
from domain.contracts.contract import Contract
from domain.metering.half_hours import HalfHours
from domain.metering.usage import MeterPeriod
from domain.rating import Charge
from formats.half_hourly import SLOTS
from services.billing.drafter_inputs import Purpose, as_due, load
from services.billing.previews import unread_periods
from services.core.runtime import UnitOfWork


class BillSoFar(NamedTuple):
    period_start: date
    period_end: date
    through: date
    kwh: Decimal
    bill: Charge
    projected_kwh: Decimal
    projected_bill: Charge


async def estimate_bill(work: UnitOfWork, contract: Contract) -> BillSoFar | None:
    period = await _running_period(work, contract)
    if period is None:
        return None
    first, until = supplied_days(contract, period)
    days = await half_hours.within(work.conn, [Span(contract.id, first, until)])
    known = [wh for day in days for wh in day.slots if wh is not None]
    if not known:
        return None
    period = period._replace(max_demand_kw=demand_kw(max(known)))
    items = [*await billing_queue.of_contracts(work.conn, None, [contract.id]), as_due(period)]
    drafter = (await load(work, {contract.id: contract}, items, Purpose.ESTIMATE)).drafters[contract.id]
    *earlier, running = drafter.periods
    drafter.run(earlier)  # they may leave instalments for this bill

    by_day = {day.day: day.slots for day in days}
    slots = [
        wh for n in range((until - first).days) for wh in by_day.get(first + timedelta(n), [None] * SLOTS)
    ]

    def charge(kwh: Decimal, wh: Iterable[int]) -> Charge:
        history = replace(running.history, half_hours=HalfHours.of(wh))
        return drafter.rate(replace(running, period=period._replace(kwh=kwh), history=history)).charge

    kwh, whole = in_kwh(sum(known)), in_kwh(sum(known) * SLOTS * (until - first).days // len(known))
    through = max(day.day for day in days if day.slots.count(None) < SLOTS)
    so_far, projected = charge(kwh, (wh or 0 for wh in slots)), charge(whole, _as_usual(slots))
    return BillSoFar(period.period_start, period.period_end, through, kwh, so_far, whole, projected)


def _as_usual(slots: list[int | None]) -> list[int]:
    """Fills each missing half hour with the mean for its time of day, or else with the overall mean."""
    known = [[wh for wh in slots[slot::SLOTS] if wh is not None] for slot in range(SLOTS)]
    usual = [sum(own) // len(own) for own in (own or [*chain(*known)] for own in known)]
    return [usual[place % SLOTS] if wh is None else wh for place, wh in enumerate(slots)]


async def _running_period(work: UnitOfWork, contract: Contract) -> MeterPeriod | None:
    """Returns the period that contains today, if it is not recorded yet."""
    today = work.moment.today
    known = (await periods.latest(work.conn, [contract.id], 1)).get(contract.id, [])
    if today < (known[-1].period_end if known else contract.billed_from) or contract.has_ended(today):
        return None
    return next(one for one in await unread_periods(work, contract, known) if one.period_end > today)
