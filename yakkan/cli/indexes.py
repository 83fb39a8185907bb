"""Approving index values."""

from pathlib import Path
from typing import Annotated, Any

import typer

from yakkan.cli.options import AsJson, Data
from yakkan.cli.output import counted, out, print_json, print_table
from yakkan.cli.session import Session, in_read_only_session, in_session

app = typer.Typer()
index = typer.Typer(help="Approve fuel prices, spot prices and other index values.", no_args_is_help=True)
app.add_typer(index, name="index")

Ids = Annotated[list[str] | None, typer.Argument(help="The values, such as idx_7.")]
Everything = Annotated[bool, typer.Option("--all", help="All that are waiting.")]


@index.command("list")
def list_waiting(data: Data = None, as_json: AsJson = False) -> None:
    """List the values that wait for approval."""
    (print_json if as_json else _print)(in_read_only_session(data, _waiting_values))


@index.command()
def approve(ids: Ids = None, everything: Everything = False, data: Data = None) -> None:
    """Approve values that someone else entered, so that bills use them."""
    _decide(ids, everything, data, approve=True)


@index.command()
def reject(ids: Ids = None, everything: Everything = False, data: Data = None) -> None:
    """Reject values that wait for approval."""
    _decide(ids, everything, data, approve=False)


def _decide(ids: list[str] | None, everything: bool, data: Path | None, *, approve: bool) -> None:
    if bool(ids) == everything:
        raise typer.BadParameter("name the values, or give --all")

    async def run(session: Session) -> None:
        if not (chosen := ids):
            _print(waiting := await _waiting_values(session))
            chosen = [value["id"] for value in waiting]
        if chosen:
            await session.mutate("decideIndexValues", ids=chosen, approve=approve)
            out.print(f"{'Approved' if approve else 'Rejected'} {counted(len(chosen), 'value')}.")

    in_session(data, run)


def _print(waiting: list[dict[str, Any]]) -> None:
    if waiting:
        headings = ("id", "index", "scope", "month", "value>", "days>", "entered by")
        print_table(headings, (list(value.values()) for value in waiting))
    else:
        out.print("No value is waiting.")


async def _waiting_values(session: Session) -> list[dict[str, Any]]:
    document = """query($after: String) { indexValues(filter: {state: WAITING}, first: 100, after: $after) {
        edges { node { id name scope month value days enteredBy } }
        pageInfo { hasNextPage endCursor } } }"""
    return await session.all_nodes(document)
