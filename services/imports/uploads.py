"""Accepts a file for the import job, and applies each chunk that the job has read."""

import asyncio
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import BinaryIO

from db.access import audit
from db.core.connection import rolled_back
from db.imports import files
from db.imports.changes import IMPORT_CHANGES
from db.imports.files import FILES
from db.imports.spool import Item
from db.jobs import exception_queue, jobs
from db.jobs.jobs import JOBS
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.jobs.exception_queue import ExceptionKind, NewExceptionItem
from domain.jobs.job import JobKind, NewJobProblem, StepName
from domain.problems import Cause, ErrorCode
from domain.texts import optional_text, shaped
from formats.limits import MAX_FILE_BYTES, MEGABYTE
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.core.steps import Progress, Run
from services.imports.importer import Chunk, Importer
from services.imports.kinds import importer

FILE_TOO_LARGE = Cause(
    "file_too_large",
    ErrorCode.LIMIT_EXCEEDED,
    f"A file may be at most {MAX_FILE_BYTES // MEGABYTE} MB; split it.",
    f"ファイルは{MAX_FILE_BYTES // MEGABYTE} MBまでです。分割してください。",
)
TAKES_NO_ACCOUNT = Cause(
    "import_takes_no_account",
    ErrorCode.INVALID_INPUT,
    "Only an import of transfers can be told its bank account.",
    "口座番号を指定できるのは、振込入金の取込だけです。",
)
NOT_A_DRY_RUN = Cause(
    "not_a_dry_run",
    ErrorCode.CONFLICT,
    "That job is not the dry run of an import.",
    "そのジョブは取込の試行ではありません。",
)


class Upload:
    """A file's content. As text it is its digest, which is what the audit trail and idempotency need."""

    def __init__(self, content: BinaryIO) -> None:
        if content.seek(0, 2) > MAX_FILE_BYTES:
            raise FILE_TOO_LARGE()
        content.seek(0)
        self.content, self._digest = content, hashlib.file_digest(content, "sha256").hexdigest()  # type: ignore[call-overload]

    def __str__(self) -> str:
        return f"sha256:{self._digest}"


@dataclass(kw_only=True)
class StartImport:
    kind: str
    upload: Upload
    file_name: str | None = None
    dry_run: bool = False
    update: bool | None = None
    account: str | None = None


@command(Right.SIGN_UP, "start_import")
async def start_import(work: UnitOfWork, request: StartImport) -> Id:
    work.caller.require(importer(request.kind).right)
    if screen := importer(request.kind, update=bool(request.update)).screen:
        await asyncio.to_thread(screen, request.upload.content)
    name = optional_text(request.file_name, "file_name") or request.kind
    file_id = Kind.FILE.id(await files.add(work.conn, name, request.upload.content))
    dry_run = request.dry_run and not importer(request.kind).only_compares
    params = {"kind": request.kind, "file": file_id, "file_name": name, "dry_run": dry_run}
    if work.scope.partner:
        params["partner"] = work.scope.partner
    settings = importer(request.kind).settings
    account = shaped(request.account or None, "account", r"[0-9][0-9-]{0,29}", "1234567")
    if account and not settings:
        raise TAKES_NO_ACCOUNT(field="account")
    if settings and (said := await settings.load(work, account)):
        params["settings"] = said
    if request.update:
        params["update"] = True
    return await work.start_job(JobKind.IMPORT, StepName.IMPORT_FILE, params)


@api_input("ConfirmImportInput")
class ConfirmImport:
    """A dry run to repeat for real."""

    job_id: Id
    """The dry run's job."""


@command(Right.OPERATE, "confirm_import")
async def confirm_import(work: UnitOfWork, request: ConfirmImport) -> Id:
    """Imports the file that a dry run read, without sending it again."""
    job = await JOBS.get(work.conn, work.scope, request.job_id)
    if job.kind is not JobKind.IMPORT or not job.params["dry_run"]:
        raise NOT_A_DRY_RUN(field="job_id")
    await FILES.get(work.conn, work.scope, job.params["file"])
    started = await work.start_job(JobKind.IMPORT, StepName.IMPORT_FILE, job.params | {"dry_run": False})
    await jobs.confirm(work.conn, job.id, Kind.JOB.number(started))
    return started


async def apply_chunk(
    run: Run, kind: Importer, work: UnitOfWork, progress: Progress, items: Sequence[Item]
) -> None:
    chunk = Chunk(work, [item for item in items if not item.problem], progress, run.task.job_id)
    dry_run, work.action = run.params["dry_run"], StepName.IMPORT_FILE  # one action, whichever task it is
    if dry_run:
        chunk.work = UnitOfWork(work.runtime, work.conn, work.caller, work.moment)  # never flushed
        async with rolled_back(work.conn):
            await kind.apply(chunk)
    else:
        entry_id = await audit.watch(work.conn)
        await kind.apply(chunk)
    await IMPORT_CHANGES.insert(work.conn, chunk.changes)
    refused = sorted(
        [*(item for item in items if item.problem), *chunk.refused], key=lambda item: item.line or 0
    )
    _count(chunk.progress, items, refused)
    if not dry_run:
        counts = {"kind": run.params["kind"], "done": chunk.progress.done, "refused": len(refused)}
        work.audit_whole(entry_id, Kind.JOB.id(run.task.job_id), counts)
    if not (dry_run or kind.only_compares or run.params.get("partner")):  # a partner mends its own rows
        name = run.params["kind"]
        bad = {_key(name, item): item for item in refused}
        await exception_queue.close_as_fixed(
            work.conn,
            ExceptionKind.REFUSED_ROW,
            list({_key(name, i) for i in (*chunk.items, *chunk.settled)} - set(bad)),
        )
        work.exception_items += [
            NewExceptionItem(ExceptionKind.REFUSED_ROW, key, item.problem, job_id=run.task.job_id)
            for key, item in bad.items()
            if item.problem
        ]


def _count(progress: Progress, items: Sequence[Item], refused: Sequence[Item]) -> None:
    progress.done = sum(item.rows for item in items) - sum(item.rows for item in refused)
    progress.problems += [NewJobProblem(item.problem, cells=item.cells) for item in refused if item.problem]


def _key(kind: str, item: Item) -> str:
    """Returns a refused row's exception key, by which the row is recognised when it comes back fixed."""
    if item.key:
        return f"{kind}:{item.key}:{item.order}"
    about = item.cells or (item.problem and item.problem.message())
    return f"{kind}:{hashlib.sha256(ascii(about).encode()).hexdigest()[:24]}"
