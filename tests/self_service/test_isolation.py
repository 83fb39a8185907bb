"""Nobody reaches another household's data: every field, mutation and route is tried with its ids.

They are found from the schema and the lists of routes, so a new one is tried without being named here.
"""

import json
from typing import NamedTuple

import pytest
from graphql import (
    GraphQLEnumType,
    GraphQLInputObjectType,
    get_named_type,
    get_nullable_type,
    is_leaf_type,
    is_list_type,
    is_non_null_type,
)

from domain.access.rights import Role
from mypage.kit import MY_PAGE, SESSION
from resolvers.imports import DOWNLOADS
from schema.root import schema
from tests.access.test_scopes import everything_in
from tests.billing.pdf_text import needs_poppler, pages_of
from tests.support import applications
from tests.support.bank import ACCOUNT
from tests.support.client import Client, Refused, new_supply_point
from tests.support.console import hidden_fields
from tests.support.households import new_customer
from tests.support.journeys import DECEMBER

pytestmark = needs_poppler

GRAPH, PLAN = schema._schema, applications.PLAN
SAMPLES = {
    "String": PLAN,
    "Date": "2025-02-08",
    "Decimal": "1",
    "Int": 2024,
    "Boolean": True,
    "Month": "2024-12",
}
TABLES = {
    "ct": "SELECT id FROM contracts WHERE customer_id = $1",
    "cu": "SELECT $1::bigint",
    "app": "SELECT id FROM supply_applications WHERE customer_id = $1",
    **{
        kind: f"SELECT t.id FROM {table} t JOIN contracts c ON c.id = t.contract_id WHERE c.customer_id = $1"
        for kind, table in {
            "inv": "invoices",
            "pay": "payments",
            "chg": "contract_changes",
            "crd": "saved_cards",
            "ntc": "notices",
            "doc": "contract_documents",
        }.items()
    },
}


class Household(NamedTuple):
    customer: str
    contract: str
    ids: list[str]
    personal: list[str]


async def household(yakkan, name, n):
    """A customer with one of everything."""
    details = {
        "name": name,
        "phone": f"090-0000-000{n}",
        "email": f"mihon{n}@example.com",
        "number": f"C-77{n}",
    }
    customer = await new_customer(yakkan, **details, address=f"東京都見本区{n}番地")
    account = ACCOUNT | {"accountNumber": f"987654{n}"}
    key = await applications.confirmed(
        yakkan, "2024-11-20", customerId=customer, name=None, wantedStart="2024-11-20", bankAccount=account
    )
    contract = (await applications.application(yakkan, key, "contract { id }"))["contract"]["id"]
    invoice = await yakkan.bill(contract, "2024-11-20", DECEMBER[1], 200)
    await yakkan.pay(contract, 100)
    await yakkan.mutate("issueSlip", invoiceId=invoice["id"])
    await yakkan.mutate("changeContract", contractId=contract, on="2025-03-08", capacity="40")
    form = await yakkan.mutate("startCardSetup", "savedCard { id }", contractId=contract)
    await yakkan.mutate("completeCardSetup", savedCardId=form["id"], sampleCard="NO_FUNDS")
    ids = [f"{kind}_{(await yakkan.sql(sql, int(customer[3:])))[0][0]}" for kind, sql in TABLES.items()]
    return Household(customer, contract, ids, [*details.values(), f"見本区{n}番地", f'*54{n}"', '"9995"'])


def sample(kind, key):
    """Fills in what is required, and every id."""
    if is_list_type(get_nullable_type(kind)):
        return [sample(get_nullable_type(kind).of_type, key)]
    named = get_named_type(kind)
    if isinstance(named, GraphQLInputObjectType):
        return arguments(named.fields, key)
    if isinstance(named, GraphQLEnumType):
        return next(iter(named.values))
    return key if named.name == "ID" else SAMPLES[named.name]


def arguments(declared, key):
    return {name: sample(one.type, key) for name, one in declared.items() if is_wanted(one.type)}


def is_wanted(kind):
    return is_non_null_type(kind) or takes_id(kind)


def takes_id(kind):
    named = get_named_type(kind)
    return named.name == "ID" or any(takes_id(one.type) for one in getattr(named, "fields", {}).values())


async def calls(caller, role, root, ids):
    """Yields the name and the reply of each field that the role may call, with each id that it could take."""
    for name, field in root.fields.items():
        by_id = any(takes_id(one.type) for one in field.args.values())
        if role not in field.extensions["right"].roles or (root.name == "Mutation" and not by_id):
            continue
        result = get_named_type(field.type)
        wanted = "" if is_leaf_type(result) else everything_in(result, role, {GRAPH.type_map["Plan"]})
        for key in ids if by_id else [None]:
            given = arguments(field.args, key)
            declared = "".join(f"${one}: {field.args[one].type} " for one in given)
            passed = "".join(f"{one}: ${one} " for one in given)
            head, call = (f"({declared})", f"({passed})") if given else ("", "")
            try:
                reply = await caller.query(f"{root.name.lower()} {head} {{ {name}{call} {wanted} }}", **given)
            except Refused as refused:
                assert refused.code not in ("INTERNAL", "LIMIT_EXCEEDED"), (name, refused.message)  # noqa: PT017
                reply = refused.message
            yield name, json.dumps(reply, ensure_ascii=False)


