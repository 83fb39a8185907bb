"""The export of a month's invoices as one zip."""

from collections.abc import Sequence
from functools import partial

from db.billing import documents
from db.billing.invoices import INVOICES
from domain.access.rights import EVERYTHING
from domain.jobs.job import StepName
from domain.months import Month
from formats.pdf import Statement, invoice_pdf
from services.billing.documents import statements
from services.core.steps import Run
from workers import pdf_archives
from workers.pdf_archives import Document

INDEX_HEADINGS = (
    *("file", "number", "kind", "cancels", "supply_point", "name", "address", "bill_month"),
    *("issued_on", "due_on", "kwh", "total", "tax_rate", "tax", "untaxed"),
)


async def split(run: Run) -> None:
    wanted = documents.of_month(Month.parse(run.params["bill_month"]))
    async with run.step() as (work, progress):
        parts = await INVOICES.ranges(work.conn, EVERYTHING, wanted, "id", pdf_archives.PART_PDFS)
        await pdf_archives.add_parts(work, run, parts, StepName.EXPORT_PART, StepName.EXPORT_JOIN)
        progress.total = sum(part["size"] for part in parts)
        progress.done = -run.task.checkpoint  # what release 0.1.0 had counted of an unfinished export
        progress.add({"invoices": 0, "total": 0, "tax": 0})


async def make_part(run: Run) -> None:
    wanted = run.share(documents.of_month(Month.parse(run.params["bill_month"])))
    async with run.runtime.database.connection() as conn:
        invoices = await INVOICES.find(conn, EVERYTHING, wanted)
        found = await statements(conn, invoices)
    pdfs = await pdf_archives.typeset_all(run, [invoice_document(one) for one in found])
    totals = {
        "invoices": len(found),
        "total": sum(i.total for i in invoices),
        "tax": sum(i.tax for i in invoices),
    }
    named = {f"{one.invoice.number}.pdf": pdf for one, pdf in zip(found, pdfs, strict=True)}
    await pdf_archives.save_part(run, named, list(map(_index_row, found)), totals, StepName.EXPORT_JOIN)


async def join(run: Run) -> None:
    name = f"invoices-{run.params['bill_month']}.zip"
    async with run.step() as (work, _):
        await pdf_archives.join_parts(work, run.task.job_id, name, INDEX_HEADINGS, even_if_empty=True)


def invoice_document(statement: Statement) -> Document:
    return Document((statement.invoice.plan, statement.invoice.kwh), partial(invoice_pdf, statement))


def _index_row(statement: Statement) -> Sequence[object]:
    i, cancels = statement.invoice, statement.cancels
    return (
        *(f"{i.number}.pdf", i.number, i.kind, cancels and cancels.number),
        *(statement.supply_point, statement.name, statement.address, i.bill_month),
        *(i.issued_on, i.due_on, i.kwh, i.total, i.tax_rate, i.tax, i.untaxed),
    )
