from itertools import permutations

from services.accounting.verification import verify
from tests.metering.usage import metered, open_causes, open_exceptions
from tests.support.half_hours import long_table, steady
from tests.support.journeys import DECEMBER, JANUARY, haluene_customer, refusal, waiting

AT_REST = {"balance": "0", "depositBalance": "0", "refundDue": str(30_000 - 8956 - 1100)}


async def with_deposit_and_charge(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.mutate("recordDeposit", contractId=contract, amount="30000", expectedMonthlyCharge="10000")
    await yakkan.record(contract, *DECEMBER, 300)
    await yakkan.mutate(
        "addCharge", contractId=contract, kind="CONSTRUCTION", amount="1100", ownInvoice=False
    )
    return contract


def end(yakkan, contract, on="2024-12-18", reason="NOT_AT_FAULT"):
    return yakkan.mutate("terminateContract", contractId=contract, on=on, reason=reason)


async def flagged(yakkan):
    return (await open_causes(yakkan)).count("no_last_bill")


def exclude(yakkan, contract):
    return yakkan.mutate("excludeReading", contractId=contract, billMonth="2025-01", reason="計器の撤去")


async def test_an_ended_contract_comes_to_rest_in_whichever_order_things_happen(yakkan):
    orders = {await with_deposit_and_charge(yakkan): order for order in permutations((end, exclude, None))}
    later = await with_deposit_and_charge(yakkan)
    await end(yakkan, later, "2024-12-21")
    await exclude(yakkan, later)
    for contract, order in orders.items():
        for step in order[: order.index(None)]:
            await step(yakkan, contract)
    await yakkan.run("startBillRun", billMonth="2024-12")
    for contract, order in orders.items():
        for step in order[order.index(None) + 1 :]:
            await step(yakkan, contract)
    assert (await yakkan.contract(later))["depositBalance"] == "30000"

    await yakkan.advance("2024-12-21")

    for contract in (*orders, later):
        assert await yakkan.contract(contract) == AT_REST
    assert await flagged(yakkan) == 0
    assert (await verify(yakkan.runtime.database)).faults == []


async def test_closing_without_a_last_bill_flags_the_fee_and_a_late_reading_is_still_billed(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.mutate(
        "addCharge", contractId=contract, kind="CONSTRUCTION", amount="1100", ownInvoice=False
    )
    await end(yakkan, contract, reason="SWITCH")
    assert await waiting(yakkan, contract) == [("CONSTRUCTION", 1100)]
    await exclude(yakkan, contract)
    assert (await waiting(yakkan, contract), await flagged(yakkan)) == ([], 1)
    assert await yakkan.contract(contract, "excludedMonths") == {"excludedMonths": ["2025-01"]}

    again = {"contractId": contract, "billMonth": "2025-01"}
    await yakkan.mutate("includeReading", **again)
    assert await flagged(yakkan) == 0
    assert (await refusal(yakkan.mutate("includeReading", **again))).cause == "not_excluded"
    assert await yakkan.sql("SELECT FROM contracts WHERE closed_on IS NOT NULL") == []

    await exclude(yakkan, contract)
    last = await yakkan.bill(contract, *JANUARY, 200)
    assert last["total"] == str(5450 + 9800)  # 874.80 x 10/31 + 3,878 + 592 + 698
    assert await flagged(yakkan) == 0
    assert await yakkan.sql("SELECT FROM contracts WHERE closed_on IS NULL") == []


async def test_excluding_a_held_last_bill_closes_the_account_and_flags_the_surcharge(yakkan):
    contract, point = await metered(yakkan)
    await yakkan.mutate("recordDeposit", contractId=contract, amount="30000")
    await yakkan.bill(contract, *DECEMBER, 230)
    await end(yakkan, contract, reason="SWITCH")
    await yakkan.upload("usage", long_table({point: steady(JANUARY[0], (1, "0.1"))}))  # one day of ten
    await yakkan.run("startBillRun", billMonth=await yakkan.record(contract, *JANUARY, 90))
    (held,) = await open_exceptions(yakkan)

    await yakkan.mutate("resolveExceptions", ids=[held["id"]], outcome="EXCLUDED", reason="誤検針")

    assert (await yakkan.contract(contract))["refundDue"] == str(30_000 - 9491)
    assert await flagged(yakkan) == 1
