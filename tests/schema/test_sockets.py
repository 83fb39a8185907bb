"""Subscriptions, with a real server and client on loopback."""

import asyncio
import json
from contextlib import asynccontextmanager

import pytest
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.support.listeners import listening
from workers.worker import work
from yakkan.web import sockets

PROGRESS = "subscription($id: ID!) { jobProgress(id: $id) { status done } }"


@asynccontextmanager
async def connecting(yakkan):
    """Gives a function that opens a connection."""
    async with listening(yakkan) as address, asyncio.timeout(60):
        url = f"ws://{address}/graphql"
        yield lambda **options: connect(url, subprotocols=["graphql-transport-ws"], proxy=None, **options)


async def heard(ws):
    return json.loads(await ws.recv())


async def sign_in(ws, token=None):
    payload = token and {"Authorization": f"Bearer {token}"}
    await ws.send(json.dumps({"type": "connection_init", "payload": payload}))
    assert (await heard(ws))["type"] == "connection_ack"


async def ask(ws, query, key="1", **variables):
    """Gives the first answer's payload."""
    await ws.send(
        json.dumps({"type": "subscribe", "id": key, "payload": {"query": query, "variables": variables}})
    )
    answer = await heard(ws)
    assert answer["id"] == key
    return answer["payload"]


async def closed(attempt):
    with pytest.raises(ConnectionClosed) as caught:
        await attempt
    return caught.value.rcvd.code


async def waiting_job(yakkan):
    return (await yakkan.mutate("startBillRun", "job { id }", billMonth="2024-12"))["id"]


async def test_a_job_is_followed_to_its_end_but_not_with_a_token_that_has_ended(start, monkeypatch):
    yakkan = await start(worker=False)
    await yakkan.record(await yakkan.sign_up(), "2024-11-08", "2024-12-08", 230)
    job = await waiting_job(yakkan)
    viewer, revoked, expired = [(await yakkan.acting_as("VIEWER")).token for _ in range(3)]
    monkeypatch.setattr(sockets, "RECHECK_SECONDS", 3_600)

    async with (
        connecting(yakkan) as opened,
        opened(additional_headers={"Authorization": f"Bearer {viewer}"}) as by_header,
        opened() as by_payload,
    ):
        await sign_in(by_header)
        await sign_in(by_payload, revoked)
        for ws in (by_header, by_payload):
            assert await ask(ws, PROGRESS, id=job) == {
                "data": {"jobProgress": {"status": "QUEUED", "done": 0}}
            }
        await yakkan.mutate(
            "revokeToken",
            tokenId=(await yakkan.query("{ tokens { edges { node { id } } } }"))["edges"][1]["node"]["id"],
        )

        stop = asyncio.Event()
        working = asyncio.create_task(work(yakkan.runtime, stop))
        seen = []
        while (message := await heard(by_header))["type"] != "complete":
            seen.append(message["payload"]["data"]["jobProgress"])
        stop.set()
        await working

        assert seen[-1] == {"status": "SUCCEEDED", "done": 1}
        assert (await heard(by_payload))["payload"]["errors"][0]["extensions"]["code"] == "UNAUTHENTICATED"

        monkeypatch.setattr(sockets, "RECHECK_SECONDS", 0.02)
        async with opened() as quiet:
            await sign_in(quiet, expired)
            await yakkan.sql("UPDATE tokens SET expires_at = now()")
            assert await closed(quiet.recv()) == 4403


async def test_an_operation_is_refused_as_it_would_be_over_http(start, monkeypatch):
    yakkan = await start(market=False, worker=False)
    job, partner = await waiting_job(yakkan), await yakkan.acting_as("PARTNER", partner="mihon")
    aliases = " ".join(f"a{n}: status" for n in range(31))

    async def broken(*_):
        raise RuntimeError("account 1234567")

    async with connecting(yakkan) as opened, opened() as staff, opened() as outsider:
        await sign_in(staff, yakkan.token)
        await sign_in(outsider, partner.token)
        for ws, query, given, code in (
            (outsider, PROGRESS, job, "FORBIDDEN"),
            (staff, PROGRESS, "job\0", "INVALID_INPUT"),
            (staff, "subscription {", job, "INVALID_INPUT"),
            (staff, "subscription { nothing }", job, "INVALID_INPUT"),
            (staff, ["not text"], job, "INVALID_INPUT"),
            (staff, PROGRESS.replace("status done", aliases), job, "LIMIT_EXCEEDED"),
        ):
            (error,) = await ask(ws, query, id=given)
            assert error["extensions"]["code"] == code, query

        assert await ask(outsider, "{ viewer { partner } }") == {"data": {"viewer": {"partner": "mihon"}}}
        assert "NOT_FOUND" in str(await ask(staff, PROGRESS, id=f"{job}99"))
        assert (await heard(staff))["type"] == "complete"
        monkeypatch.setattr("db.jobs.jobs.JOBS.get", broken)
        (masked,) = (await ask(staff, PROGRESS, id=job))["errors"]
        assert masked["extensions"]["code"] == "INTERNAL"
        assert masked["extensions"]["requestId"] in masked["message"]
        assert "1234567" not in str(masked)


async def test_connections_and_their_operations_are_bounded(start, monkeypatch):
    yakkan = await start(
        market=False, worker=False, requests_per_minute=5, cors_origins=["https://app.example"]
    )
    job, viewer = await waiting_job(yakkan), await yakkan.acting_as("VIEWER")
    monkeypatch.setattr(sockets, "MAX_CONNECTIONS", 1)
    monkeypatch.setattr(sockets, "MAX_OPERATIONS", 2)

    async with connecting(yakkan) as opened:
        with pytest.raises(InvalidStatus, match="403"):
            await opened(origin="https://other.example")
        for token in (None, "mistaken"):
            async with opened() as ws:
                assert await closed(sign_in(ws, token)) == 4403
        async with opened() as ws:
            assert await closed(ask(ws, "{ today }")) == 4401
        for text in ("[]", "{", '{"type": "subscribe", "id": []}', '{"type": "subscribe", "payload": 1}'):
            async with opened() as ws:
                await ws.send(text)
                assert await closed(ws.recv()) == 4400

        async with opened(origin="https://app.example") as ws, opened() as second:
            await sign_in(ws, viewer.token)
            assert await closed(sign_in(second, viewer.token)) == 4429
            assert ["data" in await ask(ws, PROGRESS, key, id=job) for key in "ab"] == [True, True]
            assert (await ask(ws, PROGRESS, "c", id=job))[0]["extensions"]["code"] == "LIMIT_EXCEEDED"
            await ws.send('{"type": "complete", "id": "a"}')
            assert "data" in await ask(ws, PROGRESS, "c", id=job)
            await ws.send('{"type": "complete", "id": "b"}')
            assert (await ask(ws, PROGRESS, "d", id=job))[0]["extensions"]["cause"] == "too_many_requests"

        for _ in range(2):  # a closed connection gives its place back
            async with opened() as ws:
                await sign_in(ws, yakkan.token)
