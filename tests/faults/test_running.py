"""What an operator may do to a running system, or meet in one."""

import asyncio
import shutil

import orjson
import psutil

from bench.system import free_port
from services.core.setup import prepare
from tests.faults.books import check_invoices
from tests.faults.processes import YAKKAN, Api, batches_held_up, command, environment, started, until, up
from yakkan.cli.servers import check_port
from yakkan.embedded import servers

SIZE = 100
BATCH = "SELECT status, attempt, faults FROM tasks WHERE step = 'bill_run.batch'"


def has_ended(process):
    return lambda: process.poll() is not None


async def test_a_job_that_always_fails_is_seen_and_retried_from_the_command_line(folder):
    async with up(folder / "data", folder / "up.log", workers=1) as system:
        await system.api.load(SIZE)
        await system.sql("ALTER TABLE invoices ADD CONSTRAINT broken CHECK (false)")
        job = (await system.api.finished(await system.api.start_billing()))["id"]

        listed = command("job", "list", "--status", "failed", "--json", data=system.data)
        assert [one["id"] for one in orjson.loads(listed.stdout)] == [job]
        assert (
            "failed repeatedly (CheckViolationError)" in command("job", "show", job, data=system.data).stdout
        )
        assert [tuple(row) for row in await system.sql(BATCH)] == [("FAILED", 3, 2)]

        await system.sql("ALTER TABLE invoices DROP CONSTRAINT broken")
        retried = command("job", "retry", job, data=system.data)

        assert (retried.returncode, retried.stdout) == (
            0,
            f"{job} (BILL_RUN): SUCCEEDED; 100 done, 0 problems.\n",
        )
        await check_invoices(system.sql, SIZE)


async def test_sigterm_hands_back_a_batch_that_is_stuck_and_finishes_one_that_is_not(folder):
    # With so long a lease, only handing the batch back can free it.
    async with up(folder / "data", folder / "up.log", workers=1, lease_seconds=600) as system:
        await system.api.load(SIZE)
        async with batches_held_up(system.database_url) as waiting:
            await system.api.start_billing()
            await until(waiting)
            system.child("worker").terminate()
            await until(lambda: system.sql(f"{BATCH} AND attempt = 2"))
            await until(waiting)
            assert "task_handed_back" in system.log.read_text()
            assert not await system.sql("SELECT FROM invoices")

            system.process.terminate()
            await asyncio.sleep(1.5)
        await until(has_ended(system.process))
        assert system.process.returncode == 0

    with servers(system.data) as stopped:
        system.database_url = stopped.database_url
        assert [tuple(row) for row in await system.sql(BATCH)] == [("SUCCEEDED", 2, 0)]
        await check_invoices(system.sql, SIZE)


async def test_a_folder_has_one_up_which_gives_up_at_once_if_the_folder_is_taken_away(folder):
    async with up(folder / "data", folder / "up.log", workers=1) as system:
        second = command("up", "--port", str(free_port()), data=system.data)

        assert second.returncode == 1
        assert f"Yakkan is already running on {system.data}" in second.stderr
        await system.api.mutate("createCustomer", 'input: {name: "見本 太郎"}', "customer { id }")

        family = psutil.Process(system.process.pid).children(recursive=True)
        shutil.rmtree(system.data, ignore_errors=True)
        await until(has_ended(system.process), 20)

        assert system.process.returncode == 1
        assert f"The data folder {system.data} was deleted or moved" in system.log.read_text()
        assert not (system.data / "postgres" / "PG_VERSION").exists()
        await until(lambda: not any(map(is_alive, family)), 10)


async def test_a_killed_serve_leaves_no_process_behind_to_keep_its_port(folder):
    with servers(folder / "data", durable=False) as running:
        await prepare(running.database_url, None)
        port, env = free_port(), environment(database_url=running.database_url, redis_url=running.redis_url)
        words = [*YAKKAN, "serve", "--port", str(port), "--processes", "2"]
        with started(words, folder / "serve.log", env=env) as serve:
            api = Api(f"127.0.0.1:{port}")
            await until(api.is_ready)
            await api.http.aclose()
            family = psutil.Process(serve.pid).children()
            serve.kill()
            try:
                await until(lambda: not any(map(is_alive, family)), 20)
            finally:
                for process in filter(is_alive, family):
                    process.kill()
        check_port("127.0.0.1", port)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
