"""Paying customers back through the bank."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

import typer

from resolvers.collection import transfers as resolve
from resolvers.core.pagination import nodes
from yakkan.cli.options import AsJson, Data, DryRun, Output, Reason, RetailerArgument, day_option
from yakkan.cli.output import counted, finish, out, print_result, warn
from yakkan.cli.session import Session, in_session

app = typer.Typer()
refunds = typer.Typer(help="Pay customers back through the bank.", no_args_is_help=True)
app.add_typer(refunds, name="refund")

BatchId = Annotated[str, typer.Argument(metavar="BATCH", help="Its id, such as rfb_1.")]

_BATCH = "id retailer payOn state count amount"


@refunds.command()
def create(
    retailer: RetailerArgument,
    on: Annotated[date, day_option("The day on which the bank is to send them.")],
    contract: Annotated[
        list[str] | None,
        typer.Option(help="Only this id or supply point, and its credit too; may be repeated."),
    ] = None,
    dry_run: DryRun = False,
    output: Output = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Make a batch of the refunds that are due, and save its Zengin file."""

    async def run(session: Session) -> dict[str, Any]:
        named = [await session.contract_id(one) for one in contract or ()] or None
        job = await session.run_job(
            "startRefundBatch", "Refunds", retailer=retailer, payOn=on, contractIds=named, dryRun=dry_run
        )
        if batch := job["totals"].get("batch"):
            job["saved"] = str(await session.save(resolve.refunds_file, batch, output))
        return job

    job = in_session(data, run)
    if not as_json:
        amount = job["totals"].get("amount", 0)
        out.print(f"{counted(job['done'], 'refund')} of {amount:,} yen in all; {job['failed']:,} left out.")
        if "saved" in job:
            out.print(f"Saved batch {job['totals']['batch']} as {job['saved']}.")
    finish(job, as_json)


@refunds.command("list")
def list_batches(data: Data = None, as_json: AsJson = False) -> None:
    """Show the newest refund batches."""
    document = f"{{ refundBatches(first: 100) {{ edges {{ node {{ {_BATCH} }} }} }} }}"
    found = nodes(in_session(data, lambda session: session.query(document)))
    rows = (list((batch | {"amount": Decimal(batch["amount"])}).values()) for batch in found)
    print_result(found, as_json, ("batch", "retailer", "pay on", "state", "refunds>", "yen>"), rows)


@refunds.command()
def file(batch: BatchId, output: Output = None, data: Data = None) -> None:
    """Save an open batch's file again."""

    async def run(session: Session) -> None:
        out.print(f"Saved {await session.save(resolve.refunds_file, batch, output)}.")
        found = await session.query("query($id: ID!) { refundBatch(id: $id) { outdatedCount } }", id=batch)
        if count := found["outdatedCount"]:
            warn(
                f"The file pays the old bank account of {counted(count, 'contract')}. "
                "Unless the bank has paid it, cancel the batch and make another."
            )

    in_session(data, run)


@refunds.command()
def confirm(
    batch: BatchId,
    failed: Annotated[
        list[str] | None, typer.Option(help="A contract that the bank could not pay; may be repeated.")
    ] = None,
    on: Annotated[date | None, day_option("When it was paid. Default: the day asked for.")] = None,
    data: Data = None,
) -> None:
    """Record that the bank has paid a batch."""

    async def run(session: Session) -> None:
        ids = [await session.contract_id(one) for one in failed or ()]
        await session.mutate("confirmRefundBatch", refundBatchId=batch, paidOn=on, failedContractIds=ids)

    in_session(data, run)
    out.print("Recorded as paid." + " What failed is still due." * bool(failed))


@refunds.command()
def cancel(batch: BatchId, reason: Reason, data: Data = None) -> None:
    """Give up a batch that the bank will not act on. Its money stays due."""
    in_session(data, lambda session: session.mutate("cancelRefundBatch", refundBatchId=batch, reason=reason))
    out.print("Cancelled.")
