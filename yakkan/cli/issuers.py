"""Who issues invoices."""

from typing import Annotated

import typer

from yakkan.cli.options import AsJson, Data
from yakkan.cli.output import print_json, print_table
from yakkan.cli.session import in_session

app = typer.Typer()
issuer = typer.Typer(help="Who issues each retailer's invoices.", no_args_is_help=True)
app.add_typer(issuer, name="issuer")

_ISSUER = "retailer name registrationNumber address phone paymentInstructions creditor"


@issuer.command("set")
def set_issuer(
    retailer: Annotated[str, typer.Argument(help="The first part of its plans' codes.")],
    name: Annotated[str, typer.Option(help="The company's name.")],
    registration_number: Annotated[str, typer.Option(help="T and 13 digits.")],
    address: Annotated[str | None, typer.Option(help="Printed on invoices.")] = None,
    phone: Annotated[str | None, typer.Option(help="For customers' questions.")] = None,
    payment_instructions: Annotated[str | None, typer.Option(help="Where to send a transfer.")] = None,
    creditor: Annotated[str | None, typer.Option(help="Whom the receivables are assigned to.")] = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Set a retailer's issuer. No live invoice is issued without one."""
    given = dict(
        zip(
            _ISSUER.split(),
            (retailer, name, registration_number, address, phone, payment_instructions, creditor),
            strict=True,
        )
    )
    made = in_session(data, lambda session: session.mutate("setIssuer", f"issuer {{ {_ISSUER} }}", **given))
    if as_json:
        print_json(made)
    else:
        print_table(("issuer", ""), made.items())
