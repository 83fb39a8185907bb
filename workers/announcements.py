"""The jobs that record, or withdraw, each contract's notice of a change of terms."""

from datetime import date

from db.contracts.contracts import CONTRACTS
from db.core.repository import Where
from db.notices import notices
from domain.access.rights import EVERYTHING
from domain.ids import Kind
from domain.jobs.job import StepName
from domain.notices.notice import NoticeKind
from services.core.steps import Run
from services.notices.announcements import add_notices

BATCH_CONTRACTS = 1_000


def _affected(run: Run) -> Where:
    return notices.affected(run.params["plans"], date.fromisoformat(run.params["effective_on"]))


async def split(run: Run) -> None:
    async with run.step() as (work, progress):
        batches = await CONTRACTS.ranges(work.conn, EVERYTHING, _affected(run), "id", BATCH_CONTRACTS)
        progress.total = sum(batch["size"] for batch in batches)
        if not run.params.get("dry_run"):
            await work.add_tasks(run.task.job_id, StepName.ANNOUNCE_BATCH, batches)


async def announce_batch(run: Run) -> None:
    job_id = Kind.JOB.id(run.params.get("announcement", run.task.job_id))
    async with run.step() as (work, progress):
        await add_notices(work, job_id, NoticeKind(run.params["kind"]), run.share(_affected(run)))
        progress.done = len(work.notices)


async def withdraw_notices(run: Run) -> None:
    async with run.step() as (work, progress):
        progress.done = await notices.withdraw_announced(work.conn, run.params["announcement"])
