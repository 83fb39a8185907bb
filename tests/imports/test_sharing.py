import asyncio
import os
import pickle

import pytest

from db.imports import parts, statistics
from db.imports.spool import Item, Spool, unpack
from tests.imports.test_importing import CONTRACTS, USAGE, contract, point
from workers import imports

BOOKS = """SELECT c.supply_point, c.capacity, (SELECT count(*) FROM contracts WHERE customer_id = u.id),
        CASE WHEN u.number NOT LIKE '#%' THEN u.number END,
        ARRAY(SELECT kwh FROM meter_periods WHERE contract_id = c.id ORDER BY number)
    FROM contracts c JOIN customers u ON u.id = c.customer_id ORDER BY 1"""


def test_only_the_keys_that_share_a_tie_keep_their_order(tmp_path):
    spool = Spool(tmp_path)
    rows = [("d", "one"), ("b", "two"), ("a", None), ("b", "two"), ("c", "three"), ("a", "one")]
    spool.fill(Item(key, "", n, None, n, ties=(tie,) if tie else ()) for n, (key, tie) in enumerate(rows))

    keys = [[[item.key for item in unpack(runs)] for runs in cut[:2]] for cut in spool.cuts(3, 0)]

    assert keys == [[["a", "a"], ["b", "b"]], [["d"], ["c"]]]


async def test_a_file_shared_among_interrupted_tasks_gives_what_one_transaction_does(start, monkeypatch):
    rows = (
        f"{contract(n, '35' if n % 5 == 0 else '30kVA' if n == 7 else '30').strip()},{'C1' * (n % 3 == 0)}\n"
        for n in range(12, 0, -1)
    )
    contracts = f"{CONTRACTS.strip()},customer_number\n{''.join(rows)}unreadable\n"
    periods = ("2024-11-08,2024-12-09,230", "2024-10-08,2024-11-08,200")
    usage = USAGE + "".join(f"{point(n)},{period}\n" for period in periods for n in range(12, 0, -1))

    async def story(yakkan):
        told = []
        for kind, content in (("contracts", contracts), ("usage", usage)):
            for dry_run in (True, False, False):
                job = await yakkan.upload(kind, content, dry_run=dry_run)
                told += [job | {"id": None}, (await yakkan.get(f"/jobs/{job['id']}/refused.csv")).text]
        return [*told, await yakkan.sql(BOOKS), await yakkan.sql("SELECT key FROM exceptions ORDER BY 1")]

    whole = await story(await start(market=False))
    analyze, outages = statistics.analyze, [OSError()] * 3

    async def interrupted(*args):
        if outages:
            raise outages.pop()
        await analyze(*args)

    monkeypatch.setattr(imports, "CHUNK_ITEMS", 3)
    monkeypatch.setattr(statistics, "analyze", interrupted)
    shared = await start(market=False)

    assert await story(shared) == whole
    assert (whole[2]["done"], whole[2]["failed"], whole[8]["done"], outages) == (9, 4, 18, [])
    assert len(await shared.sql("SELECT FROM tasks WHERE step = 'import.part'")) > 20
    assert await shared.sql("SELECT FROM import_parts") == []
    assert await shared.sql("SELECT FROM audit WHERE action = 'import.part'") == []


async def test_a_cancelled_import_is_finished_by_a_retry(start, monkeypatch):
    yakkan, take, reached, cancelled = await start(market=False), parts.take, asyncio.Event(), asyncio.Event()

    async def held(*args):
        reached.set()
        await cancelled.wait()
        return await take(*args)

    monkeypatch.setattr(imports, "CHUNK_ITEMS", 1)
    monkeypatch.setattr(parts, "take", held)
    content = CONTRACTS + "".join(map(contract, range(1, 9)))
    job = (await yakkan.post("/imports/contracts", content.encode())).json()["job"]
    await reached.wait()
    await yakkan.mutate("cancelJob", jobId=job, reason="見本")
    assert await yakkan.sql("SELECT FROM tasks WHERE status IN ('QUEUED', 'RUNNING')") == []
    cancelled.set()

    retried = await yakkan.run("retryJob", jobId=job)

    assert (retried["status"], retried["done"], retried["failed"]) == ("SUCCEEDED", 8, 0)
    assert len(await yakkan.sql("SELECT FROM contracts")) == 8


async def test_a_part_can_hold_only_values(yakkan):
    await yakkan.upload("usage", USAGE)
    async with yakkan.runtime.database.transaction() as conn:
        part = await parts.add(conn, await conn.fetchval("SELECT id FROM files"), [pickle.dumps(os.getpid)])
        with pytest.raises(pickle.UnpicklingError, match="not a value"):
            await parts.take(conn, part)
        assert await parts.take(conn, part) is None
