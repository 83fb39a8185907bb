import asyncio
from datetime import date

import asyncpg
import pytest

from db.core.migrate import migrations
from domain.problems import Refusal
from services.core.setup import connected, prepare
from tests.support.databases import empty_database


async def test_each_migration_is_applied_once_though_two_processes_start_together(test_servers):
    async with empty_database(test_servers) as url:
        with pytest.raises(Refusal, match="yakkan migrate"):
            await connected(url, test_servers.redis_url).__aenter__()

        applied = await asyncio.gather(prepare(url, None), prepare(url, None))

    assert sorted(applied) == [[], list(range(1, len(migrations()) + 1))]


async def test_a_database_of_a_newer_version_is_refused(templates):
    async with empty_database(templates, "live") as url:
        conn = await asyncpg.connect(url)
        await conn.execute("INSERT INTO migrations VALUES (9999)")
        await conn.close()

        with pytest.raises(Refusal, match="upgrade Yakkan"):
            await prepare(url, None)
        with pytest.raises(Refusal, match="upgrade Yakkan"):
            await connected(url, templates.redis_url).__aenter__()


async def test_a_live_database_never_becomes_a_sandbox(templates):
    async with empty_database(templates, "live") as url:
        with pytest.raises(Refusal, match="never become a sandbox"):
            await prepare(url, date(2024, 12, 20))
