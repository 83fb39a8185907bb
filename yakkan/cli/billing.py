"""Commands that import files, bill a month and save invoices as PDFs."""

from pathlib import Path
from typing import Annotated, Any

import typer

from db.billing import billing_queue
from domain.months import Month
from resolvers import imports
from resolvers.billing.invoices import invoice_file
from services.imports.kinds import IMPORTERS, TEMPLATES, importer, template_of
from yakkan.cli.options import AsJson, Data, DryRun, MonthArgument, Output, Sandbox, month_of, writable
from yakkan.cli.output import counted, finish, out, print_bill_totals, print_table, print_totals, warn
from yakkan.cli.session import Session, in_session

app = typer.Typer()
ImportKind = Annotated[str, typer.Argument(metavar="KIND", help=f"One of {', '.join(IMPORTERS)}.")]


async def import_file(
    session: Session,
    kind: str,
    path: Path,
    *,
    dry_run: bool = False,
    update: bool = False,
    account: str | None = None,
) -> dict[str, Any]:
    with path.open("rb") as content:
        name = path.name.encode(errors="replace").decode()[-200:]
        job = await imports.upload(
            await session.context(), kind, content, name=name, dry_run=dry_run, update=update, account=account
        )
    return await session.follow(job or "", f"Importing {name}")


async def _changes(session: Session, job_id: str) -> list[dict[str, Any]]:
    document = """query($id: ID!, $after: String) { job(id: $id) { changes(first: 100, after: $after) {
        edges { node { row contract { id } column before after } } pageInfo { hasNextPage endCursor } } } }"""
    found, after = [], None
    while True:
        page = (await session.query(document, id=job_id, after=after))["changes"]
        found += [edge["node"] for edge in page["edges"]]
        if not page["pageInfo"]["hasNextPage"]:
            return found
        after = page["pageInfo"]["endCursor"]


def _print_changes(changes: list[dict[str, Any]]) -> None:
    if changes:
        rows = ((str(c["row"]), c["contract"]["id"], c["column"], c["before"], c["after"]) for c in changes)
        print_table(("line>", "contract", "column", "before", "after"), rows)


@app.command("import")
def import_(
    kind: ImportKind,
    file: Annotated[Path, typer.Argument(exists=True, dir_okay=False, readable=True, help="The file.")],
    dry_run: DryRun = False,
    update: Annotated[bool, typer.Option("--update", help="Let rows change existing contracts.")] = False,
    account: Annotated[
        str | None, typer.Option(help="For transfers: the number of the account that a download is for.")
    ] = None,
    refused: Annotated[
        Path | None,
        typer.Option(
            dir_okay=False, callback=writable, help="Save the refused rows here, with their reasons."
        ),
    ] = None,
    data: Data = None,
    sandbox: Sandbox = None,
    as_json: AsJson = False,
) -> None:
    """Import a file. A bad row is refused alone, and a repeat changes nothing."""
    importer(kind, update=update)

    async def run(session: Session) -> dict[str, Any]:
        job = await import_file(session, kind, file, dry_run=dry_run, update=update, account=account)
        if update:
            job["changes"] = await _changes(session, job["id"])
        if refused and job["failed"]:
            await session.save(imports.refused, job["id"], refused)
        return job

    job = in_session(data, run, sandbox)
    if not as_json and job["status"] == "FAILED" and not job["done"]:
        out.print(f"Nothing was taken from {file.name}.")
    elif not as_json and importer(kind).only_compares:
        out.print(f"{job['done']:,} agree, and {job['failed']:,} differ or cannot be rated.")
    elif not as_json:
        out.print(f"{counted(job['done'], 'row')} {'would be ' * dry_run}taken, {job['failed']:,} refused.")
        print_totals({name: value for name, value in job["totals"].items() if name != "headings"})
        _print_changes(job.get("changes", []))
    finish(job, as_json)


@app.command()
def bill(month: MonthArgument, dry_run: DryRun = False, data: Data = None, as_json: AsJson = False) -> None:
    """Bill a month. What cannot be billed is held, and billed by a later run."""
    bill_month = month_of(month)

    async def run(session: Session) -> tuple[dict[str, Any], list[Month]]:
        job = await session.run_job(
            "startBillRun", f"Billing {bill_month}", billMonth=bill_month, dryRun=dry_run
        )
        async with session.runtime.database.connection() as conn:
            return job, await billing_queue.months(conn)

    job, waiting = in_session(data, run)
    if not as_json:
        out.print(f"{counted(job['done'], 'period')} {'would be ' * dry_run}billed, {job['failed']:,} held.")
        print_bill_totals(job["totals"])
    if others := [
        str(other) for other in waiting if other < bill_month or (other > bill_month and not job["done"])
    ]:
        warn(f"Periods of {', '.join(others)} are waiting for a run of their own month.")
    finish(job, as_json)


@app.command()
def template(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"One of {', '.join(TEMPLATES)}.")],
    output: Output = None,
) -> None:
    """Save a table to fill in and import, with its headings and one sample row."""
    path = output or Path(f"{name}.csv")
    content = template_of(name)
    if not output and path.exists():
        raise typer.BadParameter(f"{path} exists already; name a file with --output")
    path.write_bytes(content)
    out.print(f"Saved {path}.")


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


@invoices.command("print")
def print_run(
    retailer: Annotated[str | None, typer.Option(help="Only this retailer's.")] = None,
    unmailed_too: Annotated[
        bool, typer.Option("--unmailed-too", help="Also those that wait to be mailed.")
    ] = False,
    again: Annotated[str | None, typer.Option(metavar="JOB", help="Make an earlier run again.")] = None,
    output: Output = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Save the invoices and slips that wait for paper as one zip of PDFs, with an index for a print shop."""

    async def run(session: Session) -> tuple[dict[str, Any], Path | None]:
        given = {"retailer": retailer, "unmailedToo": unmailed_too, "reprintJobId": again}
        job = await session.run_job("printInvoices", "Printing invoices", **given)
        return job, await session.save(imports.job_file, job["files"][0]["id"], output) if job[
            "files"
        ] else None

    job, path = in_session(data, run)
    if not as_json and job["status"] != "FAILED":
        slips = job["totals"].get("slips", 0)
        saved = counted(job["done"] - slips, "invoice") + (f" and {counted(slips, 'slip')}" if slips else "")
        out.print(f"Saved {saved} in {path}." if path else "Nothing was printed.")
    finish(job, as_json)
