"""Starts a bill run, and bills a batch of it. A contract that cannot be billed is held with its reason."""

from collections.abc import Mapping, Sequence
from operator import attrgetter

from db.billing import billing_queue, instalments, invoices
from db.billing.billing_queue import Due, DueState
from db.contracts import contracts
from db.core.connection import Connection
from db.core.records import grouped
from db.jobs import exception_queue
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.billing.drafter import Drafter, Held
from domain.billing.invoice import Draft
from domain.contracts.contract import Contract
from domain.ids import Id
from domain.jobs.exception_queue import ExceptionKind, NewExceptionItem, flag
from domain.jobs.job import JobKind, NewJobProblem, StepName
from domain.months import Month
from domain.periods import check_day
from services.billing.drafter_inputs import Batch, Purpose, draft
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.core.steps import Progress
from services.jobs import reruns
from services.jobs.repeats import start_or_join


@api_input("StartBillRunInput")
class StartBillRun:
    """The month to bill."""

    bill_month: Month
    """Its periods are billed, and so are corrections to earlier months."""
    dry_run: bool | None = None
    """True gives the totals and holds, and issues nothing."""
    dry_run_id: Id | None = None
    """The dry run that this carries out. If it has been carried out already, this is refused."""


@command(Right.OPERATE, "start_bill_run")
async def start_bill_run(work: UnitOfWork, request: StartBillRun) -> Id:
    """Issues an invoice for each of the month's periods that has usage and no up-to-date invoice."""
    check_day(request.bill_month.first_day, "bill_month")
    params = {"bill_month": str(request.bill_month), "dry_run": bool(request.dry_run)}
    dated = params | {"day": str(work.today)}
    job = await start_or_join(work, JobKind.BILL_RUN, StepName.BILL_RUN_SPLIT, dated)
    return await reruns.confirm(work, request.dry_run_id, job, JobKind.BILL_RUN, params)


async def bill_contracts(
    work: UnitOfWork, month: Month, ids: Sequence[int], progress: Progress, *, dry_run: bool
) -> None:
    locked = {contract.id: contract for contract in await contracts.locked(work.conn, ids)}
    items = await billing_queue.of_contracts(work.conn, month, ids)
    if not items:
        return
    batch, held = await draft(work, locked, items, Purpose.TRIAL if dry_run else Purpose.ISSUE)
    progress.problems += [NewJobProblem(problem, period.contract_id) for period, problem in held]
    _count(batch.books.journal.invoices, progress)
    if not dry_run:
        await _hold(work, items, held)
        await _save(work, locked, batch)


def _count(drafts: Sequence[Draft], progress: Progress) -> None:
    progress.done += sum(one.basis is not None for one in drafts)
    for retailer, own in grouped(drafts, attrgetter("contract.retailer")).items():
        sums = {name: sum(map(attrgetter(name), own)) for name in ("kwh", "total", "tax")}
        progress.add({retailer: {"invoices": len(own), **sums}})


async def _hold(work: UnitOfWork, items: Sequence[Due], held: Sequence[Held]) -> None:
    for period, problem in held:
        work.exception_items.append(
            NewExceptionItem(ExceptionKind.HELD_BILL, str(period.id), problem, period.contract_id, period.id)
        )
    ids = {one.period.id for one in held}
    newly = [item.period for item in items if item.period.id in ids and item.state is not DueState.HELD]
    await billing_queue.set_state(work.conn, newly, DueState.HELD)


async def _outdated_surcharges(conn: Connection, drafters: Mapping[int, Drafter]) -> list[int]:
    """Returns the periods outside this batch whose surcharge rests on a bill in it."""
    since = {
        key: min(own.billed)
        for key, own in drafters.items()
        if own.billed and (own.account.contract.supply_end or own.periods[0].history.changes)
    }
    seen = {one.period.id for key in since for one in drafters[key].periods}
    return [key for key in await invoices.surcharged_from(conn, since) if key not in seen]


async def _save(work: UnitOfWork, before: Mapping[int, Contract], batch: Batch) -> None:
    conn, drafters = work.conn, batch.drafters
    billed = [one for drafter in drafters.values() for one in drafter.billed.values()]
    work.exception_items += [flag(one.period.contract_id, problem) for one in billed for problem in one.flags]
    await batch.refunds.fix([one.draft for one in billed])
    await billing_queue.remove(conn, [one.period for one in billed])
    await exception_queue.close_as_fixed(
        conn, ExceptionKind.HELD_BILL, [str(one.period.id) for one in billed]
    )
    await instalments.save(conn, batch.shares, [one for own in drafters.values() for one in own.shares])
    await billing_queue.requeue_last(conn, [key for key, own in drafters.items() if own.last_bill_is_short])
    await billing_queue.requeue(conn, await _outdated_surcharges(conn, drafters))
    after = (drafter.account.contract for drafter in drafters.values())
    if closed := [contract for contract in after if contract.closed_on != before[contract.id].closed_on]:
        await contracts.save(conn, closed, "closed_on")
    await batch.books.save()
