"""Money goes first, a repeat joins its job, and a job can be cancelled and says how long it has left."""

import asyncio
from contextlib import aclosing, asynccontextmanager
from datetime import UTC, datetime, timedelta

import pytest

from db.jobs.queue import BACKLOG
from domain.access.rights import SYSTEM
from domain.jobs.job import Job, JobKind, JobStatus
from tests.support.bank import BY_DEBIT
from tests.support.client import Refused
from tests.support.commands import commands
from tests.support.console import signed_in, words
from tests.support.wakeups import poll
from workers import bill_run, worker
from workers.steps import STEPS
from workers.task_runner import run_task

DECEMBER = ("2024-11-08", "2024-12-09", 230)
BILLS = {"billMonth": "2024-12"}


async def started(yakkan, mutation, **given):
    return (await yakkan.mutate(mutation, "job { id }", **given))["id"]


async def work_off(yakkan, most=100):
    for _ in range(most):
        if not (due := await yakkan.sql("SELECT id FROM tasks WHERE status = 'QUEUED' ORDER BY id")):
            return
        await run_task(yakkan.runtime, due[0][0])


async def cancel(yakkan, job):
    await yakkan.mutate("cancelJob", jobId=job, reason="見本の誤り")


async def outcome(yakkan, job):
    """Waits for this job alone."""
    async with asyncio.timeout(30), aclosing(poll()) as polls:
        async for _ in polls:
            found = await yakkan.query(f'{{ job(id: "{job}") {{ status done finishedAt }} }}')
            if found["finishedAt"]:
                return found["status"], found["done"]
    return None


def stall_after_first_transaction(monkeypatch, name):
    """Returns an event that is set once a task of the step has saved something, and one that frees it."""
    usual, saved, go_on = STEPS[name], asyncio.Event(), asyncio.Event()

    async def stalling(run):
        step = run.step

        @asynccontextmanager
        async def stalled(**options):
            async with step(**options) as given:
                yield given
            if not saved.is_set():
                saved.set()
                await go_on.wait()

        run.step = stalled
        await usual(run)

    monkeypatch.setitem(STEPS, name, stalling)
    return saved, go_on


async def test_a_bill_run_passes_long_exports_and_a_short_export_passes_their_queue(yakkan, monkeypatch):
    await yakkan.record(await yakkan.sign_up(), *DECEMBER)
    turns, begun = asyncio.Semaphore(0), asyncio.Queue()

    async def endless(run):
        begun.put_nowait(run)
        await turns.acquire()
        async with run.step():
            pass

    monkeypatch.setitem(STEPS, "endless", endless)
    async with yakkan.runtime.work(SYSTEM) as work:
        long = await work.start_job(JobKind.EXPORT, "endless", {})
        await work.add_tasks(int(long.removeprefix("job_")), "endless", [{}] * 3 * BACKLOG)
    for _ in range(worker.CONCURRENT_TASKS):
        await begun.get()

    assert await outcome(yakkan, await started(yakkan, "startBillRun", **BILLS)) == ("SUCCEEDED", 1)
    with monkeypatch.context() as patch:  # Redis loses the next one
        patch.setattr(yakkan.runtime.queue, "send", lambda _: asyncio.sleep(0))
        lost = await started(yakkan, "startBillRun", **BILLS)
    await worker.sweep(yakkan.runtime)
    assert await outcome(yakkan, lost) == ("SUCCEEDED", 0)
    assert begun.empty()

    short = await started(yakkan, "exportList", list="CONTRACTS")
    turns.release()
    assert await outcome(yakkan, short) == ("SUCCEEDED", 1)

    await cancel(yakkan, long)
    assert await yakkan.query("{ pendingJobs }") == 0
    for _ in range(3 * BACKLOG):
        turns.release()


async def test_a_repeat_joins_a_job_only_while_that_gives_the_same_result(start):
    yakkan = await start(worker=False)
    first, second = await yakkan.sign_up(), await yakkan.sign_up()
    await yakkan.record(first, *DECEMBER)
    run = await started(yakkan, "startBillRun", **BILLS)
    await work_off(yakkan, 1)
    export = await started(yakkan, "exportInvoices", **BILLS)
    listed = await started(yakkan, "exportList", list="CONTRACTS")
    await yakkan.sql("UPDATE jobs SET status = 'RUNNING'")

    repeats = await asyncio.gather(*(started(yakkan, "startBillRun", **BILLS) for _ in range(3)))
    assert repeats == [run] * 3
    assert await started(yakkan, "startBillRun", **BILLS, dryRun=True) != run
    assert await started(yakkan, "exportList", list="CONTRACTS", contracts={"search": "見本"}) != listed

    await yakkan.record(second, *DECEMBER)
    again = await started(yakkan, "startBillRun", **BILLS)
    assert again != run
    assert await started(yakkan, "exportList", list="CONTRACTS") != listed
    assert await started(yakkan, "exportInvoices", **BILLS) == export

    for (task,) in await yakkan.sql("SELECT id FROM tasks WHERE step LIKE 'bill_run%' ORDER BY id"):
        await run_task(yakkan.runtime, task)
    assert await started(yakkan, "exportInvoices", **BILLS) != export
    await work_off(yakkan)
    assert [len(await yakkan.invoices(one)) for one in (first, second)] == [1, 1]


