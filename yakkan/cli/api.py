"""The GraphQL API from the command line."""

import sys
from typing import Annotated

import orjson
import typer

from yakkan.cli.options import Data
from yakkan.cli.output import Exit, out, print_json
from yakkan.cli.session import in_session

app = typer.Typer()


@app.command()
def graphql(
    document: Annotated[
        str, typer.Argument(help="A query or mutation, or - to read it from standard input.")
    ],
    variables: Annotated[str, typer.Option(help="A JSON object.")] = "{}",
    data: Data = None,
) -> None:
    """Run any GraphQL document as an admin."""
    try:
        given = dict(orjson.loads(variables))
    except (ValueError, TypeError):
        raise typer.BadParameter("--variables takes a JSON object") from None
    text = sys.stdin.read() if document == "-" else document
    result = in_session(data, lambda session: session.execute(text, given))
    print_json(result)
    payloads = (value for value in (result["data"] or {}).values() if isinstance(value, dict))
    if "errors" in result or any(payload.get("errors") for payload in payloads):
        raise typer.Exit(Exit.FAILED)


@app.command()
def schema() -> None:
    """Print the GraphQL schema."""
    from schema.root import schema as built

    out.file.write(f"{built}\n")
