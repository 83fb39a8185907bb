"""Records meter periods, one from the API or thousands from a file, under the same checks."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from db.billing import billing_queue
from db.core.connection import next_ids
from db.metering import calendar, half_hours, periods
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.billing.rating_input_builder import supplied_days
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.metering.explanation import Explanation, provided
from domain.metering.last_period import Bounds, bounds_of
from domain.metering.usage import MeterPeriod, ReadingDay, UsageBasis, check_read, period_number
from domain.months import Month
from domain.periods import check_quantity, meter_period
from domain.problems import Cause, ErrorCode, Words
from domain.webhooks.events import EventType
from services.billing.issued_bills import Replaced, settle_true_ups
from services.contracts.account_closure import review_closing
from services.contracts.lifecycle import apply_changes_after_readings
from services.core.commands import command
from services.core.runtime import UnitOfWork

_LATE_READING_DAYS = 10
_SPREADING = Words("usage without a smart meter", "記録型計量器以外による計量")

AGREED_ALREADY = Cause(
    "agreed_already",
    ErrorCode.CONFLICT,
    "The usage of {month} was agreed as {kwh} kWh, which a file does not replace; use agreeUsage or "
    "recordUsage.",
    "{month} 分の使用量は協議により {kwh} kWh と定められており、ファイルでは変更できません。"
    "agreeUsage か recordUsage を使ってください。",
)
COVERS_ESTIMATE = Cause(
    "covers_estimate",
    ErrorCode.CONFLICT,
    "The reading covers {month}, which was estimated or shared out, and later days too; record it with "
    "settleEstimates, or for a skipped first reading with recordSkippedReading.",
    "この検針値は、推定または按分した {month} 分とその後の期間にわたります。"
    "settleEstimates（初回の検針を行わなかった場合は recordSkippedReading）で登録してください。",
)


@dataclass(kw_only=True)
class PeriodGiven:
    period_start: date
    """The previous reading day, which is billed."""
    period_end: date
    """This reading day, which is not. A last period keeps its scheduled one, and is widened to
    it if `supplyEnd` is given here."""
    bill_month: Month | None = None
    """Left out: the month of `periodEnd`."""
    max_demand_kw: Decimal | None = None
    """Needed on a measured-demand plan."""
    without_smart_meter: bool | None = None
    """True spreads its usage evenly over the half hours that were not measured. Left out of a correction:
    as it was."""


@dataclass(kw_only=True)
class Reading(PeriodGiven):
    kwh: Decimal
    """As metered, before rounding."""


class Origin(NamedTuple):
    basis: UsageBasis = UsageBasis.METERED
    working: Explanation | None = None
    payable_from: date | None = None
    register: Decimal | None = None


def _origin_of_imported(old: MeterPeriod | None, reading: Reading) -> Origin:
    """Returns an imported figure's origin. A repeat keeps the old one, unless it confirms an estimate."""
    if old is None or old.basis is UsageBasis.ESTIMATED:
        return Origin()
    if old.kwh == reading.kwh and reading.period_end in (old.period_end, old.entered_end):
        return Origin(old.basis, old.working, register=old.register)
    if old.basis is UsageBasis.AGREED:
        raise AGREED_ALREADY(field="kwh", month=old.bill_month, kwh=old.kwh)
    return Origin()


