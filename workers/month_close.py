"""The month close: works out a closed month's figures, and keeps them with its counts of contracts."""

from db.accounting import months, reports
from domain.accounting.reports.sales import months_shown
from domain.months import Month
from services.accounting.month_close import worked_out
from services.core.steps import Run


async def keep_figures(run: Run) -> None:
    month = Month.parse(run.params["month"])
    async with run.step() as (work, progress):
        kept = await worked_out(work.conn, month)
        await months.keep_figures(work.conn, month, kept)
        for closed in months_shown(month):  # closing a month closes the earlier ones too
            await reports.keep_contract_counts(work.conn, closed)
        progress.done = progress.total = 1
        progress.add(
            {name: getattr(kept, name) for name in ("opening", "billed", "collected", "adjusted", "closing")}
        )
