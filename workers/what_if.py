"""The what-if job: rates issued bills again in batches, and changes none of them."""

from domain.jobs.job import StepName
from services.core.steps import Run
from services.simulations import what_if
from workers.repricing import bills_of, split_bills


async def split(run: Run) -> None:
    await split_bills(run, StepName.WHAT_IF_BATCH)


async def rate_batch(run: Run) -> None:
    async with run.step() as (work, progress):
        await what_if.rate_again(work, run, *bills_of(run), progress)
