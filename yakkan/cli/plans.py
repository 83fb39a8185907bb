"""Plans and quotes."""

from datetime import date
from decimal import Decimal
from typing import Annotated

import typer

from domain.collection.payment_methods import PaymentMethod
from yakkan.cli.best_plan import compare_quotes
from yakkan.cli.options import AsJson, Data, day_option, month_of, number_option
from yakkan.cli.output import print_json, print_lines, print_table
from yakkan.cli.session import just_looking

LINES = "lines { kind label quantity unitPrice amount clause assumed explanation }"

app = typer.Typer()


@app.command()
def plans(
    retailer: Annotated[str | None, typer.Option(help="Only this retailer's.")] = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """List the plans that can be quoted and billed."""
    document = (
        "query($r: String) { plans(retailer: $r) { code name area capacities qualifications examplePrices } }"
    )
    found = just_looking(data, lambda session: session.query(document, r=retailer))
    if not found:
        raise typer.BadParameter(f"there is no retailer {retailer!r}")
    if as_json:
        print_json(found)
    else:
        rows = ((p["code"], p["name"], p["capacities"], " ".join(p["qualifications"])) for p in found)
        print_table(("code", "name", "capacity", "qualifications"), rows)


@app.command()
def quote(
    plan: Annotated[str, typer.Argument(help="A plan's code.")],
    period_start: Annotated[date, day_option("The previous reading day.")],
    period_end: Annotated[date, day_option("This reading day.")],
    kwh: Annotated[Decimal, number_option("The usage.")],
    capacity: Annotated[Decimal | None, number_option("In the plan's unit.")] = None,
    bill_month: Annotated[
        str | None, typer.Option(metavar="MONTH", help="Default: that of the period's end.")
    ] = None,
    supply_start: Annotated[date | None, day_option("For a first period.")] = None,
    supply_end: Annotated[date | None, day_option("For a last period: the first day without supply.")] = None,
    period_number: Annotated[int | None, typer.Option(help="1 for a contract's first period.")] = None,
    power_factor: Annotated[int | None, typer.Option(help="In percent.")] = None,
    levy_reduction: Annotated[Decimal | None, number_option("The share of the levy that is waived.")] = None,
    half_hours: Annotated[
        str | None,
        typer.Option(metavar="KWH,...", help="48 for a typical day, or for each day. Default: even usage."),
    ] = None,
    payment_method: Annotated[PaymentMethod | None, typer.Option(help="For a discount.")] = None,
    bundle: Annotated[list[str] | None, typer.Option(help="For a discount, such as gas.")] = None,
    compare: Annotated[bool, typer.Option("--compare", help="Quote every plan like it instead.")] = False,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Work out a period's electricity charge, line by line, on the index values that are loaded."""
    given = {
        "plan": plan,
        "capacity": capacity,
        "periodStart": period_start,
        "periodEnd": period_end,
        "billMonth": bill_month and month_of(bill_month),
        "supplyStart": supply_start,
        "supplyEnd": supply_end,
        "periodNumber": period_number,
        "kwh": kwh,
        "powerFactor": power_factor,
        "levyReduction": levy_reduction,
        "halfHours": half_hours.replace(",", " ").split() if half_hours is not None else None,
        "paymentMethod": payment_method,
        "bundles": bundle,
    }
    if compare:
        compare_quotes(given, data, as_json)
        return
    document = f"query($i: QuoteInput!) {{ quote(input: $i) {{ total tax plan {{ name }} {LINES} }} }}"
    found = just_looking(data, lambda session: session.query(document, i=given))
    if as_json:
        print_json(found)
    else:
        print_lines(found, found["plan"]["name"])
