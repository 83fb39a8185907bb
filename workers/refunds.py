"""The job that makes a batch of refunds for the bank."""

from datetime import date

from services.collection import refunds
from services.core.steps import Run


async def make_batch(run: Run) -> None:
    retailer, named, dry_run = (run.params[name] for name in ("retailer", "contracts", "dry_run"))
    async with run.step() as (work, progress):
        chosen = await refunds.choose(work, progress, retailer, named, keep=not dry_run)
        if chosen and not dry_run:
            pay_on = date.fromisoformat(run.params["pay_on"])
            progress.add(
                {"batch": await refunds.add_batch(work, retailer, pay_on, chosen, run.params.get("weighed"))}
            )
