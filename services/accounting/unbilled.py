"""Estimates a month's unbilled revenue, and posts it as an entry that reverses on the next day."""

from datetime import date
from typing import NamedTuple

from db.accounting import months, unbilled
from db.core.connection import Connection, lock
from db.receivables import ledger
from domain.access.rights import Right
from domain.accounting.month_close import change
from domain.accounting.unbilled import Accrual, Unbilled, added, at_plan_means, total, unbilled_of
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.jobs.job import JobKind, StepName
from domain.months import ONE_DAY, Month
from domain.problems import Cause, ErrorCode
from domain.receivables.ledger import LedgerAccount, Movement, Posting
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.jobs.repeats import start_or_join

NOT_OVER = Cause(
    "unbilled_too_early",
    ErrorCode.CONFLICT,
    "{month} is not over yet; estimate its unbilled revenue from {day} on.",
    "{month} はまだ終わっていません。未請求売上は {day} 以降に計算してください。",
)
CLOSED = Cause(
    "accrual_in_closed_month",
    ErrorCode.CONFLICT,
    "{month} is closed, so its figures cannot change. Any entry that it has is reversed on {day}.",
    "{month} は締め済みのため、数字を変更できません。計上済みの仕訳があれば、{day} に振り戻されています。",
)
NO_ESTIMATE = Cause(
    "nothing_to_accrue",
    ErrorCode.CONFLICT,
    "{month} has no unbilled revenue to post; work it out first, with estimateUnbilledRevenue.",
    "{month} には計上する未請求売上がありません。先に estimateUnbilledRevenue で計算してください。",
)
POSTED = Cause(
    "accrued_already",
    ErrorCode.CONFLICT,
    "{amount:,} yen of unbilled revenue is posted in {month} already; undo that entry first.",
    "{month} には未請求売上 {amount:,}円を計上済みです。先にその仕訳を取り消してください。",
)
NOT_POSTED = Cause(
    "not_accrued",
    ErrorCode.CONFLICT,
    "No unbilled revenue is posted in {month}.",
    "{month} に未請求売上は計上されていません。",
)


@api_input("UnbilledRevenueInput")
class UnbilledMonth:
    """A calendar month that is over."""

    month: Month
    """The revenue is as at the end of its last day."""


class Estimate(NamedTuple):
    job_id: int
    sums: list[Unbilled]


@command(Right.OPERATE, "estimate_unbilled_revenue")
async def estimate_unbilled_revenue(work: UnitOfWork, request: UnbilledMonth) -> Id:
    """Works out the report of a month's unbilled revenue, in place of any earlier one. It posts nothing."""
    month = request.month
    if month >= Month.of(work.today):
        raise NOT_OVER(field="month", month=month, day=month.plus(1).first_day)
    if await _fixed_entry(work.conn, month):
        raise CLOSED(field="month", month=month, day=month.plus(1).first_day)
    return await start_or_join(work, JobKind.UNBILLED, StepName.UNBILLED_SPLIT, {"month": month})


async def estimate_batch(
    conn: Connection, month: Month, first: int, last: int, after_invoice: int
) -> list[Unbilled]:
    supplies = await unbilled.supplies(conn, month, first, last)
    readings = await unbilled.readings(conn, month, first, last, after_invoice)
    days = await unbilled.whole_days(conn, supplies)
    return added(
        part
        for one in supplies
        for part in unbilled_of(one, readings.get(one.contract_id, ()), days.get(one.contract_id, {}))
    )


async def estimate_of(conn: Connection, month: Month) -> Estimate | None:
    """Returns the estimate that a month was closed with, or else its latest."""
    fixed = await _fixed_entry(conn, month)
    job_id = fixed.job_id if fixed else await unbilled.latest_estimate(conn, month)
    return Estimate(job_id, at_plan_means(await unbilled.sums(conn, job_id))) if job_id else None


async def _fixed_entry(conn: Connection, month: Month) -> Accrual | None:
    closed = await months.last_closed(conn)
    return await unbilled.accrual(conn, month) if closed and month <= closed else None


async def posted_in(conn: Connection, month: Month) -> int:
    """Returns the unbilled revenue in the trial balance at a month's end."""
    return change(await months.tallied_flows(conn, date.min, month.last_day), LedgerAccount.UNBILLED)


@command(Right.OPERATE, "post_unbilled_revenue")
async def post_unbilled_revenue(work: UnitOfWork, request: UnbilledMonth) -> None:
    """Posts the latest estimate on an open month's last day, and its reversal on the next day."""
    month = await _open_month(work, request)
    if standing := await unbilled.accrual(work.conn, month):
        raise POSTED(field="month", month=month, amount=standing.amount)
    estimate = await estimate_of(work.conn, month)
    if not estimate or (amount := total(estimate.sums)) <= 0:
        raise NO_ESTIMATE(field="month", month=month)
    await unbilled.add_accrual(work.conn, month, estimate.job_id, amount, work.today)
    await _post(work, month, estimate.job_id, amount)


@command(Right.OPERATE, "undo_unbilled_revenue")
async def undo_unbilled_revenue(work: UnitOfWork, request: UnbilledMonth) -> None:
    """Takes back an open month's entry of unbilled revenue, together with its reversal."""
    month = await _open_month(work, request)
    if not (standing := await unbilled.accrual(work.conn, month)):
        raise NOT_POSTED(field="month", month=month)
    await unbilled.undo_accrual(work.conn, standing.id, work.today)
    await _post(work, month, standing.job_id, -standing.amount)


async def _open_month(work: UnitOfWork, request: UnbilledMonth) -> Month:
    await lock(work.conn, "accrual")
    month, closed = request.month, await months.last_closed(work.conn)
    if closed and month <= closed:
        raise CLOSED(field="month", month=month, day=month.plus(1).first_day)
    return month


async def _post(work: UnitOfWork, month: Month, job_id: int, amount: int) -> None:
    accounts = LedgerAccount.UNBILLED, LedgerAccount.UNBILLED_SALES
    for day, yen in ((month.last_day, amount), (month.last_day + ONE_DAY, -amount)):
        await ledger.post(
            work.conn, [Posting(None, Movement.ACCRUAL, *accounts, yen, day, Kind.JOB.id(job_id))], day
        )
    work.audit(Kind.JOB.id(job_id), None, {"amount": amount})
