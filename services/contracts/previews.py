"""What ending or changing a contract would cost, worked out by the code that would bill it."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from db.billing import due, invoices
from db.billing.due import Due
from db.contracts import contracts
from db.contracts.contracts import CONTRACTS
from db.metering import periods
from domain.access import Right
from domain.billing.cases import supplied_days
from domain.billing.drafter import Drafter
from domain.billing.fees import cancellation_fee
from domain.contracts.contract import Contract, PlanChange
from domain.contracts.terms import next_free_day
from domain.contracts.young_capacity import give_ups
from domain.end_reasons import EndReason
from domain.metering.usage import MeterPeriod
from domain.months import ONE_DAY
from domain.periods import check_quantity
from domain.problems import Cause, ErrorCode, Refusal
from domain.rating import Charge, Line
from services.billing.drafters import Purpose, as_due, draft
from services.billing.projections import unread_periods
from services.contracts.attending import takes_effect_on
from services.contracts.changing import ChangeContract, drafted_change
from services.contracts.ending import TerminateContract, drafted_ending
from services.core.runtime import Work

MOST_PROJECTED_PERIODS = 60
_GROUNDS_FOR_STAFF = (EndReason.NON_PAYMENT, EndReason.UNSUITABLE_CAPACITY)
"""Whether these are refused would tell of the customer's other contracts, or of a concern."""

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

    @property
    def total(self) -> int:
        return sum(int(line.amount) for line in self.lines)


async def preview_ending(work: Work, request: TerminateContract, kwh_per_day: Decimal | None) -> Preview:
    contract = await CONTRACTS.get(work.conn, work.scope, request.contract_id)
    if request.reason in _GROUNDS_FOR_STAFF:
        work.caller.require(Right.READ_BACK_OFFICE, "reason")
    ending = await drafted_ending(work, contract, request)
    changes = (await contracts.changes_of(work.conn, [contract.id])).get(contract.id, [])
    on = ending.supply_end or request.on
    preview = await _preview(work, ending, changes, on, on - ONE_DAY, kwh_per_day)
    plan = preview.bill.plan if preview.bill else work.catalog.on(contract.plan, on)
    fee, rules = cancellation_fee(plan, ending), plan.rules
    if not (fee and rules.cancellation_fee):
        return preview
    free = next_free_day(rules.term, rules.cancellation_fee, contract.supply_start, preview.next_free_day)
    return preview._replace(lines=[fee, *preview.lines], next_free_day=free)


async def preview_change(work: Work, request: ChangeContract, kwh_per_day: Decimal | None) -> Preview:
    contract = await CONTRACTS.get(work.conn, work.scope, request.contract_id)
    changes = (await contracts.changes_of(work.conn, [contract.id])).get(contract.id, [])
    change = drafted_change(work, contract, changes, request)._replace(awaits_grid=False)
    known = (await periods.since(work.conn, {contract.id: request.on})).get(contract.id, [])
    on = takes_effect_on(contract, change, known)
    if contract.has_ended(on):
        return Preview(on, [], None, on)
    return await _preview(work, contract, [*changes, change._replace(applied_on=on)], on, on, kwh_per_day)


async def _preview(
    work: Work,
    contract: Contract,
    changes: Sequence[PlanChange],
    on: date,
    day: date,
    kwh_per_day: Decimal | None,
) -> Preview:
    """`day` lies in the period whose bill is estimated."""
    given_up = [give_up for give_up in give_ups(work.catalog, contract, changes) if give_up.on == on]
    if kwh_per_day is not None:
        check_quantity(kwh_per_day, "kwh_per_day")
    try:
        drafter = await _drafted(work, contract, changes, day, kwh_per_day)
    except Refusal:
        if given_up:
            raise
        return Preview(on, [], None, on)
    billed = drafter.billed.values()
    lines = [one.surcharges[on] for one in billed if on in one.surcharges]
    bill = next((one.charge for one in billed if one.period.period_end > day), None)
    return Preview(on, lines, bill, max([on, *(give_up.free_from for give_up in given_up)]))


async def _drafted(
    work: Work, contract: Contract, changes: Sequence[PlanChange], day: date, kwh_per_day: Decimal | None
) -> Drafter:
    """Bills in memory all that waits, and every period up to the one that holds a day."""
    items = await _coming(work, contract, day, kwh_per_day)
    if not items:
        raise NO_USAGE_TO_GO_BY(field="on")
    batch, held = await draft(work, {contract.id: contract}, items, Purpose.ESTIMATE, {contract.id: changes})
    if held:
        raise Refusal(held[0].problem)
    return batch.drafters[contract.id]


async def _coming(work: Work, contract: Contract, day: date, kwh_per_day: Decimal | None) -> list[Due]:
    """What waits for a run, the billed periods from that day on, and the unread ones up to it."""
    known = (await periods.since(work.conn, {contract.id: day})).get(contract.id, [])
    items = {item.period.id: item for item in await due.of_contracts(work.conn, None, [contract.id])}
    again = [period for period in known if period.period_end > day and period.id not in items]
    billed = await invoices.live_bills(work.conn, [period.id for period in again])
    coming = [*items.values(), *(as_due(period, reissue=True) for period in again if period.id in billed)]
    if not known or known[-1].period_end <= day:
        coming += map(as_due, await _projected(work, contract, known, day, kwh_per_day))
    return sorted(coming, key=lambda item: item.period.bill_month)


async def _projected(
    work: Work, contract: Contract, known: Sequence[MeterPeriod], day: date, kwh_per_day: Decimal | None
) -> list[MeterPeriod]:
    daily, found = _daily_use(contract, known, kwh_per_day), []
    for period in islice(await unread_periods(work, contract, known), MOST_PROJECTED_PERIODS):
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
