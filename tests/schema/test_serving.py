"""What surrounds the schema: CORS, the explorer, logs, metrics and health."""

import json
import logging

import pytest
from prometheus_client.parser import text_string_to_metric_families

from db.jobs.queue import Queue
from tests.support.manual import first_column
from yakkan import logs
from yakkan.settings import Settings

APP = "https://app.example"


@pytest.fixture
def logged(capsys):
    """`logged()` starts the log as a server does, and gives a function that reads its new lines."""

    def begin():
        logs.configure()
        return lambda: [json.loads(line) for line in capsys.readouterr().err.splitlines()]

    yield begin
    with capsys.disabled():
        logs.configure(logging.WARNING)


async def metrics(client):
    families = text_string_to_metric_families((await client.get("/metrics")).text)
    return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}


async def test_only_the_listed_origins_may_call_and_only_a_sandbox_has_the_explorer(start):
    sandbox = await start(
        market=False, worker=False, cors_origins="HTTPS://App.example:443/, http://127.0.0.1:3000"
    )
    live = await start(None, market=False, worker=False)

    async def allowed(client, origin):
        asking = {
            "Access-Control-Request-Method": "POST",
            "Access-Control-Request-Headers": "authorization, content-type, accept-language, idempotency-key",
        }
        reply = await client.http.options("/graphql", headers={"Origin": origin, **asking})
        return reply.is_success and reply.headers["access-control-allow-origin"] == origin

    assert [await allowed(sandbox, origin) for origin in (APP, "http://127.0.0.1:3000", f"{APP}.org")] == [
        True,
        True,
        False,
    ]
    assert not await allowed(live, APP)
    refused = await sandbox.http.post("/graphql", json={"query": "{ today }"}, headers={"Origin": APP})
    assert (refused.status_code, refused.headers["access-control-allow-origin"]) == (401, APP)
    assert "X-Request-Id" in refused.headers["access-control-expose-headers"]
    for mistaken in ("app.example", f"{APP}/shop"):
        with pytest.raises(ValueError, match="origin"):
            Settings(cors_origins=mistaken)

    assert "GraphQL explorer" in (await sandbox.http.get("/graphql")).text
    assert [(await live.http.get("/graphql")).status_code, (await live.get("/graphql")).status_code] == [
        401,
        400,
    ]


async def test_the_log_ties_a_request_to_its_job_and_holds_no_values(yakkan, logged, monkeypatch):
    read = logged()
    run = '{"query": "mutation { startBillRun(input: {billMonth: \\"2024-12\\"}) { job { id } } }"}'
    reply = await yakkan.post("/graphql?name=mihon", run)
    job = reply.json()["data"]["startBillRun"]["job"]["id"]
    await yakkan.wait()

    async def broken(_):
        raise RuntimeError("account 1234567")

    monkeypatch.setattr("db.jobs.jobs.pending", broken)
    failed = await yakkan.post("/graphql", '{"query": "{ pendingJobs }"}')

    lines = read()
    started, request = [line for line in lines if line.get("request_id") == reply.headers["x-request-id"]]
    assert (started["event"], started["job_id"]) == ("job_started", job)
    assert (request["route"], request["status"], request["level"]) == ("/graphql", 200, "info")
    assert request["caller"] == "YAKKAN_ADMIN_TOKEN"
    assert job in [line["job_id"] for line in lines if line["event"] == "task_done"]
    (fault,) = [line for line in lines if line["event"] == "request_failed"]
    assert (fault["error"], fault["request_id"]) == (
        "RuntimeError",
        failed.json()["errors"][0]["extensions"]["requestId"],
    )
    assert [secret for secret in ("account 1234567", "mihon", yakkan.token) if secret in str(lines)] == []


async def test_metrics_show_latency_held_bills_and_the_age_of_the_queue(start):
    held, stalled = await start(market=False), await start(market=False, worker=False)
    before = await metrics(held)
    await held.record(await held.sign_up(), "2024-11-08", "2024-12-08", 230)
    await held.run("startBillRun", billMonth="2024-12")
    await stalled.mutate("startBillRun", billMonth="2024-12")
    await stalled.sql("UPDATE tasks SET due_at = now() - interval '1 hour'")

    after, waiting = await metrics(held), await metrics(stalled)

    requests = ("yakkan_request_seconds_count", "/graphql", "200")
    assert after[requests] - before.get(requests, 0) == 6
    assert (before["yakkan_held_bills",], after["yakkan_held_bills",]) == (0, 1)
    assert after["yakkan_queue_age_seconds",] == 0
    assert waiting["yakkan_queue_age_seconds",] >= 3_600
    assert waiting["yakkan_pending_jobs",] == 1
    assert {name for name, *labels in after if not labels} <= first_column("guides/operations.md")
    assert (await (await held.acting_as("PARTNER", partner="mihon")).get("/metrics")).status_code == 403


async def test_a_process_without_its_database_is_live_but_not_ready(start, tmp_path, monkeypatch):
    yakkan = await start(market=False, worker=False)
    viewer = await yakkan.acting_as("VIEWER")

    async def health():
        ready, live = await yakkan.http.get("/healthz"), await yakkan.http.get("/livez")
        return live.status_code, ready.status_code, ready.json()

    assert await health() == (200, 200, {"database": True, "redis": True})

    async with yakkan.runtime.database.transaction() as conn:
        await conn.execute("LOCK system")  # the database takes the query, and never answers
        with monkeypatch.context() as patch:
            patch.setattr("yakkan.web.metrics.READY_SECONDS", 0.1)
            assert (await health())[:2] == (200, 503)

    await yakkan.runtime.queue.close()
    yakkan.runtime.queue = Queue(f"unix://{tmp_path}/no-server", "away")
    assert await health() == (200, 200, {"database": True, "redis": False})
    assert await viewer.query("{ today }") == "2024-12-20"

    await yakkan.runtime.database.close()
    assert await health() == (200, 503, {"database": False, "redis": False})
    assert (await viewer.post("/graphql", '{"query": "{ today }"}')).status_code == 503


async def test_the_explorer_runs_a_document_and_shows_the_schema_with_no_other_host(start, open_browser):
    yakkan = await start(market=False, worker=False)
    page, asked = await open_browser(yakkan), []
    page.on("request", lambda request: asked.append(request.url))
    await page.goto("/graphql")

    await page.get_by_label("Token").fill(yakkan.token)
    await page.get_by_role("button", name="Run").click()
    await page.locator("#result", has_text='"role": "ADMIN"').wait_for()
    await page.locator("#docs").get_by_role("link", name="OffersInput").click()
    await page.locator("#docs", has_text="A home to compare plans for.").wait_for()

    assert all(url.startswith("http://127.0.0.1:") for url in asked)
