"""What an existing customer changes in a browser."""

import pytest

from tests.support.client import new_supply_point
from tests.support.households import HANAKO, new_customer
from tests.support.journeys import DECEMBER
from tests.support.phones import WIDTH, Phone

PLAN = "todock/basic-b-standard"


@pytest.mark.parametrize("locale", ["ja-JP", "en-GB"])
async def test_a_customer_registers_changes_everything_and_takes_it_back(post, open_browser, locale):
    yakkan, point = post.yakkan, new_supply_point(PLAN)
    customer = await new_customer(yakkan, number="C-1", phone="011-000-0001", address="北海道札幌市見本町1")
    contract = await yakkan.sign_up(
        PLAN, customerId=customer, supplyPoint=point, qualifications=["coop-member"]
    )
    await yakkan.bill(contract, *DECEMBER, 300)
    phone, own = Phone(await open_browser(yakkan, locale, WIDTH, 844)), f"/contracts/{contract}"

    await phone.go("/sign-in")
    await phone.send(email=HANAKO)
    await phone.send(oneTimeCode=await post.code(HANAKO))
    await phone.follow("/register")
    await phone.send(number="C-1", supplyPoint=point, phone="0110000002")
    await phone.send(phone="0110000001")
    assert "見本 花子" in await phone.text("h1")

    await phone.follow("/account")
    await phone.follow("/contact")
    await phone.send(postalCode="060-0042", address="3丁目0-0", phone="")
    await phone.follow("/email")
    await phone.send(email="new@example.com")
    await phone.send(
        oldAddressCode=await post.code(HANAKO), newAddressCode=await post.code("new@example.com")
    )
    await phone.follow("/delivery")
    await phone.send(billDelivery="WEB")
    await phone.confirm()
    assert await yakkan.query(f'{{ customer(id: "{customer}") {{ address phone email billDelivery }} }}') == {
        "address": "北海道札幌市中央区大通西3丁目0-0",
        "phone": None,
        "email": "new@example.com",
        "billDelivery": "WEB",
    }

    await phone.go(f"{own}/alert")
    await phone.send(amount="9,000")
    await phone.follow("/payment")
    await phone.follow("/method")
    account = {"yuchoSymbol": "12340", "yuchoNumber": "12345671", "accountHolder": "みほん はなこ"}
    await phone.send(paymentMethod="DIRECT_DEBIT", **{f"bankAccount__{k}": v for k, v in account.items()})
    await phone.confirm()
    assert await yakkan.contract(contract, "billAlert paymentDetails { bankCode mandatePending }") == {
        "billAlert": "9000",
        "paymentDetails": {"bankCode": "9900", "mandatePending": True},
    }

    await phone.go(f"{own}/capacity")
    await phone.send(capacity="40")
    assert "2025-01-19" in await phone.text(".fault")  # these terms ask for 30 days' notice
    await phone.send(on="2025-01-19")
    await phone.confirm()
    await phone.follow("/withdraw")
    await phone.send()
    await phone.follow(f"{own}/plan")
    await phone.follow(f"{own}/plan/")
    await phone.send(on="2025-01-19", consent=True)
    assert await phone.text(".fault, .bad") == ""
    await phone.confirm()
    changes = (await yakkan.contract(contract, "changes { capacity withdrawnOn }"))["changes"]
    assert [tuple(one.values()) for one in changes] == [("40", "2024-12-20"), ("30", None)]

    await phone.follow("/end")
    await phone.send(on="2025-02-08")
    await phone.confirm()
    assert await yakkan.contract(contract, "status") == {"status": "ENDING"}
    await phone.follow("/stay")
    await phone.send()
    assert await yakkan.contract(contract, "status") == {"status": "ACTIVE"}

    await phone.follow("/notices")
    await phone.follow("/account")
    await phone.send()
    await phone.go(own)
    assert (phone.path, phone.faults) == ("/sign-in", [])


@pytest.mark.parametrize("locale", ["ja-JP"])
async def test_a_payer_is_declined_pays_with_another_card_and_gets_the_receipt(post, open_browser, locale):
    yakkan = post.yakkan
    customer = await new_customer(yakkan, email=HANAKO)
    contract = await yakkan.sign_up(customerId=customer, paymentMethod="CONVENIENCE_STORE")
    await yakkan.bill(contract, *DECEMBER, 230)
    bad = await yakkan.mutate("startCardSetup", "savedCard { id }", contractId=contract, keepMethod=True)
    await yakkan.mutate("completeCardSetup", savedCardId=bad["id"], sampleCard="DECLINED")
    phone = Phone(await open_browser(yakkan, locale, WIDTH, 844))

    await phone.go("/sign-in")
    await phone.send(email=HANAKO)
    await phone.send(oneTimeCode=await post.code(HANAKO))
    await phone.follow("/bills/")
    await phone.follow("/pay")
    await phone.follow("/pay/now")
    await phone.confirm()
    assert await phone.text("[role=alert]")
    await phone.follow("/pay")
    await phone.follow("/pay/card")
    await phone.send()
    await phone.follow("/card/back")
    await phone.confirm()
    assert "9,491" in await phone.text(".good")
    await phone.follow("/receipts")
    links = await phone.page.locator('a[href*="/download/"]').evaluate_all("all => all.map(a => a.href)")
    await phone.go(f"/contracts/{contract}/usage")
    links.append(await phone.page.locator('a[href$=".csv"]').get_attribute("href"))
    assert [(await phone.page.request.get(link)).status for link in links] == [200] * 3
    after = await yakkan.contract(contract, "balance paymentMethod")
    assert (after, phone.faults) == ({"balance": "0", "paymentMethod": "CONVENIENCE_STORE"}, [])
