"""Parallel runs. One is started by importing a file of the old system's bills."""

from starlette.responses import Response

from console.kit import Visit, Words, fields, page
from console.kit.visit import NO_SUCH_PAGE, plan_names


@page("/parallel-runs")
async def runs(visit: Visit) -> Response:
    found = await visit.query(
        """query($after: String) { parallelRuns(first: 30, after: $after) {
            edges { node { id status params startedBy createdAt parallelRun { agreed differing unrated } } }
            pageInfo { hasNextPage endCursor } } }""",
    )
    return visit.render("simulations/parallel_runs.html", **found)


@page("/parallel-runs/{id}")
async def report(visit: Visit) -> Response:
    chosen = visit.filters(
        (
            fields.text("plan", Words("Plan", "プラン"), required=False),
            fields.choice("cause", Words("Likely cause", "推定原因"), "LikelyCause", required=False),
        )
    ).values
    job = await visit.record(
        """query($id: ID!, $plan: String, $cause: LikelyCause, $after: String) { job(id: $id) {
            id status params startedBy createdAt parallelRun {
                agreed differing unrated legacyTotal total groups { plan cause bills over under }
                differences(plan: $plan, cause: $cause, first: 50, after: $after) {
                    pageInfo { hasNextPage endCursor }
                    edges { node { row plan billMonth legacyTotal total difference cause
                        amounts { kind legacy rated } contract { id customer { name } } } } } } } }""",
        **chosen,
    )
    if job["parallelRun"] is None:
        raise NO_SUCH_PAGE()
    if job["status"] != "SUCCEEDED":
        return visit.redirect(f"/jobs/{job['id']}", next="/parallel-runs")
    names = await plan_names(visit)
    return visit.render("simulations/parallel_run.html", job=job, chosen=chosen, plans=names)
