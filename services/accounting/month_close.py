"""Closes a calendar month, and works out its figures."""

from datetime import date

from db.accounting import months
from db.core.connection import Connection
from domain.access.rights import Right
from domain.accounting.month_close import Figures, change, figures
from domain.api_inputs import api_input
from domain.ids import Id
from domain.jobs.job import JobKind, StepName
from domain.months import ONE_DAY, Month
from domain.problems import Cause, ErrorCode
from domain.receivables.ledger import LedgerAccount
from services.core.commands import command
from services.core.runtime import UnitOfWork

NOT_OVER = Cause(
    "month_not_over",
    ErrorCode.CONFLICT,
    "{month} is not over yet; close it from {day} on.",
    "{month} はまだ終わっていません。{day} 以降に締めてください。",
)
CLOSED_ALREADY = Cause(
    "closed_already",
    ErrorCode.CONFLICT,
    "The books are closed up to {month} already.",
    "{month} まで締め済みです。",
)


@api_input("CloseMonthInput")
class CloseMonth:
    """A calendar month that is over."""

    month: Month
    """Closing it closes any earlier ones too."""


@command(Right.OPERATE, "close_month")
async def close_month(work: UnitOfWork, request: CloseMonth) -> Id:
    """Fixes a month's figures for good. Whatever is entered later is posted to the open month."""
    month, last = request.month, await months.last_closed(work.conn)
    if month >= Month.of(work.today):
        raise NOT_OVER(field="month", month=month, day=month.plus(1).first_day)
    if last and month <= last:
        raise CLOSED_ALREADY(field="month", month=last)
    await months.close(work.conn, month, str(work.caller))
    return await work.start_job(JobKind.MONTH_CLOSE, StepName.MONTH_CLOSE, {"month": month})


async def so_far(conn: Connection, month: Month) -> Figures:
    """Returns a month's figures from the running sums, as a request cannot wait to add up the ledger."""
    return await months.kept_figures(conn, month) or await worked_out(conn, month, tallied=True)


async def worked_out(conn: Connection, month: Month, *, tallied: bool = False) -> Figures:
    flows = months.tallied_flows if tallied else months.flows
    if before := await months.kept_figures(conn, month.plus(-1)):
        opening = {one.account: one.closing for one in before.accounts}
    else:
        earlier = await flows(conn, date.min, month.first_day - ONE_DAY)
        opening = {account: change(earlier, account) for account in LedgerAccount}
    return figures(
        opening, await flows(conn, month.first_day, month.last_day), await months.sales(conn, month)
    )
