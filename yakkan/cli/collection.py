"""Collecting by direct debit and by card."""

from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from domain.collection.payment_methods import PaymentMethod
from resolvers.collection import batches
from resolvers.collection.slips import slips_table
from resolvers.core.pagination import nodes
from yakkan.cli.options import AsJson, Data, DryRun, Output, Reason, RetailerArgument, day_option
from yakkan.cli.output import counted, finish, out, print_result, warn
from yakkan.cli.session import Session, in_session

_REMITTER = "retailer consignorCode transferCode consignorName bankCode branchCode accountType accountNumber"
_OUTDATED = """outdatedItems(first: 100) {
    totalCount edges { node { contract { id } amount outdatedReasons } } }"""
_NAMES = ("id", "retailer", "method", "collectOn", "state")
_FIGURES = ("count", "amount", "paidCount", "paidAmount", "failedCount", "failedAmount")

app = typer.Typer()
collect = typer.Typer(
    help="Batches of direct debits and card charges.\n\n"
    "Their results come in with `import debit-results` and `import card-results`.",
    no_args_is_help=True,
)
remitter = typer.Typer(help="Whose codes and account head each retailer's bank files.", no_args_is_help=True)
app.add_typer(collect, name="collect")
app.add_typer(remitter, name="remitter")

BatchId = Annotated[str, typer.Argument(metavar="BATCH", help="Its id, such as bat_1.")]
On = Annotated[
    date | None, day_option("The day of the debit or charge. Default: the issuer's next debit day.")
]
Bank = Annotated[
    str | None, typer.Option(help="For debits: a bank with a remitter of its own. Default: all other banks.")
]
DueBy = Annotated[date | None, day_option("Take the invoices due by this day. Default: --on.")]


