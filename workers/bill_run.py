"""The bill run: one task splits it into batches, and the workers share those."""

from db.billing import billing_queue
from domain.jobs.job import StepName
from domain.months import Month
from services.billing.bill_run import bill_contracts
from services.core.steps import Run

BATCH_CONTRACTS = 1_000


async def split(run: Run) -> None:
    month = Month.parse(run.params["bill_month"])
    async with run.step() as (work, progress):
        batches = await billing_queue.batches(work.conn, month, BATCH_CONTRACTS)
        progress.total = sum(size for _, _, size in batches)
        ranges = [{"first": first, "last": last} for first, last, _ in batches]
        await work.add_tasks(run.task.job_id, StepName.BILL_RUN_BATCH, ranges)


async def bill_batch(run: Run) -> None:
    month = Month.parse(run.params["bill_month"])
    # One batch at a time. A second would take the processor while this one holds the lock on invoice numbers.
    async with run.runtime.turns["billing"], run.step() as (work, progress):
        ids = await billing_queue.contracts_between(work.conn, month, run.params["first"], run.params["last"])
        await bill_contracts(work, month, ids, progress, dry_run=run.params["dry_run"])
