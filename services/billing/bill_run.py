"""The bill run: one task splits it into batches, and the workers share those."""

from db.billing import billing_queue
from db.core.connection import lock
from db.jobs import jobs
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.jobs.job import JobKind
from domain.months import Month
from domain.periods import check_day
from services.billing.bill_batch import bill_contracts
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.core.steps import Run, step
from services.jobs import reruns

BATCH_CONTRACTS = 1_000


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
    await lock(work.conn, "start bill run")
    queued = await jobs.still_queued(work.conn, JobKind.BILL_RUN, params)
    job = Kind.JOB.id(queued) if queued else await work.start_job(JobKind.BILL_RUN, split_run, params)
    return await reruns.confirm(work, request.dry_run_id, job, JobKind.BILL_RUN, params)


@step("bill_run.split")
async def split_run(run: Run) -> None:
    async with run.step() as (work, progress):
        batches = await billing_queue.batches(
            work.conn, Month.parse(run.params["bill_month"]), BATCH_CONTRACTS
        )
        progress.total = sum(size for _, _, size in batches)
        await work.add_tasks(
            run.task.job_id, bill_batch, [{"first": first, "last": last} for first, last, _ in batches]
        )


@step("bill_run.batch")
async def bill_batch(run: Run) -> None:
    month = Month.parse(run.params["bill_month"])
    async with run.step() as (work, progress):
        ids = await billing_queue.contracts_between(work.conn, month, run.params["first"], run.params["last"])
        await bill_contracts(work, month, ids, progress, dry_run=run.params["dry_run"])
