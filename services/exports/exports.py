"""Writes a filtered list as CSV, at once or in a job."""

from collections.abc import AsyncGenerator
from datetime import date

from db.core.connection import Database
from db.core.repository import Where
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.ids import Id
from domain.jobs.job import JobKind, StepName
from domain.problems import Cause, ErrorCode
from formats.tables import write_rows, write_table
from services.arrears.filters import DebtorFilter
from services.billing.filters import InvoiceFilter
from services.contracts.filters import ContractFilter
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.exports.filter_text import filter_values
from services.exports.listings import LISTINGS, ExportedList, Listing
from services.jobs.repeats import start_or_join
from services.receivables.filters import PaymentFilter

OTHER_LISTS_FILTER = Cause(
    "other_lists_filter",
    ErrorCode.INVALID_INPUT,
    "The list {list} takes its filter as {wanted}, not as {field}.",
    "一覧 {list} の条件は {field} ではなく {wanted} に指定してください。",
)


@api_input("ExportListInput")
class ExportList:
    """A list, and at most the one filter that belongs to it."""

    list: ExportedList
    """What to export."""
    contracts: ContractFilter | None = None
    """For CONTRACTS."""
    invoices: InvoiceFilter | None = None
    """For INVOICES and INVOICE_LINES."""
    payments: PaymentFilter | None = None
    """For PAYMENTS."""
    debtors: DebtorFilter | None = None
    """For DEBTORS and DEBTS."""


@command(Right.OPERATE, "export_list")
async def export_list(work: UnitOfWork, request: ExportList) -> Id:
    """Writes a list of any length as CSV, and attaches it to the job. `/exports/LIST.csv` gives a short
    one at once."""
    listing = LISTINGS[request.list]
    for other in LISTINGS.values():
        if other.filter is not listing.filter and getattr(request, other.filtered_by):
            raise OTHER_LISTS_FILTER(field=other.filtered_by, list=request.list, wanted=listing.filtered_by)
    wanted = getattr(request, listing.filtered_by) or listing.filter()
    wanted.condition(work.today)  # refuses a bad value now, rather than in the job
    as_text = {key: str(value) for key, value in filter_values(wanted).items()}
    params = {"list": request.list, "day": work.today}
    return await start_or_join(
        work, JobKind.EXPORT, StepName.EXPORT_LIST, params, private={"filter": as_text}
    )


async def written(
    database: Database, listing: Listing, condition: Where, today: date
) -> AsyncGenerator[tuple[bytes, int], None]:
    """Yields the file in pieces, each with its count of records. All of it is read at one moment."""
    yield b"".join(write_table(listing.headings.split(), ())), 0
    async with database.snapshot() as conn:
        async for chunk in listing.records.chunks(conn, EVERYTHING, condition):
            yield b"".join(write_rows(await listing.rows(conn, chunk, today))), len(chunk)
