"""Printing how a job came out."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import typer

from yakkan.cli.output import Exit, out, print_json, print_table, warn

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
