"""The part of the daily job that tells households where their bills are heading."""

from db.self_service import bill_alerts
from domain.jobs.job import StepName
from services.core.runtime import UnitOfWork
from services.core.steps import Run
from services.self_service.bill_alerts import send_alerts

BATCH_CONTRACTS = 50
"""Each contract is estimated on its own, so a batch is small enough not to hold its locks for long."""


async def add_batches(work: UnitOfWork, job_id: int) -> None:
    ids = await bill_alerts.watched(work.conn, work.today)
    batches = [{"ids": ids[n : n + BATCH_CONTRACTS]} for n in range(0, len(ids), BATCH_CONTRACTS)]
    await work.add_tasks(job_id, StepName.DAILY_ALERTS, batches)


async def alert_batch(run: Run) -> None:
    async with run.step() as (work, _):
        await send_alerts(work, run.params["ids"])
