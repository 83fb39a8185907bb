"""Reports in the caller's language, and as CSV."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from db.accounting import unbilled
from domain.access.rights import Right
from domain.accounting.reports.report import Cell, ColumnKind, Figure, Report, ReportKind, Table
from domain.accounting.unbilled import Accrual
from domain.months import Month
from domain.problems import Language, Words
from domain.texts import shaped
from formats import values
from formats.tables import write_table
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download, Fetch
from services.accounting import reports

_FILE_NAME = rf"(?:{'|'.join(kind.lower() for kind in ReportKind)})_[0-9-]+(?:_[\w-]+)?"
_OPEN = Words(
    "The month is not closed, so these figures may still change.",
    "この月は締めていないため、数字は変わることがあります。",
)
_RECONCILIATION = (
    Words("Reconciliation", "帳簿との照合"),
    Words("This report", "このレポート"),
    Words("The books", "帳簿"),
    Words("Difference", "差額"),
)


class ShownColumn(NamedTuple):
    heading: str
    kind: ColumnKind


class ShownTable(NamedTuple):
    title: str
    columns: list[ShownColumn]
    rows: list[list[str | None]]
    total: list[str | None] | None


class ShownComparison(NamedTuple):
    name: str
    reported: Decimal
    books: Decimal
    difference: Decimal


class ShownReport(NamedTuple):
    kind: ReportKind
    month: Month
    retailer: str | None
    closed: bool
    title: str
    notes: list[str]
    tables: list[ShownTable]
    reconciliation: list[ShownComparison]
    agrees: bool
    path: str


async def report(info: Info, kind: ReportKind, month: Month, retailer: str | None = None) -> ShownReport:
    context, language = info.context, info.context.language
    found = await reports.report(context.runtime, context.moment, kind, month, retailer)
    compared = [
        ShownComparison(one.name.of(language), *map(Decimal, (one.reported, one.books, one.difference)))
        for one in found.contents.reconciliation
    ]
    return ShownReport(
        *(kind, month, retailer, found.closed, kind.heading.of(language)),
        [note.of(language) for note in _notes(found)],
        [_shown(table, language) for table in found.contents.tables],
        compared,
        not any(one.difference for one in compared),
        f"/reports/{_name(found)}.csv",
    )


async def accrual(info: Info, month: Month) -> Accrual | None:
    return await info.context.read(unbilled.accrual, month)


async def report_file(context: Context, name: str) -> Download:
    """`name` is the kind, the month and any retailer, joined by underscores."""
    context.caller.require(Right.READ_BACK_OFFICE)
    kind, month, *retailer = shaped(name, "report", _FILE_NAME, "levy_2024-12").split("_", 2)
    wanted = ReportKind(kind.upper()), values.month(month), next(iter(retailer), None)
    found = await reports.report(context.runtime, context.moment, *wanted)
    heading = (found.kind.heading.of(context.language), str(found.month), *retailer)
    rows = ([_said(cell, context.language) for cell in row] for row in _rows(found))
    return Download(f"{_name(found)}.csv", b"".join(write_table(heading, rows)))


def _rows(found: Report) -> Iterator[Sequence[Cell]]:
    yield from ([note] for note in _notes(found))
    for table in found.contents.tables:
        yield from ([], [table.title], [column.heading for column in table.columns], *table.rows)
        if table.total:
            yield table.total
    if compared := found.contents.reconciliation:
        yield from ([], _RECONCILIATION, *([*one, one.difference] for one in compared))


def _name(found: Report) -> str:
    return "_".join(filter(None, (found.kind.lower(), str(found.month), found.retailer)))


def _notes(found: Report) -> list[Words]:
    return [*found.contents.notes, *([] if found.closed else [_OPEN])]


def _said(cell: Cell, language: Language) -> str | Figure | None:
    return cell.of(language) if isinstance(cell, Words) else cell


def _shown(table: Table, language: Language) -> ShownTable:
    def texts(row: Sequence[Cell]) -> list[str | None]:
        return [None if cell is None else str(_said(cell, language)) for cell in row]

    columns = [ShownColumn(one.heading.of(language), one.kind) for one in table.columns]
    total = texts(table.total) if table.total else None
    return ShownTable(table.title.of(language), columns, [texts(row) for row in table.rows], total)


DOWNLOADS: dict[str, Fetch] = {"/reports/{name}.csv": report_file}
