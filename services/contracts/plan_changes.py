"""Changes of plan and capacity."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from db.billing import billing_queue, invoices
from db.contracts import contracts, facts
from db.contracts.contracts import CHANGES, CONTRACTS
from db.metering import periods
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.contracts.applications import check_area, check_open, check_qualified
from domain.contracts.breakers import MainBreaker, capacity_given
from domain.contracts.capacity_changes import capacity_failures
from domain.contracts.checks import FailedCheck
from domain.contracts.concerns import ConcernKind, open_concerns
from domain.contracts.contract import Contract, PlanChange
from domain.contracts.endings import GRID_SETS_NO_DAY
from domain.contracts.site_limit import site_failures
from domain.ids import Id, Kind
from domain.months import ONE_DAY, Month
from domain.periods import check_near_day, check_past_day
from domain.problems import Cause, ErrorCode, Refusal
from domain.webhooks.events import EventType
from services.applications import work_list
from services.contracts.applications import qualifications
from services.contracts.checks import (
    Overridable,
    as_occupants,
    check_not_backdated,
    enforce_and_record,
    occupants,
    override_reason,
    staff_only,
)
from services.contracts.lifecycle import bring_up_to_date, takes_effect_on
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.notices import contract_notices

OUTSIDE_CONTRACT = Cause(
    "outside_contract",
    ErrorCode.INVALID_INPUT,
    "{day} is outside the days that Yakkan bills for this contract.",
    "{day} は、この契約の請求対象期間の外です。",
)
OTHER_RETAILER = Cause(
    "other_retailer",
    ErrorCode.AGAINST_TERMS,
    "The plan {plan} is another retailer's; end this contract and make a new one.",
    "プラン {plan} は別の小売事業者のものです。この契約を終了し、新たに契約してください。",
)
LATER_CHANGE = Cause(
    "later_change",
    ErrorCode.CONFLICT,
    "A change is already recorded for {day}, which is later; withdraw it first.",
    "より後の {day} 付の変更が登録されています。先にそれを取り下げてください。",
)
AWAITING_GRID = Cause(
    "awaiting_grid",
    ErrorCode.CONFLICT,
    "The change asked for {day} still waits for the grid operator; record its completion, or withdraw it.",
    "{day} 付の変更が送配電事業者の手続を待っています。完了を登録するか、取り下げてください。",
)
NO_CHANGE = Cause(
    "no_change",
    ErrorCode.INVALID_INPUT,
    "The contract has that plan and capacity already.",
    "プランも契約容量も現在と同じです。",
)
TOOK_EFFECT = Cause(
    "took_effect",
    ErrorCode.CONFLICT,
    "There is nothing to withdraw: it has taken effect, been withdrawn, or was never asked for.",
    "すでに効力が生じたか、取下げ済みか、申込みがないため、取り下げられません。",
)
BEFORE_NEW_PLAN = Cause(
    "before_new_plan",
    ErrorCode.AGAINST_TERMS,
    "The period from {day} falls under a version of the terms that lacks {plan}; change from a later "
    "reading day, once that reading is recorded.",
    "{day} からの期間には、プラン {plan} のない版の約款が適用されます。次の検針の登録後に、"
    "その検針日以降の日付で変更してください。",
)


@api_input("ChangeContractInput")
class ChangeContract(Overridable):
    """A new plan, a new capacity, or both."""

    contract_id: Id
    """The contract to change."""
    on: date
    """The day asked for; the terms decide the day from which the change applies."""
    plan: str | None = None
    """Another of the retailer's plans in the same area."""
    capacity: Decimal | None = None
    """Left out: the same, if the plan takes one in the same unit."""
    breaker: MainBreaker | None = None
    """In place of `capacity`, for a plan in kVA or kW."""
    equipment_stays: bool | None = None
    """True if the supply equipment stays in use, which spares a surcharge."""
    qualifications: list[str] | None = None
    """Any that the customer has gained for the new plan."""
    notice_on: date | None = None
    """When the customer asked. Left out: today. Only staff may give it."""
    awaits_grid: bool | None = None
    """True holds it back until `recordGridCompletion`, where the terms say so. Only staff may give it."""


class CheckedChange(NamedTuple):
    contract: Contract
    change: PlanChange
    failures: list[FailedCheck]


