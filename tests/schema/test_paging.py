import pytest

from tests.support.client import Refused, nodes

PAGE = """query($order: ContractOrder, $first: Int, $after: String) {
    contracts(order: $order, first: $first, after: $after) {
        totalCount edges { node { id } } pageInfo { hasNextPage endCursor } } }"""


async def walk(yakkan, order, after=None):
    page = await yakkan.query(PAGE, order=order, first=2, after=after)
    rest = await walk(yakkan, order, page["pageInfo"]["endCursor"]) if page["pageInfo"]["hasNextPage"] else []
    return [node["id"] for node in nodes(page)] + rest


async def test_pages_show_each_record_once_despite_ties_and_new_records(start):
    yakkan = await start(market=False)
    made = [await yakkan.sign_up(supplyStart=f"2024-11-0{day}") for day in (2, 1, 2, 1, 1)]

    assert await walk(yakkan, "OLDEST") == await walk(yakkan, "SUPPLY_POINT") == made
    assert await walk(yakkan, "SUPPLY_START") == [made[n] for n in (1, 3, 4, 0, 2)]

    newest = await yakkan.query(PAGE, order="NEWEST", first=2)
    await yakkan.sign_up()

    assert newest["totalCount"] == 5
    assert await walk(yakkan, "NEWEST", newest["pageInfo"]["endCursor"]) == made[2::-1]


async def test_each_parent_gets_its_own_page_and_bad_paging_is_refused(start):
    yakkan = await start(market=False)
    busy, _ = await yakkan.sign_up(supplyStart="2024-10-08"), await yakkan.sign_up()
    await yakkan.record(busy, "2024-10-08", "2024-11-08", 1)
    await yakkan.record(busy, "2024-11-08", "2024-12-09", 2)

    found = await yakkan.query(
        "{ contracts { edges { node { meterPeriods(first: 1, reverse: true) "
        "{ totalCount edges { node { billMonth } } } } } } }"
    )

    pages = [contract["meterPeriods"] for contract in nodes(found)]
    assert [(page["totalCount"], nodes(page)) for page in pages] == [(2, [{"billMonth": "2024-12"}]), (0, [])]

    by_age = (await yakkan.query(PAGE, first=1))["pageInfo"]["endCursor"]
    for given, cause in (
        ({"first": 101}, "page_too_large"),
        ({"first": -1}, "negative_page"),
        ({"after": "見本"}, "bad_cursor"),
        ({"after": by_age, "order": "SUPPLY_START"}, "bad_cursor"),
    ):
        with pytest.raises(Refused) as refused:
            await yakkan.query(PAGE, **given)
        assert refused.value.cause == cause
