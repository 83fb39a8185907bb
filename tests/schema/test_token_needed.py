from services.access.tokens import first_admin_token
from tests.support.client import Client


async def test_nothing_is_read_or_changed_without_a_valid_token(start):
    yakkan = await start(market=False)
    documents = (
        "{ plans { code } }",
        "{ contracts { totalCount } }",
        'mutation { createCustomer(input: {name: "見本"}) { customer { id } } }',
    )
    for headers in ({}, {"Authorization": "Bearer "}, {"Authorization": "Bearer mistaken"}):
        replies = [await yakkan.http.post("/graphql", json={"query": d}, headers=headers) for d in documents]
        replies.append(await yakkan.http.post("/imports/usage", content=b"kwh", headers=headers))
        replies.append(await yakkan.http.get("/metrics", headers=headers))

        for reply in replies:
            assert "UNAUTHENTICATED" in reply.text, reply.request.url
            assert not reply.json().get("data")
    assert not await yakkan.sql("SELECT id FROM customers UNION SELECT id FROM jobs")


async def test_only_the_first_live_start_makes_an_admin_token(start):
    live = await start(None, market=False, worker=False)

    first, second = await first_admin_token(live.runtime), await first_admin_token(live.runtime)

    assert await Client(live.http, live.runtime, first).query("{ viewer { role } }") == {"role": "ADMIN"}
    assert second is None
