"""airwater/example-b, 30 A, at a levy of 3.49: 230 kWh is 9,491 yen."""

import pytest

from services.accounting.verification import verify
from tests.support.client import nodes, sums
from tests.support.journeys import (
    DECEMBER,
    JANUARY,
    add_tariff,
    haluene_customer,
    refusal,
    set_index,
    waiting,
)


async def reprice(yakkan, levy, decision):
    """Gives what the search said that settling would add to each account."""
    if levy:
        await set_index(yakkan, "LEVY", "2024-12", levy)
    job = await yakkan.run("findRepricings", fromMonth="2024-12", toMonth="2024-12")
    listed = await yakkan.query(
        "query($id: ID!) { job(id: $id) { repricings(first: 20) { edges { node { adjustment } } } } }",
        id=job["id"],
    )
    settled = await yakkan.run("settleRepricings", jobId=job["id"], decision=decision, reason="単価の訂正")
    assert (settled["status"], settled["problems"]) == ("SUCCEEDED", [])
    return [int(one["adjustment"]) for one in nodes(listed["repricings"])]


async def owed(yakkan, contract):
    """Invoiced or waiting. The books must verify at each such point."""
    assert await faults(yakkan) == []
    balance = int((await yakkan.contract(contract))["balance"])
    return balance + sum(amount for _, amount in await waiting(yakkan, contract))


async def faults(yakkan):
    return [(one.record, one.problem.cause.key) for one in (await verify(yakkan.runtime.database)).faults]


async def waive_what_waits(yakkan, contract):
    for charge in (await yakkan.contract(contract, "waitingCharges { id }"))["waitingCharges"]:
        await yakkan.mutate("waiveCharge", chargeId=charge["id"], reason="見本")


async def billed(yakkan, kwh):
    contract = await yakkan.sign_up()
    return contract, int((await yakkan.bill(contract, *DECEMBER, kwh))["total"])


@pytest.mark.parametrize(("forgiving", "back"), [("WAIVE", "CARRY"), ("CARRY", "REISSUE")])
async def test_a_difference_that_was_forgiven_is_never_credited(yakkan, forgiving, back):
    contract, first = await billed(yakkan, 600)
    assert await reprice(yakkan, "8.49", forgiving) == [3000]
    await waive_what_waits(yakkan, contract)

    assert await reprice(yakkan, "3.49", back) == [0]

    assert (await owed(yakkan, contract), await waiting(yakkan, contract)) == (first, [])
    assert await reprice(yakkan, None, "CARRY") == []


async def test_a_waiver_stays_through_a_reissue_and_covers_only_the_prices_that_it_was_for(yakkan):
    contract, first = await billed(yakkan, 600)

    for levy, decision, more in (
        ("5.49", "CARRY", 1200),
        ("8.49", "WAIVE", 1200),  # 1,800 is let go
        ("9.49", "REISSUE", 1800),
        ("6.49", "CARRY", 1200),
        ("5.49", "REISSUE", 1200),
        ("2.49", "WAIVE", -600),
    ):
        await reprice(yakkan, levy, decision)
        assert await owed(yakkan, contract) == first + more, levy


async def test_a_difference_that_still_waits_is_replaced_by_an_opposite_one(yakkan):
    contract, _ = await billed(yakkan, 600)

    for levy, left in (("2.49", [-600]), ("4.49", [600]), ("3.49", [])):
        await reprice(yakkan, levy, "CARRY")
        assert [amount for _, amount in await waiting(yakkan, contract)] == left


async def test_a_waiver_that_is_taken_back_charges_only_what_is_still_due(yakkan):
    contract, first = await billed(yakkan, 600)
    await reprice(yakkan, "8.49", "WAIVE")
    await reprice(yakkan, "4.49", "CARRY")
    (waiver,) = (await yakkan.contract(contract, "waivedCharges { id }"))["waivedCharges"]

    await yakkan.mutate("restoreCharge", waiverId=waiver["id"], reason="見本")

    assert (await owed(yakkan, contract), await waiting(yakkan, contract)) == (
        first + 600,
        [("ADJUSTMENT", 600)],
    )


async def test_a_carried_difference_follows_the_corrected_usage_whether_it_waits_or_is_invoiced(yakkan):
    (waits, _), (invoiced, _), (forgiven, _) = [await billed(yakkan, 2300) for _ in range(3)]
    assert await reprice(yakkan, "6.49", "CARRY") == [6900] * 3
    await waive_what_waits(yakkan, forgiven)
    await yakkan.advance("2025-01-10")
    await yakkan.bill(invoiced, *JANUARY, 230)

    for contract in (waits, invoiced, forgiven):
        await yakkan.record(contract, *DECEMBER, 230)
    await yakkan.run("startBillRun", billMonth="2025-01")

    reissued = (await yakkan.invoices(waits))[-1]
    assert (reissued["total"], [x["kind"] for x in reissued["lines"]].count("ADJUSTMENT")) == ("10181", 1)
    assert [await owed(yakkan, one) for one in (waits, invoiced, forgiven)] == [10_181, 10_181 + 9491, 9491]
    assert await reprice(yakkan, None, "CARRY") == []