class Recorder:
    """Gathers new and corrected periods of locked contracts, and saves them together."""

    def __init__(
        self,
        work: UnitOfWork,
        known: dict[int, list[MeterPeriod]],
        schedules: dict[int, list[ReadingDay]],
        spare_ids: list[int],
    ) -> None:
        self._schedules = schedules
        self._ending: dict[int, Contract] = {}
        self.work, self._known, self._ids = work, known, iter(spare_ids)
        self._new: dict[int, MeterPeriod] = {}
        self._corrected: dict[int, MeterPeriod] = {}
        self._replaced: dict[int, tuple[Contract, MeterPeriod]] = {}
        self._dependent: set[int] = set()
        self._read: dict[int, Contract] = {}
        self._lacking_demand: dict[int, half_hours.Span] = {}
        self.counts: Counter[str] = Counter()

    @classmethod
    async def open(cls, work: UnitOfWork, earliest: Mapping[int, date], most: int) -> "Recorder":
        """Opens a recorder for up to `most` periods, starting on or after each contract's earliest day."""
        known = await periods.since(work.conn, dict(earliest))
        schedules = await calendar.near_endings(work.conn, list(earliest))
        return cls(work, known, schedules, await next_ids(work.conn, "meter_periods", most))

    def periods_of(self, contract: Contract) -> list[MeterPeriod]:
        return self._known.setdefault(contract.id, [])

    def bounds(self, contract: Contract, start: date, end: date, month: Month | None) -> Bounds:
        """Returns the period that these dates give. Without a month, a recorded period keeps its own."""
        known = self.periods_of(contract)
        if old := next((p for p in known if p.period_start == start), None):
            month = month or next((p.bill_month for p in (old.as_entered, old.period) if p.end == end), None)
        entered = meter_period(start, end, month)
        if end != contract.supply_end:
            return Bounds(entered, entered)
        before = next((p.bill_month for p in reversed(known) if p.period_start < start), None)
        rules = self.work.catalog.on(contract.plan, start).rules.metering
        return bounds_of(rules, end, entered, before, self._schedules.get(contract.id, ()))

    def record(
        self,
        contract: Contract,
        reading: Reading,
        origin: Origin | None = None,
        revision: int | None = None,
    ) -> MeterPeriod:
        """Checks and gathers one period. Without an origin, the figure is taken to come from a file."""
        known = self.periods_of(contract)
        old = next((p for p in known if p.period_start == reading.period_start), None)
        bounds = self.bounds(contract, reading.period_start, reading.period_end, reading.bill_month)
        period = bounds.billed
        same_dates = old is not None and old.period_end == period.end
        if not self.work.moment.sandbox:
            check_read(contract, period, self.work.today)
        check_quantity(reading.kwh, "kwh")
        check_quantity(reading.max_demand_kw or Decimal(0), "max_demand_kw")
        if reading.without_smart_meter:
            provided(self.work.catalog.on(contract.plan, period.start).rules.metering.even_spread, _SPREADING)
        unread = old and old.basis in (UsageBasis.ESTIMATED, UsageBasis.APPORTIONED)
        if old and unread and (period.end - old.period_end).days > _LATE_READING_DAYS:
            raise COVERS_ESTIMATE(field="period_end", month=old.bill_month)
        origin = origin or _origin_of_imported(old, reading)
        before = next((p for p in reversed(known) if p.period_start < period.start), None)
        later = [p for p in known if p.period_start > period.start]
        new = MeterPeriod(
            id=old.id if old else 0,
            contract_id=contract.id,
            number=period_number(contract, period, before, later[0] if later else None),
            period_start=period.start,
            period_end=period.end,
            bill_month=period.bill_month,
            kwh=reading.kwh,
            max_demand_kw=old.max_demand_kw
            if old and reading.max_demand_kw is None
            else reading.max_demand_kw,
            basis=origin.basis,
            grid_revision=old.grid_revision if old and revision is None else revision,
            working=origin.working,
            without_smart_meter=bool(old and old.without_smart_meter)
            if reading.without_smart_meter is None
            else reading.without_smart_meter,
            billed_estimate=old.billed_estimate if old else None,
            payable_from=origin.payable_from or (old.payable_from if old else None),
            register=origin.register,
        )
        new = bounds.put_on(new)
        if old is None:
            new = new._replace(id=next(self._ids))
            known.append(new)
            self._new[new.id] = new
        elif new != old:
            known[known.index(old)] = new
            self._correct(contract, old, new, later)
        if not same_dates:
            self._read[contract.id] = contract
        if new != old and contract.supply_end:
            self._ending[contract.id] = contract
        if new != old and new.max_demand_kw is None:
            self._lacking_demand[new.id] = half_hours.Span(contract.id, *supplied_days(contract, new))
        self.counts["created" if old is None else "unchanged" if new == old else "corrected"] += 1
        return new

    def _correct(
        self, contract: Contract, old: MeterPeriod, new: MeterPeriod, later: list[MeterPeriod]
    ) -> None:
        if new.id in self._new:
            self._new[new.id] = new
            return
        self._corrected[new.id] = new
        self._replaced.setdefault(new.id, (contract, old))
        before, after = (
            {"end": p.period_end, "kwh": p.kwh, "max_demand_kw": p.max_demand_kw} for p in (old, new)
        )
        self.work.audit(Kind.METER_PERIOD.id(new.id), before, after, contract.id)
        self.work.emit(
            EventType.USAGE_CORRECTED, contract.id, billMonth=new.bill_month, kwh=new.kwh, previousKwh=old.kwh
        )
        surcharged = any(plan.rules.surcharge for plan in self.work.catalog.every_version(contract.plan))
        if new.max_demand_kw != old.max_demand_kw or surcharged:
            self._dependent.update(period.id for period in later)

    async def _measure_demands(self) -> None:
        totals = await half_hours.totals(self.work.conn, list(self._lacking_demand.values()))
        for key, span in self._lacking_demand.items():
            kept = self._new if key in self._new else self._corrected
            if span in totals and totals[span].kwh is not None and kept[key].max_demand_kw is None:
                kept[key] = kept[key]._replace(max_demand_kw=totals[span].demand_kw)

    async def save(self) -> None:
        await self._measure_demands()
        replaced = [Replaced(*was, self._corrected[key]) for key, was in self._replaced.items()]
        self._corrected |= {period.id: period for period in await settle_true_ups(self.work, replaced)}
        conn, new = self.work.conn, list(self._new.values())
        await periods.update(conn, list(self._corrected.values()))
        await periods.add(conn, new)
        await billing_queue.add(conn, new)
        await billing_queue.requeue(conn, list(self._corrected), changed=True)
        await billing_queue.requeue(conn, list(self._dependent))
        await apply_changes_after_readings(self.work, self._read)
        await review_closing(self.work, list(self._ending.values()))


@api_input("RecordUsageInput")
class RecordUsage(Reading):
    """A period's usage."""

    contract_id: Id
    """The contract that was supplied."""


@command(Right.OPERATE, "record_usage")
async def record_usage(work: UnitOfWork, request: RecordUsage) -> Id:
    """Records a meter period. Recording the same period again corrects it."""
    meter_period(request.period_start, request.period_end)
    contract = await work.lock_contract(request.contract_id)
    recorder = await Recorder.open(work, {contract.id: request.period_start}, 1)
    period = recorder.record(contract, request, Origin())
    await recorder.save()
    return Kind.METER_PERIOD.id(period.id)