def drafted_change(
    work: UnitOfWork, contract: Contract, earlier: Sequence[PlanChange], request: ChangeContract
) -> PlanChange:
    check_near_day(request.on, work.today, "on")
    if request.on < contract.billed_from or contract.has_ended(request.on):
        raise OUTSIDE_CONTRACT(field="on", day=request.on)
    if earlier and earlier[-1].awaits_grid:
        raise AWAITING_GRID(field="contract_id", day=earlier[-1].asked_on)
    if earlier and earlier[-1].from_day > request.on:
        raise LATER_CHANGE(field="on", day=earlier[-1].from_day)
    code, capacity = (
        (earlier[-1].plan, earlier[-1].capacity) if earlier else (contract.plan, contract.capacity)
    )
    old, new = work.catalog.on(code, request.on), work.catalog.on(request.plan or code, request.on)
    if new.retailer != contract.retailer:
        raise OTHER_RETAILER(field="plan", clause=old.rules.changes.clause, plan=new.code)
    kept = capacity if new.unit is old.unit and not new.measured else None
    given = capacity_given(new, request.capacity, request.breaker)
    wanted = kept if given is None else given
    check_area(new, contract.supply_point)
    new.check_agreed_capacity(wanted)
    if (new.code, wanted) == (code, capacity):
        raise NO_CHANGE(field="plan")
    if new.code != code:
        work.catalog.check_offered(new.code, request.on)
        check_open(new, new.rules.closed_after, min(request.notice_on or work.today, request.on), "plan")
        check_qualified(new, [*contract.qualifications, *(request.qualifications or ())])
    if request.awaits_grid and not old.rules.checks.change_awaits_grid:
        raise GRID_SETS_NO_DAY(field="awaits_grid", plan=old.code)
    splits = old.rules.changes.apply == "on_the_day"
    return PlanChange(
        0,
        contract.id,
        request.on,
        new.code,
        wanted,
        splits,
        bool(request.equipment_stays),
        None,
        None,
        bool(request.awaits_grid),
    )


async def checked_change(
    work: UnitOfWork, request: ChangeContract, *, preview: bool = False
) -> CheckedChange:
    """Checks a change. A preview locks nothing, and sees only the caller's own contracts."""
    contract = await CONTRACTS.get(work.conn, work.scope, request.contract_id, lock=not preview)
    check_not_backdated(work, request.on)
    if request.equipment_stays or request.qualifications:
        work.caller.require(Right.SIGN_UP, "equipment_stays" if request.equipment_stays else "qualifications")
    staff_only(work, request, "notice_on", "awaits_grid")
    notice_on = request.notice_on or work.today
    check_past_day(notice_on, work.today, "notice_on")
    earlier = await contracts.changes_of_one(work.conn, contract.id)
    change = drafted_change(work, contract, earlier, request)
    if request.plan and work.catalog.is_new(change.plan):
        await _check_period_has_plan(work, contract, change)
    noticed = None if await _is_demanded(work, contract) else notice_on
    failures = list(capacity_failures(work.catalog, contract, earlier, change, noticed))
    if contract.site:
        failures += await _at_site(work, contract, change, preview=preview)
    return CheckedChange(contract, change, failures)


async def _is_demanded(work: UnitOfWork, contract: Contract) -> bool:
    """Returns whether an unsuitable capacity calls for the change, which only staff can judge."""
    if not work.caller.may(Right.OPERATE):
        return False
    known = await facts.standing_of(work.conn, contract.id)
    return bool(open_concerns(known, ConcernKind.UNSUITABLE_CAPACITY))


async def _check_period_has_plan(work: UnitOfWork, contract: Contract, change: PlanChange) -> None:
    """Refuses a new plan in a period billed by an earlier tariff version: one version bills it whole."""
    first, month = change.asked_on, Month.of(change.asked_on)
    if change.splits_period:
        known = (await periods.since(work.conn, {contract.id: first})).get(contract.id, [])
        readings = [day for one in known for day in (one.period_start, one.period_end) if day <= first]
        first = max([contract.billed_from, *readings])
    try:
        work.catalog.in_force(change.plan, first, change.asked_on + ONE_DAY, month)
    except Refusal:
        raise BEFORE_NEW_PLAN(field="on", plan=change.plan, day=first) from None


