"""A household's life in a browser, from comparing plans to moving house."""

import re

import pytest

from tests.support import applications
from tests.support.client import new_supply_point, nodes
from tests.support.half_hours import provisional, steady
from tests.support.households import HANAKO
from tests.support.phones import WIDTH, Phone

PLAN = applications.PLAN


async def newest(yakkan, listing):
    return nodes(await yakkan.query(f"{{ {listing}(first: 100) {{ edges {{ node {{ id }} }} }} }}"))[-1]["id"]


async def confirm_start(yakkan, day):
    await yakkan.mutate("acceptApplication", applicationId=await newest(yakkan, "applications"))
    await applications.answer(yakkan, "DONE", on=day)
    return await newest(yakkan, "contracts")


def digits(text):
    return re.sub(r"[^\d]", "", text)


@pytest.mark.parametrize("locale", ["ja-JP", "en-GB"])
async def test_a_household_joins_is_billed_changes_its_card_and_moves(post, open_browser, locale):
    yakkan, point = post.yakkan, new_supply_point(PLAN)
    phone = Phone(await open_browser(yakkan, locale, WIDTH, 844))
    await phone.go("/")
    await yakkan.mutate("setMyPage", name="見本でんき", url=phone.page.url)

    # Joining: the plan that was chosen survives the trip to the mailbox.
    await phone.follow("/plans")
    await phone.send(postalCode="060-0042", kwh="２３０")
    await phone.follow(f"/plans/{PLAN}")
    await phone.follow("kind=MOVE_IN")
    await phone.send(email=HANAKO)
    await phone.send(oneTimeCode="1234")
    assert await phone.text(".fault")
    await phone.send(oneTimeCode=await post.code(HANAKO))
    assert phone.path == f"/apply/{PLAN}"
    await phone.send(
        name="見本 花子", kana="ミホン ハナコ", phone="090", supplyPoint="01", paymentMethod="DIRECT_DEBIT"
    )
    assert await phone.page.locator(".fault").count() == 5  # phone, address, supply point, day and consent
    home = {"siteAddress": "1丁目0-0 見本荘", "supplyPoint": point, "wantedStart": "2024-12-25"}
    for _ in range(2):
        await phone.follow("/language/")
        assert await phone.page.input_value("[name=name]") == "見本 花子"
    await phone.send(phone="090-0000-0000", **home, paymentMethod="CARD", consent=True)
    assert await yakkan.query("{ applications { totalCount } }") == {"totalCount": 0}
    await phone.confirm()
    key = phone.path.rpartition("/")[2]
    await yakkan.mutate("returnApplication", applicationId=key, reason="お部屋番号をご記入ください。")
    await phone.go("/")
    await phone.follow(key)
    await phone.follow("mend=")
    await phone.send(siteAddress="1丁目0-0 見本荘101", consent=True)
    await phone.confirm()
    contract = await confirm_start(yakkan, "2024-12-25")

    # As a customer, by the mailed link.
    await phone.go("/sign-in")
    await phone.send(email=HANAKO)
    mailed = "".join(mail.get_content() for mail in await post.mails_to(HANAKO))
    await phone.go(re.findall(r"http\S+/enter/\S+", mailed)[-1])
    await phone.send()
    assert "見本荘101" in await phone.text()

    # The first bills, and why the second is higher.
    await yakkan.advance("2025-03-05")
    first = await yakkan.bill(contract, "2024-12-25", "2025-01-25", 230)
    await yakkan.pay(contract, first["total"])
    second = await yakkan.bill(contract, "2025-01-25", "2025-02-25", 300)
    await yakkan.upload("usage", provisional(point, steady("2025-02-25", (4, "0.2"), (3, "0.3"))))
    await phone.go("/")
    assert digits(await phone.text(".sum b")) == second["total"]
    await phone.follow(f"/contracts/{contract}/bills")
    await phone.follow(second["id"])
    assert digits(await phone.text(".reason dd")) == str(int(second["total"]) - int(first["total"]))
    assert (await phone.page.request.get(f"/my/download/invoices/{second['id']}.pdf")).ok
    await phone.go(f"/contracts/{contract}/usage")
    for step, bars in (("DAY", 3), ("HALF_HOUR", 48), ("MONTH", 2)):
        await phone.follow(f"by={step}")
        assert await phone.page.locator(".chart rect").count() == bars

    # A card, and then another.
    await phone.go(f"/contracts/{contract}")
    await phone.follow("/payment")
    for _ in range(2):
        await phone.follow("/payment/card")
        await phone.send()
        await phone.follow("/card/back")
    cards = await yakkan.query(
        f'{{ savedCards(contractId: "{contract}") {{ edges {{ node {{ inUse }} }} }} }}'
    )
    assert [card["inUse"] for card in nodes(cards)] == [True, False]
    assert "4242" in await phone.text()

    # Moving house, with the sum first.
    await phone.go(f"/contracts/{contract}")
    await phone.follow("moving=")
    await phone.send(postalCode="060-0001")
    await phone.follow(f"/plans/{PLAN}")
    await phone.follow("/move/")
    days = {"moveOutOn": "2025-03-25", "moveInOn": "2025-03-24"}
    await phone.send(
        siteAddress="2丁目0-0 見本ハイツ", supplyPoint=new_supply_point(PLAN), consent=True, **days
    )
    ending = f'{{contractId: "{contract}", on: "2025-03-25", reason: CUSTOMER_REQUEST}}'
    owed = await yakkan.query(f"{{ terminationPreview(input: {ending}) {{ toPay }} }}")
    assert digits(await phone.text(".sum b")) == owed["toPay"]
    await phone.confirm()
    moved = await confirm_start(yakkan, "2025-03-24")
    await phone.go("/")

    assert await yakkan.contract(contract, "supplyEnd") == {"supplyEnd": "2025-03-25"}
    assert await yakkan.contract(moved, "paymentMethod") == {"paymentMethod": "CARD"}
    assert (phone.faults, phone.hosts) == ([], {"127.0.0.1"})
