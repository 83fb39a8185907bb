"""Faults at chosen moments of a close, a debit batch and a month's PDFs."""

import asyncio
from io import BytesIO
from zipfile import ZipFile

import pytest

from bench import portfolio
from tests.faults.processes import command, frozen, held_up, until, up
from tests.support.bank import answer
from tests.support.client import Refused

SIZE = 30
MONTH = portfolio.FIRST_MONTH


async def test_kills_leave_a_close_a_debit_batch_and_an_archive_whole(folder):
    async with up(folder / "data", folder / "up.log", workers=1, lease_seconds=1) as system:
        api = system.api

        async def killing(victim, table, work):
            async with held_up(system.database_url, table) as waiting:
                working = asyncio.create_task(work)
                await until(waiting)
                system.child(victim).kill()
            return await working

        async def run(name, given):
            job = await api.finished(await api.start(name, given))
            assert (job["status"], job["problems"]) == ("SUCCEEDED", [])
            return job

        await api.load(SIZE)
        await api.finished(await api.start_billing())

        export = await killing(
            "worker", "archive_parts", run("exportInvoices", f'input: {{billMonth: "{MONTH}"}}')
        )
        (made,) = (await api.query(f'{{ job(id: "{export["id"]}") {{ files {{ id }} }} }}'))["files"]
        with ZipFile(BytesIO(await api.download(f"/files/{made['id']}"))) as archive:
            assert (len(archive.namelist()), archive.testzip(), export["done"]) == (SIZE + 1, None, SIZE)

        days = 'collectOn: "2024-12-27", dueBy: "2025-03-01"'
        debits = f'input: {{retailer: "{portfolio.RETAILERS[0]}", method: DIRECT_DEBIT, {days}}}'
        filled = await killing("worker", "batch_items", run("startCollection", debits))
        request = await api.download("/collections/bat_1/request")
        await api.mutate("markCollectionSent", 'input: {batchId: "bat_1"}', "__typename")
        await run("advanceClock", 'to: "2024-12-27"')
        await killing("worker", "payments", api.upload("debit-results", answer(request)))
        ((paid, collected),) = await system.sql("SELECT count(*), sum(amount) FROM payments")
        assert (paid, collected) == (filled["done"], filled["totals"]["amount"])
        assert paid

        await run("advanceClock", 'to: "2025-01-06"')

        # The close is killed in its request, before its figures are kept, and before its counts are.
        async with held_up(system.database_url, "month_contracts") as counts_wait:
            async with held_up(system.database_url, "month_figures") as figures_wait:
                closing = await killing(
                    "serve", "jobs", api.start("closeMonth", f'input: {{month: "{MONTH}"}}')
                )
                await until(figures_wait)
                system.child("worker").kill()
            await until(lambda: system.sql("SELECT FROM tasks WHERE step = 'month.close' AND attempt > 1"))
            await until(counts_wait)
            system.child("postgres").kill()
        closed = await api.finished(closing)

        ((billed,),) = await system.sql("SELECT sum(total) FROM invoices")
        figures = [closed["totals"][name] for name in ("billed", "collected", "closing")]
        assert figures == [billed, collected, billed - collected]
        assert len(await system.sql("SELECT FROM jobs WHERE kind = 'MONTH_CLOSE'")) == 1
        assert command("verify", data=system.data).returncode == 0


async def test_nothing_hangs_on_a_frozen_postgresql_and_the_work_goes_on_when_it_thaws(folder):
    async with up(folder / "data", folder / "up.log", workers=1, lease_seconds=2) as system:
        api = system.api
        await api.load(SIZE)
        async with held_up(system.database_url, "invoice_series") as waiting:
            job = await api.start_billing()
            await until(waiting)
            with frozen(system.child("postgres")):
                assert (await api.http.get("/healthz")).json() == {"database": False, "redis": True}
                assert (await api.http.get("/livez")).is_success
                with pytest.raises(Refused, match="unavailable"):
                    await api.send("/graphql", json={"query": "{ today }"})
                await until(lambda: "task_interrupted" in system.log.read_text())

        assert (await api.finished(job))["done"] == SIZE
        assert not await system.sql("SELECT FROM tasks WHERE faults > 0")
        assert command("verify", data=system.data).returncode == 0
