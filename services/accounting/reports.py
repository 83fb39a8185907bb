"""Makes any report for a calendar month."""

from db.accounting import months, reports
from db.core.connection import Connection
from domain.accounting.reports import balances, returns, sales
from domain.accounting.reports.report import Contents, Report, ReportKind
from domain.accounting.reports.sums import ContractCount, Issued, sales_of
from domain.accounting.reports.unbilled import unbilled
from domain.months import Month
from domain.problems import Cause, ErrorCode
from services.accounting import month_close
from services.accounting.unbilled import estimate_of, posted_in
from services.core.runtime import Moment, Runtime

NOT_BEGUN = Cause(
    "month_not_begun",
    ErrorCode.INVALID_INPUT,
    "{month} has not begun, so it has no report.",
    "{month} はまだ始まっていないため、レポートはありません。",
)
WHOLE_BOOKS = Cause(
    "report_of_whole_books",
    ErrorCode.INVALID_INPUT,
    "This report covers the whole books, as the trial balance does; leave out the retailer.",
    "このレポートは試算表と同じく帳簿全体が対象です。小売事業者は指定しないでください。",
)
_RETURNS = {
    ReportKind.SUPPLY: returns.supply,
    ReportKind.LEVY: returns.levy,
    ReportKind.SUBSIDY: returns.subsidy,
}


async def report(
    runtime: Runtime, moment: Moment, kind: ReportKind, month: Month, retailer: str | None
) -> Report:
    """Reads one moment of the books, so that the report agrees with them while billing goes on."""
    if month > Month.of(moment.today):
        raise NOT_BEGUN(field="month", month=month)
    if retailer is not None:
        if not kind.is_by_retailer:
            raise WHOLE_BOOKS(field="retailer")
        moment.catalog.tariff(retailer)
    async with runtime.database.snapshot() as conn:
        closed = await months.last_closed(conn)
        contents = await _contents(conn, moment, kind, month, retailer)
    return Report(kind, month, retailer, closed is not None and month <= closed, contents)


async def _contents(
    conn: Connection, moment: Moment, kind: ReportKind, month: Month, retailer: str | None
) -> Contents:
    if kind is ReportKind.SALES:
        return await _sales(conn, moment, month, retailer)
    if kind is ReportKind.UNBILLED:
        estimate = await estimate_of(conn, month)
        return unbilled(estimate.sums if estimate else None, await posted_in(conn, month))
    figures, day = await month_close.so_far(conn, month), min(month.last_day, moment.today)
    if kind is ReportKind.RECEIVABLES:
        unpaid, credit = await reports.unpaid_on(conn, day), await reports.credit_on(conn, day)
        return balances.receivables(day, unpaid, credit, figures)
    if kind is ReportKind.DEPOSITS:
        return balances.deposits(day, await reports.deposits_on(conn, day), figures)
    issued = Issued(moment.catalog, retailer, await reports.invoice_sums(conn, month, retailer), figures)
    if kind is ReportKind.TRADING:
        return returns.trading(issued, await _counts(conn, month, retailer))
    return _RETURNS[kind](issued)


async def _counts(conn: Connection, month: Month, retailer: str | None) -> list[ContractCount]:
    counts = await reports.contract_counts(conn, month)
    return [one for one in counts if retailer in (None, one.retailer)]


async def _sales(conn: Connection, moment: Moment, month: Month, retailer: str | None) -> Contents:
    """Takes closed months from their kept figures, so that their invoices are not read again."""
    shown = []
    for one in sales.months_shown(month):
        kept = await months.kept_figures(conn, one)
        books = sales_of(kept.sales if kept else await months.sales(conn, one), retailer)
        shown.append(sales.SalesMonth(one, books, await _counts(conn, one, retailer)))
    return sales.sales(moment.catalog, await reports.plan_sales(conn, month, retailer), shown)
