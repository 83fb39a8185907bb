"""Previews the checks on an application, a change or an ending, with the code that would accept it."""

from collections.abc import Awaitable, Callable, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple, TypeVar

from db.metering import periods
from domain.access.rights import EVERYTHING
from domain.contracts.checks import FailedCheck, blocking_failure, gravest_first
from domain.problems import ErrorCode, Refusal
from domain.tariffs.check_rules import Outcome
from services.contracts.applications import CreateContract, judged_application
from services.contracts.checks import Overridable, override_reason
from services.contracts.lifecycle import takes_effect_on
from services.contracts.plan_changes import ChangeContract, judged_change
from services.contracts.termination import TerminateContract, judged_ending
from services.core.runtime import UnitOfWork

R = TypeVar("R", bound=Overridable)


class Prospect(NamedTuple):
    findings: Sequence[FailedCheck]
    effective_on: date | None = None
    capacity: Decimal | None = None


class Verdict(NamedTuple):
    accepted: bool
    outcome: Outcome | None
    findings: list[FailedCheck]
    effective_on: date | None
    capacity: Decimal | None
    complete: bool


Judge = Callable[[UnitOfWork, R], Awaitable[Prospect]]


async def verdict(work: UnitOfWork, judge: Judge[R], request: R) -> Verdict:
    try:
        reason = override_reason(work, request)
        found, on, capacity = await judge(work, request)
    except Refusal as refusal:
        if refusal.problem.code is ErrorCode.FORBIDDEN:
            raise
        reason, found, on, capacity = None, [FailedCheck(Outcome.REFUSE, refusal.problem)], None, None
    findings = gravest_first(found)
    outcome = findings[0].outcome if findings else None
    return Verdict(
        not blocking_failure(findings, reason), outcome, findings, on, capacity, work.scope == EVERYTHING
    )


async def application(work: UnitOfWork, request: CreateContract) -> Prospect:
    _, contract, _, findings = await judged_application(work, request, asking=True)
    return Prospect(findings, contract.supply_start, contract.capacity)


async def change(work: UnitOfWork, request: ChangeContract) -> Prospect:
    contract, drafted, findings = await judged_change(work, request, asking=True)
    known = (await periods.since(work.conn, {contract.id: request.on})).get(contract.id, [])
    on = None if drafted.awaits_grid else takes_effect_on(contract, drafted, known)
    return Prospect(findings, on, drafted.capacity)


async def ending(work: UnitOfWork, request: TerminateContract) -> Prospect:
    _, ended, findings = await judged_ending(work, request, asking=True)
    return Prospect(findings, ended.supply_end)
