"""The periods that a contract has not been read for yet, for estimates of its coming bills."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from domain.contracts.contract import Contract
from domain.metering.usage import MeterPeriod, next_reading_day, periods_billed_elsewhere
from domain.months import ONE_DAY, Month
from services.core.runtime import Work
from services.metering.bounds import calendars, coming_periods


async def unread_periods(
    work: Work, contract: Contract, known: Sequence[MeterPeriod]
) -> Iterator[MeterPeriod]:
    """Those after the known ones, without end and without usage.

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
