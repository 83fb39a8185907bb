"""Previews a contract's bills: those that a run would now issue, and the running period's so far."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import chain
from typing import NamedTuple

from db.billing import billing_queue
from db.metering import half_hours, periods
from db.metering.half_hours import Span, demand_kw, in_kwh
from domain.billing.invoice import Draft
from domain.billing.rating_input_builder import supplied_days
from domain.contracts.contract import Contract
from domain.metering.half_hours import HalfHours
from domain.metering.usage import MeterPeriod, next_reading_day, periods_billed_elsewhere
from domain.months import ONE_DAY, Month
from domain.problems import Problem
from domain.rating import Charge
from formats.half_hourly import SLOTS
from services.billing.drafter_inputs import Purpose, as_due, draft, load
from services.core.runtime import UnitOfWork
from services.metering.period_bounds import calendars, coming_periods


class BillingPreview(NamedTuple):
    invoices: list[Draft]
    holds: list[Problem]

    @property
    def total(self) -> int:
        return sum(invoice.total for invoice in self.invoices)


async def preview_billing(work: UnitOfWork, contract_id: str) -> BillingPreview:
    contract = await work.lock_contract(contract_id)
    items = await billing_queue.of_contracts(work.conn, None, [contract.id])
    if not items:
        return BillingPreview([], [])
    batch, held = await draft(work, {contract.id: contract}, items, Purpose.TRIAL)
    holds = {problem.message("en"): problem for _, problem in held}
    return BillingPreview(batch.books.journal.invoices, list(holds.values()))


async def unread_periods(
    work: UnitOfWork, contract: Contract, known: Sequence[MeterPeriod]
) -> Iterator[MeterPeriod]:
    """Returns an endless series of projected periods after the known ones, with no usage.

    They follow the reading calendar, and beyond it the day of the month of the last reading. Their ids are
    negative, so that none is a recorded period's.
    """
    schedule = (await calendars(work.conn, [contract]))[contract.id]
    scheduled = list(coming_periods(contract, schedule, known))

    def periods() -> Iterator[MeterPeriod]:
        last = known[-1] if known else None
        day = anchor = last.period_end if last else contract.billed_from
        number = last.number if last else periods_billed_elsewhere(contract)
        while True:
            start, number = day, number + 1
            if period := next((one for one in scheduled if one.start <= day < one.end), None):
                start = period.start if day == contract.supply_start else day
                day, month, anchor = period.end, period.bill_month, period.end
            else:
                day = next_reading_day(anchor, day + ONE_DAY)
                month = Month.of(day)
            if last:
                month = max(month, last.bill_month.plus(1))
            demand = last.max_demand_kw if last else None
            last = MeterPeriod(-number, contract.id, number, start, day, month, Decimal(0), demand)
            yield last

    return periods()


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
