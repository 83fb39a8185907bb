"""Seeing jobs, and retrying one that failed."""

from typing import Annotated, Any

import typer

from domain.jobs.job import JobStatus
from yakkan.cli.options import AsJson, Data
from yakkan.cli.output import Exit, counted, out, print_json, print_table
from yakkan.cli.session import Session, in_session, just_looking

app = typer.Typer()
job = typer.Typer(help="Imports, bill runs and other long work.", no_args_is_help=True)
app.add_typer(job, name="job")

JobId = Annotated[str, typer.Argument(metavar="JOB", help="Such as job_12.")]

_COLUMNS = "id kind status done failed createdAt startedBy"
_JOBS = f"""query($status: JobStatus, $first: Int) {{
    jobs(status: $status, first: $first) {{ edges {{ node {{ {_COLUMNS} }} }} }} }}"""
_JOB = f"""query($id: ID!) {{ job(id: $id) {{ {_COLUMNS} params
    problems(first: 100) {{ edges {{ node {{ code cause message row }} }} }} }} }}"""


@job.command("list")
def list_jobs(
    status: Annotated[JobStatus | None, typer.Option(case_sensitive=False, help="Only these.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=100, help="How many to list.")] = 20,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """List the latest jobs, newest first."""
    page = just_looking(data, lambda session: session.query(_JOBS, status=status, first=limit))
    found = [edge["node"] for edge in page["edges"]]
    if as_json:
        print_json(found)
    else:
        headings = ("id", "kind", "status", "done>", "problems>", "started", "by")
        print_table(headings, ([*one.values()] for one in found))


@job.command("show")
def show_job(job_id: JobId, data: Data = None, as_json: AsJson = False) -> None:
    """Show a job with its first 100 problems, among them why it failed."""
    _print(just_looking(data, lambda session: _read(session, job_id)), as_json)


@job.command("retry")
def retry_job(job_id: JobId, data: Data = None, as_json: AsJson = False) -> None:
    """Run the failed parts of a job again, and wait for them. What it had done stays done."""

    async def run(session: Session) -> dict[str, Any]:
        await session.run_job("retryJob", f"Retrying {job_id}", jobId=job_id)
        return await _read(session, job_id)

    ended = in_session(data, run)
    _print(ended, as_json)
    if ended["failed"]:
        raise typer.Exit(Exit.FAILED if ended["status"] == JobStatus.FAILED else Exit.PARTLY)


async def _read(session: Session, job_id: str) -> dict[str, Any]:
    found: dict[str, Any] | None = await session.query(_JOB, id=job_id)
    if found is None:
        raise typer.BadParameter(f"there is no job {job_id}")
    return found | {"problems": [edge["node"] for edge in found["problems"]["edges"]]}


def _print(found: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(found)
        return
    counts = f"{found['done']:,} done, {counted(found['failed'], 'problem')}"
    out.print(f"{found['id']} ({found['kind']}): {found['status']}; {counts}.")
    if found["problems"]:
        print_table(("row>", "problem"), ((one["row"], one["message"]) for one in found["problems"]))
