"""Signs a message and posts it, to an address that has been checked and to no other."""

import asyncio
import socket
import ssl
import time
from collections.abc import Awaitable, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from ipaddress import ip_address
from typing import NamedTuple

import httpx
from standardwebhooks import Webhook

from domain.webhooks.addresses import Address, Reach, literal_address
from domain.webhooks.deliveries import DeliveryFailure, Reply

REPLY_SECONDS = 15.0
CONNECT_SECONDS = 5.0
BODY_SECONDS = 1.0
MAX_REPLY_BYTES = 16_384
ADDRESSES_KEPT_SECONDS = 30

_LOOKUPS = ThreadPoolExecutor(64, "lookup")
"""DNS has its own threads: a look-up cannot be interrupted, so a slow one would starve other work."""


async def look_up(host: str) -> list[Address]:
    found = await asyncio.get_running_loop().run_in_executor(
        _LOOKUPS, socket.getaddrinfo, host, None, 0, socket.SOCK_STREAM
    )
    return [ip_address(entry[4][0]) for entry in found]


@cache
def _trusted() -> ssl.SSLContext:
    return httpx.create_ssl_context()


def direct() -> httpx.AsyncBaseTransport:
    """Returns a bare transport, which unlike a client has no proxies, redirects, cookies or URL logs."""
    return httpx.AsyncHTTPTransport(verify=_trusted())


class Network(NamedTuple):
    look_up: Callable[[str], Awaitable[list[Address]]] = look_up
    transport: Callable[[], httpx.AsyncBaseTransport] = direct
    reply_seconds: float = REPLY_SECONDS


def signed(message_id: str, body: bytes, secrets: Sequence[str]) -> dict[str, str]:
    now = datetime.now(UTC)
    return {
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": " ".join(Webhook(key).sign(message_id, now, body.decode()) for key in secrets),
    }


class Receiver:
    """One URL, with the connections that are open to it."""

    def __init__(self, url: str, network: Network) -> None:
        self._url, self._network = httpx.URL(url), network
        self._host = self._url.raw_host.decode()
        self._headers = {
            "host": self._url.netloc.decode(),
            "content-type": "application/json",
            "user-agent": "Yakkan",
        }
        self._lookup: asyncio.Task[dict[Address, httpx.URL]] | None = None
        self._looked_up_at = 0.0
        # A transport for each post in flight: one pool would spend its time going over its connections.
        self._idle: list[httpx.AsyncBaseTransport] = []

    async def post(self, body: bytes, headers: dict[str, str], reach: Reach) -> Reply:
        transport = self._idle.pop() if self._idle else self._network.transport()
        try:
            async with asyncio.timeout(self._network.reply_seconds):
                targets = await self._targets()
                if not targets:
                    return Reply(None, DeliveryFailure.UNKNOWN_HOST)
                if not all(map(reach.allows, targets)):
                    return Reply(None, DeliveryFailure.FORBIDDEN_TARGET)
                response = await self._send(transport, targets, body, headers)
            if response is None:
                return Reply(None, DeliveryFailure.NO_CONNECTION)
            await _discard(response)
            return Reply.of(response.status_code)
        except TimeoutError:
            return Reply(None, DeliveryFailure.TIMED_OUT)
        except (httpx.HTTPError, OSError):
            return Reply(None, DeliveryFailure.BROKEN_REPLY)
        finally:
            self._idle.append(transport)

    async def close(self) -> None:
        if self._lookup:
            self._lookup.cancel()
        for transport in self._idle:
            await transport.aclose()

    async def _send(
        self,
        transport: httpx.AsyncBaseTransport,
        targets: dict[Address, httpx.URL],
        body: bytes,
        headers: dict[str, str],
    ) -> httpx.Response | None:
        """Posts to the first address that connects. The certificate is still checked against the name."""
        options = {"sni_hostname": self._host.rstrip("."), "timeout": {"connect": CONNECT_SECONDS}}
        for address, url in list(targets.items()):
            request = httpx.Request(
                "POST", url, headers=self._headers | headers, content=body, extensions=options
            )
            try:
                return await transport.handle_async_request(request)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                targets[address] = targets.pop(address)  # the next post tries it last
        return None

    async def _targets(self) -> dict[Address, httpx.URL]:
        """Returns the URL with each address in place of its host. Posts share one look-up."""
        stale = time.monotonic() > self._looked_up_at + ADDRESSES_KEPT_SECONDS
        if self._lookup is None or (self._lookup.done() and (stale or not self._lookup.result())):
            self._lookup, self._looked_up_at = asyncio.create_task(self._look_up()), time.monotonic()
        return await asyncio.shield(self._lookup)

    async def _look_up(self) -> dict[Address, httpx.URL]:
        known = literal_address(self._host)
        try:
            addresses = [known] if known else await self._network.look_up(self._host)
        except (OSError, UnicodeError):
            return {}
        return {address: self._url.copy_with(host=str(address)) for address in addresses}


async def _discard(response: httpx.Response) -> None:
    """Discards the body. A short one is read to keep the connection; a long or slow one is cut off."""
    assert isinstance(response.stream, httpx.AsyncByteStream)
    size = 0
    try:
        with suppress(httpx.HTTPError, OSError):
            async with asyncio.timeout(BODY_SECONDS):
                async for piece in response.stream:
                    if (size := size + len(piece)) > MAX_REPLY_BYTES:
                        break
    finally:
        await response.aclose()
