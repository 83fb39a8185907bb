"""The daily job, which catches up on whatever has fallen due."""

from datetime import date

from db.arrears import debtors
from db.billing import billing_queue
from db.contracts import contracts
from db.core import system
from db.webhooks import deliveries
from domain.access.rights import SYSTEM
from domain.jobs.job import JobKind, StepName
from domain.months import Month
from services.access.erasure import finish_erasures
from services.arrears import ladder
from services.billing.bill_run import StartBillRun, start_bill_run
from services.collection import card_charges, card_refunds, saved_cards, slips
from services.core.runtime import Runtime, UnitOfWork
from services.core.steps import Run
from services.notices.announcements import follow_up_announcements
from workers import bill_alerts, cancellation_charges, deposit_offsets, late_interest, renewals

BATCH_CONTRACTS = 500
KEEP_FILES_DAYS = 30
KEEP_DELIVERIES_DAYS = 30


async def start_day_if_new(runtime: Runtime) -> None:
    """In a live system, the first worker to see a new day in Japan starts that day's job."""
    async with runtime.work(SYSTEM) as work:
        if not work.moment.sandbox and await system.claim_day(work.conn, work.today):
            await work.start_job(JobKind.DAILY, StepName.DAILY_SPLIT, {"day": work.today})


async def split(run: Run) -> None:
    async with run.step() as (work, progress):
        batches = await _batches(work, _since(run, work))
        progress.total = sum(len(batch["ids"]) for batch in batches)
        await work.add_tasks(run.task.job_id, StepName.DAILY_BATCH, batches)
        await bill_alerts.add_batches(work, run.task.job_id)
        await system.forget_expired(work.conn, KEEP_FILES_DAYS)
        await deliveries.forget_expired(work.conn, KEEP_DELIVERIES_DAYS)
        await finish_erasures(work)
        await follow_up_announcements(work)
        await card_charges.start_due(work)
        await card_refunds.resend_pending(work)
        await saved_cards.flag_expiring_cards(work)
        await slips.flag_unconfirmed(work)
        if work.moment.policy.scheduled_bill_runs:
            for month in await billing_queue.months(work.conn):
                if month <= Month.of(work.today):
                    await start_bill_run.apply(work, StartBillRun(bill_month=month))


def _since(run: Run, work: UnitOfWork) -> date:
    """Returns the first day whose ladder steps are taken. Only a sandbox passes over days on purpose; after
    a live system's outage, the steps start from today."""
    return date.fromisoformat(run.params["since"]) if "since" in run.params else work.today


async def _batches(work: UnitOfWork, since: date) -> list[dict[str, list[int]]]:
    """Keeps each debtor's contracts in one batch, so that one letter can cover them all."""
    chased, batches = await ladder.customers_due(work, since, BATCH_CONTRACTS), []
    for start in range(0, len(chased), BATCH_CONTRACTS):
        customers = chased[start : start + BATCH_CONTRACTS]
        batches.append({"ids": await debtors.contracts_of(work.conn, customers), "customers": customers})
    taken = {key for batch in batches for key in batch["ids"]}
    ids = [key for key in await contracts.due_for_daily_job(work.conn, work.today) if key not in taken]
    return batches + [{"ids": ids[n : n + BATCH_CONTRACTS]} for n in range(0, len(ids), BATCH_CONTRACTS)]


async def catch_up_batch(run: Run) -> None:
    """Runs the daily parts in one transaction, so that each sees what the previous one did."""
    async with run.step() as (work, progress):
        locked = await contracts.locked(work.conn, run.params["ids"])
        attended = await renewals.renew_and_change(work, locked)
        await cancellation_charges.close_ended_contracts(work, attended)
        books = await late_interest.remind_of_overdue_invoices(work, run.params["ids"])
        await deposit_offsets.offset_and_return_deposits(books)
        if customers := run.params.get("customers"):
            await ladder.take_steps(work, customers, _since(run, work))
        progress.done = len(locked)
