"""What the commands print, including a job's outcome, and their exit codes."""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal
from enum import IntEnum
from itertools import compress
from typing import Any, Protocol

import orjson
import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column, Table

from domain.problems import language_of

LANGUAGE = language_of(
    os.environ.get("LC_ALL") or os.environ.get("LC_MESSAGES") or os.environ.get("LANG", "")
)

# Customers' text is printed, so nothing is markup.
out = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 160)
err = Console(markup=False, highlight=False, emoji=False, stderr=True, soft_wrap=True)


class Exit(IntEnum):
    FAILED = 1
    PARTLY = 3


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def warn(message: str) -> None:
    err.print(message, style="yellow")


def time_left(seconds: int | None) -> str:
    return "" if seconds is None else f"about {timedelta(seconds=seconds)} left"


class Report(Protocol):
    def __call__(self, done: int, total: int | None, seconds_left: int | None = None, /) -> None: ...


@contextmanager
def progress_bar(title: str, *, quiet: bool = False) -> Iterator[Report]:
    """Shows a progress bar on a terminal. Yields the function that moves it."""
    text = TextColumn("{task.description}", markup=False)
    columns = (
        text,
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.fields[left]}"),
    )
    with Progress(*columns, console=err, transient=True, disable=quiet or not err.is_terminal) as progress:
        bar = progress.add_task(title, total=None, left="")
        yield lambda done, total, left=None: progress.update(
            bar, completed=done, total=total, left=time_left(left)
        )


def print_json(value: object) -> None:
    sys.stdout.buffer.write(orjson.dumps(value, option=orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE))
    sys.stdout.flush()


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> None:
    """Prints a table. A heading that ends in `>` marks a right-aligned column of figures."""
    columns = (
        Column(
            h.rstrip(">"),
            justify="right" if h.endswith(">") else "left",
            overflow="fold",
            no_wrap=h.endswith(">"),
        )
        for h in headings
    )
    table = Table(*columns, box=box.SIMPLE_HEAD, title=title, title_justify="left", title_style="bold")
    for row in rows:
        table.add_row(*(f"{cell:,}" if isinstance(cell, int | Decimal) else str(cell or "") for cell in row))
    out.print(table)


def print_result(
    result: object, as_json: bool, headings: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Prints a result as JSON if that was asked for, and otherwise its rows as a table."""
    if as_json:
        print_json(result)
    else:
        print_table(headings, rows)


def print_lines(bill: Mapping[str, Any], title: str) -> None:
    rows: list[Sequence[object]] = [
        (
            line["label"] + ("＊" if line["assumed"] else ""),
            Decimal(line["amount"]),
            line["clause"],
            line["explanation"],
        )
        for line in bill["lines"]
    ]
    rows += [("合計", Decimal(bill["total"]), "", f"うち消費税等 {Decimal(bill['tax']):,}円")]
    print_table(("line", "yen>", "clause", "working"), rows, title)
    if bill.get("points") is not None:
        out.print(f"Points: {bill['points']:,}")
    if any(line["assumed"] for line in bill["lines"]):
        out.print("＊ depends on a setting that the terms do not give.")


SHOWN_PROBLEMS = 20


def print_bill_totals(totals: Mapping[str, Mapping[str, int]], title: str | None = None) -> None:
    names = ("invoices", "kwh", "total", "tax")
    rows = [(retailer, *(sums[name] for name in names)) for retailer, sums in sorted(totals.items())]
    if rows:
        all_of = ("all", *(sum(sums[name] for sums in totals.values()) for name in names))
        print_table(("retailer", "invoices>", "kWh>", "yen>", "of which tax>"), [*rows, all_of], title)


def print_totals(totals: Mapping[str, Any], prefix: str = "") -> None:
    for name, value in totals.items():
        if isinstance(value, dict):
            print_totals(value, f"{prefix}{name.replace('_', ' ')}: ")
        elif value:
            shown = (
                f"{value:,}"
                if isinstance(value, int)
                else ", ".join(value)
                if isinstance(value, list)
                else value
            )
            out.print(f"  {prefix}{name.replace('_', ' ')}: {shown}")


def finish(job: Mapping[str, Any], as_json: bool) -> None:
    """Prints a job's problems, and exits with the code that its outcome calls for."""
    if as_json:
        print_json(job)
    elif job["problems"]:
        rows = [
            (
                p["row"] and str(p["row"]),
                p["contract"] and p["contract"]["supplyPoint"],
                p["code"],
                p["message"],
            )
            for p in job["problems"][:SHOWN_PROBLEMS]
        ]
        headings = ("line>", "supply point", "code", "problem")
        filled = [any(column) for column in zip(*rows, strict=True)]
        print_table(list(compress(headings, filled)), (list(compress(row, filled)) for row in rows))
        if job["failed"] > len(rows):
            out.print(f"… and {job['failed'] - len(rows):,} more, in job {job['id']}.")
    if job["status"] == "FAILED" and job["done"]:
        warn(
            f"Job {job['id']} stopped part of the way. What it did stands; run the command again for the "
            f"rest."
        )
    if job["status"] == "FAILED" or job["failed"]:
        raise typer.Exit(Exit.FAILED if job["status"] == "FAILED" else Exit.PARTLY)
