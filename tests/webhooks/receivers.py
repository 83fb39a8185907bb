"""Receivers on loopback, and a made-up network that opens no socket."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress
from ipaddress import ip_address

import httpx

from db.webhooks import leases
from services.webhooks.http_post import Network
from tests.support.client import nodes
from workers.webhook_sender import serve

LOG = "id state attempts httpStatus failure nextAttemptAt event { id type }"


class FakeNetwork:
    """`answer` is a status, or a function of the request that gives a response."""

    def __init__(self, **hosts):
        self.hosts = {"hooks": ["8.8.4.4"]} | hosts
        self.requests, self.answer = [], 204
        self.network = Network(self._look_up, lambda: httpx.MockTransport(self._handle))

    @property
    def bodies(self):
        return [json.loads(request.content) for request in self.requests]

    async def _look_up(self, host):
        if (found := self.hosts.get(host.removesuffix(".example"))) is None:
            raise OSError
        return [ip_address(address) for address in found]

    async def _handle(self, request):
        self.requests.append(request)
        return await self.answer(request) if callable(self.answer) else httpx.Response(self.answer)


@asynccontextmanager
async def listening(answer, tls=None):
    """Gives its port. `answer` takes a request's head and the writer."""
    handling = set()

    async def handle(reader, writer):
        handling.add(asyncio.current_task())
        with suppress(OSError, EOFError, asyncio.CancelledError):
            await answer(await reader.readuntil(b"\r\n\r\n"), writer)
            await reader.read()
        writer.close()

    async with await asyncio.start_server(handle, "127.0.0.1", 0, ssl=tls) as server:
        try:
            yield server.sockets[0].getsockname()[1]
        finally:
            for task in handling:
                task.cancel()


async def subscribe(client, url="https://hooks.example/in", **more):
    document = """mutation($i: CreateWebhookInput!) {
        createWebhook(input: $i) { webhook { id } secret errors { message } } }"""
    made = await client.query(document, i={"url": url, **more})
    assert not made["errors"]
    return made["webhook"]["id"], made["secret"]


async def claim(yakkan):
    async with yakkan.runtime.database.connection() as conn:
        return await leases.claim(conn, 20, 100)


async def deliver(yakkan, fake):
    """All that is due, once every transaction that has begun, such as autovacuum's, has ended."""
    now = (await yakkan.sql("SELECT pg_current_xact_id()"))[0][0]
    await until(lambda: yakkan.sql("SELECT WHERE pg_snapshot_xmin(pg_current_snapshot()) > $1", now))
    await asyncio.gather(*(serve(yakkan.runtime, turn, fake.network) for turn in await claim(yakkan)))


async def until(found):
    async with asyncio.timeout(30):
        while not await found():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


async def webhook(client, hook, fields="state"):
    return await client.query(f"query($id: ID!) {{ webhook(id: $id) {{ {fields} }} }}", id=hook)


async def log(client, hook):
    found = await webhook(client, hook, f"deliveries(first: 100) {{ edges {{ node {{ {LOG} }} }} }}")
    return nodes(found["deliveries"])


async def gauge(yakkan, name):
    lines = (await yakkan.get("/metrics")).text.splitlines()
    return next(float(line.split()[1]) for line in lines if line.startswith(f"yakkan_{name} "))
