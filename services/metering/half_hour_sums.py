"""Keeps meter periods in step with the half hours that a table gives."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from db.metering import half_hours, periods
from db.metering.half_hours import Span, Totals
from domain.contracts.contract import Contract
from domain.metering.usage import MeterPeriod, UsageBasis
from domain.months import ONE_DAY
from domain.periods import Period
from domain.problems import Cause, ErrorCode, Problem, Refusal
from services.core.runtime import UnitOfWork
from services.metering.half_hour_days import DayBook
from services.metering.meter_periods import Origin, Reading, Recorder
from services.metering.period_bounds import LOOK_BACK, calendars, coming_periods

PERIOD_WITH_GAPS = Cause(
    "period_with_gaps",
    ErrorCode.CONFLICT,
    "{point} lacks half hours from {start} to {end}, so the period's kWh is unknown; import them, or "
    "record its kWh.",
    "供給地点 {point} は {start} から {end} までの30分値に欠けがあり、使用量が確定しません。"
    "30分値を取り込むか、期間の使用量を登録してください。",
)

_NOTHING = Totals(None, None)


class _Touched(NamedTuple):
    contract: Contract
    period: Period
    recorded: MeterPeriod | None
    days: Sequence[date]
    """The contract's days in the table."""

    @property
    def span(self) -> Span:
        first = max(self.period.start, self.contract.supply_start)
        return Span(self.contract.id, first, min(self.period.end, self.contract.supply_end or date.max))


class Outcome(NamedTuple):
    contract: Contract
    start: date
    problem: Problem | None
    """Why the period, whose last day has come, could not be recorded."""


async def save_and_sum(
    work: UnitOfWork, book: DayBook, given: Mapping[Contract, Sequence[date]]
) -> tuple[Counter[str], list[Outcome]]:
    """Saves the days. Returns the counts, and what became of the periods that they belong to."""
    earliest = {contract.id: min(days) - LOOK_BACK for contract, days in given.items()}
    known, schedules = await periods.since(work.conn, earliest), await calendars(work.conn, given)
    touched = []
    for contract, days in given.items():
        own = known.get(contract.id, [])
        coming = coming_periods(contract, schedules[contract.id], own)
        found = [_Touched(contract, p.period, p, days) for p in own]
        found += [_Touched(contract, period, None, days) for period in coming]
        touched += [t for t in found if any(t.period.start <= day < t.period.end for day in days)]
    spans = [t.span for t in touched]
    before = await half_hours.totals(work.conn, spans)
    counts = await book.save([t.recorded for t in touched if t.recorded])
    after = await half_hours.totals(work.conn, spans)
    recorder, outcomes = await Recorder.open(work, earliest, len(touched)), []
    for each, span in zip(touched, spans, strict=True):
        now, problem = after.get(span, _NOTHING), None
        if now.kwh is not None:
            try:
                _follow(recorder, each, before.get(span, _NOTHING), now.kwh, now.demand_kw)
            except Refusal as refusal:
                problem = refusal.problem
        elif not each.recorded and span.until - ONE_DAY in each.days:
            problem = PERIOD_WITH_GAPS.problem(
                point=each.contract.supply_point, start=span.first, end=span.until
            )
        else:
            continue
        outcomes.append(Outcome(each.contract, each.period.start, problem))
    await recorder.save()
    return counts + recorder.counts, outcomes


def _follow(
    recorder: Recorder, touched: _Touched, was: Totals, kwh: Decimal, demand_kw: Decimal | None
) -> None:
    """Updates a period from its half hours, if its figure came from them (it equals their old sum)."""
    contract, period, old, _ = touched
    period = old.as_entered if old else period
    reading = Reading(
        period_start=period.start,
        period_end=period.end,
        bill_month=period.bill_month,
        kwh=kwh,
        max_demand_kw=demand_kw,
    )
    if old is None or old.basis is UsageBasis.ESTIMATED:
        recorder.record(contract, reading)
        return
    if old.kwh != was.kwh or old.grid_revision is not None or old.working:
        reading.kwh = old.kwh
    if old.max_demand_kw not in (None, was.demand_kw):
        reading.max_demand_kw = old.max_demand_kw
    if (reading.kwh, reading.max_demand_kw) != (old.kwh, old.max_demand_kw):
        recorder.record(contract, reading, Origin(old.basis, old.working, register=old.register))
