"""The month close: works out a closed month's figures and keeps them."""

from db.accounting import months
from domain.months import Month
from services.accounting.month_close import worked_out
from services.core.steps import Run


async def keep_figures(run: Run) -> None:
    month = Month.parse(run.params["month"])
    async with run.step() as (work, progress):
        kept = await worked_out(work.conn, month)
        await months.keep_figures(work.conn, month, kept)
        progress.done = progress.total = 1
        progress.add(
            {name: getattr(kept, name) for name in ("opening", "billed", "collected", "adjusted", "closing")}
        )
