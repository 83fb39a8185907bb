"""The files that list arrears."""

from pathlib import Path
from typing import Annotated

import typer

from resolvers.arrears import arrears_file
from yakkan.cli.options import Data, Output
from yakkan.cli.output import out
from yakkan.cli.session import in_session

app = typer.Typer()
arrears = typer.Typer(help="The lists of what is overdue, as CSV files.", no_args_is_help=True)
app.add_typer(arrears, name="arrears")

_MOST_DAYS = 36_500


@arrears.command()
def export(
    from_days: Annotated[
        int | None,
        typer.Option(min=1, max=_MOST_DAYS, help="Only if the oldest debt is this many days overdue."),
    ] = None,
    to_days: Annotated[
        int | None, typer.Option(min=1, max=_MOST_DAYS, help="Only if it is overdue by no more than this.")
    ] = None,
    output: Output = None,
    data: Data = None,
) -> None:
    """Save the customers who are overdue, each with the last step and the next."""
    if from_days and to_days and to_days < from_days:
        raise typer.BadParameter("It must not be less than --from-days.", param_hint="--to-days")
    ages = (from_days or 1, to_days) if to_days else (from_days,) if from_days else ()
    _save("-".join(("debtors", *map(str, ages))), output, data)


@arrears.command()
def collector(output: Output = None, data: Data = None) -> None:
    """Save the debts that have been handed to a collector, with what is unpaid now."""
    _save("collector", output, data)


def _save(name: str, output: Path | None, data: Path | None) -> None:
    out.print(f"Saved {in_session(data, lambda session: session.save(arrears_file, name, output))}.")
