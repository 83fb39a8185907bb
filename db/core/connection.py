"""The connection pool, and PostgreSQL's failures in terms that the layers above can name."""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Sequence
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import asyncpg
import orjson

from db.core import watchdog
from domain.months import Month

if TYPE_CHECKING:
    Connection: TypeAlias = asyncpg.Connection[Any] | asyncpg.pool.PoolConnectionProxy[Any]
else:
    Connection = asyncpg.Connection


class ConnectionLost(ConnectionError):
    """A connection broke, or was given up because the server did not answer."""


UNAVAILABLE = (
    OSError,
    asyncpg.InternalClientError,
    asyncpg.PostgresConnectionError,
    asyncpg.AdminShutdownError,
    asyncpg.CrashShutdownError,
    asyncpg.CannotConnectNowError,
    asyncpg.TooManyConnectionsError,
)
"""Errors that mean that the server is away or the connection broke, so the work is worth retrying."""
Deadlock = asyncpg.DeadlockDetectedError
DiskFull = asyncpg.DiskFullError
TimedOut = asyncpg.QueryCanceledError
Duplicate = (asyncpg.UniqueViolationError, asyncpg.ExclusionViolationError)
BAD_ROWS = (asyncpg.DataError, asyncpg.IntegrityConstraintViolationError)
DatabaseError = asyncpg.PostgresError
BadAddress = asyncpg.ClientConfigurationError
_AS_TEXT = (Decimal, Month)
_RECOVERY_SECONDS = 60
ACQUIRE_SECONDS = 30.0
"""The longest wait for one of the pool's connections."""
LOAN_STATEMENTS = 12
"""Where statements have a time limit, a connection may be kept for this many times as long. A session that
has frozen on its own cannot enforce the limit."""


def _plain(value: object) -> str:
    if isinstance(value, _AS_TEXT):
        return str(value)
    raise TypeError(type(value).__name__)


def to_json(value: object) -> bytes:
    """Serialises a value as JSON. Bytes are taken to be JSON already."""
    return value if isinstance(value, bytes) else orjson.dumps(value, default=_plain)


def kept_json(value: object) -> bytes:
    """Serialises to compact bytes, for holding thousands: each orjson result keeps 4 kB, however short."""
    return bytes(memoryview(to_json(value)))


async def _prepare(settings: dict[str, str], conn: Connection) -> None:
    """Sets a session up. The settings are not sent on connecting, as PgBouncer refuses those."""
    watchdog.guard_socket(conn)
    try:
        async with asyncio.timeout(watchdog.ANSWER_SECONDS):
            await conn.execute("; ".join(f"SET {name} = '{value}'" for name, value in settings.items()))
    except BaseException:
        conn.terminate()  # the pool would close it politely, and wait for the server
        raise
    await conn.set_type_codec(
        "json", schema="pg_catalog", encoder=to_json, decoder=orjson.loads, format="binary"
    )


async def _connect(*args: Any, **options: Any) -> "asyncpg.Connection[Any]":
    try:
        conn: asyncpg.Connection[Any] = await asyncpg.connect(*args, **options)
    except asyncpg.InternalServerError as error:
        # How PostgreSQL 15 refuses a new session when it has no room for its catalog's cache.
        if "could not write init file" in str(error):
            raise DiskFull(str(error)) from error
        raise
    return conn


async def _no_reset(_: Connection) -> None:
    """Skips the pool's reset, a wasted round trip since no state outlives a transaction here."""


def _follows_outage(error: BaseException) -> bool:
    """Tells a rollback that failed on a dying connection, which asyncpg may not yet count as closed."""
    earlier = error.__context__
    return earlier is not None and (isinstance(earlier, UNAVAILABLE) or _follows_outage(earlier))


