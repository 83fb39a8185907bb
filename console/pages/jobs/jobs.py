"""Jobs. A job's page follows it live, and shows its outcome with the template of its kind."""

from datetime import date, datetime

from starlette.responses import Response

from console.kit import Action, Facts, Visit, Words, fields, page
from console.kit.routes import safe_path
from console.kit.visit import retailer_names
from domain.access.rights import Right
from domain.months import day_in_japan

JOB = "id kind status params done failed total totals startedBy createdAt finishedAt cancelledAt secondsLeft"
FILTERS = (
    fields.choice("kind", Words("Kind", "種類"), "JobKind", required=False),
    fields.choice("status", Words("Status", "状態"), "JobStatus", required=False),
)


@page("/jobs")
async def jobs(visit: Visit) -> Response:
    filters = visit.filters(FILTERS)
    found = await visit.query(
        f"""query($kind: JobKind, $status: JobStatus, $after: String) {{
            jobs(kind: $kind, status: $status, first: 30, after: $after) {{
                edges {{ node {{ {JOB} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
        **filters.values,
    )
    return visit.render("jobs/list.html", filters=filters, **found)


@page("/jobs/{id}")
async def job(visit: Visit) -> Response:
    found = await visit.record(
        f"""query($id: ID!, $after: String) {{ job(id: $id) {{ {JOB} files {{ id name }} confirmedAs {{ id }}
            canCancel canRetry
            problems(first: 50, after: $after) {{
                edges {{ node {{ cause message row column contract {{ id customer {{ name }} }} }} }}
                pageInfo {{ hasNextPage endCursor }} }} }} }}""",
    )
    if found["params"].get("update") and visit.context.caller.may(Right.READ_BANK_DETAILS):
        found |= await visit.record(
            """query($id: ID!, $changes: String) { job(id: $id) { changes(first: 50, after: $changes) {
                edges { node { row column before after contract { id customer { name } } } }
                pageInfo { hasNextPage endCursor } } } }""",
            changes=visit.param("changes"),
        )
    back = safe_path(visit.param("next") or "/jobs")
    retailers = await retailer_names(visit)
    return visit.render("jobs/job.html", job=found, back=back, retailers=retailers, days_run=_days_run(found))


def _days_run(job: Facts) -> Facts | None:
    """Returns the filter for what a finished run issued. Its corrections are of earlier bill months."""
    if not (job["kind"] == "BILL_RUN" and job["finishedAt"] and job["params"].get("day")):
        return None
    began, ended = (day_in_japan(datetime.fromisoformat(job[key])) for key in ("createdAt", "finishedAt"))
    first = date.fromisoformat(job["params"]["day"])
    return {"issuedFrom": first, "issuedTo": first + (ended - began)}


Action(
    path="/jobs/{id}/retry",
    mutation="retryJob",
    id_as="jobId",
    title=Words("Retry the job", "ジョブを再実行"),
    about=Words(
        "Only the parts that failed run again; what was done stays done.",
        "失敗した部分だけを再実行します。完了した部分はそのままです。",
    ),
    done=Words("The job is running again.", "ジョブを再実行しました。"),
    back="/jobs/{id}",
    wanted="",
)


async def _to_cancel(visit: Visit) -> Facts:
    return {"job": await visit.record("query($id: ID!) { job(id: $id) { id kind ifCancelled } }")}


Action(
    path="/jobs/{id}/cancel",
    mutation="cancelJob",
    id_as="jobId",
    title=Words("Stop the job", "ジョブを中止"),
    load=_to_cancel,
    lead="jobs/cancel.html",
    fields=(fields.REASON,),
    done=Words("The job is cancelled.", "ジョブを中止しました。"),
    back="/jobs/{id}",
    wanted="",
    dangerous=True,
)
