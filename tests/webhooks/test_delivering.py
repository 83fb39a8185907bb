import asyncio

import httpx
import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from db.webhooks import leases
from domain.access.rights import SYSTEM
from domain.ids import Kind
from domain.webhooks.deliveries import MAX_FAILURES
from domain.webhooks.events import EventType
from tests.support.client import nodes
from tests.support.journeys import DECEMBER, refusal
from tests.webhooks.receivers import FakeNetwork, claim, deliver, gauge, log, subscribe, until, webhook
from workers.webhook_sender import LANES, keep_delivering, serve

LATER = "UPDATE deliveries SET due_at = now() WHERE state = 'PENDING'"


async def happen(yakkan, contract, times=1):
    async with yakkan.runtime.work(SYSTEM) as work:
        for _ in range(times):
            work.emit(EventType.CONTRACT_UPDATED, Kind.CONTRACT.number(contract))


def verifies(secret, request):
    try:
        return bool(Webhook(secret).verify(request.content, dict(request.headers)))
    except WebhookVerificationError:
        return False


async def test_a_webhook_hears_what_its_owners_feed_shows_and_is_nobody_elses(yakkan):
    north, south = [await yakkan.acting_as("PARTNER", partner=name) for name in ("north", "south")]
    fake = FakeNetwork()
    hook, secret = await subscribe(north, "https://hooks.example/north?key=hush", partner="south")
    await subscribe(yakkan, "https://hooks.example/bills", eventTypes=["invoice.issued"])
    mine, theirs = await north.sign_up(), await south.sign_up()
    bills = [await yakkan.bill(contract, *DECEMBER, 230) for contract in (mine, theirs)]
    await subscribe(yakkan, "https://hooks.example/late")
    assert await gauge(yakkan, "outbox_lag_seconds") > 0

    await deliver(yakkan, fake)

    def heard(path):
        bodies = [
            body for body, sent in zip(fake.bodies, fake.requests, strict=True) if sent.url.path == path
        ]
        return sorted(bodies, key=lambda body: Kind.EVENT.number(body["id"]))

    async def feed(client, types=None):
        document = "query($t: [String!]) { events(types: $t) { edges { node { payload } } } }"
        return [event["payload"] for event in nodes(await client.query(document, t=types))]

    assert heard("/north") == await feed(north)
    assert {body["data"]["contractId"] for body in heard("/north")} == {mine}
    assert heard("/bills") == await feed(yakkan, ["invoice.issued"])
    assert [(body["data"]["id"], body["data"]["total"]) for body in heard("/bills")] == [
        (bill["id"], 9491) for bill in bills
    ]
    assert heard("/late") == []
    assert all(verifies(secret, sent) == (sent.url.path == "/north") for sent in fake.requests)
    assert [sent.headers["webhook-id"] for sent in fake.requests] == [body["id"] for body in fake.bodies]
    assert (await gauge(yakkan, "outbox_lag_seconds"), await claim(yakkan)) == (0, [])

    await yakkan.bill(mine, *DECEMBER, 200)
    await deliver(yakkan, fake)
    [cancelled] = [body["data"] for body in heard("/north") if body["type"] == "invoice.cancelled"]
    assert (cancelled["cancelsId"], cancelled["total"]) == (bills[0]["id"], -9491)

    delivery = (await log(north, hook))[0]["id"]
    assert await webhook(south, hook) is None
    assert await south.query("query($id: ID!) { delivery(id: $id) { id } }", id=delivery) is None
    for client, count in ((south, 0), (north, 1), (yakkan, 3)):
        assert await client.query("{ webhooks { totalCount } }") == {"totalCount": count}
    assert (await refusal(south.mutate("replayDelivery", deliveryId=delivery))).code == "NOT_FOUND"
    for verb in ("update", "pause", "resume", "delete"):
        assert (await refusal(south.mutate(f"{verb}Webhook", webhookId=hook))).code == "NOT_FOUND"
    for name in ("rotateWebhookSecret", "replayDeliveries"):
        assert (await refusal(south.mutate(name, webhookId=hook))).code == "NOT_FOUND"
    trail = str(await yakkan.sql("SELECT audit::text FROM audit"))
    assert ("hooks.example" in trail, "hush" in trail, secret[6:] in trail) == (True, False, False)


