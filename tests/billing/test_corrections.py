import pytest

from tests.receivables.soundness import check_books
from tests.support.client import nodes, sums
from tests.support.journeys import DECEMBER, JANUARY, add_tariff, haluene_customer, set_index, waiting


async def find(yakkan):
    job = await yakkan.run("findRepricings", fromMonth="2024-12", toMonth="2024-12")
    document = "query($id: ID!) { job(id: $id) { repricings { edges { node { difference } } } } }"
    found = nodes((await yakkan.query(document, id=job["id"]))["repricings"])
    return job["id"], [int(one["difference"]) for one in found]


async def settle(yakkan, job, decision):
    done = await yakkan.run("settleRepricings", jobId=job, decision=decision, reason="単価の誤り")
    assert (done["status"], done["problems"]) == ("SUCCEEDED", [])


async def totals(yakkan, contract):
    return [int(invoice["total"]) for invoice in await yakkan.invoices(contract)]


async def test_a_corrected_bill_keeps_its_payments_its_place_and_its_prices(start):
    yakkan = await start("2025-01-10")
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.bill(contract, *JANUARY, 300)
    await yakkan.pay(contract, 8956)
    await set_index(yakkan, "LEVY", "2024-12", "4.49")

    await yakkan.bill(contract, *DECEMBER, 400)
    await yakkan.pay(contract, 3000)

    assert [(i["total"], i["unpaid"]) for i in await yakkan.invoices(contract)] == [
        ("8956", "0"),
        ("8956", "8956"),
        ("-8956", "0"),
        ("12113", "157"),
    ]
    assert (await find(yakkan))[1] == [400]
    await check_books(yakkan, contract)


async def test_interest_follows_its_bill_when_that_is_lowered(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-04-14")
    await yakkan.pay(contract, 8956)
    await yakkan.bill(contract, *JANUARY, 300)

    await yakkan.bill(contract, *DECEMBER, 200)
    await yakkan.bill(contract, *JANUARY, 200)

    assert await totals(yakkan, contract) == [8956, 9099, -8956, 6042, 97 - 143, -9099, 6042 + 143]
    assert await waiting(yakkan, contract) == []


@pytest.mark.parametrize(
    ("decision", "levy", "expected"),
    [
        ("REISSUE", "4.49", [8956, -8956, 9256, 8956]),
        ("CARRY", "4.49", [8956, 9256]),
        ("WAIVE", "4.49", [8956, 8956]),
        ("WAIVE", "2.49", [8956, 8656]),
    ],
)
async def test_a_wrong_index_is_settled_once_and_only_as_the_operator_decides(
    start, decision, levy, expected
):
    yakkan = await start("2025-01-10")
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await set_index(yakkan, "LEVY", "2024-12", levy)
    await yakkan.run("startBillRun", billMonth="2024-12")
    earlier, _ = await find(yakkan)
    job, differences = await find(yakkan)
    assert differences == [300 if levy == "4.49" else -300]
    assert await totals(yakkan, contract) == [8956]

    for finding in (job, job, earlier):
        await settle(yakkan, finding, decision)
    await yakkan.bill(contract, *JANUARY, 300)

    assert await totals(yakkan, contract) == expected
    assert (await find(yakkan))[1] == []
    await check_books(yakkan, contract)


async def test_a_finding_lapses_when_the_prices_move_again(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    for decision, later in (("CARRY", "3.49"), ("REISSUE", "5.49")):
        await set_index(yakkan, "LEVY", "2024-12", "4.49")
        job, _ = await find(yakkan)
        await set_index(yakkan, "LEVY", "2024-12", later)

        await settle(yakkan, job, decision)

        assert await waiting(yakkan, contract) == []
        assert await totals(yakkan, contract) == [8956]


async def test_a_reissue_gives_back_a_difference_that_was_carried_before(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    for decision, levy in (("CARRY", "4.49"), ("REISSUE", "5.49")):
        await set_index(yakkan, "LEVY", "2024-12", levy)
        await settle(yakkan, (await find(yakkan))[0], decision)

    assert (await yakkan.contract(contract))["balance"] == "9556"
    assert sums((await yakkan.invoices(contract))[-1]).get("ADJUSTMENT", 0) == 0


async def test_a_wrong_tariff_price_is_found_and_reissued(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await add_tariff(yakkan, "haluene", {"291.60": "301.60"})

    job, differences = await find(yakkan)
    await settle(yakkan, job, "REISSUE")

    assert differences == [30]
    assert await totals(yakkan, contract) == [8956, -8956, 8986]
