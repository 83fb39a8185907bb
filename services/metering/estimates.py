"""Estimates a missed reading, and settles the estimate with the next reading."""

from dataclasses import replace
from decimal import Decimal

from db.billing import billing_queue
from db.contracts import facts
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.metering.apportionment import Share, by_days, by_months, is_whole_month
from domain.metering.explanation import Explanation, figure, provided
from domain.metering.usage import UsageBasis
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
