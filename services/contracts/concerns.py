"""Records and closes the matters that only flag or notify."""

from collections.abc import Sequence
from datetime import date

from db.contracts import contracts, facts
from db.contracts.facts import CONCERNS
from db.metering import expected_readings, periods
from db.receivables import arrears
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.contracts.applications import check_not_cancelled
from domain.contracts.concerns import EFFECTS, ConcernKind, open_concerns, rule_for, warning
from domain.contracts.contract import Contract
from domain.contracts.facts import Fact, FactKind, of_kind
from domain.ids import Id, Kind
from domain.months import ONE_DAY
from domain.periods import START_YEARS_AHEAD, check_near_day, check_past_day
from domain.problems import Cause, ErrorCode
from domain.texts import optional_text, text
from services.contracts.lifecycle import bring_up_to_date
from services.core.commands import command
from services.core.runtime import UnitOfWork

ONLY_FOR = Cause(
    "only_for_kind",
    ErrorCode.INVALID_INPUT,
    "{field} applies only to {kind}; leave it out.",
    "{field} を指定できるのは {kind} だけです。",
)
CONTRACT_OVER = Cause(
    "contract_over",
    ErrorCode.CONFLICT,
    "Supply ended on {day}, so only a report of arrears can still be recorded.",
    "供給は {day} に終了しています。登録できるのは未払いの通知だけです。",
)
ALREADY_OPEN = Cause(
    "concern_already_open",
    ErrorCode.CONFLICT,
    "That is on record already, as {id}; close it first.",
    "同じ内容が {id} として登録されています。先に終了してください。",
)
NOT_SUSPENDED = Cause(
    "not_suspended",
    ErrorCode.AGAINST_TERMS,
    "No suspension is recorded for {day}; record it first ({clause}).",
    "{day} には供給停止の登録がありません。先に登録してください（{clause}）。",
)
NOTHING_OVERDUE = Cause(
    "nothing_overdue",
    ErrorCode.AGAINST_TERMS,
    "Only arrears may be reported, and this customer has nothing open that was overdue on {day} ({clause}).",
    "通知できるのは支払期日を過ぎた債務だけです。{day} の時点で該当する未払いはありません（{clause}）。",
)
NOT_NEEDED = Cause(
    "qualification_not_needed",
    ErrorCode.INVALID_INPUT,
    "Name the qualification that lapsed, of those that the plan needs: {needs}.",
    "プランの適用条件（{needs}）のうち、満たさなくなったものを指定してください。",
)
SUPPLY_BEGAN = Cause(
    "supply_began",
    ErrorCode.CONFLICT,
    "Supply has begun, since the contract has usage or was taken over; its start cannot be delayed.",
    "使用量が登録されているか移行した契約のため、供給開始の遅れは登録できません。",
)
BAD_NEW_START = Cause(
    "bad_new_start",
    ErrorCode.INVALID_INPUT,
    "The new start must be after {day}, and before any change or ending that is recorded.",
    "新しい供給開始日は、{day} より後で、登録済みの変更や終了より前の日にしてください。",
)
ALREADY_CLOSED = Cause(
    "concern_closed",
    ErrorCode.CONFLICT,
    "That matter is closed already.",
    "この事項は終了済みです。",
)


@api_input("RecordConcernInput")
class RecordConcern:
    """A matter that changes no bill."""

    contract_id: Id
    """The contract that it concerns."""
    kind: ConcernKind
    """What it is."""
    on: date | None = None
    """When it arose. Left out: today."""
    detail: str | None = None
    """Needed for UNSUITABLE_CAPACITY (why, and what to change) and START_DELAYED (why), whose notices
    quote it to the customer."""
    qualification: str | None = None
    """LAPSED_QUALIFICATION: which one."""
    new_start: date | None = None
    """START_DELAYED: the day agreed instead, which becomes `supplyStart`."""


_ONLY_FOR = {"qualification": ConcernKind.LAPSED_QUALIFICATION, "new_start": ConcernKind.START_DELAYED}


