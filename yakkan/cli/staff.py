"""The `staff` commands, from which the console's first admin comes."""

import sys
from typing import Annotated

import typer

from domain.access.rights import Role
from yakkan.cli.options import Data, Sandbox
from yakkan.cli.output import out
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
    new = _new_password()

    async def reset(session: Session) -> None:
        member = await staff_id(session, login)
        if member is None:
            raise typer.BadParameter(f"there is no account {login}")
        await session.mutate("updateStaff", staffId=member, password=new, disabled=False)

    in_session(data, reset)
    out.print(f"{login} has a new password.")


async def staff_id(session: Session, login: str) -> str | None:
    found = await session.query("query($l: String) { staff(login: $l) { edges { node { id } } } }", l=login)
    return next((edge["node"]["id"] for edge in found["edges"]), None)


def _new_password() -> str:
    if sys.stdin.isatty():
        return str(typer.prompt("Password", hide_input=True, confirmation_prompt=True))
    return sys.stdin.readline().rstrip("\r\n")
