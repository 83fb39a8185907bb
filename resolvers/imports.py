"""Uploads and downloads, for the API's routes and the console alike."""

import asyncio
from typing import BinaryIO

from db.core.repository import ALL
from db.imports import files
from db.imports.files import FILES
from db.jobs.jobs import JOBS
from domain.access.rights import Right
from domain.ids import Id, Kind
from resolvers import (
    accounting,
    applications,
    commissions,
    documents,
    exports,
    notices,
    reports,
    return_invoices,
)
from resolvers.billing import invoices
from resolvers.collection import batches, slips, transfers
from resolvers.core.context import Context
from resolvers.core.downloads import Download as Download
from resolvers.core.downloads import Fetch
from resolvers.self_service import papers
from resolvers.simulations import parallel_runs, what_ifs
from resolvers.tariffs import tariffs
from services.imports import kinds
from services.imports.kinds import importer, refused_rows
from services.imports.uploads import StartImport, Upload, start_import

TEMPLATES = kinds.BY_KIND


def check_import(context: Context, kind: str) -> None:
    """Checks the caller's right and the kind of import. Call it before reading the request's body."""
    context.caller.require(start_import.right)
    context.caller.require(importer(kind).right)


async def upload(
    context: Context,
    kind: str,
    content: BinaryIO,
    *,
    name: str | None,
    dry_run: bool,
    key: str | None = None,
    update: bool = False,
    account: str | None = None,
) -> Id | None:
    given = await asyncio.to_thread(Upload, content)
    request = StartImport(
        kind=kind, upload=given, file_name=name, dry_run=dry_run, update=update or None, account=account
    )
    return (await start_import(context.runtime, context.caller, request, key)).id


async def import_template(context: Context, name: str) -> Download:
    if not (name in kinds.IMPORTERS and context.caller.may(importer(name).right)):
        context.caller.require(Right.READ_BACK_OFFICE)
    return Download(f"{name}.csv", kinds.template_of(name))


async def refused(context: Context, job_id: str) -> Download:
    sent = ALL.equal(id=Kind.JOB.number(job_id))  # a partner's scope holds the jobs of the files that it sent
    found = await context.read(JOBS.count, context.scope, sent)
    if not (context.scope.partner and found):
        context.caller.require(Right.READ_BANK_DETAILS)
    job = await context.read(JOBS.get, context.scope, job_id)
    return Download(f"{job_id}-refused.csv", refused_rows(context.runtime, job, context.language))


async def job_file(context: Context, file_id: str) -> Download:
    context.caller.require(Right.READ_BANK_DETAILS)
    found = await context.read(FILES.get, context.scope, file_id)
    return Download(found.name, files.read(context.runtime.database, found.id))


DOWNLOADS: dict[str, Fetch] = {
    **applications.DOWNLOADS,
    **batches.DOWNLOADS,
    **commissions.DOWNLOADS,
    **documents.DOWNLOADS,
    **exports.DOWNLOADS,
    **invoices.DOWNLOADS,
    **notices.DOWNLOADS,
    **papers.DOWNLOADS,
    **parallel_runs.DOWNLOADS,
    **reports.DOWNLOADS,
    **return_invoices.DOWNLOADS,
    **slips.DOWNLOADS,
    **tariffs.DOWNLOADS,
    **transfers.DOWNLOADS,
    **what_ifs.DOWNLOADS,
    "/months/{name}/journal.csv": accounting.journal,
    "/months/{name}/postings.csv": accounting.postings,
    "/imports/{name}/template.csv": import_template,
    "/jobs/{name}/refused.csv": refused,
    "/files/{name}": job_file,
}
