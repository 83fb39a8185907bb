import asyncio
import base64
from contextlib import nullcontext

import orjson
import pytest
from graphql import get_introspection_query, parse

from db.core.connection import Database
from domain.problems import Refusal
from resolvers.core.admission import TOO_MANY_REFUSED, Gate
from schema.kit.limits import CostMeter
from schema.root import schema
from tests.support.journeys import refusal
from tests.support.systems import running
from yakkan.connection import connect


@pytest.fixture
async def bare(start):
    return await start(market=False, worker=False)


def nested(depth):
    return f'{{ invoice(id: "inv_1") {{ {"cancels { " * (depth - 2)} id {"} " * depth}'


def aliased(count):
    return "{" + " ".join(f"a{n}: today" for n in range(count)) + "}"


def test_cost_is_multiplied_by_the_pages_around_a_field():
    document = parse("query($n: Int = 5) { contracts(first: $n) { totalCount edges { node { id } } } }")

    # The list 1, its count 100, and edges, node and id for each item.
    assert CostMeter(schema._schema, document, {}).check() == 1 + 100 + 5 * 3
    assert CostMeter(schema._schema, document, {"n": 100}).check() == 1 + 100 + 100 * 3


async def test_a_document_is_served_up_to_each_limit_and_refused_past_it(bare):
    pages = "{ contracts(first: 100) { edges { node { invoices(first: 100) { edges { node { %s } } } } } } }"
    for served in (
        nested(15),
        aliased(30),
        "{" + "today " * 500 + "}",
        pages % "id",
        get_introspection_query(),
    ):
        await bare.query(served)

    doubling = "".join(f"fragment f{n} on Query {{ ...f{n + 1} ...f{n + 1} }}" for n in range(40))
    for document, limit in (
        (nested(16), "depth"),
        (nested(3_000), "depth"),
        (aliased(31), "aliases"),
        ("{" + "viewer { role } " * 21 + "}", "repeats"),
        ("{" + "today " * 501 + "}", "fields"),
        ("{ ...f0 }" + doubling, "fields"),
        ("{ ...f } fragment f on Query { ...f }", "fields"),
        ("{ today } fragment unused on Query {" + "today " * 500 + "}", "fields"),
        ("{" + "today " * 2_000 + "}", "tokens"),
        (pages % "id lines { amount }", "cost"),
        ("{ a: __schema { description } b: __schema { description } }", "cost"),
        (
            "{" + " ".join(f"a{n}: plans {{ tariff {{ assumptions {{ text }} }} }}" for n in range(8)) + "}",
            "cost",
        ),
        (
            "{" + " ".join(f'{n}: compareContractPlans(contractId: "") {{ switchOn }}' for n in "ab") + "}",
            "cost",
        ),
        ("{ contracts(first: 101) { totalCount } }", "first"),
        ("{ today }" + " " * 512 * 1024, "bytes"),
    ):
        refused = await refusal(bare.query(document))
        assert (refused.code, limit in refused.message) == ("LIMIT_EXCEEDED", True), refused.message
    assert "values" in (await refusal(bare.query("{ today }", many=[0] * 5_000))).message

    async def undeclared_length():
        for _ in range(9):
            yield b" " * 65_536

    assert (await bare.post("/graphql", undeclared_length())).status_code == 413
    both = 'mutation { createCustomer(input: {name: "見本"}) { errors { code } } %s }'
    await refusal(bare.query(both % " ".join(f"a{n}: __typename" for n in range(31))))
    assert not await bare.sql("SELECT id FROM customers")


async def test_a_tokens_rate_is_shared_between_processes_and_slows_nobody_else(start):
    yakkan = await start(market=False, worker=False, requests_per_minute=4)
    busy, quiet = await yakkan.acting_as("VIEWER"), await yakkan.acting_as("VIEWER")
    async with running(yakkan.settings, worker=False) as second:
        second.token = busy.token
        replies = [await one.post("/graphql", b'{"query": "{ today }"}') for one in (busy, second) * 3]

    assert [reply.status_code for reply in replies] == [200] * 4 + [429] * 2
    assert replies[-1].json()["errors"][0]["extensions"]["code"] == "LIMIT_EXCEEDED"
    assert replies[-1].headers["retry-after"] == "60"
    assert await quiet.query("{ today }") == "2024-12-20"


