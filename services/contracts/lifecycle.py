"""Brings contracts up to today: changes that have taken effect, renewals, endings and closed accounts."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import takewhile

from db.contracts import contracts
from db.metering import periods
from domain.contracts.contract import Contract, PlanChange
from domain.contracts.term_and_renewals import next_event_day, renewals
from domain.jobs.exception_queue import flag_key
from domain.metering.usage import MeterPeriod, next_reading_day
from domain.months import ONE_DAY
from domain.webhooks.events import EventType
from services.applications import states
from services.contracts.account_closure import review_closing
from services.core.runtime import UnitOfWork
from services.notices import contract_notices
from services.receivables.books import TOP_UP


def takes_effect_on(contract: Contract, change: PlanChange, known: Sequence[MeterPeriod]) -> date:
    """Returns the day on which a change applies. A future reading day is projected from the last one."""
    if change.splits_period or change.from_day <= contract.billed_from:
        return change.from_day if change.splits_period else contract.billed_from
    readings = [period.period_end for period in known]
    later = [day for day in readings if day >= change.from_day]
    if later:
        return min(later)
    return next_reading_day(max(readings, default=contract.billed_from), change.from_day)


async def bring_up_to_date(work: UnitOfWork, locked: Sequence[Contract]) -> None:
    """Applies due events and reviews closing. It is safe to call at any time: each happens once."""
    await review_closing(work, await apply_due_events(work, locked))


async def apply_due_events(work: UnitOfWork, locked: Sequence[Contract]) -> list[Contract]:
    """Applies changes, renewals and endings, and returns the contracts as they then are."""
    locked = [contract for contract in locked if not contract.cancelled]
    changes = await contracts.changes_of(work.conn, [contract.id for contract in locked])
    pending = {key: due for key, own in changes.items() if (due := [c for c in own if not c.applied_on])}
    asked_on = {key: due[0].asked_on for key, due in pending.items()}
    known = await periods.since(work.conn, asked_on) if pending else {}
    started = [one for one in locked if one.attended_on < one.supply_start <= work.today]
    for contract in started:
        emit_started(work, contract)
    if started:
        await states.follow_starts(work, started)
    attended, applied = [], []
    for contract in locked:
        later = []
        for change in pending.get(contract.id, ()):
            if change.awaits_grid:
                continue
            on = takes_effect_on(contract, change, known.get(contract.id, ()))
            if contract.has_ended(on):
                continue
            if on > work.today:
                later.append(on)
                continue
            previous = {"previousPlan": contract.plan, "previousCapacity": contract.capacity}
            contract = contract._replace(plan=change.plan, capacity=change.capacity)
            applied.append(change._replace(applied_on=on))
            contract_notices.change_made(work, contract, change, on)
            work.emit(
                EventType.CONTRACT_CHANGED,
                contract.id,
                on,
                plan=change.plan,
                capacity=change.capacity,
                **previous,
            )
        attended.append(_renewed_or_ended(work, contract, later))
    await contracts.save_changes(work.conn, applied)
    await work.close_flags([flag_key(one.id, TOP_UP) for one in locked if one.has_ended(work.today)])
    await contracts.save_attended(work.conn, attended)
    return attended


async def apply_changes_after_readings(work: UnitOfWork, locked: Mapping[int, Contract]) -> None:
    """Applies the changes that waited for a reading day, which may have come sooner than expected."""
    changes = await contracts.changes_of(work.conn, list(locked))
    if waiting := [locked[key] for key, own in changes.items() if not own[-1].applied_on]:
        await bring_up_to_date(work, waiting)


def _renewed_or_ended(work: UnitOfWork, contract: Contract, later: Sequence[date]) -> Contract:
    plan, today = work.catalog.on(contract.plan, work.today), work.today
    for term in takewhile(
        lambda term: term.first_day <= today, renewals(plan, contract, contract.attended_on)
    ):
        work.emit(EventType.CONTRACT_RENEWED, contract.id, term.first_day, termEnd=term.last_day)
        contract_notices.renewed(work, contract, term)
    contract_notices.renewal_coming(work, contract)
    if contract.supply_end and contract.attended_on < contract.supply_end <= today:
        emit_ended(work, contract)
    return contract._replace(attended_on=today, attend_on=next_event_day(plan, contract, today, *later))


def emit_started(work: UnitOfWork, contract: Contract) -> None:
    work.emit(EventType.CONTRACT_STARTED, contract.id, contract.supply_start, plan=contract.first_plan)


def emit_ended(work: UnitOfWork, contract: Contract) -> None:
    assert contract.supply_end
    last_day = contract.supply_end - ONE_DAY
    work.emit(
        EventType.CONTRACT_ENDED,
        contract.id,
        contract.supply_end,
        reason=contract.end_reason,
        lastDay=last_day,
    )
