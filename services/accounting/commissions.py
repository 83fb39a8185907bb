"""Sets a partner's commission rule, and makes its monthly statements."""

from decimal import Decimal

from db.accounting import commissions
from db.accounting.commissions import ADJUSTMENTS, LATEST_FIRST, LINES, RULES, STATEMENTS, UNSTATED
from db.contracts.contracts import CONTRACTS
from db.core.connection import lock, next_ids
from db.core.repository import ALL
from domain.access.rights import EVERYTHING, Right
from domain.accounting.commissions import (
    MONTHS_REVISITED,
    Adjustment,
    CommissionKind,
    CommissionLine,
    CommissionRule,
    Reckoning,
    Statement,
)
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.money import LARGEST_AMOUNT, ZERO, whole_yen
from domain.months import Month
from domain.periods import check_day, check_quantity, check_range
from domain.problems import Cause, ErrorCode
from domain.texts import text
from domain.webhooks.events import Event, EventType
from services.core.commands import command
from services.core.runtime import UnitOfWork

ALREADY_STATED = Cause(
    "commission_stated",
    ErrorCode.CONFLICT,
    "The commission of {partner} is stated up to {month}, and that never changes. Give a later month, and "
    "put any mistake right with adjustCommission.",
    "{partner} の手数料は {month} 分まで確定しており、変更できません。それより後の月を指定し、"
    "誤りは adjustCommission で調整してください。",
)
NO_RULE = Cause(
    "no_commission_rule",
    ErrorCode.CONFLICT,
    "{partner} has no commission rule for {month}; set one with setCommissionRule.",
    "{partner} には {month} 分の手数料の条件がありません。setCommissionRule で登録してください。",
)
NOT_OVER = Cause(
    "commission_month_not_over",
    ErrorCode.CONFLICT,
    "{month} is not over, so its commission cannot be stated yet.",
    "{month} はまだ終わっていないため、手数料を確定できません。",
)
NO_AMOUNT = Cause(
    "no_adjustment",
    ErrorCode.INVALID_INPUT,
    "Give an amount other than 0.",
    "0以外の金額を入力してください。",
)


async def _latest(work: UnitOfWork, partner: str) -> Statement | None:
    """Returns the partner's latest statement, and keeps anyone else from making one meanwhile."""
    await lock(work.conn, "commissions")
    found = await STATEMENTS.find(work.conn, EVERYTHING, ALL.equal(partner=partner), LATEST_FIRST, limit=1)
    return found[0] if found else None


@api_input("SetCommissionRuleInput")
class SetCommissionRule:
    """What a partner earns. A part that is left out earns nothing."""

    partner: str
    """As contracts and tokens name it."""
    from_month: Month
    """The first month. It replaces any earlier rule from then on."""
    per_start: Decimal = ZERO
    """Yen for each contract whose supply starts. One that was moved in from another system earns none."""
    monthly: Decimal = ZERO
    """Yen for each contract that is supplied on a month's last day."""
    share: Decimal = ZERO
    """Of the money collected on its contracts, such as 0.03."""
    clawback_months: int = 0
    """A contract that ends within this many months gives back the sum for its start."""


@command(Right.ADMINISTER, "set_commission_rule")
async def set_commission_rule(work: UnitOfWork, request: SetCommissionRule) -> Id:
    """Sets a partner's commission from a month that has no statement yet."""
    partner = text(request.partner, "partner", 60)
    check_day(request.from_month.first_day, "from_month")
    check_quantity(request.share, "share")
    check_range(request.share, "share", 0, 1)
    check_range(request.clawback_months, "clawback_months", 0, 120)
    if (last := await _latest(work, partner)) and request.from_month <= last.month:
        raise ALREADY_STATED(field="from_month", partner=partner, month=last.month)
    sums = (whole_yen(request.per_start, "per_start", low=0), whole_yen(request.monthly, "monthly", low=0))
    rule = CommissionRule(0, partner, request.from_month, *sums, request.share, request.clawback_months)
    earlier = await RULES.find(
        work.conn, work.scope, ALL.equal(partner=partner).within("from_month", None, rule.from_month)
    )
    made = Kind.COMMISSION_RULE.id(await RULES.insert_one(work.conn, rule))
    old = max(earlier, key=lambda one: (one.from_month, one.id), default=None)
    work.audit(made, old and _for_the_trail(old), _for_the_trail(rule))
    return made


