"""The estimate of unbilled revenue: one task splits the contracts into batches, and each adds its sums."""

from db.accounting import unbilled
from domain.jobs.job import StepName
from domain.months import Month
from services.accounting.unbilled import estimate_batch
from services.core.steps import Run

BATCH_CONTRACTS = 1_000


async def split(run: Run) -> None:
    month = Month.parse(run.params["month"])
    async with run.step() as (work, progress):
        await unbilled.add_estimate(work.conn, run.task.job_id, month)
        batches = await unbilled.batches(work.conn, month, BATCH_CONTRACTS)
        after = await unbilled.last_invoice_before(work.conn, month)
        progress.total = sum(size for _, _, size in batches)
        ranges = [
            {"first": first, "last": last, "size": size, "after": after} for first, last, size in batches
        ]
        await work.add_tasks(run.task.job_id, StepName.UNBILLED_BATCH, ranges)


async def sum_batch(run: Run) -> None:
    given = run.params
    async with run.step() as (work, progress):
        month = Month.parse(given["month"])
        sums = await estimate_batch(work.conn, month, given["first"], given["last"], given["after"])
        await unbilled.add_sums(work.conn, run.task.job_id, sums)
        progress.done = given["size"]
