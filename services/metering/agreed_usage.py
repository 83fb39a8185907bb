"""Records the usage that was agreed after a faulty meter, or where there is no meter."""

from decimal import Decimal

from db.metering import periods
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.metering.agreed_usage import MONTHS_BACK, Agreement, agreed, clause_of
from domain.metering.apportionment import Weight, combined
from domain.metering.explanation import Explanation, figure, provided
from domain.metering.usage import UsageBasis
from domain.money import ZERO, plain
from domain.months import Month
from domain.notices.notice import NoticeKind
from domain.periods import check_quantity, check_range
from domain.problems import Cause, ErrorCode, Words
from domain.texts import optional_text
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.metering.meter_periods import Origin
from services.metering.register_readings import ContractPeriod, Site

_AGREEING = Words("agreed usage", "使用量の協定")

NO_PAST_USAGE = Cause(
    "no_past_usage",
    ErrorCode.INVALID_INPUT,
    "{month} has no usage but an estimate, or none; give that time's kwh and measured_days, or use another "
    "method.",
    "{month} 分の使用量は未登録か推定です。kwh と measured_days を指定するか、別の方法を選んでください。",
)
OTHER_DAYS = Cause(
    "other_days",
    ErrorCode.INVALID_INPUT,
    "The agreement covers {days} of the period's {supplied} days; give other_kwh if, and only if, some are "
    "left.",
    "協定の対象は期間{supplied}日のうち{days}日です。残りの日がある場合に限り、"
    "その使用量を other_kwh に指定してください。",
)


@api_input("AgreeUsageInput")
class AgreeUsage(Agreement, ContractPeriod):
    """A period that the meter did not measure properly, and how its usage was agreed."""

    days: int | None = None
    """How many days the agreement covers. Left out: all that were supplied."""
    other_kwh: Decimal | None = None
    """What was properly measured on the other days."""
    reason: str | None = None
    """What was wrong, for the customer's notice."""


@command(Right.OPERATE, "agree_usage")
async def agree_usage(work: UnitOfWork, request: AgreeUsage) -> Id:
    """Records a period's agreed usage, or replaces what was metered with it, and tells the customer."""
    site = await Site.open(work, request)
    rule, reason = provided(site.rules.metering.agreed, _AGREEING), optional_text(request.reason, "reason")
    clause, old = clause_of(rule, request.method), site.starting(request.period_start)
    outline = site.outline(request.period_start, request.period_end, request.bill_month)
    (whole,) = await site.weights([outline])
    check_range(request.days, "days", 1, whole.days)
    days = request.days or whole.days
    if (request.other_kwh is None) == (days < whole.days):
        raise OTHER_DAYS(field="other_kwh", days=days, supplied=whole.days)
    past = await _past(site, request, outline.bill_month) if request.uses_history else None
    kwh, text = agreed(rule, request, Weight(days, whole.kw_days * days / whole.days), past)
    if (other := request.other_kwh) is not None:
        check_quantity(other, "other_kwh")
        kwh += other
        text += f"。ほかの{whole.days - days}日間の計量値 {figure(other)}kWh とあわせて {figure(kwh)}kWh"
    origin = Origin(UsageBasis.AGREED, Explanation(text, clause, bool(rule.assumed)))
    period = await site.save(request.reading(kwh), origin)
    if period != old:
        detail = f"理由: {reason}\n算定: {text}" if reason else f"算定: {text}"
        work.notify(
            site.contract,
            NoticeKind.USAGE_AGREED,
            bill_month=period.bill_month,
            kwh=plain(kwh),
            detail=detail,
        )
    return Kind.METER_PERIOD.id(period.id)


async def _past(site: Site, request: AgreeUsage, month: Month) -> tuple[Decimal, Weight]:
    key, back = site.contract.id, MONTHS_BACK[request.method]
    earlier = (await periods.latest(site.recorder.work.conn, [key], max(back), month)).get(key, ())
    known = {p.bill_month: p for p in earlier if p.basis is not UsageBasis.ESTIMATED}
    wanted = [month.plus(-months) for months in back]
    if lacking := [each for each in wanted if each not in known]:
        raise NO_PAST_USAGE(field="method", month=lacking[0])
    found = [known[each] for each in wanted]
    return sum((period.kwh for period in found), ZERO), combined(await site.weights(found))
