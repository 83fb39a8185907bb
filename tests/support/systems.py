"""A pytest plugin that gives a test a whole system of its own: a database, the app and a worker."""

import asyncio
import logging
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext
from datetime import date
from unittest.mock import AsyncMock

import httpx
import pytest

from db.core.connection import Database
from db.tariffs import indexes
from db.tariffs.indexes import IndexState
from services.core.setup import prepare
from tests.support.client import ADMIN_TOKEN, Client
from tests.support.databases import CONNECTIONS, Spares, administer, url_of
from tests.support.market import steady_indexes
from workers.worker import SWEEPING, work
from yakkan import logs
from yakkan.connection import connect
from yakkan.embedded.folder import KEYS
from yakkan.settings import Settings
from yakkan.web.app import create_app


@pytest.fixture(autouse=True)
def usual_logging():
    """A command that a test runs in its own process sets the level for all the tests after it."""
    yield
    logs.configure(logging.WARNING)


@pytest.fixture(scope="session")
def templates(test_servers):
    """Migrated databases to copy, which is much quicker than migrating for each test."""

    async def make(name, day):
        await administer(test_servers, f"CREATE DATABASE {name}")
        await prepare(url_of(test_servers, name), day)

        await administer(test_servers, f"CREATE DATABASE {name}_with_market TEMPLATE {name}")
        database = await Database.open(url_of(test_servers, f"{name}_with_market"), size=1)
        async with database.transaction() as conn:
            await indexes.add(conn, list(steady_indexes()), IndexState.APPROVED, "tests")
        await database.close()

    logs.configure(logging.WARNING)
    asyncio.run(make("sandbox", date(2018, 12, 1)))
    asyncio.run(make("live", None))
    return test_servers


@asynccontextmanager
async def running(settings, chores=(SWEEPING,), *, worker=True):
    """An admin's client of the app, on the servers that the settings name."""
    async with connect(settings, CONNECTIONS) as runtime:
        app, stop = create_app(settings, nullcontext(runtime)), asyncio.Event()
        async with app.router.lifespan_context(app) as state:

            async def served(scope, receive, send):
                await app(scope | {"state": dict(state)}, receive, send)

            working = asyncio.create_task(work(runtime, stop, chores) if worker else stop.wait())
            try:
                async with httpx.AsyncClient(
                    transport=httpx.ASGITransport(served), base_url="http://127.0.0.1"
                ) as http:
                    client = Client(http, runtime)
                    client.settings = settings
                    yield client
            finally:
                stop.set()
                await working


@asynccontextmanager
async def system(spares, today="2024-12-20", *, market=True, chores=(SWEEPING,), worker=True, **settings):
    """A sandbox on a day, or with None a live system. `market` loads the steady index values."""
    template = ("sandbox" if today else "live") + "_with_market" * market
    async with spares.lend(template) as spare, AsyncExitStack() as stack:
        await spare.pool.execute(
            "UPDATE system SET id = gen_random_uuid(), sandbox_day = $1::text::date", today
        )
        urls = {"database_url": spare.url, "redis_url": spares.servers.redis_url}
        settings.setdefault("key_file", spares.servers.folder / KEYS)
        own = Settings(**urls, admin_token=ADMIN_TOKEN, **settings)
        with spare.in_place_of_a_new_pool():
            client = await stack.enter_async_context(running(own, chores, worker=worker))
        yield client
        client.runtime.database.close = AsyncMock()  # its connections serve the next test


@pytest.fixture(scope="session")
async def spares(templates):
    kept = Spares(templates)
    yield kept
    await kept.drop()


@pytest.fixture
async def start(spares):
    """`await start(...)` takes the options of `system`."""
    async with AsyncExitStack() as stack:
        yield lambda *args, **options: stack.enter_async_context(system(spares, *args, **options))


@pytest.fixture
async def yakkan(start):
    """A sandbox on 2024-12-20."""
    return await start()
