"""Ends the waits on a PostgreSQL that has frozen or cannot be reached, however long a statement may take."""

import asyncio
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, NamedTuple

import asyncpg
import structlog

SLOW_SECONDS = 3.0
"""Once a connection has been in use this long, the server is asked whether it is still there."""
ANSWER_SECONDS = 10.0
"""A server that takes longer than this to accept a session counts as away."""
_TICKS = 100

# The kernel finds a peer that has gone for good, as after a failover, although the address answers again.
_IDLE, _INTERVAL, _UNANSWERED = 10, 5, 60
_SOCKET_OPTIONS = {"TCP_KEEPIDLE": _IDLE, "TCP_KEEPINTVL": _INTERVAL, "TCP_USER_TIMEOUT": _UNANSWERED * 1000}
SERVER_KEEPALIVE = {
    "tcp_keepalives_idle": f"{_IDLE}s",
    "tcp_keepalives_interval": f"{_INTERVAL}s",
    "tcp_user_timeout": f"{_UNANSWERED}s",
}
"""The same for the server's end, so that a host that is cut off does not keep its locks."""

log = structlog.get_logger()


def guard_socket(conn: Any) -> None:
    """Makes a connection notice that its peer has gone. asyncpg has no options for this."""
    transport = conn._transport
    own, protocol = transport.get_extra_info("socket"), transport.get_protocol()
    if own.family != socket.AF_UNIX:
        own.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for name, value in _SOCKET_OPTIONS.items():
            if hasattr(socket, name):
                own.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)
    # A COPY that waits for room to write would go on waiting after the connection has ended.
    conn.add_termination_listener(lambda _: protocol.resume_writing())


def is_gone(conn: Any) -> bool:
    try:
        return bool(conn.is_closed() or conn._transport.is_closing())
    except asyncpg.InterfaceError:  # the pool has taken a broken connection back
        return True


class Loan(NamedTuple):
    since: float
    most_seconds: float | None


class Watchdog:
    """Watches the connections that are in use. A query costs it nothing, and a loan one entry in a dict."""

    def __init__(self, connect: Callable[[], Awaitable[Any]] | None) -> None:
        self._connect = connect
        self._loans: dict[Any, Loan] = {}
        self._watching: asyncio.Task[None] | None = None

    def watch(self, conn: object, most_seconds: float | None) -> None:
        self._loans[conn] = Loan(time.monotonic(), most_seconds)
        if self._connect and (self._watching is None or self._watching.done()):
            self._watching = asyncio.create_task(self._keep_watch())

    def forget(self, conn: object) -> None:
        del self._loans[conn]

    def stop(self) -> None:
        if self._watching:
            self._watching.cancel()

    async def _keep_watch(self) -> None:
        while self._loans:
            await asyncio.sleep(SLOW_SECONDS)
            now = time.monotonic()
            ages = [(conn, now - since, most) for conn, (since, most) in self._loans.items()]
            self._cut([conn for conn, age, most in ages if most and age > most], "connection_overdue")
            if any(age >= SLOW_SECONDS for _, age, _ in ages) and not await self._server_answers():
                self._cut(list(self._loans), "database_silent")

    def _cut(self, connections: list[Any], event: str) -> None:
        if connections:
            log.warning(event, connections=len(connections))
        for conn in connections:
            with suppress(asyncpg.InterfaceError):  # it has ended already
                conn.terminate()

    async def _server_answers(self) -> bool:
        """Waits in many short turns, so that a pause of this process is not taken for the server's."""
        asking = asyncio.create_task(self._ask())
        try:
            for _ in range(_TICKS):
                if (await asyncio.wait([asking], timeout=ANSWER_SECONDS / _TICKS))[0]:
                    return True
            return False
        finally:
            asking.cancel()

    async def _ask(self) -> None:
        """A refusal is an answer too: the server may be full, or shutting down after its present work."""
        assert self._connect
        with suppress(Exception):
            conn = await self._connect()
            try:
                await conn.execute("SELECT")  # a pooler lets a client in without asking the server
                await conn.close()
            finally:
                conn.terminate()
