"""Readings that were not taken: an estimate and the reading that settles it, or a skipped first reading."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from enum import StrEnum

from db.billing import billing_queue
from db.contracts import facts
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.billing.rating_input_builder import supplied_days
from domain.ids import Id, Kind
from domain.metering.apportionment import Share, by_days, by_months, is_whole_month
from domain.metering.explanation import NEEDS_INPUT, UNUSED_INPUT, Explanation, clause_for, figure, provided
from domain.metering.usage import MeterPeriod, UsageBasis
from domain.months import Month
from domain.notices.notice import NoticeKind
from domain.periods import check_quantity
from domain.problems import Cause, ErrorCode, Words
from domain.texts import optional_text
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.metering.meter_periods import Origin, Reading
from services.metering.register_readings import ContractPeriod, LongReading, Site

_ESTIMATES = Words("estimating a missed reading", "検針できなかった月の推定")

READ_ALREADY = Cause(
    "read_already",
    ErrorCode.CONFLICT,
    "The usage of {month} is known, so it cannot be estimated; correct it with recordUsage.",
    "{month} 分の使用量は確定しており、推定できません。訂正は recordUsage で行ってください。",
)
NO_PREVIOUS_USAGE = Cause(
    "no_previous_usage",
    ErrorCode.INVALID_INPUT,
    "No recorded period ends on {start}; record it first, or give previous_kwh if it was billed elsewhere.",
    "{start} に終わる期間が登録されていません。"
    "先に登録するか、前回の使用量を previous_kwh に指定してください。",
)
PREVIOUS_USAGE_KNOWN = Cause(
    "previous_usage_known",
    ErrorCode.INVALID_INPUT,
    "The previous period is recorded, with {kwh} kWh; leave previous_kwh out.",
    "前回の使用量は {kwh} kWh と登録されています。previous_kwh は空欄にしてください。",
)
NOTHING_TO_SETTLE = Cause(
    "nothing_to_settle",
    ErrorCode.CONFLICT,
    "The days from {start} to {end} must be one or more estimated periods and then the period that was "
    "read; start at the last real reading.",
    "{start} から {end} までは、推定した期間とそれに続く検針済みの期間でなければなりません。"
    "最後に実際に検針した日から指定してください。",
)


@api_input("EstimateUsageInput")
class EstimateUsage(ContractPeriod):
    """A period whose closing reading was not taken."""

    reason: str | None = None
    """Why not, for the customer's notice."""
    previous_kwh: Decimal | None = None
    """The previous period's usage, only where that period is not recorded."""


@command(Right.OPERATE, "estimate_usage")
async def estimate_usage(work: UnitOfWork, request: EstimateUsage) -> Id:
    """Records a period at the previous one's usage, and tells the customer. `settleEstimates` follows."""
    site, start = await Site.open(work, request), request.period_start
    rule, reason = provided(site.rules.metering.estimate, _ESTIMATES), optional_text(request.reason, "reason")
    old = site.starting(start)
    if old and old.basis is not UsageBasis.ESTIMATED:
        raise READ_ALREADY(field="period_start", month=old.bill_month)
    before = next((period for period in site.periods if period.period_end == start), None)
    if before and request.previous_kwh is not None:
        raise PREVIOUS_USAGE_KNOWN(field="previous_kwh", kwh=before.kwh)
    kwh = before.kwh if before else request.previous_kwh
    if kwh is None:
        raise NO_PREVIOUS_USAGE(field="previous_kwh", start=start)
    check_quantity(kwh, "previous_kwh")
    text = f"前回の使用量 {figure(kwh)}kWh で推定し、次回の検針の結果で精算します"
    assumed = bool(rule.assumed and before and before.basis is UsageBasis.APPORTIONED)
    period = await site.save(
        request.reading(kwh), Origin(UsageBasis.ESTIMATED, Explanation(text, rule.clause, assumed))
    )
    if period != old:
        detail = f"理由: {reason}\n{text}。" if reason else f"{text}。"
        work.notify(site.contract, NoticeKind.READING_SKIPPED, bill_month=period.bill_month, detail=detail)
    return Kind.METER_PERIOD.id(period.id)


@api_input("SettleEstimatesInput")
class SettleEstimates(LongReading):
    """The reading after missed ones. `periodStart` is the day of the last real reading before them."""


@command(Right.OPERATE, "settle_estimates")
async def settle_estimates(work: UnitOfWork, request: SettleEstimates) -> Id:
    """Shares a reading among the estimated periods and the one that it closes, which it returns. What an
    estimate's bill was out by goes on the next bill. Doing it again corrects it."""
    site, start, end = await Site.open(work, request), request.period_start, request.period_end
    rule = provided(site.rules.metering.estimate, _ESTIMATES).settlement
    unread = [p for p in site.periods if start <= p.period_start and p.period_end < end]
    open_to_it = all(p.basis in (UsageBasis.ESTIMATED, UsageBasis.APPORTIONED) for p in unread)
    if not (unread and unread[0].period_start == start and open_to_it):
        raise NOTHING_TO_SETTLE(field="period_start", start=start, end=end)
    covered = [*unread, site.outline(unread[-1].period_end, end, request.bill_month)]
    kwh, registers = site.measured(request)
    recorded = await facts.standing_of(work.conn, site.contract.id)
    if all(is_whole_month(site.rules.proration, site.contract, period, recorded) for period in covered):
        shares = by_months(kwh, len(covered))
    else:
        shares = by_days(kwh, await site.weights(covered))

    def origin(share: Share) -> Origin:
        words = f"{registers}{start}から{end}までの {share.text}"
        return Origin(
            UsageBasis.APPORTIONED, Explanation(words, rule.clause, bool(rule.assumed) and share.rounded)
        )

    for period, share in zip(unread, shares, strict=False):
        reading = Reading(period_start=period.period_start, period_end=period.period_end, kwh=share.kwh)
        site.recorder.record(site.contract, reading, origin(share))
    last = replace(request.reading(shares[-1].kwh), period_start=unread[-1].period_end)
    saved = await site.save(last, origin(shares[-1]), request)
    await billing_queue.with_next(work.conn, unread)
    return Kind.METER_PERIOD.id(saved.id)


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
