"""Two partners, each with a customer who has been billed and has paid: neither side learns of the other."""

import json
from types import SimpleNamespace

import pytest
from graphql import get_named_type, is_leaf_type, is_required_argument

from domain.access.rights import Role
from resolvers.imports import DOWNLOADS
from schema.root import schema
from tests.support.bank import BY_DEBIT
from tests.support.client import new_supply_point, nodes
from tests.support.journeys import DECEMBER, HALUENE, haluene_customer, refusal

IDS = "edges { node { id } }"


@pytest.fixture
async def yakkan(start):
    """Reading every field costs more than a minute's usual rate allows."""
    return await start(requests_per_minute=100_000)


async def household(yakkan, name, partner):
    customer = (await yakkan.mutate("createCustomer", "customer { id }", name=name))["id"]
    point = new_supply_point(HALUENE)
    contract = await haluene_customer(
        yakkan, customerId=customer, partner=partner, supplyPoint=point, **BY_DEBIT
    )
    invoice = await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.pay(contract, 100)
    return SimpleNamespace(
        name=name, customer=customer, contract=contract, point=point, invoice=invoice["id"], partner=partner
    )


@pytest.fixture
async def sides(yakkan):
    """The two households, and the first one's partner and customer."""
    own, other = await household(yakkan, "見本 太郎", "east"), await household(yakkan, "見本 花子", "west")
    callers = {
        Role.PARTNER: await yakkan.acting_as("PARTNER", partner="east"),
        Role.CUSTOMER: await yakkan.acting_as("CUSTOMER", customerId=own.customer),
    }
    return own, other, callers


def everything_in(kind, role, seen):
    """Selects each field that the role may read, opening each type the first time that it comes up."""
    seen.add(kind)
    parts = ["__typename"]
    for name, one in kind.fields.items():
        inner = get_named_type(one.type)
        if role not in one.extensions["right"].roles or any(map(is_required_argument, one.args.values())):
            continue
        if is_leaf_type(inner):
            parts.append(name)
        elif inner not in seen:
            parts.append(f"{name} {everything_in(inner, role, seen)}")
        elif "id" in inner.fields:
            parts.append(f"{name} {{ id }}")
    return f"{{ {' '.join(parts)} }}"


async def test_reading_every_field_shows_nothing_of_the_other_side(sides, monkeypatch):
    own, other, callers = sides
    monkeypatch.setattr("schema.kit.limits.MAX_COST", 10**20)
    monkeypatch.setattr("schema.kit.limits.MAX_DEPTH", 40)
    for role, caller in callers.items():
        shown = ""
        for root in ("contracts", "customers", "invoices", "events", "notices"):
            wanted = everything_in(get_named_type(schema._schema.query_type.fields[root].type), role, set())
            shown += json.dumps(await caller.query(f"{{ {root} {wanted} }}"), ensure_ascii=False)
        assert [value for value in vars(own).values() if f'"{value}"' not in shown] == []
        assert [value for value in vars(other).values() if f'"{value}"' in shown] == []
        assert other.name not in shown
        assert "1234567" not in shown


