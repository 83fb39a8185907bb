"""Retrying a job."""

from db.operations import jobs
from db.operations.jobs import JOBS
from domain.access import Right
from domain.api_inputs import api_input
from domain.ids import Id
from domain.jobs import JobStatus
from domain.problems import Cause, ErrorCode
from services.core.commands import command
from services.core.runtime import Work

NOT_FAILED = Cause(
    "not_failed",
    ErrorCode.CONFLICT,
    "Only a job that has FAILED can be retried.",
    "再実行できるのは失敗したジョブだけです。",
)


@api_input("RetryJobInput")
class RetryJob:
    """A job that has failed."""

    job_id: Id
    """The job."""


@command(Right.OPERATE, "retry_job")
async def retry_job(work: Work, request: RetryJob) -> Id:
    """Runs the failed parts of a job again; what it had done stays done."""
    job = await JOBS.get(work.conn, work.scope, request.job_id, lock=True)
    if job.status is not JobStatus.FAILED:
        raise NOT_FAILED(field="job_id")
    work.task_ids += await jobs.reopen(work.conn, job.id)
    return request.job_id
