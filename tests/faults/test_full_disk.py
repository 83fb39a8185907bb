"""A real file system that fills up under a running `up`."""

import errno
import shutil
import subprocess
from contextlib import suppress

import pytest

from db.core.connection import DatabaseError
from tests.faults.books import check_invoices
from tests.faults.processes import AWAY, batches_held_up, command, mutation, until, up
from tests.support.client import Refused
from yakkan.embedded import servers

SIZE = 100
PAYMENT = 'input: {contractId: "ct_1", amount: "1000", paidOn: "2024-12-20"}'


@pytest.fixture
def disk(folder, privileged):
    path = folder / "disk"
    path.mkdir()
    privileged("mount", "-t", "tmpfs", "-o", "size=160m,mode=755", "tmpfs", path)
    yield path
    subprocess.run(["umount", "--lazy", path], check=True)


def fill(disk):
    """Gives the file whose removal makes room again."""
    filler = disk / "filler"
    with filler.open("wb", buffering=0) as file, pytest.raises(OSError, match=f"Errno {errno.ENOSPC}"):  # noqa: PT012
        while True:
            file.write(bytes(1 << 20))
    return filler


def keep_log_elsewhere(data, place):
    """Moves the write-ahead log off the small disk, so that it is a table that cannot grow."""
    with servers(data):
        pass
    log = data / "postgres" / "pg_wal"
    subprocess.run(["cp", "-a", log, place], check=True)
    shutil.rmtree(log)
    log.symlink_to(place)


async def test_a_table_that_cannot_grow_fails_the_work_by_name_and_a_retry_completes_it(folder, disk):
    keep_log_elsewhere(disk / "data", folder / "wal")
    async with up(disk / "data", folder / "up.log", workers=1) as system:
        api = system.api
        await api.load(SIZE)
        # A refused file gives the problems and their indexes a page, in which the failure then finds room.
        assert (await api.upload("usage", ["no,such,headings", "1,2,3"]))["status"] == "FAILED"
        async with batches_held_up(system.database_url) as waiting:
            job = await api.start_billing()
            await until(waiting)
            filler = fill(disk)

        with pytest.raises(Refused, match="The disk is full"):
            await api.send("/imports/usage", content=b"supply_point\n" + b"0" * 1_000_000)
        failed = await api.finished(job)
        assert (failed["status"], [p["cause"] for p in failed["problems"]]) == ("FAILED", ["disk_full"])
        assert f"The disk that holds {system.data} is full" in system.log.read_text()
        # Without this file, which it drops as catalogs change, PostgreSQL takes no new session either.
        for cache in (system.data / "postgres" / "base").glob("*/pg_internal.init"):
            cache.rename(cache.with_suffix(".aside"))
        refused = command("job", "retry", job, data=system.data)
        assert (refused.returncode, "The disk is full" in refused.stderr) == (1, True)

        filler.unlink()
        assert not await system.sql("SELECT FROM invoices")
        retried = await api.finished(await api.start("retryJob", f'input: {{jobId: "{job}"}}'))

        assert (retried["status"], retried["done"], retried["failed"]) == ("SUCCEEDED", SIZE, 0)
        await check_invoices(system.sql, SIZE)


async def test_a_job_with_no_room_even_for_its_failure_goes_on_by_itself_once_there_is_room(folder, disk):
    keep_log_elsewhere(disk / "data", folder / "wal")
    async with up(disk / "data", folder / "up.log", workers=1, lease_seconds=2) as system:
        await system.api.load(SIZE)
        async with batches_held_up(system.database_url) as waiting:
            job = await system.api.start_billing()
            await until(waiting)
            filler = fill(disk)

        await until(lambda: '{"event": "disk_full", "level": "error"' in system.log.read_text())
        filler.unlink()

        assert (await system.api.finished(job))["status"] == "SUCCEEDED"
        await check_invoices(system.sql, SIZE)


async def test_a_log_that_cannot_be_written_stops_writes_until_there_is_room_and_loses_none(folder, disk):
    async with up(disk / "data", folder / "up.log", workers=1, lease_seconds=2) as system:
        api = system.api
        await api.load(SIZE)
        await api.mutate("recordPayment", PAYMENT, "payment { id }")
        async with batches_held_up(system.database_url) as waiting:
            job = await api.start_billing()
            await until(waiting)
            filler = fill(disk)
            # As if the log's present file had just been used up: the next record needs a new one.
            with suppress(*AWAY, DatabaseError):
                await system.sql("SELECT pg_switch_wal()")
            with pytest.raises(Refused, match=r"disk_full|unavailable"):
                await api.send(
                    "/graphql", json=mutation("recordPayment", PAYMENT, "payment { id }", "second")
                )

        await until(lambda: "PostgreSQL has stopped" in system.log.read_text())
        await until(lambda: system.log.read_text().count(f"The disk that holds {system.data} is full") > 1)
        filler.unlink()

        await api.mutate("recordPayment", PAYMENT, "payment { id }", "second")
        billed = await api.finished(job)
        assert (billed["status"], billed["done"]) == ("SUCCEEDED", SIZE)
        await check_invoices(system.sql, SIZE)
        assert len(await system.sql("SELECT FROM payments")) == 2
