"""Commands that show and save reports, and that post unbilled revenue."""

from decimal import Decimal
from typing import Annotated, Any

import typer

from domain.accounting.reports.report import ColumnKind, ReportKind
from resolvers.reports import report_file
from yakkan.cli.options import AsJson, Data, MonthArgument, Output, month_of
from yakkan.cli.output import Exit, finish, out, print_json, print_table, warn
from yakkan.cli.session import Session, in_session

_REPORT = """query($kind: ReportKind!, $month: Month!, $retailer: String) {
    report(kind: $kind, month: $month, retailer: $retailer) {
        kind month retailer closed title notes tables { title columns { heading kind } rows total }
        reconciliation { name reported books difference } agrees } }"""

KindArgument = Annotated[ReportKind, typer.Argument(case_sensitive=False, help="Which report.")]
Retailer = Annotated[str | None, typer.Option(help="Only this retailer's sales or return.")]

app = typer.Typer()
group = typer.Typer(help="Show sales, balances, unbilled revenue and the returns.", no_args_is_help=True)
app.add_typer(group, name="report")


@group.command()
def show(
    kind: KindArgument,
    month: MonthArgument,
    retailer: Retailer = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Show a report for a calendar month."""
    wanted = {"kind": kind.name, "month": month_of(month), "retailer": retailer}
    _print(in_session(data, lambda session: session.query(_REPORT, **wanted)), as_json)


@group.command()
def save(
    kind: KindArgument,
    month: MonthArgument,
    retailer: Retailer = None,
    output: Output = None,
    data: Data = None,
) -> None:
    """Save a report as CSV."""
    name = "_".join(filter(None, (kind.lower(), str(month_of(month)), retailer)))
    out.print(f"Saved {in_session(data, lambda session: session.save(report_file, name, output))}.")


@group.command()
def estimate(month: MonthArgument, data: Data = None, as_json: AsJson = False) -> None:
    """Work out the unbilled revenue at a month's end, and show it. It posts nothing."""
    wanted = month_of(month)

    async def run(session: Session) -> Any:
        if (job := await session.run_job("estimateUnbilledRevenue", "Estimating", month=wanted))["failed"]:
            finish(job, as_json)
        return await session.query(_REPORT, kind=ReportKind.UNBILLED.name, month=wanted)

    _print(in_session(data, run), as_json)


@group.command()
def accrue(
    month: MonthArgument,
    undo: Annotated[bool, typer.Option("--undo", help="Take the entry back.")] = False,
    data: Data = None,
) -> None:
    """Post the estimated unbilled revenue on an open month's last day, and reverse it on the next."""
    wanted = month_of(month)

    async def run(session: Session) -> Any:
        await session.mutate("undoUnbilledRevenue" if undo else "postUnbilledRevenue", month=wanted)
        return await session.query("query($m: Month!) { accrual(month: $m) { amount } }", m=wanted)

    posted = in_session(data, run)
    out.print(f"Posted {Decimal(posted['amount']):,} yen on {wanted.last_day}." if posted else "Undone.")


def _print(report: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(report)
    else:
        _print_tables(report)
    if not report["agrees"]:
        warn("The report does not agree with the books.")
        raise typer.Exit(Exit.FAILED)


def _print_tables(report: dict[str, Any]) -> None:
    for line in (f"{report['title']}, {report['month']}", *report["notes"]):
        out.print(line)
    for table in report["tables"]:
        kinds = [column["kind"] for column in table["columns"]]
        rows = (
            [
                Decimal(cell) if cell and kind == ColumnKind.NUMBER else cell
                for cell, kind in zip(row, kinds, strict=True)
            ]
            for row in filter(None, [*table["rows"], table["total"]])
        )
        headings = [one["heading"] + ">" * (one["kind"] != ColumnKind.TEXT) for one in table["columns"]]
        print_table(headings, rows, table["title"])
    if compared := report["reconciliation"]:
        figures = ("reported", "books", "difference")
        lines = ([one["name"], *(Decimal(one[name]) for name in figures)] for one in compared)
        print_table(("", *(f"{name}>" for name in figures)), lines, "Reconciliation")
