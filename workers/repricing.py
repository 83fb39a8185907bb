"""Repricing: one job finds the bills that today's prices would change, and another settles them."""

from typing import Any

from db.billing.corrections import REPRICINGS, UNDECIDED, RepricingDecision, unlisted
from db.billing.invoices import HEADS, LIVE_BILLS
from db.core.repository import Repository, Where
from domain.access.rights import EVERYTHING
from domain.jobs.job import StepName
from domain.months import Month
from services.billing import repricing
from services.core.runtime import UnitOfWork
from services.core.steps import Run

BATCH_INVOICES = 1_000
SMALL_KWH = 100
"""From this usage on, a price change of one sen per kWh changes a bill."""


def bills_of(run: Run) -> tuple[Month, Month, Where]:
    """Returns a job's first and last month, and the condition for its live bills (or this batch's)."""
    first, last = Month.parse(run.params["from_month"]), Month.parse(run.params["to_month"])
    return first, last, run.share(LIVE_BILLS.within("bill_month", first, last), "contract_id")


async def _share_out(
    run: Run, work: UnitOfWork, records: Repository[Any], wanted: Where, then: StepName
) -> int:
    """Starts the step `then` for each batch of the records, and returns their number."""
    batches = await records.ranges(work.conn, EVERYTHING, wanted, "contract_id", BATCH_INVOICES)
    await work.add_tasks(run.task.job_id, then, batches)
    return sum(batch["size"] for batch in batches)


async def split_bills(run: Run, then: StepName = StepName.REPRICING_BATCH) -> None:
    async with run.step() as (work, progress):
        progress.total = await _share_out(run, work, HEADS, bills_of(run)[2], then)


async def search_batch(run: Run) -> None:
    async with run.step() as (work, progress):
        await repricing.search(work, run.task.job_id, bills_of(run)[2], progress)


def _undecided(run: Run) -> Where:
    return run.share(UNDECIDED.equal(job_id=run.params["found_by"]), "contract_id")


def _small_bills(run: Run) -> Where:
    """Selects unlisted bills whose usage may be too small to show a change of price."""
    return unlisted(bills_of(run)[2], run.params["found_by"], SMALL_KWH)


async def split_settling(run: Run) -> None:
    async with run.step() as (work, progress):
        progress.total = await _share_out(run, work, REPRICINGS, _undecided(run), StepName.CORRECTION_BATCH)
        if "from_month" in run.params:  # a job from release 0.1.0 has no months
            await _share_out(run, work, HEADS, _small_bills(run), StepName.CORRECTION_SMALL)


async def settle_batch(run: Run) -> None:
    decision, reason = RepricingDecision(run.params["decision"]), run.params["reason"]
    async with run.step() as (work, progress):
        await repricing.settle(work, _undecided(run), decision, reason, progress)


async def settle_small_batch(run: Run) -> None:
    async with run.step() as (work, _):
        await repricing.settle_unchanged(work, run.task.job_id, _small_bills(run))