async def test_a_costly_request_counts_as_several(start):
    yakkan = await start(market=False, worker=False, requests_per_minute=8)
    viewer = await yakkan.acting_as("VIEWER")
    costly = "{ contracts(first: 100) { edges { node { invoices(first: 30) { edges { node { id } } } } } } }"
    assert CostMeter(schema._schema, parse(costly), {}).check() // 2_000 == 4

    await viewer.query(costly)
    await viewer.query("{ today }")
    await viewer.query("{ today }")

    assert (await refusal(viewer.query(costly))).code == "LIMIT_EXCEEDED"
    assert (await viewer.post("/graphql", b'{"query": "{ today }"}')).status_code == 429


async def test_requests_that_arrive_together_are_each_recognised_and_counted(start):
    yakkan = await start(market=False, worker=False, requests_per_minute=4)
    busy, quiet, ended = [await yakkan.acting_as(role) for role in ("VIEWER", "OPERATOR", "ADMIN")]
    await yakkan.mutate("revokeToken", tokenId="tok_3")

    asked = b'{"query": "{ viewer { role } }"}'
    replies = await asyncio.gather(*(one.post("/graphql", asked) for one in [ended, quiet, *[busy] * 6]))

    assert [reply.status_code for reply in replies[:2]] == [401, 200]
    assert sorted(reply.status_code for reply in replies[2:]) == [200] * 4 + [429] * 2
    roles = [reply.json()["data"]["viewer"]["role"] for reply in replies if reply.is_success]
    assert roles == ["OPERATOR", *["VIEWER"] * 4]


async def test_requests_that_arrive_together_share_reads_only_within_a_scope(yakkan):
    north, south = [await yakkan.acting_as("PARTNER", partner=name) for name in ("north", "south")]
    own = await north.sign_up()
    await south.sign_up()
    document = f'{{ contract(id: "{own}") {{ id }} contracts {{ edges {{ node {{ partner }} }} }} }}'
    asked = orjson.dumps({"query": document})

    replies = await asyncio.gather(*(one.post("/graphql", asked) for one in [yakkan, north, south] * 2))

    seen = [reply.json()["data"] for reply in replies]
    assert [bool(one["contract"]) for one in seen] == [True, True, False] * 2
    partners = [{edge["node"]["partner"] for edge in one["contracts"]["edges"]} for one in seen]
    assert partners == [{"north", "south"}, {"north"}, {"south"}] * 2


async def test_a_document_that_was_served_is_costed_again_for_other_variables(bare):
    document = """query($ n: Int = 1) { contracts(first: 100) { edges { node {
        invoices(first: $ n) { edges { node { id lines { amount } } } } } } } }"""
    await bare.query(document)
    await bare.query(document, n=2)

    assert "cost" in (await refusal(bare.query(document, n=100))).message


async def test_requests_without_a_valid_token_cost_no_query_and_lock_nobody_out(start, monkeypatch):
    yakkan = await start(None, market=False, worker=False, requests_per_minute=4)
    good, ended = await yakkan.acting_as("VIEWER"), await yakkan.acting_as("VIEWER")
    await yakkan.mutate("revokeToken", tokenId="tok_2")
    assert (await ended.get("/metrics")).status_code == 401
    altered = good.token[:5] + ("b" if good.token[5] == "a" else "a") + good.token[6:]
    async with running(yakkan.settings, worker=False) as second:
        with monkeypatch.context() as patch:
            patch.setattr(Database, "connection", None)
            replies = [
                await one.http.get("/graphql", headers={"Authorization": given})
                for given in ("", "Bearer wrong", f"Bearer {altered}")
                for one in (yakkan, second)
            ]
            assert [(await ended.get("/metrics")).status_code for _ in range(4)] == [401] * 3 + [429]
            assert (await second.http.get("/console/contracts")).status_code == 303
        second.token = good.token
        assert await second.query("{ viewer { role } }") == {"role": "VIEWER"}

    assert [reply.status_code for reply in replies] == [401] * 4 + [429] * 2
    assert replies[-1].json()["errors"][0]["extensions"]["cause"] == "too_many_refused"
    assert replies[-1].headers["retry-after"] == "60"


async def test_a_sender_is_an_address_or_an_ipv6_network(bare):
    """The addresses are only named to the gate; nothing is sent to them."""
    gate, over = Gate(bare.runtime, None, 1), []
    for address in (
        "192.0.2.1",
        "192.0.2.2",
        "::ffff:192.0.2.1",
        "2001:db8::1",
        "2001:db8:0:1::1",
        "2001:db8::2",
    ):
        with pytest.raises(Refusal) as caught:
            await gate.admit("", "en", "", (address, 0))
        over += [address] if caught.value.problem.cause is TOO_MANY_REFUSED else []

    assert over == ["::ffff:192.0.2.1", "2001:db8::2"]


