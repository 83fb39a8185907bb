"""A first reading that was skipped, because supply started just before its day."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from enum import StrEnum

from db.billing import billing_queue
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.billing.rating_input_builder import supplied_days
from domain.ids import Id, Kind
from domain.metering.apportionment import Share, by_days
from domain.metering.explanation import NEEDS_INPUT, UNUSED_INPUT, Explanation, clause_for, figure, provided
from domain.metering.usage import MeterPeriod, UsageBasis
from domain.months import Month
from domain.notices.notice import NoticeKind
from domain.periods import check_quantity
from domain.problems import Cause, ErrorCode, Words
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.metering.meter_periods import Origin
from services.metering.register_readings import LongReading, Site

_SKIPPING = Words("skipping the first reading", "初回の検針を行わない場合")

NOT_FIRST_READING = Cause(
    "not_first_reading",
    ErrorCode.INVALID_INPUT,
    "Only the first reading can be skipped: the period must start by {supply_start}, when supply did, and "
    "skipped_on must be after that day and before period_end.",
    "省略できるのは初回の検針だけです。期間は供給開始日（{supply_start}）以前から始め、"
    "skipped_on は供給開始日より後、period_end より前にしてください。",
)
FIRST_EXCEEDS_WHOLE = Cause(
    "first_exceeds_whole",
    ErrorCode.INVALID_INPUT,
    "first_kwh ({first}) is more than both periods' {kwh} kWh; check them.",
    "first_kwh（{first}）が2期間の合計 {kwh} kWh を超えています。",
)


class SkippedReadingWay(StrEnum):
    """A reading is deemed on the skipped day, and the usage is shared BY_DAYS or by the value that the meter
    RECORDED; or none is deemed, and all the days are ONE_PERIOD."""

    BY_DAYS = "BY_DAYS"
    RECORDED = "RECORDED"
    ONE_PERIOD = "ONE_PERIOD"


@api_input("RecordSkippedReadingInput")
class RecordSkippedReading(LongReading):
    """A contract's first real reading. `periodStart` is the scheduled reading day on or before the start of
    supply, as on any first period."""

    skipped_on: date
    """The scheduled reading day on which the meter was not read."""
    way: SkippedReadingWay
    """One that the terms allow."""
    first_kwh: Decimal | None = None
    """For RECORDED: the usage until `skippedOn`."""


@command(Right.OPERATE, "record_skipped_reading")
async def record_skipped_reading(work: UnitOfWork, request: RecordSkippedReading) -> Id:
    """Records the period or two that the first real reading covers, and returns the last. One bill run takes
    both. Doing it again corrects it."""
    site, way, skipped = await Site.open(work, request), request.way, request.skipped_on
    contract, rule = site.contract, provided(site.rules.metering.skipped_first_reading, _SKIPPING)
    clause = clause_for(way, rule.ways.items(), rule.clause, "way")
    if not request.period_start <= contract.supply_start < skipped < request.period_end:
        raise NOT_FIRST_READING(field="skipped_on", supply_start=contract.supply_start)
    if (request.first_kwh is None) == (way is SkippedReadingWay.RECORDED):
        raise (NEEDS_INPUT if request.first_kwh is None else UNUSED_INPUT)(field="first_kwh", choice=way)
    (kwh, registers), known = site.measured(request), list(site.periods)
    said = f"{skipped}の検針は行わず、"
    if way is SkippedReadingWay.ONE_PERIOD:
        month = Month.of(skipped)
        text = f"{said}供給開始日から{request.period_end}の検針までを1期間としました"
        last = await site.save(
            request.reading(kwh), Origin(working=Explanation(registers + text, clause)), request
        )
    else:
        second = site.outline(skipped, request.period_end, request.bill_month)
        first = site.outline(request.period_start, skipped, second.bill_month.plus(-1))
        basis, shares = await _shares(site, request, kwh, [first, second])
        by_rounding = shares[0].rounded and rule.rounding and rule.rounding.assumed
        assumed = basis is UsageBasis.APPORTIONED and bool(rule.assumed or by_rounding)
        early, late = (
            Origin(basis, Explanation(f"{registers}{said}{s.text}", clause, assumed)) for s in shares
        )
        if rule.collected_together:
            early = early._replace(payable_from=supplied_days(contract, second)[1])
        reading = replace(request.reading(shares[0].kwh), period_end=skipped, bill_month=first.bill_month)
        first = site.recorder.record(contract, reading, early)
        last = await site.save(replace(request.reading(shares[1].kwh), period_start=skipped), late, request)
        await billing_queue.with_next(work.conn, [first])
        month, text = first.bill_month, f"{said}{shares[0].text} としました"
        if rule.collected_together:
            text += f"。料金は{last.bill_month}分とあわせてお支払いいただきます"
    if site.periods != known:
        work.notify(contract, NoticeKind.READING_SKIPPED, bill_month=month, detail=f"{text}。")
    return Kind.METER_PERIOD.id(last.id)


async def _shares(
    site: Site, request: RecordSkippedReading, kwh: Decimal, both: list[MeterPeriod]
) -> tuple[UsageBasis, list[Share]]:
    first = request.first_kwh
    if first is None:
        return UsageBasis.APPORTIONED, by_days(kwh, await site.weights(both))
    check_quantity(first, "first_kwh")
    if first > kwh:
        raise FIRST_EXCEEDS_WHOLE(field="first_kwh", first=first, kwh=kwh)
    rest = f"{figure(kwh)}kWh - 計量器の記録値 {figure(first)}kWh = {figure(kwh - first)}kWh"
    return UsageBasis.METERED, [Share(first, f"計量器の記録値 {figure(first)}kWh"), Share(kwh - first, rest)]
