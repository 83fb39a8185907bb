from services.accounting.verification import verify
from tests.support.client import sums
from tests.support.console import signed_in, words
from tests.support.journeys import (
    DECEMBER,
    FEBRUARY,
    HALUENE,
    JANUARY,
    days_of,
    haluene_customer,
    listed,
    refusal,
    waiting,
)


def end(yakkan, contract, on, reason="SWITCH"):
    return yakkan.mutate("terminateContract", contractId=contract, on=on, reason=reason)


def correct(yakkan, contract, on, reason="SWITCH"):
    return yakkan.mutate("correctTermination", contractId=contract, on=on, reason=reason)


async def remove(yakkan, contract, which=-1):
    (period,) = (await listed(yakkan, contract, "meterPeriods", "id"))[which]
    await yakkan.mutate("removeUsage", meterPeriodId=period, reason="転居後の使用量")


async def balance(yakkan, contract):
    return int((await yakkan.contract(contract))["balance"])


async def test_a_corrected_ending_is_billed_as_the_right_one_would_have_been(start):
    yakkan = await start("2025-01-10")
    moved, excused, withdrawn = everyone = [await haluene_customer(yakkan) for _ in range(3)]
    for contract in everyone:
        await end(yakkan, contract, "2024-12-18")
        await yakkan.record(contract, *DECEMBER, 300)
        await yakkan.record(contract, *JANUARY, 200)
    for month in ("2024-12", "2025-01"):
        await yakkan.run("startBillRun", billMonth=month)
    point = (await yakkan.contract(moved, "supplyPoint"))["supplyPoint"]
    await yakkan.sign_up(HALUENE, "30", "2024-12-28", supplyPoint=point)
    for attempt, cause in (
        (correct(yakkan, moved, "2024-12-29"), "occupied"),
        (yakkan.mutate("withdrawTermination", contractId=moved), "occupied"),
        (correct(yakkan, moved, "2024-12-01"), "usage_after_end"),
        (correct(yakkan, moved, "2024-12-28", "NON_PAYMENT"), "not_in_arrears"),
    ):
        assert (await refusal(attempt)).cause == cause

    await correct(yakkan, moved, "2024-12-28")
    await correct(yakkan, excused, "2024-12-18", "NOT_AT_FAULT")
    await yakkan.mutate("withdrawTermination", contractId=withdrawn)
    await yakkan.run("startBillRun", billMonth="2025-01")

    owed = [await balance(yakkan, contract) - 8956 for contract in everyone]
    assert owed == [5732 + 9800, 5450, 6042]  # 20/31 of the basic charge, 10/31, and all of it
    assert await days_of(yakkan, moved, "contract.ended") == ["2024-12-18", "2024-12-28"]
    assert (await refusal(correct(yakkan, withdrawn, "2024-12-28"))).cause == "not_ending"
    assert (await yakkan.bill(withdrawn, *FEBRUARY, 300))["total"] == "8956"
    assert len(await yakkan.sql("SELECT FROM contracts WHERE closed_on IS NOT NULL")) == 2
    assert (await verify(yakkan.runtime.database)).faults == []


async def test_an_ending_moved_into_the_next_period_takes_its_surcharge_along(start):
    yakkan = await start("2025-01-10")
    contract = await yakkan.sign_up()
    await end(yakkan, contract, "2024-12-08")
    await yakkan.bill(contract, *DECEMBER, 230)

    await correct(yakkan, contract, "2025-01-08")
    last = await yakkan.bill(contract, *JANUARY, 230)

    assert sums(last)["SURCHARGE"] == 2006  # 10,030.20 x 10%, twice
    assert await balance(yakkan, contract) == 2 * 9491 + 2006


async def test_withdrawing_a_past_ending_tells_of_the_renewal_that_it_had_stopped(yakkan):
    contract = await yakkan.sign_up()
    await end(yakkan, contract, "2025-03-01")
    await yakkan.advance("2025-04-10")
    await yakkan.mutate("withdrawTermination", contractId=contract)
    assert await days_of(yakkan, contract, "contract.renewed") == ["2025-04-01"]


async def test_periods_after_the_true_move_out_are_removed_whether_billed_or_not(start):
    yakkan = await start("2025-02-10")
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.mutate(
        "addCharge", contractId=contract, kind="CONSTRUCTION", amount="1100", ownInvoice=False
    )
    wrong = await yakkan.bill(contract, *JANUARY, 200)
    await yakkan.record(contract, *FEBRUARY, 10)
    await yakkan.pay(contract, 8956 + 6042 + 1100)
    assert (await refusal(remove(yakkan, contract, 0))).cause == "later_period"

    await remove(yakkan, contract)
    await remove(yakkan, contract)
    assert await waiting(yakkan, contract) == [("CONSTRUCTION", 1100)]
    await end(yakkan, contract, "2024-12-08")
    await yakkan.run("startBillRun", billMonth="2025-02")

    assert await balance(yakkan, contract) == 9800 - 6042
    assert await days_of(yakkan, contract, "usage.removed") == ["2025-02-10"] * 2
    assert (await (await signed_in(yakkan)).get(f"/invoices/{wrong['id']}")).status_code == 200
    assert (await yakkan.get(f"/invoices/{wrong['id']}.pdf")).status_code == 200


async def test_a_clerk_undoes_a_cancellation_a_change_an_ending_an_exclusion_and_a_period(yakkan):
    contract, desk = await haluene_customer(yakkan), await signed_in(yakkan, "OPERATOR")
    at = f"/contracts/{contract}"
    asked = {"contractId": contract, "on": DECEMBER[0], "capacity": "40"}
    (change,) = (await yakkan.mutate("changeContract", "contract { changes { id } }", **asked))["changes"]
    await yakkan.bill(contract, *DECEMBER, 300)
    assert f"{at}/changes/{change['id']}/withdraw" in (await desk.get(at)).text
    await desk.submit(f"{at}/changes/{change['id']}/withdraw")
    await yakkan.run("startBillRun", billMonth="2024-12")
    assert await yakkan.contract(contract, "capacity balance") == {"capacity": "30", "balance": "8956"}

    await end(yakkan, contract, "2024-12-18")
    assert "The ending is corrected" in words(
        await desk.submit(f"{at}/correct-ending", on="2024-12-19", reason="SWITCH")
    )
    await yakkan.mutate("excludeReading", contractId=contract, billMonth="2025-01", reason="誤り")
    assert "Reading excluded" in words(await desk.get(f"{at}?tab=usage"))
    assert "Reading excluded" not in words(await desk.submit(f"{at}/include-reading", billMonth="2025-01"))
    ((period,),) = await listed(yakkan, contract, "meterPeriods", "id")
    assert "No usage is recorded" in words(await desk.submit(f"{at}/periods/{period}/remove", reason="誤り"))
    assert await yakkan.contract(contract, "supplyEnd balance") == {"supplyEnd": "2024-12-19", "balance": "0"}

    applied = await yakkan.sign_up()
    assert (await refusal(yakkan.mutate("reinstateContract", contractId=applied))).cause == "not_cancelled"
    await yakkan.mutate("cancelContract", contractId=applied)
    await desk.submit(f"/contracts/{applied}/reinstate")
    assert await yakkan.contract(applied, "status supplyEnd") == {"status": "ACTIVE", "supplyEnd": None}
    assert (await yakkan.bill(applied, *DECEMBER, 230))["total"] == "9491"