async def _at_site(
    work: UnitOfWork, contract: Contract, change: PlanChange, *, preview: bool
) -> list[FailedCheck]:
    """Checks the site's limit. A change that adds no load passes, even where the limit was overridden."""
    day, site = change.asked_on, contract.site or ""
    (own,) = await as_occupants(work, [contract])
    plan = work.catalog.on(change.plan, day)
    before, after = own.most_from(work.catalog, day), own.load(plan, change.capacity)
    if after.use == before.use and (after.kw or 0) <= (before.kw or 0):
        return []
    others = (await occupants(work, [site], preview=preview)).get(site, ())
    return list(site_failures(work.catalog, plan, contract, after, day, others))


@command(Right.MANAGE_CONTRACTS, "change_contract")
async def change_contract(work: UnitOfWork, request: ChangeContract) -> Id:
    """Changes the plan or capacity. If staff backdate it into billed periods, the next run reissues them."""
    reason = override_reason(work, request)
    contract, change, failures = await checked_change(work, request)
    await enforce_and_record(work, contract.id, failures, reason)
    if request.qualifications:
        contract = contract._replace(
            qualifications=qualifications([*contract.qualifications, *request.qualifications])
        )
        await contracts.save(work.conn, [contract], "qualifications")
    await work.hold_plans([change.plan])
    await CHANGES.insert(work.conn, [change])
    await work_list.follow_change(work, contract)
    after = {"askedOn": change.asked_on, "plan": change.plan, "capacity": change.capacity}
    previous = {"previousPlan": contract.plan, "previousCapacity": contract.capacity}
    known = (await periods.since(work.conn, {contract.id: change.asked_on})).get(contract.id, ())
    applies_on = None if change.awaits_grid else takes_effect_on(contract, change, known)
    work.emit(EventType.CHANGE_REQUESTED, contract.id, None, **after, **previous, appliesOn=applies_on)
    contract_notices.change_planned(work, contract, change)
    work.audit(
        request.contract_id, {"plan": contract.plan, "capacity": contract.capacity}, after, contract.id
    )
    await rebill_from(work, contract, change.asked_on)
    await bring_up_to_date(work, [contract])
    return request.contract_id


@api_input("WithdrawChangeInput")
class WithdrawChange:
    """A change that is no longer wanted, or was entered by mistake."""

    change_id: Id
    """The latest of a contract's `changes`."""


@command(Right.MANAGE_CONTRACTS, "withdraw_change")
async def withdraw_change(work: UnitOfWork, request: WithdrawChange) -> Id:
    """Withdraws a change. Once it has taken effect only staff may, and the next run reissues the bills
    that differ."""
    found = await CHANGES.get(work.conn, work.scope, request.change_id)
    contract = await work.lock_contract(Kind.CONTRACT.id(found.contract_id))
    standing = await contracts.changes_of_one(work.conn, contract.id)
    change = next((change for change in standing if change.id == found.id), None)
    if change is None or (change.applied_on and not work.caller.may(Right.OPERATE)):
        raise TOOK_EFFECT(field="change_id")
    await rebill_from(work, contract, change.asked_on)
    await take_back_change(work, contract, standing, change, "change_id")
    return contract.public_id


async def take_back_change(
    work: UnitOfWork, contract: Contract, standing: Sequence[PlanChange], change: PlanChange, field: str
) -> None:
    """Withdraws the latest change, and restores the plan and capacity from before it."""
    *earlier, last = standing
    if change.id != last.id:
        raise LATER_CHANGE(field=field, day=last.asked_on)
    await contracts.save_changes(work.conn, [change._replace(withdrawn_on=work.today)])
    await work_list.follow_change(work, contract, change.id)
    await contract_notices.change_withdrawn(work, change)
    work.emit(EventType.CHANGE_WITHDRAWN, contract.id, plan=change.plan, capacity=change.capacity)
    held = [(contract.first_plan, contract.first_capacity)]
    held += [(one.plan, one.capacity) for one in earlier if one.applied_on]
    await bring_up_to_date(work, [contract._replace(plan=held[-1][0], capacity=held[-1][1])])


async def rebill_from(work: UnitOfWork, contract: Contract, day: date) -> None:
    """Queues every period with days from this one on, and any that bears this day's surcharge. The next run
    reissues those that differ."""
    known = (await periods.since(work.conn, {contract.id: day})).get(contract.id, [])
    before = await invoices.live_bills(work.conn, [period.id for period in known if period.period_end == day])
    surcharged = [key for key, bill in before.items() if day in bill.inputs.given_up_on]
    await billing_queue.requeue(
        work.conn, [*surcharged, *(period.id for period in known if period.period_end > day)]
    )
