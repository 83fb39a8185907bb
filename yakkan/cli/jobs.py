"""Commands for jobs and the exception queue."""

from typing import Annotated, Any

import typer

from domain.jobs.exception_queue import ExceptionState
from domain.jobs.job import JobStatus
from resolvers.core.pagination import nodes
from yakkan.cli.options import AsJson, Data, Reason
from yakkan.cli.output import Exit, counted, out, print_json, print_result, print_table, time_left
from yakkan.cli.session import Session, in_read_only_session, in_session

app = typer.Typer()
job = typer.Typer(help="Imports, bill runs and other long work.", no_args_is_help=True)
app.add_typer(job, name="job")

JobId = Annotated[str, typer.Argument(metavar="JOB", help="Such as job_12.")]

_COLUMNS = "id kind status done failed createdAt startedBy secondsLeft cancelledAt"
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
    page = in_read_only_session(data, lambda session: session.query(_JOBS, status=status, first=limit))
    found = nodes(page)
    headings = ("id", "kind", "status", "done>", "problems>", "started", "by")
    rows = (
        (one["id"], one["kind"], _status(one), one["done"], one["failed"], one["createdAt"], one["startedBy"])
        for one in found
    )
    print_result(found, as_json, headings, rows)


@job.command("show")
def show_job(job_id: JobId, data: Data = None, as_json: AsJson = False) -> None:
    """Show a job with its first 100 problems, among them why it failed."""
    _print(in_read_only_session(data, lambda session: _read(session, job_id)), as_json)


@job.command("retry")
def retry_job(job_id: JobId, data: Data = None, as_json: AsJson = False) -> None:
    """Run the failed or cancelled parts of a job again, and wait for them. What it had done stays done."""

    async def run(session: Session) -> dict[str, Any]:
        await session.run_job("retryJob", f"Retrying {job_id}", jobId=job_id)
        return await _read(session, job_id)

    ended = in_session(data, run)
    _print(ended, as_json)
    if ended["failed"]:
        raise typer.Exit(Exit.FAILED if ended["status"] == JobStatus.FAILED else Exit.PARTLY)


@job.command("cancel")
def cancel_job(job_id: JobId, reason: Reason, data: Data = None, as_json: AsJson = False) -> None:
    """Stop a job, and say what it has left. One that would leave money half done is refused."""

    async def run(session: Session) -> dict[str, Any]:
        await session.mutate("cancelJob", jobId=job_id, reason=reason)
        return await _read(session, job_id)

    _print(in_session(data, run, runs_jobs=False), as_json)


def _status(found: dict[str, Any]) -> str:
    if found["cancelledAt"]:
        return f"{found['status']} (cancelled)"
    return ", ".join(filter(None, (found["status"], time_left(found["secondsLeft"]))))


async def _read(session: Session, job_id: str) -> dict[str, Any]:
    found: dict[str, Any] | None = await session.query(_JOB, id=job_id)
    if found is None:
        raise typer.BadParameter(f"there is no job {job_id}")
    return found | {"problems": nodes(found["problems"])}


def _print(found: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(found)
        return
    counts = f"{found['done']:,} done, {counted(found['failed'], 'problem')}"
    out.print(f"{found['id']} ({found['kind']}): {_status(found)}; {counts}.")
    if found["problems"]:
        print_table(("row>", "problem"), ((one["row"], one["message"]) for one in found["problems"]))


queue = typer.Typer(
    help="The queue of held bills, refused rows, unmatched money and flags.", no_args_is_help=True
)
app.add_typer(queue, name="exception")


@queue.command("list")
def list_exceptions(
    cause: Annotated[str | None, typer.Option(help="List the first 100 with this cause.")] = None,
    data: Data = None,
    as_json: AsJson = False,
) -> None:
    """Show the exception queue, by cause."""

    async def read(session: Session) -> list[dict[str, Any]]:
        if cause is None:
            return list(await session.query("{ exceptionGroups { kind cause count message } }"))
        fields = "edges { node { id raisedOn row contract { supplyPoint } message } }"
        page = await session.query(
            f"query($c: String) {{ exceptions(filter: {{cause: $c}}, first: 100) {{ {fields} }} }}", c=cause
        )
        return [
            edge["node"] | (edge["node"].pop("contract") or {"supplyPoint": None}) for edge in page["edges"]
        ]

    found = in_session(data, read)
    if as_json:
        print_json(found)
    elif found:
        print_table(list(found[0]), (list(item.values()) for item in found))
    else:
        out.print("Nothing is waiting.")


@queue.command()
def resolve(
    outcome: Annotated[
        ExceptionState, typer.Argument(case_sensitive=False, help="released, excluded or fixed.")
    ],
    reason: Reason,
    ids: Annotated[list[str] | None, typer.Argument(help="The items.")] = None,
    cause: Annotated[str | None, typer.Option(help="Or all that have this cause.")] = None,
    data: Data = None,
) -> None:
    """Close items of the exception queue."""
    in_session(
        data,
        lambda s: s.mutate(
            "resolveExceptions", ids=ids or None, cause=cause, outcome=outcome.name, reason=reason
        ),
    )
    out.print("Done.")
