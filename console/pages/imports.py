"""Imports, which are always tried in a dry run first, and the API's downloads under /console/download."""

from typing import Any

from starlette.datastructures import UploadFile
from starlette.responses import Response

from console.kit import Action, Visit, Words, fields, page
from console.kit.fields import FormState
from console.kit.routes import MAX_FORM_BYTES, safe_path
from domain.access.rights import Right
from domain.problems import Cause, ErrorCode, Refusal
from formats.limits import MAX_FILE_BYTES, MEGABYTE
from resolvers.core.downloads import Fetch, serve
from resolvers.imports import DOWNLOADS, TEMPLATES, check_import, upload

KIND = (
    fields.choice("kind", Words("What the file holds", "ファイルの種類"), "ImportKind"),
    fields.flag(
        "update", Words("Update existing contracts (contracts only)", "登録済みの契約を更新する（契約のみ）")
    ),
    fields.code(
        "account",
        Words("Account number (transfers only)", "入金口座の番号（振込入金のみ）"),
        False,
        Words(
            "Give it if you load two accounts of one bank.",
            "同じ金融機関の複数の口座を取り込む場合に入力します。",
        ),
    ),
)
NO_FILE = Cause("no_file", ErrorCode.INVALID_INPUT, "Choose a file.", "ファイルを選んでください。")


@page("/imports", ("GET", "POST"), most_bytes=MAX_FILE_BYTES + MAX_FORM_BYTES)
async def imports(visit: Visit) -> Response:
    form = FormState.blank(KIND, {"kind": visit.param("kind") or "usage"})
    if visit.request.method == "POST":
        visit.context.caller.require(Right.OPERATE)
        form = FormState.read(KIND, visit.form, visit.language)
        if not form.errors:
            check_import(visit.context, form.values["kind"])
            try:
                return await _try(visit, form.values)
            except Refusal as refusal:
                form.errors["file"] = refusal.problem.message(visit.language)
    found = await visit.query(
        """query($after: String) { jobs(kind: IMPORT, first: 15, after: $after) {
            edges { node { id status cancelledAt params done failed startedBy createdAt } }
            pageInfo { hasNextPage endCursor } } }""",
    )
    limits = {"max_bytes": MAX_FILE_BYTES, "max_megabytes": MAX_FILE_BYTES // MEGABYTE}
    return visit.render("imports/list.html", form=form, templates=TEMPLATES, **limits, **found)


async def _try(visit: Visit, chosen: dict[str, Any]) -> Response:
    given = visit.form.get("file")
    if not isinstance(given, UploadFile) or not given.filename:
        raise NO_FILE()
    job = await upload(
        visit.context,
        chosen["kind"],
        given.file,
        name=given.filename,
        dry_run=True,
        update=bool(chosen.get("update")),
        account=chosen.get("account"),
    )
    return visit.redirect(f"/jobs/{job}", next=safe_path(visit.param("next") or "/imports"))


Action(
    path="/imports/{id}/confirm",
    mutation="confirmImport",
    id_as="jobId",
    title=Words("Import the file", "取込を実行"),
    about=Words("Imports the file that the dry run read.", "試行したファイルを取り込みます。"),
    done=Words("The import has started.", "取込を開始しました。"),
    back="/imports",
)


def _offer(path: str, fetch: Fetch) -> None:
    @page(f"/download{path}")
    async def download(visit: Visit) -> Response:
        return await serve(fetch, visit.context, visit.request)


for offered in DOWNLOADS.items():
    _offer(*offered)
