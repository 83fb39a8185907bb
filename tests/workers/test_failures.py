"""What becomes of work that breaks or is cut short. `make faults` does the same to real processes."""

import asyncio

import asyncpg
import pytest

from db.core.connection import UNAVAILABLE, Database
from db.jobs import tasks
from db.jobs.queue import BACKLOG, Ready
from tests.support.client import Refused, nodes
from workers import task_runner, worker
from workers.steps import STEPS
from workers.worker import sweep

DECEMBER = ("2024-11-08", "2024-12-09", 230)


async def broken(_):
    raise ZeroDivisionError


async def retried(yakkan, job):
    return await yakkan.run("retryJob", jobId=job["id"])


async def test_a_job_that_always_fails_says_so_once_and_succeeds_when_retried_after_the_cause_is_mended(
    yakkan, monkeypatch
):
    contract = await yakkan.sign_up()
    await yakkan.record(contract, *DECEMBER)
    monkeypatch.setattr(task_runner, "MAX_FAULTS", 1)
    with monkeypatch.context() as patch:
        patch.setitem(STEPS, "bill_run.batch", broken)

        failed = await yakkan.run("startBillRun", billMonth="2024-12")

        assert (failed["status"], failed["failed"]) == ("FAILED", 1)
        assert "ZeroDivisionError" in failed["problems"][0]["message"]
        listed = await yakkan.query("{ jobs(status: FAILED) { edges { node { id } } } }")
        assert nodes(listed) == [{"id": failed["id"]}]
        assert await retried(yakkan, failed) == failed

    mended = await retried(yakkan, failed)

    assert (mended["status"], mended["done"], mended["failed"], mended["problems"]) == ("SUCCEEDED", 1, 0, [])
    assert await yakkan.invoices(contract, "number total") == [{"number": "AW-00000001", "total": "9491"}]
    with pytest.raises(Refused, match="not_failed"):
        await retried(yakkan, failed)


async def test_a_task_that_keeps_killing_its_workers_fails_in_the_end_and_can_still_be_retried(start):
    yakkan = await start(worker=False)
    job = await yakkan.mutate("startBillRun", "job { id }", billMonth="2024-12")
    ((task,),) = await yakkan.sql("UPDATE tasks SET attempt = $1 RETURNING id", task_runner.MAX_ATTEMPTS - 1)

    await task_runner.run_task(yakkan.runtime, task)
    assert "interrupted" in (await yakkan.wait(job["id"]))["problems"][0]["message"]

    await yakkan.mutate("retryJob", jobId=job["id"])
    await task_runner.run_task(yakkan.runtime, task)
    assert (await yakkan.wait(job["id"]))["status"] == "SUCCEEDED"


async def test_a_worker_starts_a_task_once_although_it_outlasts_its_mark_in_the_queue(start, monkeypatch):
    run_task, started = worker.run_task, []

    async def slowly(runtime, task):
        started.append(task)
        await asyncio.sleep(0.6)
        await run_task(runtime, task)

    monkeypatch.setattr(worker, "TAKEN_SECONDS", 0.05)
    monkeypatch.setattr(worker, "run_task", slowly)
    monkeypatch.setattr("db.jobs.queue.RESEND_SECONDS", 10**9)
    yakkan = await start()

    await yakkan.upload("calendar", "reading_group,reading_day\n20,2024-11-20\n")

    assert len(started) == len(set(started)) > 0


async def test_a_frozen_workers_transaction_is_ended_and_a_live_workers_is_left_however_long(start):
    yakkan = await start(worker=False, lease_seconds=1)
    url = yakkan.settings.database_url.get_secret_value()
    frozen, live = [await Database.open(url, name=f"{tasks.worker_name()} {n}") for n in (1, 2)]
    async with frozen.connection() as stuck, live.transaction() as slow:
        await stuck.execute("BEGIN")
        await asyncio.sleep(2.1)
        async with live.connection() as sweeping:
            await sweeping.execute("SELECT")

        await sweep(yakkan.runtime)

        assert await slow.fetchval("SELECT 1") == 1
        with pytest.raises((*UNAVAILABLE, asyncpg.InterfaceError)):
            await stuck.execute("SELECT pg_sleep(5)")
    await frozen.close()
    await live.close()


async def test_a_sweep_adds_no_copies_to_a_long_queue_and_resends_once_it_is_lost(start, monkeypatch):
    yakkan = await start(worker=False)
    queue = yakkan.runtime.queue
    await yakkan.mutate("startBillRun", billMonth="2024-12")
    await queue.send([Ready(1_000 + n, 0, False) for n in range(BACKLOG)])
    monkeypatch.setattr("db.jobs.queue.RESEND_SECONDS", 10**6)  # as in a later turn

    await sweep(yakkan.runtime)
    assert await queue.redis.zcard(queue.name) == BACKLOG + 1

    await queue.redis.delete(queue.name)
    await sweep(yakkan.runtime)
    assert await queue.redis.zcard(queue.name) == 1