@command(Right.OPERATE, "record_concern")
async def record_concern(work: UnitOfWork, request: RecordConcern) -> Id:
    """Puts a matter on record, with the flag and the notice that the terms call for."""
    contract = await work.lock_contract(request.contract_id)
    kind, on, effect = request.kind, request.on or work.today, EFFECTS[request.kind]
    rule = rule_for(work.catalog.on(contract.plan, work.today), kind)
    for field, own in _ONLY_FOR.items():
        if getattr(request, field) is not None and kind is not own:
            raise ONLY_FOR(field=field, kind=own)
    check_past_day(on, work.today, "on")
    detail = (
        text(request.detail or "", "detail") if effect.notice else optional_text(request.detail, "detail")
    )
    known = await facts.standing_of(work.conn, contract.id)
    await _check(work, contract, request, known, on, rule.clause)
    figures = {"concern": kind, "clause": rule.clause, "qualification": request.qualification}
    fact = await facts.add(
        work.conn, Fact(0, contract.id, FactKind.CONCERN, on, None, figures, detail, work.today)
    )
    told = f"{detail}{warning(rule, work.today)}"
    if request.new_start:
        contract = await _move_start(work, contract, request.new_start)
        told += f"\n\n新しい供給開始日: {request.new_start}"
    if effect.notice:
        work.notify(contract, effect.notice, detail=told)
    if effect.flag:
        problem = effect.flag.problem(
            clause=rule.clause,
            since=on,
            day=work.today,
            what=effect.what,
            qualification=request.qualification,
        )
        work.flag(contract.id, problem, key=fact.public_id)
    work.audit(fact.public_id, None, {"kind": kind, "on": on}, contract.id)
    return fact.public_id


async def _check(
    work: UnitOfWork, contract: Contract, request: RecordConcern, known: Sequence[Fact], on: date, clause: str
) -> None:
    kind = request.kind
    if kind is ConcernKind.ARREARS_REPORTED:
        if not await arrears.customer_owes(work.conn, contract, due_before=on):
            raise NOTHING_OVERDUE(field="kind", clause=clause, day=on)
    elif contract.has_ended(work.today):
        check_not_cancelled(contract)
        raise CONTRACT_OVER(field="contract_id", day=contract.supply_end)
    for earlier in open_concerns(known, kind) if EFFECTS[kind].flag else ():
        if earlier.figures["qualification"] == request.qualification:
            raise ALREADY_OPEN(field="kind", id=earlier.public_id)
    suspended = any(fact.holds_on(on) for fact in of_kind(known, FactKind.SUSPENSION))
    if kind is ConcernKind.UNCURED_SUSPENSION and not suspended:
        raise NOT_SUSPENDED(field="kind", clause=clause, day=on)
    needs = work.catalog.on(contract.plan, work.today).qualifications
    if kind is ConcernKind.LAPSED_QUALIFICATION and request.qualification not in needs:
        raise NOT_NEEDED(field="qualification", needs=", ".join(needs))
    if kind is ConcernKind.START_DELAYED and (
        contract.billed_from > contract.supply_start
        or (await periods.latest(work.conn, [contract.id], 1)).get(contract.id)
    ):
        raise SUPPLY_BEGAN(field="kind")


async def _move_start(work: UnitOfWork, contract: Contract, day: date) -> Contract:
    check_near_day(day, work.today, "new_start", START_YEARS_AHEAD)
    changes = await contracts.changes_of_one(work.conn, contract.id)
    limit = min([contract.supply_end or date.max, *(change.asked_on for change in changes)])
    if not contract.supply_start < day < limit:
        raise BAD_NEW_START(field="new_start", day=contract.supply_start)
    moved = contract._replace(supply_start=day, bill_from=None)
    await contracts.save(work.conn, [moved], "supply_start", "bill_from")
    await expected_readings.refresh(work.conn, [contract.id])
    await bring_up_to_date(work, [moved])
    work.audit(
        contract.public_id, {"supply_start": contract.supply_start}, {"supply_start": day}, contract.id
    )
    return moved


@api_input("CloseConcernInput")
class CloseConcern:
    """A matter that is over, or that was recorded by mistake."""

    concern_id: Id
    """One of a contract's `concerns`."""
    reason: str
    """How it was resolved."""
    mistaken: bool | None = None
    """True if it never held."""


@command(Right.OPERATE, "close_concern")
async def close_concern(work: UnitOfWork, request: CloseConcern) -> Id:
    """Closes a matter and its flag. Any notice, new start or ending that followed from it stands."""
    conn, reason = work.conn, text(request.reason, "reason")
    fact = await CONCERNS.get(conn, work.scope, request.concern_id, lock=True)
    if fact.kind is not FactKind.CONCERN:
        raise Kind.FACT.not_found(request.concern_id, "concern_id")
    if fact.end_day or fact.withdrawn_on:
        raise ALREADY_CLOSED(field="concern_id")
    if request.mistaken:
        await facts.save(conn, fact._replace(withdrawn_on=work.today))
    else:
        await facts.save(conn, fact._replace(end_day=work.today + ONE_DAY))
    await work.close_flags([fact.public_id])
    work.audit(fact.public_id, None, {"reason": reason, "mistaken": bool(request.mistaken)}, fact.contract_id)
    return fact.public_id
