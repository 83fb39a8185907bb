"""A pytest plugin that gives a test a whole system of its own: a database, the app and a worker."""

import asyncio
import logging
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext
from datetime import date
from itertools import count
from urllib.parse import urlsplit

import asyncpg
import httpx
import pytest

from db.core.connection import Database
from db.tariffs import indexes
from db.tariffs.indexes import IndexState
from services.core.setup import prepare
from tests.support.client import ADMIN_TOKEN, Client
from tests.support.market import steady_indexes
from workers.worker import SWEEPING, work
from yakkan import logs
from yakkan.connection import connect
from yakkan.settings import Settings
from yakkan.web.app import create_app

_numbers = count(1)


def url_of(servers, database):
    parts = urlsplit(servers.database_url)
    return f"{parts.scheme}://{parts.netloc}/{database}?{parts.query}"


async def administer(servers, statement):
    conn = await asyncpg.connect(servers.database_url)
    try:
        await conn.execute(statement)
    finally:
        await conn.close()


@asynccontextmanager
async def empty_database(servers, template="template0"):
    name = f"test_{next(_numbers)}"
    # Without fsync, copying the files takes half as long as the default strategy.
    await administer(servers, f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY FILE_COPY")
    try:
        yield url_of(servers, name)
    finally:
        await administer(servers, f"DROP DATABASE {name} WITH (FORCE)")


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
    async with connect(settings, 12) as runtime:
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
async def system(servers, today="2024-12-20", *, market=True, chores=(SWEEPING,), worker=True, **settings):
    """A sandbox on a day, or with None a live system. `market` loads the steady index values."""
    template = ("sandbox" if today else "live") + "_with_market" * market
    async with empty_database(servers, template) as url:
        conn = await asyncpg.connect(url)
        await conn.execute("UPDATE system SET id = gen_random_uuid(), sandbox_day = $1::text::date", today)
        await conn.close()
        own = Settings(database_url=url, redis_url=servers.redis_url, admin_token=ADMIN_TOKEN, **settings)
        async with running(own, chores, worker=worker) as client:
            yield client


@pytest.fixture
async def start(templates):
    """`await start(...)` takes the options of `system`."""
    async with AsyncExitStack() as stack:
        yield lambda *args, **options: stack.enter_async_context(system(templates, *args, **options))


@pytest.fixture
async def yakkan(start):
    """A sandbox on 2024-12-20."""
    return await start()
