"""Commands for staff accounts, API tokens and erasing a customer's personal details."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from domain.access.rights import Role
from yakkan.cli.options import AsJson, Data, Sandbox
from yakkan.cli.output import Exit, out, print_result
from yakkan.cli.session import Session, in_session

app = typer.Typer()
staff = typer.Typer(help="Accounts for the console.", no_args_is_help=True)
app.add_typer(staff, name="staff")

Login = Annotated[str, typer.Argument(help="What they sign in with.")]


@staff.command()
def create(
    login: Login,
    name: Annotated[str | None, typer.Option(help="Default: the login.")] = None,
    role: Annotated[
        Role, typer.Option(case_sensitive=False, metavar="admin|operator|viewer", help="What they may do.")
    ] = Role.ADMIN,
    data: Data = None,
    sandbox: Sandbox = None,
) -> None:
    """Make an account. It asks for the password, or reads it from standard input."""
    given = {"login": login, "name": name or login, "role": role.name, "password": _new_password()}
    in_session(data, lambda session: session.mutate("createStaff", **given), sandbox)
    out.print(f"{login} can now sign in at /console/.")


@staff.command()
def password(login: Login, data: Data = None) -> None:
    """Set a new password, which also ends its sessions, lifts any lock and enables a disabled account."""
    _update(data, login, password=_new_password(), disabled=False)
    out.print(f"{login} has a new password.")


@staff.command()
def reset_second_factor(login: Login, data: Data = None) -> None:
    """Remove an account's second factor, as after the loss of a phone or of the key file."""
    _update(data, login, resetSecondFactor=True)
    out.print(f"{login} has no second factor now.")


def _update(data: Path | None, login: str, **changes: object) -> None:
    async def update(session: Session) -> None:
        member = await staff_id(session, login)
        if member is None:
            raise typer.BadParameter(f"there is no account {login}")
        await session.mutate("updateStaff", staffId=member, **changes)

    in_session(data, update)


async def staff_id(session: Session, login: str) -> str | None:
    found = await session.query("query($l: String) { staff(login: $l) { edges { node { id } } } }", l=login)
    return next((edge["node"]["id"] for edge in found["edges"]), None)


def _new_password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")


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
    tokens = in_session(data, lambda session: session.all_nodes(_TOKENS))
    print_result(
        tokens, as_json, ("id", "name", "role", "partner", "expires"), ([*one.values()] for one in tokens)
    )


@token.command("revoke")
def revoke_token(
    token_id: Annotated[str, typer.Argument(metavar="TOKEN", help="Such as tok_3.")], data: Data = None
) -> None:
    """End a token at once."""
    in_session(data, lambda session: session.mutate("revokeToken", tokenId=token_id))
    out.print(f"Revoked {token_id}.")


customers = typer.Typer(help="Customers' personal details.", no_args_is_help=True)
app.add_typer(customers, name="customer")


@customers.command()
def erase(
    customer: Annotated[str, typer.Argument(help="The customer's id, such as cu_12.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask first.")] = False,
    data: Data = None,
) -> None:
    """Erase a former customer's personal details, for good."""

    async def run(session: Session) -> str | None:
        found = await session.query("query($id: ID!) { customer(id: $id) { name } }", id=customer)
        if found and not yes and not typer.confirm(f"Erase {found['name']} ({customer}) for good?"):
            raise typer.Exit(Exit.FAILED)
        erased = await session.mutate("eraseCustomer", "customer { keptUntil }", customerId=customer)
        until: str | None = erased["keptUntil"]
        return until

    until = in_session(data, run)
    kept = f" Invoices keep the name and address until {until}." if until else ""
    out.print(f"Erased {customer}.{kept}")