async def test_retries_back_off_and_end_and_the_log_is_replayed_and_expires(yakkan):
    fake, (hook, _) = FakeNetwork(), await subscribe(yakkan, eventTypes=["contract.created"])
    await yakkan.sign_up()
    fake.answer, waits = 500, []
    for _ in range(7):
        await yakkan.sql(LATER)
        await deliver(yakkan, fake)
        waits.append((await yakkan.sql("SELECT due_at - attempted_at FROM deliveries"))[0][0].seconds)
    assert waits == [3, 30, 120, 600, 1_800, 3_600, 3_600]

    await yakkan.sql("UPDATE deliveries SET failures = $1, due_at = now()", MAX_FAILURES)
    await deliver(yakkan, fake)
    [failed] = await log(yakkan, hook)
    assert list(failed.values())[1:6] == ["FAILED", 8, 500, "REJECTED", None]
    assert await gauge(yakkan, "failed_deliveries") == 1

    fake.answer = 200
    await yakkan.mutate("replayDeliveries", webhookId=hook, since="2099-01-01T00:00:00")
    assert await claim(yakkan) == []
    for since in ("yesterday", "2024-13-01T00:00:00Z", "0001-01-01T00:00:00+09:00", 20241201):
        refused = await refusal(yakkan.mutate("replayDeliveries", webhookId=hook, since=since))
        assert refused.code == "INVALID_INPUT", since
    await yakkan.mutate("replayDeliveries", webhookId=hook, since="2024-12-01T09:00:00+09:00")
    await deliver(yakkan, fake)
    await yakkan.mutate("replayDelivery", deliveryId=failed["id"])
    await deliver(yakkan, fake)
    assert list((await log(yakkan, hook))[0].values())[1:5] == ["DELIVERED", 10, 200, None]
    assert len({(sent.headers["webhook-id"], sent.content) for sent in fake.requests}) == 1
    assert await gauge(yakkan, "failed_deliveries") == 0

    for day, kept in (("2024-12-21", 1), ("2024-12-22", 0)):
        await yakkan.sql("UPDATE deliveries SET attempted_at = attempted_at - interval '16 days'")
        await yakkan.advance(day)
        assert len(await log(yakkan, hook)) == kept


async def test_a_rotated_secret_signs_on_until_the_overlap_ends(yakkan):
    fake, contract = FakeNetwork(), await yakkan.sign_up()
    hook, first = await subscribe(yakkan)
    secrets = [first]
    for overlap, signing in ((None, [True, True]), (0, [False, False, True])):
        secrets.append(
            await yakkan.mutate("rotateWebhookSecret", "secret", webhookId=hook, overlapSeconds=overlap)
        )
        await happen(yakkan, contract)
        await deliver(yakkan, fake)
        assert [verifies(secret, fake.requests[-1]) for secret in secrets] == signing


async def test_events_wait_while_a_webhook_is_stopped_for_any_reason(yakkan):
    fake, north = FakeNetwork(), await yakkan.acting_as("PARTNER", partner="north")
    contract = await north.sign_up()
    hook, _ = await subscribe(north)

    async def waits_until_resumed(state, by):
        fake.answer, fake.requests = 204, []
        await happen(yakkan, contract)
        await deliver(yakkan, fake)
        assert (await webhook(yakkan, hook), fake.requests) == ({"state": state}, [])
        await by.mutate("resumeWebhook", webhookId=hook)
        await deliver(yakkan, fake)
        assert fake.requests
        assert {delivery["state"] for delivery in await log(yakkan, hook)} == {"DELIVERED"}

    await north.mutate("pauseWebhook", webhookId=hook)
    await waits_until_resumed("PAUSED", north)

    flags = "SELECT FROM exceptions WHERE cause = 'webhook_stopped' AND state = 'OPEN'"
    for status, days, state in ((410, 0, "GONE"), (503, 3, "UNREACHABLE")):
        fake.answer = status
        await yakkan.sql("UPDATE webhooks SET failing_since = now() - make_interval(days => $1)", days)
        await happen(yakkan, contract)
        await deliver(yakkan, fake)
        assert len(await yakkan.sql(flags)) == 1
        await waits_until_resumed(state, north)
        assert not await yakkan.sql(flags)

    successor = await yakkan.acting_as("PARTNER", partner="north")
    await yakkan.mutate("revokeToken", tokenId="tok_1")
    await waits_until_resumed("NO_TOKEN", successor)
    await yakkan.sql("UPDATE tokens SET expires_at = now()")
    assert await webhook(yakkan, hook) == {"state": "NO_TOKEN"}

    await yakkan.mutate("deleteWebhook", webhookId=hook)
    assert (await webhook(yakkan, hook), await yakkan.sql("SELECT FROM deliveries")) == (None, [])


