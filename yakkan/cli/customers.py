"""Erasing a customer's personal details."""

from typing import Annotated

import typer

from yakkan.cli.options import Data
from yakkan.cli.output import Exit, out
from yakkan.cli.session import Session, in_session

app = typer.Typer()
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
