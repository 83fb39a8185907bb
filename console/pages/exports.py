"""Downloads a list, or offers a job for one that is long."""

from starlette.responses import Response

from console.kit import Action, Facts, Visit, Words, page
from domain.problems import Refusal
from resolvers import exports
from resolvers.core.downloads import serve


@page("/download/list/{name}")
async def download(visit: Visit) -> Response:
    try:
        return await serve(exports.list_file, visit.context, visit.request)
    except Refusal as refusal:
        if refusal.problem.cause is not exports.LONG_LIST or not visit.may("OPERATE"):
            raise
    return visit.redirect(f"/exports/{visit.request.path_params['name']}", **visit.request.query_params)


async def _list(visit: Visit) -> Facts:
    return {"pinned": exports.job_input(visit.id, visit.request.query_params)}


Action(
    path="/exports/{id}",
    mutation="exportList",
    title=Words("Export the list", "一覧を出力"),
    about=Words(
        "This list is long, so a job will write it. Its page will have the file for 30 days.",
        "件数が多いため、ジョブで出力します。ファイルはジョブの画面から30日間ダウンロードできます。",
    ),
    done=Words("The export has started.", "出力を開始しました。"),
    back="/jobs",
    load=_list,
)