async def test_a_repricing_counts_the_real_usage_of_an_estimate_and_a_waived_true_up_is_not_credited(yakkan):
    contract = await haluene_customer(yakkan)
    dates = {"contractId": contract, "periodStart": DECEMBER[0], "periodEnd": DECEMBER[1]}
    await yakkan.mutate("estimateUsage", **dates, previousKwh="300")
    await yakkan.run("startBillRun", billMonth="2024-12")
    assert await reprice(yakkan, "4.49", "CARRY") == [300]

    async def read(kwh):
        await yakkan.record(contract, *DECEMBER, kwh)
        await yakkan.run("startBillRun", billMonth="2024-12")
        return await owed(yakkan, contract)

    assert await read(400) == 12_113 + 400
    charges = (await yakkan.contract(contract, "waitingCharges { id line { amount } }"))["waitingCharges"]
    (true_up,) = (one["id"] for one in charges if one["line"]["amount"] == str(12_113 - 8956))
    await yakkan.mutate("waiveCharge", chargeId=true_up, reason="見本")
    assert await read(300) == 8956 + 300
    assert await read(200) == 6042 + 200

    await yakkan.sql("DELETE FROM waiting_charges WHERE returns IS NOT NULL")
    assert await faults(yakkan) == [(contract, "true_up")]


async def test_a_surcharge_follows_the_prices_settled_for_the_bills_that_it_rests_on(yakkan):
    contract, _ = await billed(yakkan, 230)
    await yakkan.advance("2025-01-08")
    await yakkan.mutate("terminateContract", contractId=contract, on="2025-01-08", reason="SWITCH")
    assert sums(await yakkan.bill(contract, *JANUARY, 230))["SURCHARGE"] == 1003 * 2
    await add_tariff(yakkan, "airwater", {"35.35": "45.35"})

    assert await reprice(yakkan, None, "CARRY") == [1200]  # 120 kWh x 10 yen, in December alone
    await yakkan.run("startBillRun", billMonth="2025-01")

    assert sums((await yakkan.invoices(contract))[-1])["SURCHARGE"] == 1003 * 2 + 120
    assert await owed(yakkan, contract) == 9491 * 2 + 1200 + 1003 * 2 + 120

    await yakkan.sql("UPDATE repricings SET decision = 'SUPERSEDED'")
    assert await faults(yakkan) == [(contract, "adjustments"), (contract, "surcharge")]


async def test_a_penalty_follows_the_usage_and_the_settled_prices_of_its_bill(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 200)
    await yakkan.run("assessPenalty", contractId=contract, periods=[{"billMonth": "2024-12", "kwh": "400"}])
    assert await owed(yakkan, contract) == 6042 + 3 * (12_113 - 6042)

    period = (await yakkan.invoices(contract, "meterPeriod { id }"))[0]["meterPeriod"]["id"]
    removal = yakkan.mutate("removeUsage", meterPeriodId=period, reason="見本")
    assert (await refusal(removal)).cause == "penalty_rests_on_it"

    await yakkan.bill(contract, *DECEMBER, 300)
    assert await owed(yakkan, contract) == 8956 + 3 * (12_113 - 8956)

    await reprice(yakkan, "4.49", "CARRY")
    await yakkan.run("startBillRun", billMonth="2024-12")
    assert await owed(yakkan, contract) == 8956 + 300 + 3 * (12_113 + 400 - 8956 - 300)

    await yakkan.sql("UPDATE repricings SET decision = 'SUPERSEDED'")
    assert await faults(yakkan) == [(contract, "adjustments"), (contract, "penalty")]


async def test_a_repricing_settled_without_its_prices_still_follows_the_usage(yakkan):
    """Release 0.1.0 recorded no prices. Today's are recognised, and otherwise the yen follow the kWh."""
    (early, _), (late, _) = [await billed(yakkan, 2300) for _ in range(2)]
    await reprice(yakkan, "6.49", "CARRY")
    await yakkan.sql("UPDATE repricings SET basis_id = NULL")

    await yakkan.bill(early, *DECEMBER, 230)
    await set_index(yakkan, "LEVY", "2024-12", "9.99")
    await yakkan.bill(late, *DECEMBER, 230)

    assert [await owed(yakkan, one) for one in (early, late)] == [10_181, 10_181]


async def test_verify_names_a_contract_whose_adjustment_is_wrong_and_it_can_be_mended(yakkan):
    contract, first = await billed(yakkan, 230)
    await reprice(yakkan, "6.49", "CARRY")
    spoil = "UPDATE waiting_charges SET line = jsonb_set(line::jsonb, '{4}', '\"6900\"')::json"

    await yakkan.sql(spoil)
    assert await faults(yakkan) == [(contract, "adjustments")]
    assert await reprice(yakkan, None, "CARRY") == [690 - 6900]
    assert await owed(yakkan, contract) == first + 690

    await yakkan.sql(spoil)
    await yakkan.mutate("restateAccount", contractId=contract)
    assert await owed(yakkan, contract) == first + 690
