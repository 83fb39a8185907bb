"""Cancels a job, where that leaves no money half done.

A cancelled job ends as FAILED, with a problem that says what it left, so any client that waits for it stops.
"""

from db.billing import particulars
from db.collection import slips
from db.imports import archive_parts
from db.jobs import jobs, tasks
from db.jobs.jobs import JOBS
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id
from domain.jobs.job import Job, JobKind, NewJobProblem
from domain.problems import Cause, ErrorCode, Words
from domain.texts import text
from services.collection.methods import WAYS
from services.collection.request_files import CancelCollection, cancel_collection
from services.core.commands import command
from services.core.runtime import UnitOfWork

ENDED = Cause(
    "job_ended", ErrorCode.CONFLICT, "That job has already ended.", "このジョブはすでに終了しています。"
)
MUST_FINISH = Cause(
    "job_must_finish",
    ErrorCode.CONFLICT,
    "This job cannot be cancelled, as it would leave money or notices half done. Let it finish, and then "
    "undo what is wrong.",
    "入出金や通知の処理が途中のままになるため、このジョブは中止できません。終了を待ってから、誤りを取り消してください。",
)
CANCELLED = Cause("cancelled", ErrorCode.CONFLICT, "It was cancelled. {left}", "中止しました。{left}")

_MONEY_FILES = {"payments", "debit-failures", *(way.import_kind for way in WAYS.values())}
_NOTHING = Words(
    "No invoice, payment or contract is changed. Retry the job to finish it.",
    "請求・入金・契約のデータは変わりません。「再実行」で続きを処理できます。",
)
_BATCH = Words(
    "Its batch is cancelled too, which frees the invoices for a new one.",
    "作成中の請求データも取り消します。対象の請求は、新しい請求データに入れられます。",
)
_LEFT = {
    JobKind.BILL_RUN: Words(
        "The invoices issued so far stand. Retry the job, or run the bills again, for the rest.",
        "発行済みの請求書はそのまま残ります。残りは「再実行」か、もう一度の請求で発行できます。",
    ),
    JobKind.IMPORT: Words(
        "The rows taken so far stand. Retry the job to take the rest.",
        "取込済みの行はそのまま残ります。残りは「再実行」で取り込めます。",
    ),
    JobKind.CORRECTION: Words(
        "The differences settled so far stand, and the others stay undecided. Retry the job to settle them.",
        "精算済みの差額はそのまま残り、ほかは未処理のままです。残りは「再実行」で精算できます。",
    ),
    JobKind.PRINT_RUN: Words(
        "Its invoices and slips wait for the next print run.",
        "対象の請求書と払込票は印刷待ちに戻り、次回の印刷に含まれます。",
    ),
}


def can_cancel(job: Job) -> bool:
    return not job.finished_at and not _must_finish(job)


def can_resume(job: Job) -> bool:
    """Tells whether a retry can finish a cancelled job. It cannot if what the job took was given back."""
    return not (_batch_of(job) or _takes_paper(job))


def left_by(job: Job) -> Words:
    """Says what cancelling a job leaves, and how to go on."""
    if _batch_of(job):
        return _BATCH
    reads_only = job.params.get("dry_run") or job.params.get("again") or job.params.get("kind") in jobs.CHECKS
    return _NOTHING if reads_only else _LEFT.get(job.kind, _NOTHING)


def _must_finish(job: Job) -> bool:
    if job.params.get("dry_run"):
        return False
    match job.kind:
        case JobKind.DAILY | JobKind.MONTH_CLOSE | JobKind.PENALTY | JobKind.NOTICES:
            return True
        case JobKind.COLLECTION if "charging" in job.params:
            return job.done > 0
        case JobKind.COLLECTION:  # a refund to a card, or the freeing of a cancelled batch's invoices
            return "retailer" not in job.params
        case JobKind.IMPORT:
            return job.params["kind"] in _MONEY_FILES and job.done > 0
        case JobKind.LETTERS:
            return job.done > 0
    return False


def _batch_of(job: Job) -> Id | None:
    """Returns the batch that a job fills or charges."""
    batch: Id | None = job.params.get("charging") or job.params.get("batch")
    return batch if job.kind is JobKind.COLLECTION else None


def _takes_paper(job: Job) -> bool:
    return job.kind is JobKind.PRINT_RUN and not job.params["again"]


@api_input("CancelJobInput")
class CancelJob:
    """A job that has not ended."""

    job_id: Id
    """The job."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "cancel_job")
async def cancel_job(work: UnitOfWork, request: CancelJob) -> Id:
    """Ends a job at once as FAILED, with `cancelledAt` set. What it has saved stays, and it saves no more.
    A batch that it was filling is cancelled, and a print run gives its invoices back."""
    text(request.reason, "reason")
    job = await _cancellable(work, request.job_id)
    if batch := _batch_of(job):
        await cancel_collection.apply(work, CancelCollection(batch_id=batch, reason=request.reason))
    # Tasks are locked before their job, as a step locks them. One that is just committing may add others.
    stopped = await tasks.stop(work.conn, job.id)
    await _cancellable(work, request.job_id, lock=True)
    stopped += await tasks.stop(work.conn, job.id)
    if _takes_paper(job):
        await particulars.give_back(work.conn, job.id)
        await slips.give_back(work.conn, job.id)
        await archive_parts.discard(work.conn, job.id)
    await jobs.cancel(work.conn, job.id, NewJobProblem(CANCELLED.problem(left=left_by(job))), stopped[0])
    return request.job_id


async def _cancellable(work: UnitOfWork, job_id: Id, *, lock: bool = False) -> Job:
    job = await JOBS.get(work.conn, work.scope, job_id, lock=lock)
    if not can_cancel(job):
        raise (ENDED if job.finished_at else MUST_FINISH)(field="job_id")
    return job
