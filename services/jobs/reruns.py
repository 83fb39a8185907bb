"""Retries a failed job, and links a dry run to the job that carries it out."""

from collections.abc import Mapping

from db.jobs import jobs
from db.jobs.jobs import JOBS
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.jobs.job import JobKind, JobStatus
from domain.problems import Cause, ErrorCode
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.jobs.cancelling import can_resume

NOT_FAILED = Cause(
    "not_failed",
    ErrorCode.CONFLICT,
    "Only a job that has FAILED can be retried.",
    "再実行できるのは失敗したジョブだけです。",
)
GIVEN_BACK = Cause(
    "job_given_back",
    ErrorCode.CONFLICT,
    "That job gave its invoices back when it was cancelled. Start a new one.",
    "このジョブは中止したときに対象の請求を戻しています。新しく実行してください。",
)


@api_input("RetryJobInput")
class RetryJob:
    """A job that has failed."""

    job_id: Id
    """The job."""


@command(Right.OPERATE, "retry_job")
async def retry_job(work: UnitOfWork, request: RetryJob) -> Id:
    """Runs the failed or cancelled parts of a job again; what it had done stays done."""
    job = await JOBS.get(work.conn, work.scope, request.job_id, lock=True)
    if job.status is not JobStatus.FAILED:
        raise NOT_FAILED(field="job_id")
    if job.cancelled_at and not can_resume(job):
        raise GIVEN_BACK(field="job_id")
    work.task_ids += await jobs.reopen(work.conn, job.id)
    return request.job_id


OTHER_DRY_RUN = Cause(
    "other_dry_run",
    ErrorCode.CONFLICT,
    "{id} is not a dry run of this request. Start a new dry run.",
    "{id} はこの内容の試算ではありません。もう一度試算してください。",
)
DRY_RUN_USED = Cause(
    "dry_run_used",
    ErrorCode.CONFLICT,
    "That dry run has already been carried out, as {job}. Start a new one to see what is left.",
    "この試算は {job} で実行済みです。残りの分は、もう一度試算してください。",
)


async def confirm(
    work: UnitOfWork, dry_run_id: Id | None, job: Id, kind: JobKind, params: Mapping[str, object]
) -> Id:
    """Records that `job` carries out the dry run, if one is named, and returns `job`."""
    if dry_run_id is None:
        return job
    tried = await JOBS.get(work.conn, work.scope, dry_run_id, lock=True)
    # Only a real run has a batch.
    expected = {name: str(value) for name, value in params.items() if name not in ("dry_run", "batch")}
    same = tried.kind is kind and expected.items() <= {k: str(v) for k, v in tried.params.items()}.items()
    if params["dry_run"] or not (same and tried.params.get("dry_run")):
        raise OTHER_DRY_RUN(field="dry_run_id", id=dry_run_id)
    if tried.confirmed_as:
        raise DRY_RUN_USED(field="dry_run_id", job=Kind.JOB.id(tried.confirmed_as))
    await jobs.confirm(work.conn, tried.id, Kind.JOB.number(job))
    return job
