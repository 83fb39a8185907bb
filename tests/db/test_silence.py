"""A server that stops answering, behind a relay on loopback. `make faults` freezes the real one."""

import asyncio
from contextlib import asynccontextmanager, suppress
from io import BytesIO
from urllib.parse import parse_qs, urlsplit

import asyncpg
import pytest

from db.core import connection, watchdog
from db.core.connection import UNAVAILABLE, Database


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(watchdog, "SLOW_SECONDS", 0.05)
    monkeypatch.setattr(watchdog, "ANSWER_SECONDS", 1)


@asynccontextmanager
async def relayed(servers, **options):
    """Yields a database, and an event without which no bytes pass."""
    parts, flowing, relays = urlsplit(servers.database_url), asyncio.Event(), []
    query = {name: values[0] for name, values in parse_qs(parts.query).items()}

    async def pump(reader, writer):
        with suppress(ConnectionError):
            try:
                while piece := await reader.read(65_536):
                    await flowing.wait()
                    writer.write(piece)
            finally:
                writer.close()

    async def relay(reader, writer):
        theirs = await asyncio.open_unix_connection(f"{query['host']}/.s.PGSQL.{query.get('port', 5432)}")
        relays.extend(map(asyncio.create_task, (pump(reader, theirs[1]), pump(theirs[0], writer))))

    server = await asyncio.start_server(relay, "127.0.0.1", 0)
    flowing.set()
    address = f"127.0.0.1:{server.sockets[0].getsockname()[1]}"
    database = await Database.open(f"postgresql://yakkan@{address}{parts.path}?sslmode=disable", **options)
    try:
        yield database, flowing
    finally:
        await database.close()
        server.close()
        for one in relays:
            one.cancel()
        await asyncio.gather(*relays, return_exceptions=True)


async def test_every_wait_on_a_silent_server_ends_and_a_slow_statement_does_not(test_servers):
    async with relayed(test_servers, size=4) as (database, flowing):
        begun, frozen = asyncio.Barrier(4), asyncio.Event()

        async def in_transaction(action):
            async with database.transaction() as conn:
                await conn.execute("CREATE TEMP TABLE filled (body text)")
                await begun.wait()
                await frozen.wait()
                await action(conn)

        async def ask(statement="SELECT 1"):
            async with database.connection() as conn:
                return await conn.fetchval(statement)

        def rows():
            flowing.clear()
            yield from [("x" * 1_000_000,)] * 40

        async def given_up(conn):
            async with asyncio.timeout(0.2):
                await conn.execute("SELECT pg_sleep(1)")

        assert await ask("SELECT 1 FROM pg_sleep(1.3)") == 1
        actions = (
            lambda conn: conn.copy_records_to_table("filled", records=rows()),
            lambda conn: conn.execute("SELECT pg_sleep(10)"),
            given_up,
        )
        waits = [asyncio.create_task(in_transaction(action)) for action in actions]
        await begun.wait()
        frozen.set()
        while flowing.is_set():  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        waits += [asyncio.create_task(ask()) for _ in range(5)]

        async with asyncio.timeout(20):
            ended = await asyncio.gather(*waits, return_exceptions=True)
        assert all(isinstance(one, UNAVAILABLE) for one in ended), ended

        flowing.set()
        assert await asyncio.gather(*(ask() for _ in range(8))) == [1] * 8


async def test_a_request_cannot_keep_a_connection_or_wait_for_one_for_good(test_servers, monkeypatch):
    monkeypatch.setattr(connection, "LOAN_STATEMENTS", 0.02)
    monkeypatch.setattr(connection, "ACQUIRE_SECONDS", 0.5)
    async with relayed(test_servers, size=1, timeout_seconds=5) as (database, _):
        async with database.snapshot() as conn:
            with pytest.raises(UNAVAILABLE):
                async with database.connection():
                    pass
            assert await conn.fetchval("SELECT 1") == 1
        with pytest.raises(UNAVAILABLE):
            async with database.connection() as conn:
                await conn.execute("SELECT pg_sleep(2)")


async def test_a_mistake_in_the_code_is_not_taken_for_an_outage(test_servers):
    async with relayed(test_servers) as (database, _):
        with pytest.raises(asyncpg.InterfaceError, match="expects 1 argument") as mistake:
            async with database.transaction() as conn:
                await conn.fetchval("SELECT $1::int")
        assert not isinstance(mistake.value, UNAVAILABLE)

        with pytest.raises(UNAVAILABLE):
            async with database.transaction() as conn:
                await conn.execute("SELECT pg_terminate_backend(pg_backend_pid())")


async def test_a_session_that_is_ended_between_two_statements_is_an_outage(test_servers):
    """The server's last words arrive before the end of the connection, which confuses asyncpg."""
    async with relayed(test_servers) as (database, _):

        async def ended_before_a_copy():
            async with database.transaction() as conn:
                words = b"SFATAL\0C57P01\0Mterminating\0\0"
                conn._protocol.data_received(b"E" + (len(words) + 4).to_bytes(4) + words)
                await conn.copy_to_table("anything", source=BytesIO())

        with pytest.raises(UNAVAILABLE):
            await ended_before_a_copy()
        async with database.connection() as conn:
            assert await conn.fetchval("SELECT 1") == 1
