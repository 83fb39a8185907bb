from tests.support import applications, bank
from tests.support.client import new_supply_point
from tests.support.half_hours import provisional, steady
from tests.support.households import HANAKO, new_customer
from tests.support.journeys import (
    DECEMBER,
    HALUENE,
    JANUARY,
    as_its_customer,
    haluene_customer,
    listed,
    refusal,
)

PREVIEW = "query($i: MoveHouseInput!) { moveHousePreview(input: $i) { toPay } }"


async def move_of(client, contract, **more):
    terms = await client.query(f'{{ plan(code: "{HALUENE}") {{ tariff {{ digest }} }} }}')
    return {
        "contractId": contract,
        "moveOutOn": "2025-01-08",
        "moveInOn": "2025-01-06",
        "plan": HALUENE,
        "capacity": "30",
        "sitePostalCode": "060-0042",
        "siteAddress": "2丁目0-0 見本ハイツ",
        "supplyPoint": new_supply_point(HALUENE),
        "termsVersion": terms["tariff"]["digest"],
        "consent": True,
    } | more


async def moved(yakkan, contract, **more):
    """Gives the new contract, once the grid operator has confirmed it."""
    hanako = await as_its_customer(yakkan, contract)
    key = (await hanako.mutate("moveHouse", "application { id }", **await move_of(hanako, contract, **more)))[
        "id"
    ]
    await yakkan.mutate("acceptApplication", applicationId=key)
    await applications.answer(yakkan, "DONE", on="2025-01-06")
    return (await applications.application(hanako, key, "contract { id }"))["contract"]["id"]


async def test_a_move_shows_what_is_left_to_pay_and_does_both_halves_or_neither(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    hanako = await as_its_customer(yakkan, contract)
    move = await move_of(hanako, contract)
    ending = f'{{contractId: "{contract}", on: "2025-01-08", reason: CUSTOMER_REQUEST}}'
    shown = await hanako.query(PREVIEW, i=move)
    assert shown == await hanako.query(f"{{ terminationPreview(input: {ending}) {{ toPay }} }}")

    for wrong in ({"capacity": "33"}, {"consent": False}, {"moveOutOn": "2020-01-01"}, {"toPay": "1"}):
        assert [(await refusal(hanako.mutate("moveHouse", **move | wrong))).field] == list(wrong)
    assert await yakkan.contract(contract, "supplyEnd") == {"supplyEnd": None}
    assert await yakkan.query("{ applications { totalCount } }") == {"totalCount": 0}

    made = await hanako.mutate(
        "moveHouse", "application { wantedStart movedFrom { supplyEnd } }", **move | shown
    )
    assert made == {"wantedStart": "2025-01-06", "movedFrom": {"supplyEnd": "2025-01-08"}}


async def test_a_movers_debits_go_on_under_the_number_that_the_bank_knows(yakkan):
    old = await haluene_customer(yakkan, **bank.BY_DEBIT)
    await yakkan.bill(old, *DECEMBER, 300)
    first = await bank.collect(yakkan, "2024-12-27", dueBy="2025-03-31")
    await yakkan.advance("2024-12-28")
    await yakkan.upload("debit-results", bank.answer(first["file"]))

    new = await moved(yakkan, old, movesPost=True)
    assert (await yakkan.contract(new, "customer { address }"))["customer"]["address"] is None
    await yakkan.advance("2025-02-10")
    await yakkan.bill(old, *JANUARY, 300)
    await yakkan.bill(new, "2025-01-06", "2025-02-06", 200)
    second = await bank.collect(yakkan, "2025-02-27", dueBy="2025-05-31")

    known = first["file"].splitlines()[1][91:111]
    assert [(row[90:91], row[91:111]) for row in second["file"].splitlines()[1:-2]] == [(b"0", known)] * 2
    await yakkan.advance("2025-02-28")
    await yakkan.upload("debit-results", bank.answer(second["file"]))
    assert [(await yakkan.contract(one))["balance"] for one in (old, new)] == ["0", "0"]
    post = (await yakkan.contract(new, "customer { address }"))["customer"]["address"]
    assert post == "北海道札幌市中央区大通西2丁目0-0 見本ハイツ"


async def test_a_mover_keeps_the_card_that_they_saved_while_the_application_was_under_way(yakkan):
    old = await haluene_customer(yakkan)
    form = await yakkan.mutate("startCardSetup", "savedCard { id }", contractId=old)
    hanako = await as_its_customer(yakkan, old)
    key = (await hanako.mutate("moveHouse", "application { id }", **await move_of(hanako, old)))["id"]
    await hanako.mutate("completeCardSetup", savedCardId=form["id"])
    await yakkan.mutate("acceptApplication", applicationId=key)
    await applications.answer(yakkan, "DONE", on="2025-01-06")

    new = (await applications.application(hanako, key, "contract { id }"))["contract"]["id"]
    cards = await hanako.query(f'{{ savedCards(contractId: "{new}") {{ edges {{ node {{ inUse }} }} }} }}')
    assert cards == {"edges": [{"node": {"inUse": True}}]}
    assert [await yakkan.contract(one, "paymentMethod") for one in (old, new)] == [
        {"paymentMethod": "CARD"}
    ] * 2


async def test_an_alert_comes_once_a_period_when_five_days_point_past_the_sum(yakkan):
    """9.6 kWh a day for 31 days is 298 kWh, a little under the 8,956 yen of 300 kWh."""
    point, customer = new_supply_point(HALUENE), await new_customer(yakkan)
    contract = await haluene_customer(yakkan, customerId=customer, supplyPoint=point)
    await yakkan.bill(contract, *DECEMBER, 300)
    hanako, alert = await as_its_customer(yakkan, contract), {"contractId": contract, "amount": "8000"}
    assert (await refusal(hanako.mutate("setBillAlert", **alert))).cause == "alert_needs_email"
    await yakkan.mutate("updateCustomer", customerId=customer, email=HANAKO)
    await hanako.mutate("setBillAlert", **alert)

    async def alerts_by(day, days_read):
        await yakkan.upload("usage", provisional(point, steady("2024-12-08", (days_read, "0.2"))))
        await yakkan.advance(day)
        return [
            body for kind, body in await listed(yakkan, contract, "notices", "kind body") if "HIGH" in kind
        ]

    assert await alerts_by("2024-12-21", 4) == []
    (told,) = await alerts_by("2024-12-22", 5)
    assert "8,000円を超える見込み" in told
    assert "2024年12月12日までのご使用量: 約48kWh" in told
    await hanako.mutate("setBillAlert", **alert)
    assert len(await alerts_by("2024-12-23", 6)) == 1
    await hanako.mutate("setBillAlert", **alert | {"amount": "9000"})
    assert len(await alerts_by("2024-12-24", 6)) == 1

    successor = await new_customer(yakkan, name="見本 次郎", email="jiro@example.com")
    await yakkan.mutate(
        "transferContract", contractId=contract, customerId=successor, paymentMethod="BANK_TRANSFER"
    )
    assert await yakkan.contract(contract, "billAlert") == {"billAlert": None}
