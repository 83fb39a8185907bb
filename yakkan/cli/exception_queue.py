"""The exception queue."""

from typing import Annotated, Any

import typer

from domain.jobs.exception_queue import ExceptionState
from yakkan.cli.options import AsJson, Data, Reason
from yakkan.cli.output import out, print_json, print_table
from yakkan.cli.session import Session, in_session

app = typer.Typer()
queue = typer.Typer(
    help="The queue of held bills, refused rows, unmatched money and flags.", no_args_is_help=True
)
app.add_typer(queue, name="exception")


@queue.command("list")
def list_exceptions(
    cause: Annotated[str | None, typer.Option(help="List the first 100 with this cause.")] = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Show the exception queue, by cause."""

    async def read(session: Session) -> list[dict[str, Any]]:
        if cause is None:
            return list(await session.query("{ exceptionGroups { kind cause count message } }"))
        fields = "edges { node { id raisedOn row contract { supplyPoint } message } }"
        page = await session.query(
            f"query($c: String) {{ exceptions(filter: {{cause: $c}}, first: 100) {{ {fields} }} }}", c=cause
        )
        return [
            edge["node"] | (edge["node"].pop("contract") or {"supplyPoint": None}) for edge in page["edges"]
        ]

    found = in_session(data, read)
    if as_json:
        print_json(found)
    elif found:
        print_table(list(found[0]), (list(item.values()) for item in found))
    else:
        out.print("Nothing is waiting.")


@queue.command()
def resolve(
    outcome: Annotated[
        ExceptionState, typer.Argument(case_sensitive=False, help="released, excluded or fixed.")
    ],
    reason: Reason,
    ids: Annotated[list[str] | None, typer.Argument(help="The items.")] = None,
    cause: Annotated[str | None, typer.Option(help="Or all that have this cause.")] = None,
    data: Data = None,
) -> None:
    """Close items of the exception queue."""
    in_session(
        data,
        lambda s: s.mutate(
            "resolveExceptions", ids=ids or None, cause=cause, outcome=outcome.name, reason=reason
        ),
    )
    out.print("Done.")
