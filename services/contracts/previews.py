"""Previews the checks on a contract request, and the cost of an ending or a change, with the real code."""

from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import NamedTuple, TypeVar

from db.billing import billing_queue, invoices
from db.billing.billing_queue import Due
from db.contracts import contracts
from db.contracts.contracts import CONTRACTS
from db.metering import periods
from domain.access.rights import EVERYTHING, Right, Role
from domain.billing.cancellation_fee import cancellation_fee, next_free_day
from domain.billing.drafter import Drafter
from domain.billing.invoice import Draft
from domain.billing.rating_input_builder import is_last, supplied_days
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.capacity_changes import surcharged_reductions
from domain.contracts.checks import FailedCheck, blocking_failure, enforce, gravest_first
from domain.contracts.contract import Contract, PlanChange
from domain.metering.usage import MeterPeriod
from domain.months import ONE_DAY
from domain.periods import check_quantity
from domain.problems import Cause, ErrorCode, Problem, Refusal
from domain.rating import Charge, Line
from domain.receivables.account import Account
from domain.tariffs.check_rules import Outcome
from domain.tariffs.discount_rules import Discount
from services.billing.drafter_inputs import Purpose, as_due, draft
from services.billing.previews import unread_periods
from services.contracts.applications import CreateContract, checked_application
from services.contracts.checks import Overridable, override_reason
from services.contracts.lifecycle import takes_effect_on
from services.contracts.plan_changes import ChangeContract, checked_change
from services.contracts.termination import TerminateContract, checked_ending
from services.core.runtime import UnitOfWork
from services.metering.period_bounds import LOOK_BACK, calendars, fitted, summed_again

R = TypeVar("R", bound=Overridable)


class Checked(NamedTuple):
    failures: Sequence[FailedCheck]
    effective_on: date | None = None
    capacity: Decimal | None = None


class Verdict(NamedTuple):
    accepted: bool
    outcome: Outcome | None
    findings: list[FailedCheck]
    effective_on: date | None
    capacity: Decimal | None
    complete: bool


Checker = Callable[[UnitOfWork, R], Awaitable[Checked]]


async def verdict(work: UnitOfWork, checker: Checker[R], request: R) -> Verdict:
    try:
        reason = override_reason(work, request)
        found, on, capacity = await checker(work, request)
    except Refusal as refusal:
        if refusal.problem.code is ErrorCode.FORBIDDEN:
            raise
        reason, found, on, capacity = None, [FailedCheck(Outcome.REFUSE, refusal.problem)], None, None
    failures = gravest_first(found)
    outcome = failures[0].outcome if failures else None
    return Verdict(
        not blocking_failure(failures, reason), outcome, failures, on, capacity, work.scope == EVERYTHING
    )


async def check_application(work: UnitOfWork, request: CreateContract) -> Checked:
    _, contract, _, failures = await checked_application(work, request, preview=True)
    return Checked(failures, contract.supply_start, contract.capacity)


async def check_change(work: UnitOfWork, request: ChangeContract) -> Checked:
    contract, drafted, failures = await checked_change(work, request, preview=True)
    known = (await periods.since(work.conn, {contract.id: request.on})).get(contract.id, [])
    on = None if drafted.awaits_grid else takes_effect_on(contract, drafted, known)
    return Checked(failures, on, drafted.capacity)


async def check_ending(work: UnitOfWork, request: TerminateContract) -> Checked:
    _, ended, failures = await checked_ending(work, request, preview=True)
    return Checked(failures, ended.supply_end)


MAX_PROJECTED_PERIODS = 60

NO_USAGE_TO_GO_BY = Cause(
    "no_usage_to_go_by",
    ErrorCode.INVALID_INPUT,
    "The cost depends on usage that cannot be estimated yet; give kwhPerDay, or a nearer day.",
    "費用は使用量で決まりますが、見積もりに使える実績がありません。1日あたりの使用量か、より近い日付を指定してください。",
)


class Preview(NamedTuple):
    effective_on: date
    lines: list[Line]
    bill: Charge | None
    next_free_day: date
    invoices: list[Draft] | None = None
    to_pay: int | None = None
    problem: Problem | None = None
    """Why the invoices cannot be estimated."""

    @property
    def total(self) -> int:
        return sum(int(line.amount) for line in self.lines)