async def test_ids_counts_filters_cursors_and_downloads_keep_to_the_scope(yakkan, sides):
    own, other, callers = sides
    newest = "{ contracts(order: NEWEST, first: 1) { pageInfo { endCursor } } }"
    their_cursor = (await yakkan.query(newest))["pageInfo"]["endCursor"]
    after = f'{{ contracts(order: NEWEST, after: "{their_cursor}") {{ totalCount {IDS} }} }}'
    job = nodes(await yakkan.query("{ jobs { edges { node { id } } } }"))[0]["id"]
    lookups = (
        f'contract(id: "{other.contract}") {{ id }}',
        f'customer(id: "{other.customer}") {{ id }}',
        f'invoice(id: "{other.invoice}") {{ id }}',
        f'usage(contractId: "{other.contract}", fromDay: "2024-11-08", endDay: "2024-12-08") {{ kwh }}',
        f'billSoFar(contractId: "{other.contract}") {{ kwh }}',
    )
    filters = (
        f'contracts(filter: {{customerId: "{other.customer}"}})',
        f'contracts(filter: {{supplyPoint: "{other.point}"}})',
        'contracts(filter: {partner: "west"})',
        'contracts(filter: {search: "花子"})',
        'customers(search: "花子")',
        f'invoices(filter: {{contractId: "{other.contract}"}})',
    )
    for found in filters:
        assert await yakkan.query(f"{{ {found} {{ totalCount }} }}") == {"totalCount": 1}

    await yakkan.mutate("issueSlip", invoiceId=other.invoice)
    assert (await yakkan.get(f"/slips/{other.invoice}.pdf")).status_code == 200
    for caller in callers.values():
        for lookup in lookups:
            assert await caller.query(f"{{ {lookup} }}") is None
        for found in filters:
            page = await caller.query(f"{{ {found} {{ totalCount edges {{ cursor }} }} }}")
            assert page == {"totalCount": 0, "edges": []}
        assert await caller.query(after) == {"totalCount": 1, "edges": [{"node": {"id": own.contract}}]}
        assert (await refusal(caller.query(f'{{ job(id: "{job}") {{ id }} }}'))).code == "FORBIDDEN"
        assert (await caller.post("/imports/usage", b"kwh")).status_code == 403
        for route in DOWNLOADS:
            of_invoice = route in ("/invoices/{name}.pdf", "/slips/{name}.pdf")
            name, status = (other.invoice, 404) if of_invoice else (job, 403)
            own_papers = ("/documents/", "/receipts/", "/return-invoices/", "/year-statements/", "/usage/")
            if route.startswith((*own_papers, "/plans/")) or (
                route.startswith("/commissions/") and caller is callers[Role.PARTNER]
            ):
                status = 404
            assert (await caller.get(route.format(name=name))).status_code == status, route


async def test_a_change_to_anothers_record_is_refused_as_if_it_did_not_exist(yakkan, sides):
    own, other, callers = sides
    partner = callers[Role.PARTNER]
    attempts = (
        ("terminateContract", "contractId", other.contract, {"on": "2025-02-08", "reason": "SWITCH"}),
        ("changeContract", "contractId", other.contract, {"on": "2025-02-08", "capacity": "40"}),
        ("cancelContract", "contractId", other.contract, {}),
        ("withdrawTermination", "contractId", other.contract, {}),
        ("setPaymentDetails", "contractId", other.contract, {"paymentMethod": "BANK_TRANSFER"}),
        ("updateCustomer", "customerId", other.customer, {"email": "mihon@example.com"}),
    )
    for caller in callers.values():
        for mutation, argument, theirs, given in attempts:
            hidden = await refusal(caller.mutate(mutation, **given, **{argument: theirs}))
            absent = await refusal(caller.mutate(mutation, **given, **{argument: f"{theirs}000"}))
            assert (hidden.code, hidden.message) == ("NOT_FOUND", absent.message.replace("000", ""))
    assert (await refusal(partner.sign_up(customerId=other.customer))).code == "NOT_FOUND"
    occupied = await refusal(partner.sign_up(HALUENE, customerId=own.customer, supplyPoint=other.point))
    assert occupied.cause == "occupied"
    assert not any(value in occupied.message for value in (other.contract, other.name, other.partner))

    # A customer whom two partners have brought: each sees its own contract, and neither redirects the mail.
    await haluene_customer(yakkan, customerId=own.customer, partner="west")
    nested = "customer { contracts { totalCount edges { node { id } } } }"
    seen = (await partner.contract(own.contract, nested))["customer"]["contracts"]
    assert seen == {"totalCount": 1, "edges": [{"node": {"id": own.contract}}]}
    redirect = partner.mutate("updateCustomer", customerId=own.customer, email="mihon@example.com")
    assert (await refusal(redirect)).cause == "shared_customer"
