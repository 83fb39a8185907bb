"""API tokens."""

from typing import Annotated

import typer

from domain.access.rights import Role
from yakkan.cli.options import AsJson, Data
from yakkan.cli.output import out, print_json, print_table
from yakkan.cli.session import Session, in_session

app = typer.Typer()
token = typer.Typer(help="API tokens.", no_args_is_help=True)
app.add_typer(token, name="token")

_TOKENS = """query($after: String) { tokens(validOnly: true, first: 100, after: $after) {
    edges { node { id name role partner expiresAt } } pageInfo { hasNextPage endCursor } } }"""


@token.command("create")
def create_token(
    name: Annotated[str, typer.Argument(help="What it is for.")],
    role: Annotated[Role, typer.Option(case_sensitive=False, help="What it may do.")],
    partner: Annotated[str | None, typer.Option(help="For a partner's token.")] = None,
    customer: Annotated[str | None, typer.Option(help="For a customer's token: their id.")] = None,
    days: Annotated[
        int | None, typer.Option(min=1, max=3_660, help="How long it lasts. Left out: until it is revoked.")
    ] = None,
    data: Data = None,
) -> None:
    """Make a token, and print its secret this once."""
    given = {"name": name, "role": role.name, "partner": partner, "customerId": customer}
    seconds = days and days * 86_400
    print(in_session(data, lambda s: s.mutate("createToken", "secret", expiresInSeconds=seconds, **given)))


@token.command("list")
def list_tokens(data: Data = None, as_json: AsJson = False) -> None:
    """List the tokens that are valid now, newest first."""

    async def run(session: Session) -> list[dict[str, str]]:
        found, after = [], None
        while True:
            page = await session.query(_TOKENS, after=after)
            found += [edge["node"] for edge in page["edges"]]
            if not page["pageInfo"]["hasNextPage"]:
                return found
            after = page["pageInfo"]["endCursor"]

    tokens = in_session(data, run)
    if as_json:
        print_json(tokens)
    else:
        print_table(("id", "name", "role", "partner", "expires"), ([*one.values()] for one in tokens))


@token.command("revoke")
def revoke_token(
    token_id: Annotated[str, typer.Argument(metavar="TOKEN", help="Such as tok_3.")], data: Data = None
) -> None:
    """End a token at once."""
    in_session(data, lambda session: session.mutate("revokeToken", tokenId=token_id))
    out.print(f"Revoked {token_id}.")