async def test_a_cancelled_bill_run_keeps_its_invoices_and_a_retry_issues_the_rest(
    start, monkeypatch, tmp_path
):
    yakkan = await start(worker=False)
    monkeypatch.setattr(bill_run, "BATCH_CONTRACTS", 1)
    for _ in range(4):
        await yakkan.record(await yakkan.sign_up(), *DECEMBER)
    job, desk = await started(yakkan, "startBillRun", **BILLS), await signed_in(yakkan)
    cli = commands(yakkan, tmp_path, monkeypatch)
    monkeypatch.setattr("workers.worker.work", lambda _, stop: stop.wait())  # or the command would do the job
    await work_off(yakkan, 3)
    await yakkan.sql("UPDATE jobs SET timed_since = now() - interval '10 minutes'")

    assert 600 <= (await yakkan.query(f'{{ job(id: "{job}") {{ secondsLeft }} }}'))["secondsLeft"] < 630
    assert "About 10 min left" in words(await desk.get(f"/jobs/{job}"))
    await yakkan.sql("UPDATE tasks SET due_at = now() + interval '1 hour'")  # the command has a worker too
    assert "RUNNING, about 0:10:" in await cli("job list")
    await yakkan.sql("UPDATE tasks SET due_at = now()")
    assert "The invoices issued so far stand" in words(await desk.get(f"/jobs/{job}/cancel"))

    usual = bill_run.bill_contracts

    async def cancelled_meanwhile(*given, **options):
        await usual(*given, **options)
        await desk.submit(f"/jobs/{job}/cancel", {"reason": "見本の誤り"}, confirm=False)

    with monkeypatch.context() as patch:
        patch.setattr(bill_run, "bill_contracts", cancelled_meanwhile)
        await work_off(yakkan)

    ended = await yakkan.wait(job)
    assert (ended["status"], ended["done"], [p["cause"] for p in ended["problems"]]) == (
        "FAILED",
        2,
        ["cancelled"],
    )
    assert len(await yakkan.sql("SELECT FROM invoices")) == 2
    assert await yakkan.sql("SELECT FROM audit WHERE action = 'cancel_job' AND subject = $1", job)
    assert "Cancelled" in words(await desk.get("/jobs"))
    assert "yakkan_failed_jobs 0.0" in (await yakkan.get("/metrics")).text
    with pytest.raises(Refused, match="job_ended"):
        await cancel(yakkan, job)

    await yakkan.mutate("retryJob", jobId=job)
    assert "FAILED (cancelled)" in await cli(f"job cancel {job} --reason again")
    await yakkan.mutate("retryJob", jobId=job)
    await work_off(yakkan)
    ended = await yakkan.wait(job)
    assert (ended["status"], ended["done"], ended["failed"]) == ("SUCCEEDED", 4, 0)
    assert [row[0] for row in await yakkan.sql("SELECT serial FROM invoices ORDER BY 1")] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("mutation", "given", "step"),
    [
        ("printInvoices", {}, "print.invoices"),
        (
            "startCollection",
            {"retailer": "airwater", "method": "DIRECT_DEBIT", "collectOn": "2025-01-27"},
            "collection.fill",
        ),
    ],
)
async def test_a_cancelled_job_gives_back_the_invoices_that_it_took(
    yakkan, monkeypatch, mutation, given, step
):
    home = {"postalCode": "0600042", "address": "北海道札幌市中央区見本町1"}
    customer = await yakkan.mutate("createCustomer", "customer { id }", name="見本 太郎", **home)
    await yakkan.bill(await yakkan.sign_up(customerId=customer["id"], **BY_DEBIT), *DECEMBER)
    saved, go_on = stall_after_first_transaction(monkeypatch, step)
    job = await started(yakkan, mutation, **given)
    await saved.wait()
    assert await started(yakkan, mutation, **given) == job

    await cancel(yakkan, job)
    go_on.set()
    await yakkan.wait()

    with pytest.raises(Refused, match="job_given_back"):
        await yakkan.mutate("retryJob", jobId=job)
    assert (await yakkan.run(mutation, **given))["done"] == 1


async def test_what_would_leave_money_half_done_cannot_be_cancelled(start):
    yakkan = await start(worker=False)
    close = await started(yakkan, "closeMonth", month="2024-11")
    payments = (await yakkan.post("/imports/payments", b"x")).json()["job"]
    await yakkan.sql("UPDATE jobs SET done = 1 WHERE kind = 'IMPORT'")
    debits = {"retailer": "airwater", "method": "DIRECT_DEBIT", "collectOn": "2025-01-27"}
    filling = await started(yakkan, "startCollection", **debits)
    freeing = await started(yakkan, "cancelCollection", batchId="bat_1", reason="見本の誤り")

    for job in (close, payments, freeing):
        assert not (await yakkan.query(f'{{ job(id: "{job}") {{ canCancel }} }}'))["canCancel"]
        with pytest.raises(Refused, match="job_must_finish"):
            await cancel(yakkan, job)
    assert await started(yakkan, "startCollection", **debits) != filling
    assert not await yakkan.sql("SELECT FROM tasks WHERE status <> 'QUEUED'")


def test_the_time_left_follows_the_pace_since_the_job_was_last_started():
    now = datetime(2025, 1, 1, tzinfo=UTC)
    job = Job(1, JobKind.EXPORT, {}, JobStatus.RUNNING, 590, 10, 1_000, {}, "", now, None)
    timed = job._replace(timed_since=now - timedelta(seconds=20), timed_from=500)

    assert timed.seconds_left(now) == 80
    unknown = (job, timed._replace(total=None), timed._replace(done=490), timed._replace(finished_at=now))
    assert [one.seconds_left(now) for one in unknown] == [None] * 4