async def preview_ending(
    work: UnitOfWork, request: TerminateContract, kwh_per_day: Decimal | None
) -> Preview:
    previewer = _as_previewer(work)
    reason = override_reason(previewer, request)
    _, ending, failures = await checked_ending(previewer, request, preview=True)
    enforce(failures, reason)
    return await cost_of_ending(work, ending, kwh_per_day)


async def preview_change(work: UnitOfWork, request: ChangeContract, kwh_per_day: Decimal | None) -> Preview:
    previewer = _as_previewer(work)
    reason = override_reason(previewer, request)
    contract, change, failures = await checked_change(previewer, request, preview=True)
    enforce(failures, reason)
    return await cost_of_change(work, contract, change, kwh_per_day)


def _as_previewer(work: UnitOfWork) -> UnitOfWork:
    """Treats read-only staff as operators for a preview. Anyone else needs the mutation's right."""
    if work.caller.may(Right.READ_BACK_OFFICE):
        return replace(work, caller=replace(work.caller, role=Role.OPERATOR))
    work.caller.require(Right.MANAGE_CONTRACTS)
    return work


async def cost_of_ending(work: UnitOfWork, ending: Contract, kwh_per_day: Decimal | None) -> Preview:
    """Previews the cost of an ending. `ending` is the contract as the ending would leave it."""
    on = ending.supply_end
    assert on
    changes = await contracts.changes_of_one(work.conn, ending.id)
    preview = await _preview(work, ending, changes, on, on - ONE_DAY, kwh_per_day)
    plan = preview.bill.plan if preview.bill else work.catalog.on(ending.plan, on)
    fee, rules = cancellation_fee(plan, ending), plan.rules
    if not (fee and rules.cancellation_fee):
        return preview
    free = next_free_day(rules.term, rules.cancellation_fee, ending.supply_start, preview.next_free_day)
    return preview._replace(lines=[fee, *preview.lines], next_free_day=free)


async def cost_of_change(
    work: UnitOfWork, contract: Contract, change: PlanChange, kwh_per_day: Decimal | None
) -> Preview:
    changes = await contracts.changes_of_one(work.conn, contract.id)
    known = (await periods.since(work.conn, {contract.id: change.asked_on})).get(contract.id, [])
    change = change._replace(awaits_grid=False)
    unread = islice(await unread_periods(work, contract, known), MAX_PROJECTED_PERIODS)
    on = takes_effect_on(contract, change, [*known, *unread])
    if contract.supply_end and contract.has_ended(on):  # it never applies, so it costs nothing
        until_end = await _preview(work, contract, changes, None, contract.supply_end - ONE_DAY, kwh_per_day)
        return until_end._replace(effective_on=on, bill=None, next_free_day=on)
    return await _preview(work, contract, [*changes, change._replace(applied_on=on)], on, on, kwh_per_day)


async def _preview(
    work: UnitOfWork,
    contract: Contract,
    changes: Sequence[PlanChange],
    on: date | None,
    day: date,
    kwh_per_day: Decimal | None,
) -> Preview:
    """Previews the surcharge of the day `on`, and the bills up to the period that contains `day`."""
    given_up = [
        give_up for give_up in surcharged_reductions(work.catalog, contract, changes) if give_up.on == on
    ]
    free = max([on or day, *(give_up.free_from for give_up in given_up)])
    if kwh_per_day is not None:
        check_quantity(kwh_per_day, "kwh_per_day")
    try:
        drafter = await _drafted(work, contract, changes, day, kwh_per_day)
    except Refusal as refusal:
        if given_up:
            raise
        return Preview(on or day, [], None, free, problem=refusal.problem)
    billed, account = drafter.billed.values(), drafter.account
    lines = [one.surcharges[on] for one in billed if on and on in one.surcharges]
    bill = next((one.charge for one in billed if one.period.period_end > day), None)
    return Preview(on or day, lines, bill, free, account.journal.invoices, _to_pay(account))


def _to_pay(account: Account) -> int:
    """Returns the amount left to pay. A deposit is held, and so not counted, until the account closes."""
    balance, deposit, refund_due = account.balances
    waiting = sum(int(charge.line.amount) for charge in account.waiting)
    return balance + waiting - refund_due - (deposit if account.contract.closed_on else 0)


