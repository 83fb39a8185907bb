"""The reports, which all have one shape, and the entry of unbilled revenue."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.accounting.reports.report import ColumnKind, ReportKind
from domain.months import Month
from resolvers import reports as resolve
from schema.jobs import JobPayload
from schema.kit import Payload, field, mutation, output
from services.accounting import unbilled

STAFF = Right.READ_BACK_OFFICE


@output(STAFF)
class ReportColumn:
    """A column of a report's table."""

    heading: str
    """In the caller's language, with its unit."""
    kind: ColumnKind
    """What its cells hold."""


@output(STAFF)
class ReportTable:
    """One table of a report."""

    title: str
    """In the caller's language."""
    columns: list[ReportColumn]
    """From left to right."""
    rows: list[list[str | None]]
    """A cell for each column. Numbers have no separators, and a cell with no value is null."""
    total: list[str | None] | None
    """The last row, if the table has a total."""


@output(STAFF)
class ReportComparison:
    """A total of a report beside the same figure in the month's books."""

    name: str
    """What is compared, with its unit."""
    reported: Decimal
    """In the report, corrections included."""
    books: Decimal
    """In `monthFigures`."""
    difference: Decimal
    """The first less the second."""


@output(STAFF)
class Report:
    """A report for a calendar month."""

    kind: ReportKind
    """Which report."""
    month: Month
    """The calendar month."""
    retailer: str | None
    """Null if it covers them all."""
    closed: bool
    """Whether the month is closed."""
    title: str
    """In the caller's language."""
    notes: list[str]
    """Its method, and what to do with it."""
    tables: list[ReportTable] = field(items=4)
    """Empty for unbilled revenue that has not been estimated."""
    reconciliation: list[ReportComparison] = field(items=3)
    """Empty for unbilled revenue that has not been posted."""
    agrees: bool
    """Whether the reconciliation has no difference."""
    path: str
    """Where to download it as CSV."""


@output(STAFF)
class Accrual:
    """Unbilled revenue that is posted on a month's last day, and reversed on the next."""

    month: Month
    """The calendar month."""
    amount: Decimal
    """In yen, with tax."""
    entered_on: date
    """When a person posted it."""


@output(None)
class ReportQueries:
    report: Report = field(resolve.report, STAFF, cost=10_000)
    """A report for a month. The sales report and the returns can be limited to one retailer."""
    accrual: Accrual | None = field(resolve.accrual, STAFF)
    """A month's entry of unbilled revenue. Null if there is none, or if it was undone."""


@output(None)
class ReportMutations:
    estimate_unbilled_revenue: JobPayload = mutation(unbilled.estimate_unbilled_revenue)
    post_unbilled_revenue: Payload = mutation(unbilled.post_unbilled_revenue)
    undo_unbilled_revenue: Payload = mutation(unbilled.undo_unbilled_revenue)
