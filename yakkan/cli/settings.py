"""Commands for the settings: invoice issuers, the billing policy and a sandbox's clock."""

from datetime import date
from typing import Annotated, Any

import typer

from yakkan.cli.options import AsJson, Data, RetailerArgument, day_option
from yakkan.cli.output import finish, out, print_result
from yakkan.cli.session import Session, in_session

app = typer.Typer()
issuer = typer.Typer(help="Who issues each retailer's invoices.", no_args_is_help=True)
app.add_typer(issuer, name="issuer")

_ISSUER = "retailer name registrationNumber address phone paymentInstructions creditor retailNumber debitDay"


@issuer.command("set")
def set_issuer(
    retailer: RetailerArgument,
    name: Annotated[str, typer.Option(help="The company's name.")],
    registration_number: Annotated[str, typer.Option(help="T and 13 digits.")],
    address: Annotated[str | None, typer.Option(help="Printed on invoices.")] = None,
    phone: Annotated[str | None, typer.Option(help="For customers' questions.")] = None,
    payment_instructions: Annotated[str | None, typer.Option(help="Where to send a transfer.")] = None,
    creditor: Annotated[str | None, typer.Option(help="Whom the receivables are assigned to.")] = None,
    retail_number: Annotated[str | None, typer.Option(help="小売登録番号, for contract documents.")] = None,
    debit_day: Annotated[int | None, typer.Option(help="The day of the month of direct debits.")] = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Set a retailer's issuer. No live invoice is issued without one."""
    given = dict(
        zip(
            _ISSUER.split(),
            (
                retailer,
                name,
                registration_number,
                address,
                phone,
                payment_instructions,
                creditor,
                retail_number,
                debit_day,
            ),
            strict=True,
        )
    )
    made = in_session(data, lambda session: session.mutate("setIssuer", f"issuer {{ {_ISSUER} }}", **given))
    print_result(made, as_json, ("issuer", ""), made.items())


@app.command()
def policy(
    index_approval: Annotated[
        bool | None, typer.Option(help="Whether a new index value waits for a second person.")
    ] = None,
    hold_unusual_bills: Annotated[
        bool | None, typer.Option(help="Whether a bill far from the contract's recent ones is held.")
    ] = None,
    unusual_factor: Annotated[
        int | None, typer.Option(help="How many times larger or smaller counts as far.")
    ] = None,
    scheduled_bill_runs: Annotated[
        bool | None, typer.Option(help="Whether the daily job bills whatever usage is waiting.")
    ] = None,
    bill_ready_notices: Annotated[
        bool | None, typer.Option(help="Whether each invoice gets a notice that it is ready.")
    ] = None,
    method_notices: Annotated[
        bool | None, typer.Option(help="Whether customers are told when their way of paying is switched.")
    ] = None,
    mandates_wait: Annotated[
        bool | None, typer.Option(help="Whether accounts given through the API wait for the bank to confirm.")
    ] = None,
    second_factor_required: Annotated[
        bool | None, typer.Option(help="Whether staff must set up a second factor to use the console.")
    ] = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Show the settings for billing, after changing those that are given."""
    given = {
        "indexApproval": index_approval,
        "holdUnusualBills": hold_unusual_bills,
        "unusualFactor": unusual_factor,
        "scheduledBillRuns": scheduled_bill_runs,
        "billReadyNotices": bill_ready_notices,
        "methodNotices": method_notices,
        "mandatesWait": mandates_wait,
        "secondFactorRequired": second_factor_required,
    }

    async def run(session: Session) -> Any:
        if any(value is not None for value in given.values()):
            await session.mutate("setPolicy", **given)
        return await session.query(f"{{ policy {{ {' '.join(given)} }} }}")

    found = in_session(data, run)
    print_result(
        found, as_json, ("setting", ""), ((name, str(value).lower()) for name, value in found.items())
    )


@app.command()
def clock(
    to: Annotated[date | None, day_option("Move a sandbox on to this day, and run the daily job.")] = None,
    data: Data = None,
) -> None:
    """Show the system's day."""

    async def run(session: Session) -> tuple[dict[str, Any] | None, str]:
        job = await session.advance(to) if to else None
        return job, await session.query("{ today }")

    job, today = in_session(data, run)
    out.print(f"Today is {today}.")
    if job:
        finish(job, as_json=False)