class Database:
    def __init__(
        self,
        pool: "asyncpg.Pool[Any]",
        connect: Callable[[], Awaitable[Connection]] | None = None,
        timeout_seconds: int = 0,
    ) -> None:
        self._pool, self._watchdog = pool, watchdog.Watchdog(connect)
        self._loan_seconds = LOAN_STATEMENTS * timeout_seconds or None

    @classmethod
    async def open(
        cls, url: str, *, size: int = 10, timeout_seconds: int = 0, name: str = "yakkan"
    ) -> "Database":
        """Opens the pool, waiting for a server that is still starting or recovering."""
        settings = {"statement_timeout": f"{timeout_seconds}s", "jit": "off"} | watchdog.SERVER_KEEPALIVE
        deadline = time.monotonic() + _RECOVERY_SECONDS
        while True:
            try:
                pool = await asyncpg.create_pool(
                    url,
                    min_size=1,
                    max_size=size,
                    connect=_connect,
                    init=partial(_prepare, settings),
                    reset=_no_reset,
                    server_settings={"application_name": name},
                    timeout=watchdog.ANSWER_SECONDS,
                )
                return cls(pool, partial(asyncpg.connect, url), timeout_seconds)
            except asyncpg.CannotConnectNowError:
                if time.monotonic() > deadline:
                    raise
                await asyncio.sleep(0.25)

    async def close(self) -> None:
        self._watchdog.stop()
        self._pool.terminate()

    @asynccontextmanager
    async def _lend(self, most_seconds: float | None) -> AsyncIterator[Connection]:
        try:
            async with asyncio.timeout(ACQUIRE_SECONDS):
                conn = await self._pool.acquire()
        except asyncpg.InterfaceError as error:  # the pool is closed, or a new connection broke at once
            raise ConnectionLost(str(error)) from error
        self._watchdog.watch(conn, most_seconds)
        try:
            yield conn
        except asyncpg.InterfaceError as error:
            # asyncpg raises this for a mistake in the code too, which is no outage.
            if watchdog.is_gone(conn) or _follows_outage(error):
                raise ConnectionLost(str(error)) from error
            raise
        finally:
            try:
                await self._pool.release(conn)
            except (*UNAVAILABLE, asyncpg.InterfaceError):
                pass  # it broke on its way back, and the pool has dropped it
            finally:
                self._watchdog.forget(conn)

    def connection(self) -> AbstractAsyncContextManager[Connection]:
        return self._lend(self._loan_seconds)

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[Connection]:
        async with self._lend(self._loan_seconds) as conn, conn.transaction():
            yield conn

    @asynccontextmanager
    async def snapshot(self) -> AsyncIterator[Connection]:
        """Opens a read-only transaction with no timeout, for a long read that must see one moment."""
        async with self._lend(None) as conn, conn.transaction(isolation="repeatable_read", readonly=True):
            # A plan made without its values takes a month for a few rows, and sorts them on disk.
            await conn.execute(
                """SET LOCAL statement_timeout = 0; SET LOCAL tcp_user_timeout = 0;
                   SET LOCAL plan_cache_mode = force_custom_plan"""
            )
            yield conn


@asynccontextmanager
async def rolled_back(conn: Connection) -> AsyncIterator[None]:
    """Rolls back whatever is done inside it, so that a dry run can use the real code."""
    trial = conn.transaction()
    await trial.start()
    try:
        yield
    finally:
        await trial.rollback()


async def lock(conn: Connection, name: str, *, shared: bool = False) -> None:
    """Takes a named advisory lock, which is held until the transaction ends."""
    await conn.execute(f"SELECT pg_advisory_xact_lock{'_shared' * shared}(hashtextextended($1, 0))", name)


async def next_ids(conn: Connection, table: str, count: int) -> list[int]:
    if not count:
        return []
    sql = "SELECT array_agg(nextval($1::text::regclass)) FROM generate_series(1, $2)"
    return sorted(await conn.fetchval(sql, f"{table}_id_seq", count))


async def copy(conn: Connection, table: str, columns: str, rows: Iterable[Sequence[object]]) -> None:
    records = list(rows)
    if records:
        await conn.copy_records_to_table(table, columns=columns.split(), records=records)


async def analyze(conn: Connection, *tables: str) -> None:
    """Updates statistics after a bulk load, so that the next query is not planned for an empty table."""
    await conn.execute(f"ANALYZE (SKIP_LOCKED) {', '.join(tables)}")


class _Rehearsal(Database):
    """One connection, lent to one task at a time; its transactions are savepoints."""

    def __init__(self, conn: Connection) -> None:
        self._conn, self._turn = conn, asyncio.Lock()

    @asynccontextmanager
    async def connection(self) -> AsyncIterator[Connection]:
        async with self._turn:
            yield self._conn

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[Connection]:
        async with self._turn, self._conn.transaction():
            yield self._conn

    snapshot = transaction


@asynccontextmanager
async def rehearsal_of(database: Database) -> AsyncIterator[Database]:
    """Yields a database whose writes are rolled back. Its tasks never commit, so no worker claims them."""
    async with database.connection() as conn, rolled_back(conn):
        yield _Rehearsal(conn)
