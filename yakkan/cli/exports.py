"""The `export` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

from resolvers.exports import job_input
from resolvers.imports import job_file
from services.exports.listings import ExportedList
from yakkan.cli.options import Data, Output
from yakkan.cli.output import counted, finish, out
from yakkan.cli.session import Session, in_session

app = typer.Typer()


@app.command()
def export(
    which: Annotated[str, typer.Argument(metavar="LIST", help=", ".join(one.slug for one in ExportedList))],
    filters: Annotated[
        list[str] | None,
        typer.Argument(metavar="[FILTER=VALUE]...", help="As the API names them, such as billMonth=2024-12."),
    ] = None,
    output: Output = None,
    data: Data = None,
) -> None:
    """Save a list as CSV."""
    if lone := next((one for one in filters or () if "=" not in one), None):
        raise typer.BadParameter(f"Write {lone}=VALUE.", param_hint="FILTER=VALUE")

    async def save(session: Session) -> tuple[dict[str, Any], Path | None]:
        given = job_input(which, dict(one.split("=", 1) for one in filters or ()))
        job = await session.run_job("exportList", "Exporting", **given)
        return job, await session.save(job_file, job["files"][0]["id"], output) if job["files"] else None

    job, path = in_session(data, save)
    if path:
        out.print(f"Saved {counted(job['done'], 'record')} in {path}.")
    finish(job, as_json=False)
