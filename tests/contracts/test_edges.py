"""Events that meet, or come out of their usual order."""

from decimal import Decimal

from tests.support.client import sums
from tests.support.journeys import (
    DECEMBER,
    JANUARY,
    as_its_customer,
    days_of,
    haluene_customer,
    preview,
    refusal,
)


async def test_only_the_last_change_of_a_day_counts_towards_the_surcharge(start):
    yakkan = await start("2024-11-20")
    lowered, restored = [await yakkan.sign_up(capacity="60") for _ in range(2)]
    for contract, capacity in ((lowered, "50"), (lowered, "30"), (restored, "30"), (restored, "60")):
        await yakkan.mutate("changeContract", contractId=contract, on="2024-11-23", capacity=capacity)
    await yakkan.advance("2024-12-10")

    assert sums(await yakkan.bill(lowered, *DECEMBER, 300))["SURCHARGE"] == 469
    bill = await yakkan.bill(restored, *DECEMBER, 300)
    assert "SURCHARGE" not in sums(bill)
    assert [line["amount"] for line in bill["lines"] if line["kind"] == "BASIC"] == ["2415.60"]


async def test_each_bill_is_surcharged_at_the_share_of_its_own_plan(start):
    yakkan = await start("2024-12-08")
    contract = await yakkan.sign_up("airwater/example-c", "10")
    await yakkan.bill(contract, *DECEMBER, 0)
    power = {"plan": "airwater/example-power", "capacity": "10"}
    await yakkan.mutate("changeContract", contractId=contract, on="2024-12-08", **power)
    await yakkan.mutate("terminateContract", contractId=contract, on="2025-01-08", reason="SWITCH")
    await yakkan.advance("2025-01-10")

    last = await yakkan.bill(contract, *JANUARY, 0)

    assert sums(last)["SURCHARGE"] == 201 + 1378  # 2,013.00 x 10%, and 6,889.30 x 20%


async def test_a_deposit_waits_for_the_last_bill_of_a_backdated_ending(start):
    yakkan = await start("2025-01-10")
    contract = await haluene_customer(yakkan)
    await yakkan.mutate("recordDeposit", contractId=contract, amount="27000", expectedMonthlyCharge="9000")
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.bill(contract, *JANUARY, 300)

    await yakkan.mutate("terminateContract", contractId=contract, on="2025-01-08", reason="SWITCH")
    await yakkan.record(contract, *DECEMBER, 200)
    await yakkan.run("startBillRun", billMonth="2025-01")

    left = str(27_000 - 6042 - 8956 - 9800)
    assert await yakkan.contract(contract) == {"balance": "0", "depositBalance": "0", "refundDue": left}


async def test_a_change_takes_effect_on_a_reading_day_that_came_sooner_than_expected(start):
    yakkan = await start("2024-11-25")
    contract = await yakkan.sign_up("cocrea/b-tokyo", "30", "2024-11-20")
    asked = {"contractId": contract, "on": "2024-11-25", "capacity": "40"}
    (change,) = (await yakkan.mutate("changeContract", "contract { changes { id } }", **asked))["changes"]
    await yakkan.advance("2024-12-10")
    await yakkan.record(contract, *DECEMBER, 100)

    own = await as_its_customer(yakkan, contract)
    assert (await refusal(own.mutate("withdrawChange", changeId=change["id"]))).cause == "took_effect"
    await yakkan.run("startBillRun", billMonth="2024-12")
    assert await yakkan.contract(contract, "capacity") == {"capacity": "40"}
    assert await days_of(yakkan, contract, "contract.changed") == ["2024-12-08"]


async def test_a_change_that_an_ending_overtakes_has_no_bill_to_preview(yakkan):
    contract = await yakkan.sign_up("todock/season-b-standard", "40", qualifications=["coop-member"])
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.mutate("terminateContract", contractId=contract, on="2025-01-05", reason="SWITCH")

    asked = {"on": "2024-12-25", "capacity": "60", "noticeOn": "2024-11-20"}
    told = await preview(yakkan, "change", contractId=contract, **asked)

    assert (told["total"], told["bill"]) == ("0", None)


async def test_days_at_the_ends_of_the_calendar_are_refused(yakkan):
    contract = await yakkan.sign_up()
    for day in ("0001-01-01", "9999-12-31"):
        for attempt in (
            yakkan.sign_up(supplyStart=day),
            yakkan.sign_up(billFrom=day),
            yakkan.mutate("changeContract", contractId=contract, on=day, capacity="40"),
            yakkan.mutate("terminateContract", contractId=contract, on=day, reason="SWITCH"),
        ):
            assert (await refusal(attempt)).cause == "bad_day"


async def test_a_penalty_needs_a_true_plan_that_the_contract_could_have_had(yakkan):
    contract = await yakkan.sign_up()
    await yakkan.bill(contract, *DECEMBER, 230)

    for plan, cause in (("airwater/example-c", "needs_capacity"), ("cocrea/b-hokkaido", "foreign_plan")):
        true = [{"billMonth": "2024-12", "kwh": "900", "plan": plan}]
        assert (await refusal(yakkan.run("assessPenalty", contractId=contract, periods=true))).cause == cause


async def test_naming_the_billed_plan_in_a_penalty_keeps_a_split_period_split(yakkan):
    contract = await yakkan.sign_up()
    await yakkan.mutate("changeContract", contractId=contract, on="2024-11-23", capacity="60")
    bill = await yakkan.bill(contract, *DECEMBER, 230)
    assert sums(bill)["BASIC"] == Decimal("1811.70")

    async def penalty(**more):
        true = [{"billMonth": "2024-12", "kwh": "400", **more}]
        document = "query($i: AssessPenaltyInput!) { penaltyPreview(input: $i) { amount } }"
        return await yakkan.query(document, i={"contractId": contract, "periods": true})

    assert await penalty(plan="airwater/example-b") == await penalty()


async def test_a_reading_days_reduction_that_is_put_right_corrects_the_surcharge_already_billed(start):
    yakkan = await start("2024-12-08")
    contract = await yakkan.sign_up(capacity="60")

    async def surcharge_after_change_to(capacity):
        await yakkan.mutate("changeContract", contractId=contract, on="2024-12-08", capacity=capacity)
        return sums(await yakkan.bill(contract, *DECEMBER, 0)).get("SURCHARGE")

    assert await surcharge_after_change_to("50") == 20  # 1,207.80 + 20.13
    assert await surcharge_after_change_to("30") == 61  # 1,207.80 + 60.39
    assert await surcharge_after_change_to("60") is None