async def test_a_statement_that_takes_too_long_is_stopped_and_changes_nothing(bare, monkeypatch):
    contract = await bare.sign_up()
    async with (
        connect(bare.settings, 2, timeout_seconds=1) as hurried,
        bare.runtime.database.transaction() as holder,
    ):
        monkeypatch.setattr("tests.support.systems.connect", lambda *_: nullcontext(hurried))
        await holder.execute("SELECT FROM contracts FOR UPDATE")
        async with running(bare.settings, worker=False) as api:
            refused = await refusal(api.pay(contract, 100))

    assert (refused.code, refused.cause) == ("LIMIT_EXCEEDED", "too_slow")
    assert not await bare.sql("SELECT id FROM payments")


async def test_absurd_input_gets_a_clear_error(bare):
    contract = await bare.sign_up()
    amounts = ("NaN", "Infinity", "1e400", "9" * 40, "10000000001", "0", "-1", "0.5", "１００", "", True)
    days = ("0001-01-01", "9999-12-31", "2024-02-30", "20241220", 20241220)
    attempts = [
        *(bare.pay(contract, amount) for amount in amounts),
        *(bare.pay(contract, 100, day) for day in days),
        *(bare.mutate("startBillRun", billMonth=month) for month in ("2024-13", "0000-01", "9999-12")),
        *(bare.mutate("createCustomer", name=name) for name in ("見\0本", "見\n本", " ", "見" * 201)),
        *(
            bare.mutate("replayDeliveries", webhookId="wh_1", since=since)
            for since in ("soon", 5, "0001-01-01T00:00:00+09:00")
        ),
        bare.query(r'{ search(text: "a\u0000") { id } }'),
        bare.query("{ contracts(first: -1) { totalCount } }"),
        bare.query('query($id: ID = "ct_1") { contract(id: $id) { id } }', id=None),
        bare.query("{ today"),
    ]
    for forged in ("x", "[]", '["a", 1]', "[1, 1.5]", "[true, 1]", f"[1, {2**63}]", '{"a": 1, "b": 2}'):
        cursor = base64.urlsafe_b64encode(forged.encode()).decode()
        attempts.append(bare.query("query($c: String) { contracts(after: $c) { totalCount } }", c=cursor))
    refusals = [await refusal(attempt) for attempt in attempts]
    assert [one.message for one in refusals if one.code != "INVALID_INPUT"] == []

    for forged in ("", "1", "cu_1", "ct_01", "ct_-1", "ct_" + "9" * 30, "ct_1 OR true", "ct_１"):
        assert await bare.contract(forged) is None
        assert (await refusal(bare.pay(forged, 100))).code == "NOT_FOUND"
    for body in (b"", b"[]", b'{"query": 1}', b'{"query": "{today}", "variables": {"a": NaN}}', b"\xff"):
        assert (await bare.post("/graphql", body)).status_code == 400
    for path in (
        "/invoices/%00.pdf",
        "/files/%00",
        "/months/0000-00/journal.csv",
        "/imports/%00/template.csv",
    ):
        assert (await bare.get(path)).status_code in (400, 404), path
    assert not await bare.sql("SELECT id FROM payments UNION SELECT id FROM jobs")


async def test_an_unexpected_error_shows_only_the_request_id(bare, monkeypatch):
    async def too_many(conn):
        return 98_765_432_100  # more than an Int holds

    monkeypatch.setattr("db.jobs.jobs.pending", too_many)
    await bare.sql("ALTER TABLE files RENAME TO mislaid")
    await bare.sql("ALTER TABLE contracts RENAME TO misplaced")

    for reply in (
        await bare.post("/graphql", b'{"query": "{ contracts { totalCount } }"}'),
        await bare.post("/graphql", b'{"query": "{ pendingJobs }"}'),
        await bare.get("/files/fil_1"),
    ):
        (error,), request_id = reply.json()["errors"], reply.headers["x-request-id"]
        assert error["extensions"] == {"code": "INTERNAL", "cause": "unexpected", "requestId": request_id}
        assert error["message"] == (
            f"Something went wrong on our side. The log has it under the request id {request_id}."
        )
