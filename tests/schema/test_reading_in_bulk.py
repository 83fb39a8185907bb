"""Every field of a contract and an invoice: how many statements it takes, and what the short cut gives."""

import json

import asyncpg
import pytest
from graphql import get_named_type, is_leaf_type
from strawberry.schema.schema import StrawberryGraphQLCoreExecutionContext
from structlog.contextvars import get_contextvars

from schema.root import schema
from tests.support.client import new_supply_point, nodes

PLAN = "airwater/example-b"
ARGUMENTS = {"comparison": "(against: PREVIOUS)"}


def selection(name, field, nested=True):
    """The field, with the scalars of what it holds."""
    kind = get_named_type(field.type)
    name += ARGUMENTS.get(name, "")
    if is_leaf_type(kind):
        return name
    if not nested:
        return ""
    if "edges" in kind.fields:
        node = selection("node", get_named_type(kind.fields["edges"].type).fields["node"])
        return f"{name}(first: 2) {{ totalCount pageInfo {{ hasNextPage endCursor }} edges {{ {node} }} }}"
    inside = " ".join(selection(*inner, nested=False) for inner in kind.fields.items())
    return f"{name} {{ __typename {inside} }}"


def documents():
    """One for each field, by its name."""
    contracts = "query($first: Int) { contracts(first: $first) { edges { node { %s } } } }"
    types = schema._schema.type_map
    for name, field in types["Contract"].fields.items():
        yield f"Contract.{name}", contracts % selection(name, field)
    for name, field in types["Invoice"].fields.items():
        yield (
            f"Invoice.{name}",
            contracts % f"invoices(first: 2) {{ edges {{ node {{ {selection(name, field)} }} }} }}",
        )


@pytest.fixture
def statements(monkeypatch):
    """The statements that requests send to PostgreSQL; a worker's have no request id."""
    sent = []
    for method in ("execute", "fetch", "fetchrow", "fetchval"):

        def counted(conn, sql, *values, send=getattr(asyncpg.Connection, method), **options):  # noqa: B008
            if "request_id" in get_contextvars():
                sent.append(sql)
            return send(conn, sql, *values, **options)

        monkeypatch.setattr(asyncpg.Connection, method, counted)
    return sent


async def billed(start, size):
    yakkan = await start()
    points = [new_supply_point(PLAN) for _ in range(size)]
    contracts = "".join(
        f"{point},見本 {n},{PLAN},30,2024-11-08,BANK_TRANSFER\n" for n, point in enumerate(points)
    )
    await yakkan.upload(
        "contracts", f"supply_point,customer_name,plan,capacity,supply_start,payment_method\n{contracts}"
    )
    usage = "".join(f"{point},2024-11-08,2024-12-08,230\n" for point in points)
    await yakkan.upload("usage", f"supply_point,period_start,period_end,kwh\n{usage}")
    assert (await yakkan.run("startBillRun", billMonth="2024-12"))["done"] == size
    return yakkan


async def test_a_page_of_100_takes_as_many_statements_as_a_page_of_one(start, statements):
    yakkan = await billed(start, 100)

    async def cost(document, first):
        statements.clear()
        assert len(nodes(await yakkan.query(document, first=first))) == first
        return len(statements)

    costs = {name: (await cost(document, 1), await cost(document, 100)) for name, document in documents()}

    assert {name: pair for name, pair in costs.items() if pair[0] != pair[1]} == {}
    assert costs["Invoice.lines"] == (3, 3)  # today's date, the contracts, and their invoices


async def test_the_short_cut_answers_as_graphql_core_does(start, monkeypatch):
    yakkan = await billed(start, 2)
    customer = await yakkan.acting_as("CUSTOMER", customerId="cu_1")
    shaped = """query($no: Boolean = false) { invoice(id: "inv_1") { ...sums
        a: lines { k: kind ...on Line { amount } }
        lines { label @skip(if: true) taxClass clause @include(if: $no) } lines { assumed } } }
        fragment sums on Invoice { __typename total t: tax }"""

    async def answers(asked):
        replies = [
            (await client.post("/graphql", json.dumps({"query": document}))).json()
            for client in (yakkan, customer)
            for document in asked
        ]
        return [
            (json.dumps(r["data"]), [(e["path"], e["extensions"]["code"]) for e in r.get("errors", ())])
            for r in replies
        ]

    async def agreed(*asked):
        quick = await answers(asked)
        with monkeypatch.context() as patch:
            patch.setattr(schema, "execution_context_class", StrawberryGraphQLCoreExecutionContext)
            assert quick == await answers(asked)
        return quick

    objects = [document for _, document in documents() if "__typename" in document]
    emptied = '{ invoice(id: "inv_1") { lines { label @skip(if: true) } } }'
    (_, errors), *_ = await agreed(shaped, emptied, *objects)
    assert errors == []
    for wanted in (False, True):
        assert ("clause" in (await yakkan.query(shaped, no=wanted))["lines"][0]) is wanted

    # A null where none may be, within what is otherwise plain.
    monkeypatch.setattr("domain.rating.LineKind.tax_class", None)
    assert (await agreed(shaped))[0] == (
        '{"invoice": null}',
        [(["invoice", "lines", 0, "taxClass"], "INTERNAL")],
    )

    # A field whose own code fails is reported at that field too.
    monkeypatch.setattr("domain.rating.LineKind.tax_class", property(lambda _: 1 / 0))
    assert (await agreed(shaped))[0][1] == [(["invoice", "lines", 0, "taxClass"], "INTERNAL")]


async def test_a_fault_in_the_short_cut_is_reported_and_masked(start, monkeypatch):
    yakkan = await billed(start, 1)
    monkeypatch.setattr("schema.kit.columns.objects", lambda *_: {}["secret"])

    asked = json.dumps({"query": '{ faulty: invoice(id: "inv_1") { total } }'})
    reply = await yakkan.post("/graphql", asked)

    assert [(e["path"], e["extensions"]["code"]) for e in reply.json()["errors"]] == [
        (["faulty"], "INTERNAL")
    ]
    assert "secret" not in reply.text
