"""A month's invoices as one archive, built on disk a batch at a time."""

import asyncio
import shutil
from collections.abc import Sequence
from tempfile import TemporaryFile
from typing import BinaryIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from db.billing import documents
from db.billing.invoices import INVOICES
from db.imports import files
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.ids import Id
from domain.jobs.job import JobKind
from domain.months import Month
from domain.periods import check_day
from formats.pdf import Statement, invoice_pdf
from formats.tables import write_rows, write_table
from services.billing.documents import statements
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.core.steps import Run, step

BATCH_INVOICES = 50
INDEX_HEADINGS = (
    *("file", "number", "kind", "cancels", "supply_point", "name", "address", "bill_month"),
    *("issued_on", "due_on", "kwh", "total", "tax_rate", "tax", "untaxed"),
)


@api_input("ExportInvoicesInput")
class ExportInvoices:
    """The month to export."""

    bill_month: Month
    """Its bills and credit notes, and the invoices without a period that were issued in it."""


@command(Right.OPERATE, "export_invoices")
async def export_invoices(work: UnitOfWork, request: ExportInvoices) -> Id:
    """Makes one zip of a month's PDFs with an index, and attaches it to the job."""
    check_day(request.bill_month.first_day, "bill_month")
    return await work.start_job(JobKind.EXPORT, build_archive, {"bill_month": str(request.bill_month)})


@step("export.invoices")
async def build_archive(run: Run) -> None:
    month = Month.parse(run.params["bill_month"])
    with TemporaryFile() as content, TemporaryFile() as index:
        index.writelines(write_table(INDEX_HEADINGS, ()))
        with ZipFile(content, "w") as archive:
            totals = await _add_month(run, month, archive, index)
            await asyncio.to_thread(_add_index, archive, index)
        async with run.step() as (work, progress):
            await files.add(work.conn, f"invoices-{month}.zip", content, run.task.job_id)
            progress.add(totals)


async def _add_month(run: Run, month: Month, archive: ZipFile, index: BinaryIO) -> dict[str, int]:
    """An interrupted task starts its archive again, so the checkpoint is the count already reported."""
    wanted, reported = documents.of_month(month), run.task.checkpoint
    totals = {"invoices": 0, "total": 0, "tax": 0}
    async with run.step(last=False) as (work, progress):
        batches = await INVOICES.ranges(work.conn, EVERYTHING, wanted, "id", BATCH_INVOICES)
        progress.total = sum(batch["size"] for batch in batches)
    for batch in batches:
        async with run.runtime.database.connection() as conn:
            within = documents.between(wanted, batch["first"], batch["last"])
            found = await statements(conn, await INVOICES.find(conn, EVERYTHING, within))
        for statement in found:
            pdf = await asyncio.to_thread(invoice_pdf, statement)
            archive.writestr(_member(f"{statement.invoice.number}.pdf"), pdf)
            totals["total"] += statement.invoice.total
            totals["tax"] += statement.invoice.tax
        index.writelines(write_rows(map(_index_row, found)))
        totals["invoices"] += len(found)
        if totals["invoices"] > reported:
            async with run.step(last=False) as (_, progress):
                progress.done = totals["invoices"] - reported
                progress.checkpoint = reported = totals["invoices"]
    return totals


def _member(name: str) -> ZipInfo:
    """With ZipInfo's fixed date, so that the same invoices give the same archive."""
    member = ZipInfo(name)
    member.compress_type, member.external_attr = ZIP_DEFLATED, 0o644 << 16
    return member


def _add_index(archive: ZipFile, index: BinaryIO) -> None:
    index.seek(0)
    with archive.open(_member("index.csv"), "w") as member:
        shutil.copyfileobj(index, member)


def _index_row(statement: Statement) -> Sequence[object]:
    i, cancels = statement.invoice, statement.cancels
    return (
        *(f"{i.number}.pdf", i.number, i.kind, cancels and cancels.number),
        *(statement.supply_point, statement.name, statement.address, i.bill_month),
        *(i.issued_on, i.due_on, i.kwh, i.total, i.tax_rate, i.tax, i.untaxed),
    )
