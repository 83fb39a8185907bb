"""Records, ends and withdraws the dated facts that change a bill."""

from collections.abc import Sequence
from datetime import date

from db.contracts import contracts, facts
from db.contracts.facts import FACTS
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.billing.capacity_surcharge import SHORT_SURCHARGE
from domain.contracts.contract import Contract
from domain.contracts.facts import FORMS, Fact, FactKind, Figures, checked_figures, is_in_terms, of_kind
from domain.ids import Id, Kind
from domain.jobs.exception_queue import flag_key
from domain.months import Month, day_of
from domain.periods import check_day, check_near_day
from domain.problems import Cause, ErrorCode
from domain.tariffs.tariff import Plan
from domain.texts import optional_text
from domain.webhooks.events import EventType
from services.contracts import succession
from services.contracts.fact_events import announce
from services.contracts.plan_changes import (
    OUTSIDE_CONTRACT,
    ChangeContract,
    change_contract,
    rebill_from,
    take_back_change,
)
from services.core.commands import command
from services.core.runtime import UnitOfWork

OTHER_MUTATION = Cause(
    "other_mutation",
    ErrorCode.INVALID_INPUT,
    "A fact of the kind {kind} is recorded by a mutation of its own; this one takes {kinds}.",
    "{kind} は専用の操作で記録します。ここで記録できるのは {kinds} です。",
)
ENDS_TOO_SOON = Cause(
    "ends_too_soon",
    ErrorCode.INVALID_INPUT,
    "A fact must end after its first day, {first}; if it never held, withdraw it.",
    "終了日は開始日（{first}）より後にしてください。誤って記録した場合は取り下げてください。",
)
ENDS_TOO_LATE = Cause(
    "ends_too_late",
    ErrorCode.AGAINST_TERMS,
    "An agreed demand must end by {last} ({clause}).",
    "協議による契約電力の終了日は {last} までです（{clause}）。",
)
HAS_NO_END = Cause(
    "has_no_end",
    ErrorCode.INVALID_INPUT,
    "A fact of the kind {kind} happens on one day, and has no end.",
    "{kind} はその日の出来事なので、終了日は指定できません。",
)
CLASHES = Cause(
    "fact_clashes",
    ErrorCode.CONFLICT,
    "The fact {id}, from {first}, covers that already; end it or withdraw it first.",
    "{first} からの記録 {id} と重なります。先にそれを終了するか、取り下げてください。",
)
NEEDS_PRICES = Cause(
    "needs_prices",
    ErrorCode.AGAINST_TERMS,
    "An agreed capacity goes with negotiated prices ({clause}); record those first.",
    "協議による契約電力には、協議による料金が必要です（{clause}）。先に料金を記録してください。",
)
NOT_MOVED_IN = Cause(
    "not_moved_in",
    ErrorCode.INVALID_INPUT,
    "Charges billed elsewhere are for a contract with a `billFrom`, and date from its start, {day}.",
    "他システムでの請求額は、移行した契約について、供給開始日（{day}）を開始日として登録してください。",
)
IS_A_CONCERN = Cause(
    "is_a_concern",
    ErrorCode.INVALID_INPUT,
    "That is a concern; use closeConcern, which closes its flag too.",
    "この記録は closeConcern で終了してください。",
)
WITHDRAWN = Cause(
    "fact_withdrawn",
    ErrorCode.CONFLICT,
    "The fact was withdrawn on {day}.",
    "この記録は {day} に取下げ済みです。",
)


@api_input("RecordFactInput")
class RecordFact(Figures):
    """A fact that changes a contract's bills. Give only the figures of its kind."""

    contract_id: Id
    """The contract that it is about."""
    kind: FactKind
    """SUSPENSION, LEVY_RELIEF, NEGOTIATED_PRICES, AGREED_CAPACITY, POWER_FACTOR, DEMAND_INCREASE,
    AGREED_DEMAND, BILLED_ELSEWHERE, BUNDLE, PAPER_BILL or EQUIPMENT."""
    first_day: date
    """The day from which it holds. For levy relief that the terms give by the year, that of the request.
    For BILLED_ELSEWHERE, `supplyStart`."""
    end_day: date | None = None
    """The first day on which it no longer holds, if that is known."""
    note: str | None = None
    """A note for staff, such as a certificate's number."""


