"""The daily job, which catches up on whatever has fallen due, and the sandbox's clock that drives it."""

from dataclasses import dataclass
from datetime import date

from db.billing import billing_queue
from db.contracts import contracts
from db.core import system
from db.webhooks import deliveries
from domain.access.rights import SYSTEM, Right
from domain.ids import Id
from domain.jobs.job import JobKind
from domain.months import Month
from domain.periods import check_day
from domain.problems import Cause, ErrorCode
from domain.receivables import reminders
from services.access.erasure import finish_erasures
from services.billing.bill_run import StartBillRun, start_bill_run
from services.contracts.lifecycle import bring_up_to_date
from services.core.commands import command
from services.core.runtime import Runtime, UnitOfWork
from services.core.steps import Run, step
from services.notices.announcements import follow_up_announcements
from services.receivables.books import Books

BATCH_CONTRACTS = 500
KEEP_FILES_DAYS = 30
KEEP_DELIVERIES_DAYS = 30

NOT_A_SANDBOX = Cause(
    "not_a_sandbox",
    ErrorCode.FORBIDDEN,
    "Only a sandbox's clock can be moved.",
    "日付を進められるのはサンドボックスだけです。",
)
CLOCK_BACKWARDS = Cause(
    "clock_backwards",
    ErrorCode.INVALID_INPUT,
    "The clock moves only forward, and is already past {day}.",
    "日付は戻せません。すでに {day} を過ぎています。",
)


@dataclass(kw_only=True)
class AdvanceClock:
    to: date


@command(Right.OPERATE, "advance_clock")
async def advance_clock(work: UnitOfWork, request: AdvanceClock) -> Id:
    """Sandbox only: moves today forward and runs the daily jobs once, as of the new day."""
    if not work.moment.sandbox:
        raise NOT_A_SANDBOX()
    check_day(request.to, "to")
    if not await system.move_clock(work.conn, request.to):
        raise CLOCK_BACKWARDS(field="to", day=request.to)
    job = await work.start_job(JobKind.DAILY, split_day, {"day": request.to})
    work.audit(job, {"today": work.today}, {"today": request.to})
    return job


async def start_day_if_new(runtime: Runtime) -> None:
    """In a live system, the first worker to see a new day in Japan starts that day's job."""
    async with runtime.work(SYSTEM) as work:
        if not work.moment.sandbox and await system.claim_day(work.conn, work.today):
            await work.start_job(JobKind.DAILY, split_day, {"day": work.today})


@step("daily.split")
async def split_day(run: Run) -> None:
    async with run.step() as (work, progress):
        ids = await contracts.due_for_daily_job(work.conn, work.today)
        progress.total = len(ids)
        batches = [{"ids": ids[n : n + BATCH_CONTRACTS]} for n in range(0, len(ids), BATCH_CONTRACTS)]
        await work.add_tasks(run.task.job_id, daily_batch, batches)
        await system.forget_expired(work.conn, KEEP_FILES_DAYS)
        await deliveries.forget_expired(work.conn, KEEP_DELIVERIES_DAYS)
        await finish_erasures(work)
        await follow_up_announcements(work)
        if work.moment.policy.scheduled_bill_runs:
            for month in await billing_queue.months(work.conn):
                if month <= Month.of(work.today):
                    await start_bill_run.apply(work, StartBillRun(bill_month=month))


@step("daily.batch")
async def daily_batch(run: Run) -> None:
    async with run.step() as (work, progress):
        locked = await contracts.locked(work.conn, run.params["ids"])
        await bring_up_to_date(
            work, [contract for contract in locked if contract.attend_on and contract.attend_on <= work.today]
        )
        books = await Books.open(work, await contracts.locked(work.conn, run.params["ids"]))  # as attended to
        for account in books.accounts.values():
            reminders.catch_up(account)
        await books.save()
        progress.done = len(locked)
