"""Transfers whose money is in suspense."""

from datetime import date
from decimal import Decimal
from typing import Annotated, Any

import typer

from resolvers.core.pagination import nodes
from yakkan.cli.options import AsJson, ContractArgument, Data, Reason, day_option, number_option
from yakkan.cli.output import counted, out, print_json, print_table, warn
from yakkan.cli.session import Session, in_session

app = typer.Typer()
transfers = typer.Typer(help="Transfers that found no contract.", no_args_is_help=True)
app.add_typer(transfers, name="transfer")

TransferId = Annotated[str, typer.Argument(metavar="TRANSFER", help="Its id, such as trn_1.")]

_UNMATCHED = """{ transfers(state: UNMATCHED, first: 100) { totalCount edges { node {
    id paidOn unmatched payerName likelyContracts { unpaid contract { id customer { name } } } } } } }"""


@transfers.command("list")
def list_transfers(data: Data = None, as_json: AsJson = False) -> None:
    """Show the newest 100 transfers in suspense, with their likely contracts."""
    page = in_session(data, lambda session: session.query(_UNMATCHED))
    found = nodes(page)
    if as_json:
        print_json(found)
        return
    if found:
        rows = ((t["id"], t["paidOn"], Decimal(t["unmatched"]), t["payerName"], _likely(t)) for t in found)
        print_table(("transfer", "paid on", "yen>", "payer", "likely contracts"), rows)
    out.print(f"{counted(page['totalCount'], 'transfer')} in suspense.")


def _likely(transfer: dict[str, Any]) -> str:
    return "\n".join(
        f"{one['contract']['id']} {one['contract']['customer']['name']}, owes {Decimal(one['unpaid']):,}"
        for one in transfer["likelyContracts"]
    )


@transfers.command()
def match(
    transfer: TransferId,
    contract: ContractArgument,
    amount: Annotated[Decimal | None, number_option("A part of it. Default: all.")] = None,
    reason: Annotated[str | None, typer.Option(help="How that is known.")] = None,
    data: Data = None,
) -> None:
    """Pay a contract with money in suspense."""

    async def run(session: Session) -> Any:
        given = {"transferId": transfer, "contractId": await session.contract_id(contract)}
        await _warn_if_pending(session, transfer, given["contractId"], amount)
        return await session.mutate(
            "matchTransfer", "transfer { unmatched }", **given, amount=amount, reason=reason
        )

    left = Decimal(in_session(data, run)["unmatched"])
    out.print(f"Matched; {left:,} yen is still in suspense." if left else "Matched.")


@transfers.command()
def unmatch(transfer: TransferId, reason: Reason, data: Data = None) -> None:
    """Take a transfer back from the wrong contract, into suspense."""
    in_session(data, lambda session: session.mutate("unmatchTransfer", transferId=transfer, reason=reason))
    out.print(f"{transfer} is in suspense.")


@transfers.command("return")
def return_(
    transfer: TransferId,
    reason: Reason,
    on: Annotated[date | None, day_option("When it was sent back. Default: today.")] = None,
    data: Data = None,
) -> None:
    """Record that money in suspense was sent back to its payer."""
    in_session(data, lambda s: s.mutate("returnTransfer", transferId=transfer, reason=reason, returnedOn=on))
    out.print("Recorded.")


@transfers.command()
def reopen(transfer: TransferId, reason: Reason, data: Data = None) -> None:
    """Put a transfer that was returned or excluded by mistake back into suspense."""
    in_session(data, lambda session: session.mutate("reopenTransfer", transferId=transfer, reason=reason))
    out.print(f"{transfer} is in suspense.")


async def _warn_if_pending(session: Session, transfer: str, contract: str, amount: Decimal | None) -> None:
    found = await session.query("query($id: ID!) { transfer(id: $id) { unmatched } }", id=transfer)
    if not (found and (paid := amount or Decimal(found["unmatched"]))):
        return  # the match itself says what is wrong
    document = """query($id: ID!, $amount: Decimal) {
        pendingCollections(contractId: $id, amount: $amount) { batch { id collectOn } } }"""
    for item in await session.query(document, id=contract, amount=paid):
        warn(
            f"This pays an invoice that {item['batch']['id']} collects on {item['batch']['collectOn']}. "
            "Make that batch again, or have its row stopped; otherwise the customer pays twice."
        )