@command(Right.OPERATE, "record_fact")
async def record_fact(work: UnitOfWork, request: RecordFact) -> Id:
    """Records a fact that changes a contract's bills. The next run reissues any that are out and differ."""
    contract = await work.lock_contract(request.contract_id)
    kind, first = request.kind, request.first_day
    if kind not in FORMS:
        raise OTHER_MUTATION(field="kind", kind=kind, kinds=", ".join(FORMS))
    check_near_day(first, work.today, "first_day")
    if first < _earliest(contract, kind) or contract.has_ended(first):
        raise OUTSIDE_CONTRACT(field="first_day", day=first)
    plan = await _plan_on(work, contract, first)
    if not is_in_terms(kind, plan):
        raise succession.NOT_IN_TERMS(
            field="kind", clause=plan.tariff.heading.document, plan=plan.code, kind=kind
        )
    if kind is FactKind.BILLED_ELSEWHERE and not first == contract.supply_start < contract.billed_from:
        raise NOT_MOVED_IN(field="first_day", day=contract.supply_start)
    figures, note = checked_figures(kind, request, plan), optional_text(request.note, "note")
    fact = Fact(0, contract.id, kind, first, None, figures, note, work.today)
    fact = _ended(fact, plan, request.end_day, "end_day")
    others = await facts.standing_of(work.conn, contract.id)
    _check_no_clash(fact, others, "first_day")
    if kind is FactKind.AGREED_CAPACITY:
        fact = await _agree_capacity(work, contract, plan, fact, others)
    if kind is FactKind.BILLED_ELSEWHERE:
        await work.close_flags([flag_key(contract.id, SHORT_SURCHARGE)])
    return await _announce(work, contract, EventType.FACT_RECORDED, await facts.add(work.conn, fact), first)


@api_input("EndFactInput")
class EndFact:
    """The end of a fact, or a correction of that day."""

    fact_id: Id
    """One of a contract's `facts`."""
    on: date
    """The first day on which it no longer holds: supply is resumed, say, or a certificate revoked."""


@command(Right.OPERATE, "end_fact")
async def end_fact(work: UnitOfWork, request: EndFact) -> Id:
    """Ends a fact that was true until a day. The next run reissues any bills that are out and differ."""
    contract, old, others = await _locked(work, request.fact_id)
    fact = _ended(old, await _plan_on(work, contract, old.first_day), request.on, "on")
    if fact == old:
        return fact.public_id
    _check_no_clash(fact, others, "on")
    await facts.save(work.conn, fact)
    return await _announce(work, contract, EventType.FACT_ENDED, fact, request.on)


@api_input("WithdrawFactInput")
class WithdrawFact:
    """A fact that was recorded by mistake."""

    fact_id: Id
    """One of a contract's `facts`."""


@command(Right.OPERATE, "withdraw_fact")
async def withdraw_fact(work: UnitOfWork, request: WithdrawFact) -> Id:
    """Withdraws a fact as if it had never held, with the change of capacity or of name that it made."""
    contract, fact, others = await _locked(work, request.fact_id)
    if fact.kind is FactKind.NAME_CHANGE:
        await succession.give_back(work, contract, fact, others)
    if "change" in fact.figures:
        await _undo_capacity(work, contract, fact.figures["change"])
    fact = fact._replace(withdrawn_on=work.today)
    await facts.save(work.conn, fact)
    return await _announce(work, contract, EventType.FACT_WITHDRAWN, fact, work.today)


def _earliest(contract: Contract, kind: FactKind) -> date:
    """Returns the earliest day for a kind of fact. A levy certificate is the site's, and may predate the
    contract. Demands that were billed elsewhere have no dates to set a fact against."""
    if kind is FactKind.LEVY_RELIEF:
        return date.min
    measured = kind in (FactKind.DEMAND_INCREASE, FactKind.AGREED_DEMAND)
    return contract.billed_from if measured else contract.supply_start


async def _plan_on(work: UnitOfWork, contract: Contract, day: date) -> Plan:
    changes = await contracts.changes_of_one(work.conn, contract.id)
    codes = [contract.first_plan, *(change.plan for change in changes if change.from_day <= day)]
    return work.catalog.on(codes[-1], day)