async def test_only_what_commits_is_sent_and_a_slow_commit_is_not_passed_over(yakkan):
    fake, contract = FakeNetwork(), await yakkan.sign_up()

    async def rolled_back():
        async with yakkan.runtime.work(SYSTEM) as work:
            work.emit(EventType.CONTRACT_ENDED, 1)
            await work.flush()
            raise InterruptedError

    async with yakkan.runtime.work(SYSTEM) as slow:
        slow.emit(EventType.CONTRACT_RENEWED, 1)
        await slow.flush()
        await happen(yakkan, contract)
        await subscribe(yakkan)
        await happen(yakkan, contract)
        with pytest.raises(InterruptedError):
            await rolled_back()
        assert await claim(yakkan) == []
    await deliver(yakkan, fake)

    assert [body["type"] for body in fake.bodies] == ["contract.renewed", "contract.updated"]


async def test_a_dead_workers_turn_passes_on_and_it_can_record_nothing(yakkan):
    frozen, fake, thaw = FakeNetwork(), FakeNetwork(), asyncio.Event()
    contract = await yakkan.sign_up()
    hook, _ = await subscribe(yakkan)

    async def hang(_):
        await thaw.wait()
        return httpx.Response(500)

    frozen.answer = hang
    await happen(yakkan, contract, 20)
    first = asyncio.create_task(deliver(yakkan, frozen))
    await until(lambda: yakkan.sql("SELECT FROM deliveries"))
    assert await claim(yakkan) == []

    async with yakkan.runtime.database.transaction() as conn:
        await conn.execute("UPDATE webhooks SET leased_until = '-infinity'")
        [turn] = await leases.claim(conn, 20, 1)
    await serve(yakkan.runtime, turn, fake.network)
    thaw.set()
    await first

    assert len({body["id"] for body in fake.bodies}) == 20
    assert {(one["state"], one["attempts"]) for one in await log(yakkan, hook)} == {("DELIVERED", 1)}


async def test_two_workers_send_each_event_once_beside_a_receiver_that_hangs(yakkan):
    fake, contract, count = FakeNetwork(), await yakkan.sign_up(), leases.MAX_PENDING + 200
    dead, _ = await subscribe(yakkan, "https://hooks.example/dead")
    await subscribe(yakkan, "https://hooks.example/well")

    async def answer(request):
        return await asyncio.Future() if request.url.path == "/dead" else httpx.Response(204)

    def sent_to(path):
        return [sent.headers["webhook-id"] for sent in fake.requests if sent.url.path == path]

    fake.answer = answer
    await happen(yakkan, contract, count)
    workers = [asyncio.create_task(keep_delivering(yakkan.runtime, fake.network)) for _ in range(2)]
    settled = """SELECT FROM deliveries
        HAVING count(*) FILTER (WHERE state = 'DELIVERED') = $1 AND count(*) >= $1 + $2"""
    await until(lambda: yakkan.sql(settled, count, leases.MAX_PENDING))
    for worker in workers:
        worker.cancel()
    await asyncio.wait(workers)

    assert (len(sent_to("/well")), len(set(sent_to("/well"))), len(sent_to("/dead"))) == (count, count, LANES)
    backlog = await webhook(yakkan, dead, "deliveries(state: PENDING) { totalCount }")
    assert backlog["deliveries"]["totalCount"] == leases.MAX_PENDING

    await yakkan.mutate("updateWebhook", webhookId=dead, url="https://hooks.example/moved")
    await deliver(yakkan, fake)
    assert sorted(sent_to("/moved")) == sorted(sent_to("/well"))
