"""The parallel run and the what-if."""

from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any

import typer

from domain.simulations.what_if import SUPPOSABLE
from formats.normalization import narrow
from resolvers.core.pagination import nodes
from resolvers.simulations import parallel_runs, what_ifs
from yakkan.cli.billing import import_file
from yakkan.cli.options import AsJson, Data, Output, month_of, number_of
from yakkan.cli.output import counted, finish, out, print_table, warn
from yakkan.cli.session import Session, in_session

app = typer.Typer()

_PARALLEL_RUN = """query($id: ID!) { job(id: $id) { parallelRun {
    agreed differing unrated legacyTotal total groups { plan cause bills over under } } } }"""
_SUMS = ("bills", "before", "after", "difference")
_WHAT_IF = """query($id: ID!) { job(id: $id) { whatIf { revenue { SUMS } months { month SUMS }
    plans { plan SUMS } unchanged withoutHalfHours spread { fromPercent toPercent contracts }
    hardestHit(first: 10) { edges { node { contract { id supplyPoint } SUMS } } } } } }"""


@app.command()
def parallel_run(
    file: Annotated[
        Path, typer.Argument(exists=True, dir_okay=False, readable=True, help="A table of legacy-bills.")
    ],
    output: Output = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Compare an old system's bills with those that Yakkan would issue. It changes nothing."""

    async def run(session: Session) -> dict[str, Any]:
        job = await import_file(session, parallel_runs.KIND, file)
        if output and job["status"] == "SUCCEEDED":
            await session.save(parallel_runs.differences_file, job["id"], output)
        return {**job, **await session.query(_PARALLEL_RUN, id=job["id"])}

    job = in_session(data, run)
    if not as_json and job["status"] == "SUCCEEDED":
        found = job["parallelRun"]
        counts = [found[name] for name in ("agreed", "differing", "unrated")]
        sums = [Decimal(found[name]) for name in ("legacyTotal", "total")]
        print_table(("agree>", "differ>", "not rated>", "old system, yen>", "Yakkan, yen>"), [counts + sums])
        if found["groups"]:
            print_table(
                ("plan", "likely cause", "bills>", "Yakkan more, yen>", "Yakkan less, yen>"),
                (
                    (g["plan"], g["cause"].lower(), g["bills"], Decimal(g["over"]), Decimal(g["under"]))
                    for g in found["groups"]
                ),
            )
        if output:
            out.print(f"Saved {output}.")
    finish(job, as_json)


def _index_override(text: str) -> dict[str, object]:
    name, equals, figure = narrow(text).partition("=")
    index, _, scope = name.strip().lower().partition(":")
    if not equals or index not in SUPPOSABLE:
        raise typer.BadParameter(
            f"write such as lng=+20% or spot:tokyo=25, with one of {', '.join(SUPPOSABLE)}"
        )
    how = "percent" if figure.endswith("%") else "value"
    if how == "value" and figure.lstrip().startswith("+"):
        raise typer.BadParameter(
            f"{text} would set the price, not add to it; give a price without +, or a change in %"
        )
    return {"index": index.upper(), "scope": scope or None, how: number_of(figure.removesuffix("%"))}


@app.command()
def what_if(
    first: Annotated[str, typer.Argument(help="The first bill month, such as 2024-01.")],
    last: Annotated[str | None, typer.Argument(help="The last. Default: the first alone.")] = None,
    tariff: Annotated[str | None, typer.Option(metavar="ID", help="A draft, such as trf_6.")] = None,
    index: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[:SCOPE]=VALUE", help="Such as lng=+20% or spot:tokyo=25; may be repeated."
        ),
    ] = None,
    output: Output = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Rate past months' bills again under a draft tariff or other prices. It changes nothing."""
    months = {"fromMonth": month_of(first), "toMonth": month_of(last or first)}
    indexes = [_index_override(text) for text in index or ()]

    async def run(session: Session) -> dict[str, Any]:
        job = await session.run_job("startWhatIf", "Rating", **months, tariffId=tariff, indexes=indexes)
        if output and job["status"] == "SUCCEEDED":
            await session.save(what_ifs.changes_file, job["id"], output)
        return {**job, **await session.query(_WHAT_IF.replace("SUMS", " ".join(_SUMS)), id=job["id"])}

    job = in_session(data, run)
    if not as_json and job["status"] == "SUCCEEDED":
        _print_what_if(job["whatIf"])
        if output:
            out.print(f"Saved {output}.")
    finish(job, as_json)


def _print_what_if(found: dict[str, Any]) -> None:
    def table(heading: str, rows: Iterable[tuple[str, dict[str, Any]]], title: str | None = None) -> None:
        figures = [(name, *(Decimal(sums[key]) for key in _SUMS)) for name, sums in rows]
        if figures:
            print_table((heading, *(f"{key}>" for key in _SUMS)), figures, title)

    if not found["revenue"]["bills"]:
        out.print("No bill of those months was rated.")
        return
    table("month", [*((one["month"], one) for one in found["months"]), ("all", found["revenue"])])
    table("plan", ((one["plan"], one) for one in found["plans"]))
    bands = [tuple(band.values()) for band in found["spread"] if band["contracts"]]
    if bands:
        print_table(("change from, %>", "to under, %>", "contracts>"), bands)
    out.print(f"{counted(found['unchanged'], 'contract')} would pay the same.")
    if found["withoutHalfHours"]:
        warn(f"{counted(found['withoutHalfHours'], 'bill')} lacked half hours, so usage is spread evenly.")
    hit = nodes(found["hardestHit"])
    table("supply point", ((one["contract"]["supplyPoint"], one) for one in hit), "Hit hardest")
