"""Previews the invoices that bill runs would now issue for a contract."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from db.billing import billing_queue
from domain.billing.invoice import Draft
from domain.contracts.contract import Contract
from domain.metering.usage import MeterPeriod, next_reading_day, periods_billed_elsewhere
from domain.months import ONE_DAY, Month
from domain.problems import Problem
from services.billing.drafter_inputs import Purpose, draft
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
