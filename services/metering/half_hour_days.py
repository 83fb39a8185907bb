"""Records days of half-hourly values, and keeps the meter periods that are summed from them in step."""

from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from db.billing import billing_queue
from db.core.connection import Connection
from db.metering import half_hours, periods
from db.metering.half_hours import Day, Span, Totals
from domain.contracts.contract import Contract
from domain.metering.usage import MeterPeriod, UsageBasis
from domain.months import ONE_DAY
from domain.periods import Period
from domain.problems import Cause, ErrorCode, Problem, Refusal
from formats.half_hourly import SLOTS, Slots
from services.core.runtime import UnitOfWork
from services.metering.meter_periods import Origin, Reading, Recorder
from services.metering.period_bounds import LOOK_BACK, calendars, coming_periods

_BLANK: Slots = [None] * SLOTS


class DayBook:
    """Gathers the days of locked contracts, and saves those that have changed."""

    def __init__(self, conn: Connection, stored: Sequence[Day]) -> None:
        self._conn = conn
        self._stored = {day[:2]: day for day in stored}
        self._days: dict[tuple[int, date], Day] = {}

    @classmethod
    async def open(cls, conn: Connection, spans: Sequence[Span]) -> "DayBook":
        return cls(conn, await half_hours.within(conn, spans))

    def _get(self, contract_id: int, day: date) -> Day | None:
        return self._days.get((contract_id, day)) or self._stored.get((contract_id, day))

    def confirm(self, contract_id: int, day: date, slots: Slots, revision: int) -> None:
        """Records confirmed values. Another revision replaces the day; the same one keeps filled gaps."""
        old = self._get(contract_id, day)
        if old and old.confirmed and old.revision == revision:
            slots = _over(old.slots, slots)
        if (old and old.confirmed) or slots != _BLANK:
            self._days[contract_id, day] = Day(contract_id, day, revision, True, slots)

    def amend(self, contract_id: int, day: date, slots: Slots) -> None:
        """Records confirmed values from a table, leaving alone the half hours that it does not give."""
        old = self._get(contract_id, day)
        self.confirm(contract_id, day, slots, old.revision if old and old.confirmed else 0)

    def suggest(self, contract_id: int, day: date, slots: Slots, revision: int) -> None:
        """Records provisional values. The parts of one revision add up."""
        old = self._get(contract_id, day)
        if old and (old.confirmed or old.revision > revision):
            return
        if old and old.revision == revision:
            slots = _over(old.slots, slots)
        self._days[contract_id, day] = Day(contract_id, day, revision, False, slots)

    async def save(self, periods: Sequence[MeterPeriod]) -> Counter[str]:
        """Saves the days, and queues again any of these periods whose confirmed values have changed."""
        new, changed = [], []
        differing: dict[int, list[date]] = {}
        for key, day in self._days.items():
            old = self._stored.get(key)
            if old is None:
                new.append(day)
            elif old != day:
                changed.append(day)
            if day.confirmed and not (old and old.confirmed and old.slots == day.slots):
                differing.setdefault(day.contract_id, []).append(day.day)
        await half_hours.add(self._conn, new)
        await half_hours.update(self._conn, changed)
        stale = [
            p.id
            for p in periods
            if any(p.period_start <= day < p.period_end for day in differing.get(p.contract_id, ()))
        ]
        await billing_queue.requeue(self._conn, stale, changed=True)
        return +Counter(days_added=len(new), days_changed=len(changed))


def _over(old: Slots, new: Slots) -> Slots:
    if None not in new:
        return new
    return [was if wh is None else wh for was, wh in zip(old, new, strict=True)]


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
