from tests.support.client import sums
from tests.support.journeys import (
    DECEMBER,
    HALUENE,
    JANUARY,
    as_its_customer,
    days_of,
    haluene_customer,
    preview,
    refusal,
)


def end(yakkan, contract, on, reason="SWITCH", **more):
    return yakkan.mutate("terminateContract", contractId=contract, on=on, reason=reason, **more)


async def test_haluene_charges_a_fee_to_join_and_the_previewed_fee_to_leave(yakkan):
    contract = await yakkan.sign_up(HALUENE)
    assert (await yakkan.bill(contract, *DECEMBER, 300))["total"] == str(8956 + 3780)
    told = await preview(yakkan, "termination", contractId=contract, on="2024-12-28", reason="SWITCH")
    assert (told["total"], told["nextFreeDay"]) == ("9800", "2027-10-01")

    await end(yakkan, contract, "2024-12-28")
    await yakkan.advance("2025-01-10")
    last = await yakkan.bill(contract, *JANUARY, 200)

    assert last["lines"] == told["bill"]["lines"] + told["lines"]
    assert (last["total"], last["tax"]) == ("15532", "521")  # 874.80 x 20/31 + 3,878 + 592 + 698 = 5,732
    assert await days_of(yakkan, contract, "contract.ended") == ["2024-12-28"]


async def test_haluene_is_free_to_leave_in_months_36_and_37_and_on_the_day_it_renews(start):
    yakkan = await start("2019-01-15")
    contract = await yakkan.sign_up(HALUENE, "30", "2019-01-15")

    for on, reason, fee, free in (
        ("2021-11-30", "SWITCH", "9800", "2021-12-01"),
        ("2021-11-30", "NOT_AT_FAULT", "0", "2021-11-30"),
        ("2021-12-01", "SWITCH", "0", "2021-12-01"),
        ("2022-02-01", "SWITCH", "0", "2022-02-01"),
        ("2022-02-02", "SWITCH", "9800", "2025-01-01"),
        ("2025-02-28", "SWITCH", "0", "2025-02-28"),
    ):
        told = await preview(yakkan, "termination", contractId=contract, on=on, reason=reason)
        assert (told["total"], told["nextFreeDay"]) == (fee, free), on


async def test_airwater_surcharges_every_bill_of_the_first_year_and_follows_their_corrections(yakkan):
    contract = await yakkan.sign_up()
    await yakkan.bill(contract, *DECEMBER, 230)
    await yakkan.advance("2025-01-08")
    await yakkan.record(contract, *JANUARY, 230)
    asked = {"contractId": contract, "on": "2025-01-08", "reason": "SWITCH"}
    told = await preview(yakkan, "termination", **asked)
    assert (told["total"], told["nextFreeDay"]) == ("2006", "2025-11-08")  # 10,030.20 x 10%, twice
    assert (await preview(yakkan, "termination", **asked, equipmentStays=True))["total"] == "0"

    await end(yakkan, contract, "2025-01-08")
    last = await yakkan.bill(contract, *JANUARY, 230)
    assert last["lines"] == told["bill"]["lines"] + told["lines"]

    await yakkan.record(contract, *DECEMBER, 100)
    await yakkan.run("startBillRun", billMonth="2025-01")
    assert sums((await yakkan.invoices(contract))[-1])["SURCHARGE"] == 1003 + 475  # 4,508.80 + 474.28


async def test_a_customer_can_withdraw_an_ending_until_it_takes_effect(yakkan):
    contract = await haluene_customer(yakkan)
    await end(yakkan, contract, "2025-01-05")
    assert (await refusal(end(yakkan, contract, "2025-01-06"))).code == "CONFLICT"
    await yakkan.mutate("withdrawTermination", contractId=contract)
    await yakkan.advance("2025-01-10")
    assert await yakkan.contract(contract, "status supplyEnd") == {"status": "ACTIVE", "supplyEnd": None}

    await end(yakkan, contract, "2025-01-10")

    own = await as_its_customer(yakkan, contract)
    assert (await refusal(own.mutate("withdrawTermination", contractId=contract))).code == "CONFLICT"
    assert await days_of(yakkan, contract, "contract.ended") == ["2025-01-10"]


async def test_todock_ends_for_non_payment_only_after_15_days_overdue_and_15_days_notice(yakkan):
    contract = await yakkan.sign_up("todock/basic-b-standard", qualifications=["coop-member"])
    assert (await yakkan.bill(contract, *DECEMBER, 300))["dueOn"] == "2025-01-20"

    for today, on in (("2025-02-04", "2025-03-01"), ("2025-02-05", "2025-02-19")):
        await yakkan.advance(today)
        refused = await refusal(end(yakkan, contract, on, "NON_PAYMENT"))
        assert refused.code == "AGAINST_TERMS"
        assert refused.clause
    await end(yakkan, contract, "2025-02-20", "NON_PAYMENT")
