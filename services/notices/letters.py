"""Batches of letters. A batch is the job that took its notices, and is typeset whenever it is downloaded."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from io import RawIOBase
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from db.billing.issuers import ISSUERS
from db.collection import slips
from db.core.connection import Connection
from db.core.repository import ALL
from db.jobs.jobs import JOBS
from db.notices.notices import NOTICES
from domain.access.rights import EVERYTHING, Right, Scope
from domain.api_inputs import api_input
from domain.collection.slips import Slip
from domain.contracts.addresses import Address
from domain.ids import Id
from domain.jobs.job import Job, JobKind, StepName
from domain.notices.notice import Notice, NoticeKind
from domain.problems import Cause, ErrorCode
from formats.pdf.letters import Letter, letters_pdf
from services.core.commands import command
from services.core.runtime import Moment, Runtime, UnitOfWork
from services.jobs.repeats import start_or_join

LETTERS_PER_PDF = 200

NO_SENDER = Cause(
    "no_sender",
    ErrorCode.CONFLICT,
    "{count:,} more wait because their retailer has no issuer; use `yakkan issuer set` or setIssuer.",
    "発行者が未設定のため、{count:,}件の通知を印刷できません。発行者を設定してください。",
)
NO_LETTERS = Cause(
    "no_letters",
    ErrorCode.NOT_FOUND,
    "The job {id} has no letters; name a finished printNotices job that took some.",
    "ジョブ {id} に印刷する通知はありません。完了した印刷ジョブを指定してください。",
)
TOO_MANY_LETTERS = Cause(
    "too_many_letters",
    ErrorCode.LIMIT_EXCEEDED,
    "One PDF holds up to {most} letters, and this batch has {count:,}; fetch it as a zip.",
    "1つの PDF に入る通知は{most}件までです（{count:,}件）。zip で取得してください。",
)


@api_input("PrintNoticesInput")
class PrintNotices:
    """Which of the notices that wait are to be printed. Left out: all."""

    retailer: str | None = None
    """Only this retailer's."""
    kinds: list[NoticeKind] | None = None
    """Only those that tell of one of these."""
    unmailed_too: bool | None = None
    """True also takes those that wait to be mailed, as in a long outage."""


@command(Right.OPERATE, "print_notices")
async def print_notices(work: UnitOfWork, request: PrintNotices) -> Id:
    """Takes the notices that wait into a batch, which makes them PRINTED. When the job has finished, fetch
    `/letters/JOB.zip`, or `/letters/JOB.pdf` for up to 200 letters."""
    if request.retailer is not None:
        work.catalog.tariff(request.retailer)
    params = {
        "retailer": request.retailer,
        "kinds": request.kinds,
        "unmailed_too": bool(request.unmailed_too),
    }
    return await start_or_join(work, JobKind.LETTERS, StepName.LETTERS_SPLIT, params)


async def batch_of(conn: Connection, scope: Scope, job_id: str) -> Job:
    job = await JOBS.get(conn, scope, job_id)
    if not (job.kind is JobKind.LETTERS and job.finished_at and job.done):
        raise NO_LETTERS(field="job_id", id=job_id)
    return job


async def as_pdf(runtime: Runtime, batch: Job) -> bytes:
    if batch.done > LETTERS_PER_PDF:
        raise TOO_MANY_LETTERS(most=LETTERS_PER_PDF, count=batch.done)
    (only,) = [pdf async for pdf in _pdfs(runtime, batch)]
    return only


async def as_zip(runtime: Runtime, batch: Job) -> AsyncIterator[bytes]:
    """Streams a zip of PDFs. It holds one PDF at a time, and no connection while the reader takes it."""
    out = _StreamBuffer()
    with ZipFile(out, "w") as archive:
        async for pdf in _pdfs(runtime, batch):
            member = ZipInfo(f"letters-{len(archive.filelist) + 1:04}.pdf")
            member.external_attr = 0o644 << 16
            archive.writestr(member, pdf, ZIP_DEFLATED)
            yield out.take()
    yield out.take()


async def _pdfs(runtime: Runtime, batch: Job) -> AsyncIterator[bytes]:
    last = 0
    while True:
        async with runtime.database.connection() as conn:
            next_ones = ALL.equal(print_job_id=batch.id).after(last)
            found = await NOTICES.find(conn, EVERYTHING, next_ones, limit=LETTERS_PER_PDF)
            senders = await ISSUERS.by_ids(conn, EVERYTHING, [n.issuer_id for n in found if n.issuer_id])
            enclosed = await _enclosed(conn, await runtime.moment(conn), found)
        if not found:
            return
        letters = [
            Letter(
                n.dated_on,
                n.name,
                Address(n.postal_code, n.address).printed,
                senders[n.issuer_id or 0],
                *n.wording,
                n.clause,
                n.supply_point,
                enclosed.get(n.id, ()),
            )
            for n in found
        ]
        yield await asyncio.to_thread(letters_pdf, letters)
        last = found[-1].id


async def _enclosed(conn: Connection, moment: Moment, letters: Sequence[Notice]) -> dict[int, list[Slip]]:
    """Returns the slips that go with each letter, for what is unpaid now."""
    wanted = {one.id: one.debt_ids or () for one in letters if one.with_slips}
    if not wanted:
        return {}
    ids = [key for keys in wanted.values() for key in keys]
    found = await slips.current(conn, ids, moment.today, sandbox=moment.sandbox)
    return {letter: [found[key] for key in keys if key in found] for letter, keys in wanted.items()}


class _StreamBuffer(RawIOBase):
    """An unseekable buffer, so that zipfile writes straight through and its output can be streamed."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, piece: Any, /) -> int:
        self._pieces.append(bytes(piece))
        return len(piece)

    def take(self) -> bytes:
        taken, self._pieces = b"".join(self._pieces), []
        return taken
