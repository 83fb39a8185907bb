"""Saving invoices as PDFs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from resolvers import imports
from resolvers.billing.invoices import invoice_file
from yakkan.cli.job_output import finish
from yakkan.cli.options import AsJson, Data, MonthArgument, Output, month_of
from yakkan.cli.output import counted, out
from yakkan.cli.session import Session, in_session

app = typer.Typer()
invoices = typer.Typer(help="Save invoices as PDFs.", no_args_is_help=True)
app.add_typer(invoices, name="invoice")


@invoices.command()
def pdf(
    invoice: Annotated[str, typer.Argument(help="Its id or its number.")],
    output: Output = None,
    data: Data = None,
) -> None:
    """Save an invoice or a credit note as a PDF."""
    path = in_session(data, lambda session: session.save(invoice_file, invoice, output))
    out.print(f"Saved {path}.")


@invoices.command()
def export(month: MonthArgument, output: Output = None, data: Data = None, as_json: AsJson = False) -> None:
    """Save a month's invoices as one zip of PDFs, with an index."""
    bill_month = month_of(month)

    async def run(session: Session) -> tuple[dict[str, Any], Path | None]:
        job = await session.run_job("exportInvoices", f"Exporting {bill_month}", billMonth=bill_month)
        if not (job["files"] and job["done"]):
            return job, None
        return job, await session.save(imports.job_file, job["files"][0]["id"], output)

    job, path = in_session(data, run)
    if not as_json and path:
        out.print(f"Saved {counted(job['done'], 'invoice')} in {path}.")
    elif not as_json and job["status"] != "FAILED":
        out.print(f"{bill_month} has no invoices, so nothing was saved.")
    finish(job, as_json)
