"""The options and arguments that the commands share."""

import os
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from domain.problems import Refusal
from formats import values
from yakkan.cli.output import LANGUAGE

T = TypeVar("T")


def _parser(parse: Callable[[str], T], name: str) -> Callable[[str], T]:
    def parsed(text: str) -> T:
        try:
            return parse(text) if isinstance(text, str) else text
        except Refusal as refusal:
            raise typer.BadParameter(refusal.problem.message(LANGUAGE)) from None

    parsed.__name__ = name
    return parsed


def day_option(meaning: str) -> Any:
    return typer.Option(parser=_parser(values.day, "date"), metavar="DATE", help=meaning)


def number_option(meaning: str) -> Any:
    return typer.Option(parser=number_of, metavar="NUMBER", help=meaning)


month_of = _parser(values.month, "month")
number_of = _parser(values.number, "number")
MonthArgument = Annotated[str, typer.Argument(metavar="MONTH", help="Such as 2024-12.")]
ContractArgument = Annotated[str, typer.Argument(help="Its id or its supply point.")]
RetailerArgument = Annotated[str, typer.Argument(help="The first part of its plans' codes.")]
Data = Annotated[Path | None, typer.Option(help="The data folder. Default: YAKKAN_DATA, or the user's own.")]
Sandbox = Annotated[
    date | None, day_option("Make a new database a sandbox, with its clock stopped on this day.")
]
Reason = Annotated[str, typer.Option(help="Why.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Show what it would do, and change nothing.")]


def writable(path: Path | None) -> Path | None:
    """Checks that a file can be saved. It runs before the work, which could not be undone afterwards."""
    if path and not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise typer.BadParameter(f"{path.parent} is not a folder that can be written to")
    return path


Output = Annotated[
    Path | None,
    typer.Option("--output", "-o", dir_okay=False, callback=writable, help="Where to save the file."),
]
