import base64

import pytest

from domain.areas import Area, areas_of_prefecture
from tests.support.applications import PLAN, answer, application, apply
from tests.support.client import new_supply_point, nodes
from tests.support.households import HANAKO
from tests.support.journeys import refusal

OFFERS = """query($i: OffersInput!) { offers(input: $i) { place area otherAreas billMonth
    plans { plan { code tariff { version } } quote { total } } } }"""
MINE = "{ applications { edges { node { id state reason } } } }"


async def join(client, **more):
    terms = await client.query(f'{{ plan(code: "{PLAN}") {{ tariff {{ digest }} }} }}')
    given = {
        "kind": "MOVE_IN",
        "plan": PLAN,
        "capacity": "30",
        "name": "見本 花子",
        "sitePostalCode": "060-0042",
        "siteAddress": "1丁目0-0 見本荘",
        "wantedStart": "2024-12-25",
        "paymentMethod": "BANK_TRANSFER",
        "termsVersion": terms["tariff"]["digest"],
        "consent": True,
    }
    return (await client.mutate("applyForSupply", "application { id }", **given | more))["id"]


async def test_offers_are_the_areas_open_plans_in_that_size_at_the_prices_of_a_quote(post):
    home = {"postalCode": "０６０００４２", "kwh": "260", "amperes": "30"}
    found = await post.guest.query(OFFERS, i=home)

    totals = {one["plan"]["code"]: int(one["quote"]["total"]) for one in found["plans"]}
    period = 'periodStart: "2024-12-01", periodEnd: "2025-01-01", kwh: "260", capacity: "30"'
    quote = await post.guest.query(f'{{ quote(input: {{plan: "{PLAN}", {period}}}) {{ total }} }}')
    assert (found["place"], found["area"], found["billMonth"]) == (
        "北海道札幌市中央区大通西",
        "hokkaido",
        "2025-01",
    )
    assert totals[PLAN] == int(quote["total"])
    assert list(totals.values()) == sorted(totals.values())
    assert PLAN not in str(await post.guest.query(OFFERS, i=home | {"amperes": "33"}))
    shizuoka = await post.guest.query(OFFERS, i=home | {"postalCode": "410-0801", "area": "tokyo"})
    assert (shizuoka["area"], shizuoka["otherAreas"]) == ("tokyo", ["chubu"])
    assert (await refusal(post.guest.query(OFFERS, i=home | {"postalCode": "0000000"}))).field == "postalCode"


@pytest.mark.parametrize(
    ("prefecture", "areas"), [("新潟県", [Area.TOHOKU]), ("福井県", [Area.HOKURIKU, Area.KANSAI])]
)
def test_a_prefecture_gives_its_main_area_first(prefecture, areas):
    assert areas_of_prefecture(prefecture) == areas


async def test_a_stranger_applies_mends_follows_and_becomes_a_customer(post):
    yakkan, hanako, other = post.yakkan, await post.sign_in(), await post.sign_in("other@example.com")
    assert (await refusal(join(hanako, consent=False))).field == "consent"
    assert (await refusal(join(hanako, termsVersion="0" * 16))).cause == "other_terms_version"
    assert (await refusal(join(post.guest))).code == "FORBIDDEN"

    key = await join(hanako, supplyPoint=new_supply_point(PLAN))
    made = await application(hanako, key, "email channel documents { id deliveredBy }")
    (document,) = made["documents"]
    assert (made["email"], made["channel"], document["deliveredBy"]) == (HANAKO, "WEB", "WEB")
    pdf = f"/documents/{document['id']}.pdf"
    assert [(await one.get(pdf)).status_code for one in (hanako, other, post.guest)] == [200, 404, 403]
    assert await application(other, key) is None
    assert (await refusal(join(other, applicationId=key))).code == "NOT_FOUND"
    assert (
        await refusal(other.mutate("withdrawApplication", applicationId=key, reason="x"))
    ).code == "NOT_FOUND"

    await yakkan.mutate("returnApplication", applicationId=key, reason="部屋番号をご記入ください。")
    assert nodes(await hanako.query(MINE))[0]["reason"] == "部屋番号をご記入ください。"
    assert "お申込みの状況" in (await post.mails_to(HANAKO))[-1]["Subject"]
    await join(hanako, applicationId=key, siteAddress="1丁目0-0 見本荘101")
    await yakkan.mutate("acceptApplication", applicationId=key)
    assert (await refusal(join(hanako, applicationId=key))).cause == "application_state"
    await answer(yakkan, "DONE", on="2024-12-25")

    assert nodes(await hanako.query(MINE)) == []
    customer = await post.sign_in()
    seen = await application(customer, key, "state contract { siteAddress }")
    assert seen == {
        "state": "CONFIRMED",
        "contract": {"siteAddress": "北海道札幌市中央区大通西1丁目0-0 見本荘101"},
    }
    second = await join(customer, name=None)
    assert (await application(yakkan, second, "customer { name }"))["customer"] == {"name": "見本 花子"}


async def test_a_household_has_three_applications_under_way_at_most_and_cannot_mend_a_partners(post):
    hanako = await post.sign_in()
    brought = await apply(post.yakkan, email=HANAKO, partner="mihon")
    first, _ = await join(hanako), await join(hanako)

    assert (await refusal(join(hanako))).cause == "too_many_applications"
    assert (await refusal(join(hanako, applicationId=brought))).cause == "not_self_served"
    await hanako.mutate("withdrawApplication", applicationId=first, reason="申込者の都合")
    assert await join(hanako)


async def test_a_live_system_keeps_my_page_off_and_sells_nothing_until_it_is_set_up(start):
    yakkan = await start(None, worker=False)
    look = "{ myPage { enabled colour url logo } }"
    assert await yakkan.query(look) == {"enabled": False, "colour": "#0b5c7a", "url": None, "logo": None}
    assert (await yakkan.query(OFFERS, i={"postalCode": "060-0042", "kwh": "1", "amperes": "30"}))[
        "plans"
    ] == []
    png, svg = (base64.b64encode(one).decode() for one in (b"\x89PNG\r\n\x1a\n....", b"<svg/>"))
    for bad in ({"colour": "#ffcc00"}, {"colour": "red"}, {"url": "http://example.com"}, {"logo": svg}):
        assert [(await refusal(yakkan.mutate("setMyPage", **bad))).field] == list(bad)

    await yakkan.mutate("setMyPage", enabled=True, colour="#7A0B2E", logo=png)
    await yakkan.mutate("setMyPage", colour="")

    logo = f"data:image/png;base64,{png}"
    assert await yakkan.query(look) == {"enabled": True, "colour": "#0b5c7a", "url": None, "logo": logo}


async def test_a_household_that_joins_on_paper_bears_the_fee_from_its_first_day(post):
    yakkan, plan = post.yakkan, "mihon/night"
    terms = await yakkan.query(f'{{ plan(code: "{plan}") {{ tariff {{ digest }} }} }}')
    home = {"plan": plan, "supplyPoint": new_supply_point(plan), "sitePostalCode": "100-0005"}
    key = await join(
        await post.sign_in(), **home, termsVersion=terms["tariff"]["digest"], billDelivery="PAPER"
    )
    await yakkan.mutate("acceptApplication", applicationId=key)
    await answer(yakkan, "DONE", on="2024-12-25")
    made = await application(yakkan, key, "contract { facts { kind firstDay } }")
    assert made["contract"]["facts"] == [{"kind": "PAPER_BILL", "firstDay": "2024-12-25"}]