def _for_the_trail(rule: CommissionRule) -> dict[str, object]:
    return {name: str(value) for name, value in rule._asdict().items() if name != "id"}


@api_input("AdjustCommissionInput")
class AdjustCommission:
    """A bonus, or the correction of a mistake."""

    partner: str
    """One that has a commission rule."""
    amount: Decimal
    """In whole yen; negative to take it off."""
    label: str
    """What the partner reads. It is kept for good, so name no customer in it."""


@command(Right.OPERATE, "adjust_commission")
async def adjust_commission(work: UnitOfWork, request: AdjustCommission) -> Id:
    """Puts an amount on a partner's next statement. The opposite amount undoes it."""
    partner = text(request.partner, "partner", 60)
    if not await RULES.count(work.conn, EVERYTHING, ALL.equal(partner=partner)):
        raise NO_RULE(field="partner", partner=partner, month=Month.of(work.today))
    if not (amount := whole_yen(request.amount, "amount", low=-LARGEST_AMOUNT)):
        raise NO_AMOUNT(field="amount")
    new = Adjustment(0, partner, amount, text(request.label, "label"), work.today)
    return Kind.COMMISSION_ADJUSTMENT.id(await ADJUSTMENTS.insert_one(work.conn, new))


@api_input("StateCommissionInput")
class StateCommission:
    """A partner's month."""

    partner: str
    """One that has a commission rule."""
    month: Month
    """A month that is over. Any before it that have no statement are included."""


@command(Right.OPERATE, "state_commission")
async def state_commission(work: UnitOfWork, request: StateCommission) -> Id:
    """Makes a partner's statement for a month, which never changes. A repeat returns the same statement."""
    conn, partner, month = work.conn, text(request.partner, "partner", 60), request.month
    if month >= Month.of(work.today):
        raise NOT_OVER(field="month", month=month)
    if (last := await _latest(work, partner)) and month <= last.month:
        for same in await STATEMENTS.find(conn, EVERYTHING, ALL.equal(partner=partner, month=month)):
            return Kind.COMMISSION_STATEMENT.id(same.id)
        raise ALREADY_STATED(field="month", partner=partner, month=last.month)
    rules = await RULES.find(conn, EVERYTHING, ALL.equal(partner=partner).within("from_month", None, month))
    if not rules:
        raise NO_RULE(field="partner", partner=partner, month=month)
    unstated = last.month.plus(1) if last else min(rule.from_month for rule in rules)
    since = min(unstated, month.plus(1 - MONTHS_REVISITED))
    (number,) = await next_ids(conn, "commission_statements", 1)
    total = await _add_lines(work, Reckoning(number, partner, rules, list(since.through(month))))
    await STATEMENTS.insert(conn, [Statement(number, partner, month, work.today, total)], with_ids=True)
    made, data = Kind.COMMISSION_STATEMENT.id(number), {"month": month, "total": total}
    work.events.append(Event(EventType.COMMISSION_STATED, None, made, work.today, data))
    return made


async def _add_lines(work: UnitOfWork, reckoning: Reckoning) -> int:
    conn, partner, since, total = work.conn, reckoning.partner, reckoning.months[0], 0
    async for chunk in CONTRACTS.chunks(conn, EVERYTHING, commissions.earning_for(partner)):
        ids = [contract.id for contract in chunk]
        paid, stated = (
            await commissions.collected(conn, ids, since),
            await commissions.stated(conn, ids, since),
        )
        changes = await commissions.partner_changes(conn, ids)
        lines = [
            line
            for one in chunk
            for line in reckoning.lines(
                one, paid.get(one.id, ()), stated.get(one.id, ()), changes.get(one.id, ())
            )
        ]
        await LINES.insert(conn, lines)
        total += sum(line.amount for line in lines)
    about = (0, reckoning.statement_id, None, CommissionKind.ADJUSTMENT, reckoning.months[-1])
    waiting = await ADJUSTMENTS.find(conn, EVERYTHING, UNSTATED.equal(partner=partner))
    await LINES.insert(conn, [CommissionLine(*about, one.amount, one.label, one.id) for one in waiting])
    return total + sum(one.amount for one in waiting)