async def _locked(work: UnitOfWork, fact_id: Id) -> tuple[Contract, Fact, list[Fact]]:
    """Locks a fact's contract, and returns the contract, the fact and its other standing facts."""
    owner = Kind.CONTRACT.id((await FACTS.get(work.conn, work.scope, fact_id)).contract_id)
    contract = await work.lock_contract(owner)
    fact = await FACTS.get(work.conn, work.scope, fact_id)
    if fact.kind is FactKind.CONCERN:
        raise IS_A_CONCERN(field="fact_id")
    if fact.withdrawn_on:
        raise WITHDRAWN(field="fact_id", day=fact.withdrawn_on)
    own = (await facts.standing(work.conn, [contract.id]))[contract.id]
    return contract, fact, [other for other in own if other.id != fact.id]


def _ended(fact: Fact, plan: Plan, end: date | None, field: str) -> Fact:
    if end:
        check_day(end, field)
        if fact.kind in (FactKind.DEMAND_INCREASE, FactKind.BILLED_ELSEWHERE, FactKind.NAME_CHANGE):
            raise HAS_NO_END(field=field, kind=fact.kind)
        if end <= fact.first_day:
            raise ENDS_TOO_SOON(field=field, first=fact.first_day)
    if fact.kind is FactKind.AGREED_DEMAND and (rule := plan.rules.facts.agreed_demand):
        last = day_of(Month.of(fact.first_day).plus(rule.months), fact.first_day.day)
        if end and end > last:
            raise ENDS_TOO_LATE(field=field, clause=rule.clause, last=last)
        end = end or last
    return fact._replace(end_day=end)


def _check_no_clash(fact: Fact, others: Sequence[Fact], field: str) -> None:
    """Refuses overlapping on/off facts, and two of a kind from one day. Otherwise the later applies."""
    exclusive = fact.kind in (FactKind.SUSPENSION, FactKind.BUNDLE, FactKind.PAPER_BILL)
    for other in of_kind(others, fact.kind):
        if any(other.figures.get(name) != fact.figures.get(name) for name in ("bundle", "item")):
            continue
        overlap = exclusive and other.overlaps(fact.first_day, fact.end_day)
        if overlap or other.first_day == fact.first_day:
            raise CLASHES(field=field, id=other.public_id, first=other.first_day)


async def _agree_capacity(
    work: UnitOfWork, contract: Contract, plan: Plan, fact: Fact, others: Sequence[Fact]
) -> Fact:
    """Applies an agreed capacity. One that is new to the contract is an ordinary change, with checks."""
    rule, capacity = plan.rules.facts.agreed_capacity, fact.figure("capacity")
    priced = any(other.holds_on(fact.first_day) for other in of_kind(others, FactKind.NEGOTIATED_PRICES))
    if rule and rule.with_prices and not priced:
        raise NEEDS_PRICES(field="kind", clause=rule.clause)
    changes = await contracts.changes_of_one(work.conn, contract.id)
    held = [contract.first_capacity, *(c.capacity for c in changes if c.from_day <= fact.first_day)]
    if capacity == held[-1]:
        return fact
    on = max(fact.first_day, contract.billed_from)
    await change_contract.apply(
        work, ChangeContract(contract_id=contract.public_id, on=on, capacity=capacity)
    )
    made = (await contracts.changes_of(work.conn, [contract.id]))[contract.id][-1]
    return fact._replace(figures={**fact.figures, "change": Kind.CHANGE.id(made.id)})


async def _undo_capacity(work: UnitOfWork, contract: Contract, change_id: str) -> None:
    changes = await contracts.changes_of_one(work.conn, contract.id)
    if change := next((one for one in changes if one.id == Kind.CHANGE.number(change_id)), None):
        await take_back_change(work, contract, changes, change, "fact_id")


async def _announce(work: UnitOfWork, contract: Contract, what: EventType, fact: Fact, on: date) -> Id:
    announce(work, what, fact, on)
    if fact.kind in FORMS:
        await rebill_from(work, contract, fact.first_day)
    return fact.public_id