async def _drafted(
    work: UnitOfWork,
    contract: Contract,
    changes: Sequence[PlanChange],
    day: date,
    kwh_per_day: Decimal | None,
) -> Drafter:
    """Bills in memory the queued periods, and every period up to the one that contains `day`."""
    items = await _coming(work, contract, day, kwh_per_day)
    if not items:
        raise NO_USAGE_TO_GO_BY(field="on")
    batch, held = await draft(work, {contract.id: contract}, items, Purpose.ESTIMATE, {contract.id: changes})
    if held:
        raise Refusal(held[0].problem)
    return batch.drafters[contract.id]


async def _coming(work: UnitOfWork, contract: Contract, day: date, kwh_per_day: Decimal | None) -> list[Due]:
    """Returns the queued periods, the billed ones from `day` on, and the unread ones up to it."""
    known = (await periods.since(work.conn, {contract.id: day - LOOK_BACK})).get(contract.id, [])
    items = {
        item.period.id: item for item in await billing_queue.of_contracts(work.conn, None, [contract.id])
    }
    again = [period for period in known if period.period_end > day and period.id not in items]
    billed = await invoices.live_bills(work.conn, [period.id for period in again])
    coming = [*items.values(), *(as_due(period, reissue=True) for period in again if period.id in billed)]
    if not known or known[-1].period_end <= day:
        coming += map(as_due, await _projected(work, contract, known, day, kwh_per_day))
    coming.sort(key=lambda item: item.period.bill_month)
    if coming and coming[-1].period.id > 0 and is_last(contract, coming[-1].period):
        last = await _as_last(work, contract, known, coming[-1].recorded)
        coming[-1] = coming[-1]._replace(period=last.as_invoiced, recorded=last)
    return coming


async def _as_last(
    work: UnitOfWork, contract: Contract, known: Sequence[MeterPeriod], last: MeterPeriod
) -> MeterPeriod:
    """Returns a recorded period as the ending would leave it."""
    earlier = [one for one in known if one.number < last.number]
    schedules = await calendars(work.conn, [contract])
    last = fitted(work.catalog, contract, [*earlier, last], schedules[contract.id])
    before = await CONTRACTS.get(work.conn, work.scope, contract.public_id)
    return await summed_again(work, before, contract, last)


async def _projected(
    work: UnitOfWork, contract: Contract, known: Sequence[MeterPeriod], day: date, kwh_per_day: Decimal | None
) -> list[MeterPeriod]:
    daily, found = _daily_use(contract, known, kwh_per_day), []
    for period in islice(await unread_periods(work, contract, known), MAX_PROJECTED_PERIODS):
        first, until = supplied_days(contract, period)
        found.append(period._replace(kwh=round(daily * (until - first).days, 3)))
        if period.period_end > day:
            return found
    raise NO_USAGE_TO_GO_BY(field="on")


def _daily_use(contract: Contract, known: Sequence[MeterPeriod], given: Decimal | None) -> Decimal:
    if given is not None:
        return given
    if not known:
        raise NO_USAGE_TO_GO_BY(field="kwh_per_day")
    first, until = supplied_days(contract, known[-1])
    return known[-1].kwh / (until - first).days


class MethodTerm(NamedTuple):
    label: str
    clause: str
    is_charge: bool
    starts: bool
    amount: Decimal | None


class MethodPreview(NamedTuple):
    terms: list[MethodTerm]
    bill_before: Charge | None
    bill_after: Charge | None


async def preview_method(work: UnitOfWork, contract: Contract, method: PaymentMethod) -> MethodPreview:
    """Lists the terms that would start or stop, and estimates the running period's bill in both ways."""
    rules, terms = work.catalog.on(contract.plan, work.today).rules, []
    for rule in rules.conditionals:
        if (starts := method in rule.payment_methods) != (contract.payment_method in rule.payment_methods):
            amount = rule.amount if isinstance(rule, Discount) and rule.per == "bill" else None
            terms.append(MethodTerm(rule.label, rule.clause, rule in rules.extras, starts, amount))
    if not terms or contract.has_ended(work.today):
        return MethodPreview(terms, None, None)
    changes = await contracts.changes_of_one(work.conn, contract.id)
    before, after = [
        (await _preview(work, one, changes, None, work.today, None)).bill
        for one in (contract, contract._replace(payment_method=method))
    ]
    return MethodPreview(terms, before, after)