async def pages(caller, ids):
    """Yields the address and the reply of each download and each page of My Page, with each id."""
    cookie = {"Cookie": f"{SESSION}={caller.token}"}
    for path in (*DOWNLOADS, *(route.path for route in MY_PAGE.pages if "GET" in route.methods)):
        for key in ids if "{id}" in path or "{name}" in path else [None]:
            for ending in NAME_ENDINGS if "{name}" in path and key.startswith("ct") else [""]:
                filled = path.replace("{retailer}/{plan}", PLAN).replace("{id}", str(key))
                address = filled.replace("{name}", f"{key}{ending}")
                yield address, await caller.get(address, **cookie)


NAME_ENDINGS = ("", ".2024", ".BILL.2024-11-01.2025-02-01", ".DAY.2024-12-01.2025-01-01")


async def seen_by(caller, role, ids):
    """Returns everything that a caller can read with these ids, by where it came from."""
    seen = [one async for one in calls(caller, role, GRAPH.query_type, ids)]
    async for address, reply in pages(caller, ids):
        assert reply.status_code < 500, address
        is_pdf = reply.content.startswith(b"%PDF")
        seen.append((address, "".join(pages_of(reply.content)) if is_pdf else reply.text))
    return seen


def leaks(seen, private):
    return sorted(
        {
            (where, said)
            for where, text in seen
            for said in private
            if said.replace(" ", "") in text.replace(" ", "")
        }
    )


@pytest.fixture
async def yakkan(start, monkeypatch):
    monkeypatch.setattr("schema.kit.limits.MAX_COST", 10**20)
    monkeypatch.setattr("schema.kit.limits.MAX_DEPTH", 40)
    monkeypatch.setattr("schema.kit.operation_guard.COST_OF_A_REQUEST", 10**30)
    return await start(requests_per_minute=10**6)


async def signed_in(yakkan, **who):
    link = await yakkan.mutate("createMyPageLink", "secret", **who)
    return Client(yakkan.http, yakkan.runtime, await yakkan.mutate("signIn", "secret", link=link))


async def test_a_former_holder_and_a_stranger_reach_nothing_and_a_successor_nothing_personal(yakkan):
    former = await household(yakkan, "見本 花子", 1)
    heir = await new_customer(yakkan, name="見本 次郎", email="jiro@example.com", phone="090-0000-0002")
    as_former = await signed_in(yakkan, customerId=former.customer)
    before = await seen_by(as_former, Role.CUSTOMER, former.ids)
    assert {said for _, said in leaks(before, former.personal)} == set(former.personal)  # the search works
    assert any(where.endswith(".pdf") for where, _ in leaks(before, ["見本 花子"]))

    await yakkan.mutate("transferContract", contractId=former.contract, customerId=heir, consented=True)
    await yakkan.advance("2025-01-10")
    later = await yakkan.bill(former.contract, DECEMBER[1], "2025-01-08", 777)
    ids, heirs = (
        [*former.ids, heir, later["id"]],
        ["見本 次郎", "jiro@", "0000-0002", later["number"], "777 kWh"],
    )
    stranger = await signed_in(yakkan, email="stranger@example.com")

    assert leaks(await seen_by(as_former, Role.CUSTOMER, ids), heirs) == []
    assert (
        leaks(await seen_by(await signed_in(yakkan, customerId=heir), Role.CUSTOMER, ids), former.personal)
        == []
    )
    assert leaks(await seen_by(stranger, Role.APPLICANT, ids), [*heirs, *former.personal]) == []


async def test_no_mutation_or_form_changes_anothers_record(yakkan):
    victim, own = await household(yakkan, "見本 花子", 1), await new_customer(yakkan, name="見本 太郎")
    await yakkan.sign_up(PLAN, customerId=own, supplyPoint=new_supply_point(PLAN))
    callers = {
        Role.CUSTOMER: await signed_in(yakkan, customerId=own),
        Role.APPLICANT: await signed_in(yakkan, email="stranger@example.com"),
    }
    entries = await yakkan.sql("SELECT count(*) FROM audit")

    replies = [
        one
        for role, who in callers.items()
        async for one in calls(who, role, GRAPH.mutation_type, victim.ids)
    ]
    cookie = {"Cookie": f"{SESSION}={callers[Role.CUSTOMER].token}"}
    token = hidden_fields(await yakkan.http.get("/my/account", headers=cookie))
    for route in MY_PAGE.pages:
        for key in victim.ids if "POST" in route.methods and "{id}" in route.path else ():
            address = route.path.replace("{retailer}/{plan}", PLAN).replace("{id}", key)
            replies.append((address, (await yakkan.http.post(address, data=token, headers=cookie)).text))

    assert len({name for name, _ in replies}) > 100
    assert await yakkan.sql("SELECT count(*) FROM audit") == entries  # every change leaves an entry
    assert leaks(replies, victim.personal) == []
    assert leaks(await seen_by(callers[Role.CUSTOMER], Role.CUSTOMER, victim.ids), victim.personal) == []