@remitter.command("set")
def set_remitter(
    retailer: RetailerArgument,
    consignor_code: Annotated[str, typer.Option(help="The consignor code (委託者コード) for debits.")],
    name: Annotated[str, typer.Option(help="The consignor's name, in kana.")],
    bank_code: Annotated[str, typer.Option(help="Four digits.")] = "",
    branch_code: Annotated[str, typer.Option(help="Three digits.")] = "",
    account_number: Annotated[str, typer.Option(help="Up to seven digits.")] = "",
    yucho_symbol: Annotated[
        str | None, typer.Option(help="Japan Post Bank's 記号, in place of the codes.")
    ] = None,
    yucho_number: Annotated[
        str | None, typer.Option(help="Its 番号, in place of the account number.")
    ] = None,
    account_type: Annotated[int, typer.Option(help="1 ordinary, 2 current.")] = 1,
    transfer_code: Annotated[str | None, typer.Option(help="The code for refunds, if it differs.")] = None,
    own_bank_only: Annotated[
        bool, typer.Option("--own-bank-only", help="This bank debits only its own accounts.")
    ] = False,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Set the codes and the account that head a retailer's bank files."""
    bank_account = {"bankCode": bank_code, "branchCode": branch_code, "accountType": account_type}
    bank_account |= {"accountNumber": account_number, "accountHolder": name}
    bank_account |= {"yuchoSymbol": yucho_symbol, "yuchoNumber": yucho_number}
    given: dict[str, object] = {
        "retailer": retailer,
        "consignorCode": consignor_code,
        "transferCode": transfer_code,
    }
    given |= {"ownBankOnly": own_bank_only}
    made = in_session(
        data,
        lambda s: s.mutate("setRemitter", f"remitter {{ {_REMITTER} }}", **given, bankAccount=bank_account),
    )
    print_result(made, as_json, ("remitter", ""), made.items())


@remitter.command("remove")
def remove_remitter(retailer: RetailerArgument, bank_code: Bank = None, data: Data = None) -> None:
    """Stop using a remitter. Batches already made keep it."""
    in_session(data, lambda session: session.mutate("removeRemitter", retailer=retailer, bankCode=bank_code))
    out.print("The remitter is removed.")


def _start_command(method: PaymentMethod, *, online: bool = False) -> Any:
    def start(
        retailer: RetailerArgument,
        on: On = None,
        due_by: DueBy = None,
        bank_code: Bank = None,
        dry_run: DryRun = False,
        output: Output = None,
        data: Data = None,
        as_json: AsJson = False,
    ) -> None:
        async def run(session: Session) -> tuple[dict[str, Any], Path | None]:
            given = {"retailer": retailer, "method": method, "collectOn": on, "dueBy": due_by}
            job = await session.run_job(
                "startCollection", "Collecting", **given, online=online, bankCode=bank_code, dryRun=dry_run
            )
            if online or dry_run or job["status"] == "FAILED" or not job["done"]:
                return job, None
            return job, await session.save(batches.request_file, job["params"]["batch"], output)

        job, path = in_session(data, run)
        if not as_json and job["status"] != "FAILED":
            sums, batch, day = job["totals"], job["params"]["batch"], job["params"]["collect_on"]
            out.print(
                f"{sums['amount']:,} yen {'would be' if dry_run else 'is to be'} collected on {day}: "
                f"{counted(sums['invoices'], 'invoice')} of {counted(sums['contracts'], 'contract')}, "
                f"{job['failed']:,} left out."
            )
            if path:
                out.print(f"Saved {path}. Once you have sent it, run `yakkan collect sent {batch}`.")
        finish(job, as_json)

    return start


collect.command("debits", help="Make a batch of direct debits, and save its Zengin file.")(
    _start_command(PaymentMethod.DIRECT_DEBIT)
)
collect.command("cards", help="Make a batch of card charges, and save its CSV.")(
    _start_command(PaymentMethod.CARD)
)
collect.command("stripe", help="Make a batch of card charges that the workers send to Stripe on its day.")(
    _start_command(PaymentMethod.CARD, online=True)
)


@collect.command("list")
def list_(data: Data = None, as_json: AsJson = False) -> None:
    """Show the latest 50 batches."""
    document = (
        f"{{ collectionBatches(first: 50) {{ edges {{ node {{ {' '.join(_NAMES + _FIGURES)} }} }} }} }}"
    )
    found = nodes(in_session(data, lambda session: session.query(document)))
    print_result(
        found,
        as_json,
        ("batch", "retailer", "method", "day", "state", "items>", "yen>", "paid>", "yen>", "failed>", "yen>"),
        ([*(b[name] for name in _NAMES), *(Decimal(b[name]) for name in _FIGURES)] for b in found),
    )


@collect.command()
def file(batch: BatchId, output: Output = None, data: Data = None) -> None:
    """Save an open batch's request file again."""

    async def run(session: Session) -> None:
        out.print(f"Saved {await session.save(batches.request_file, batch, output)}.")
        document = f"query($id: ID!) {{ collectionBatch(id: $id) {{ {_OUTDATED} }} }}"
        _warn_if_outdated(await session.query(document, id=batch))

    in_session(data, run)


@collect.command()
def slips(
    day: Annotated[str, typer.Argument(help="Their day of issue, such as 2025-01-20.")],
    output: Output = None,
    data: Data = None,
) -> None:
    """Save a day's convenience-store slips as a table, for an agent who prints them."""
    out.print(f"Saved {in_session(data, lambda session: session.save(slips_table, day, output))}.")


@collect.command()
def sent(batch: BatchId, data: Data = None) -> None:
    """Record that a batch's file has gone to the bank or the processor."""
    wanted = f"batch {{ {_OUTDATED} }}"
    found = in_session(data, lambda session: session.mutate("markCollectionSent", wanted, batchId=batch))
    out.print(f"{batch} is marked as sent.")
    _warn_if_outdated(found)


@collect.command()
def unsent(batch: BatchId, reason: Reason, data: Data = None) -> None:
    """Undo `sent`, for a batch whose file never went."""
    in_session(data, lambda session: session.mutate("markCollectionUnsent", batchId=batch, reason=reason))
    out.print(f"{batch} waits to be sent.")


@collect.command()
def cancel(
    batch: BatchId,
    reason: Reason,
    recalled: Annotated[
        bool, typer.Option("--recalled", help="It was sent, but has been rejected or given back whole.")
    ] = False,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Cancel a batch that was not sent, and free its invoices."""
    given = {"batchId": batch, "reason": reason, "recalled": recalled}
    job = in_session(data, lambda session: session.run_job("cancelCollection", "Cancelling", **given))
    if not as_json and job["status"] != "FAILED":
        out.print(f"Cancelled {counted(job['done'], 'item')}. Do not send the file of {batch}.")
    finish(job, as_json)


def _warn_if_outdated(batch: dict[str, Any]) -> None:
    found = batch["outdatedItems"]
    if count := found["totalCount"]:
        warn(
            f"The file is out of date for {counted(count, 'contract')}. "
            "Make the batch again, or have those stopped."
        )
        for item in (edge["node"] for edge in found["edges"]):
            why = ", ".join(reason.lower().replace("_", " ") for reason in item["outdatedReasons"])
            warn(f"{item['contract']['id']}, {int(item['amount']):,} yen: {why}")
        if more := count - len(found["edges"]):
            warn(f"The batch's page in the console lists {more:,} more.")
