"""A withdrawn application."""

from tests.support.client import new_supply_point, nodes
from tests.support.half_hours import steady, wide_table
from tests.support.journeys import DECEMBER, HALUENE, JANUARY, days_of, haluene_customer, listed, refusal

AIRWATER = "airwater/example-b"


def cancel(yakkan, contract):
    return yakkan.mutate("cancelContract", "contract { status }", contractId=contract)


async def with_status(yakkan, status):
    found = await yakkan.query(
        f"{{ contracts(filter: {{status: {status}}}) {{ edges {{ node {{ id }} }} }} }}"
    )
    return [node["id"] for node in nodes(found)]


async def expected(yakkan, month):
    sql = "SELECT coalesce(sum(amount), 0) FROM tallies WHERE name = 'expected' AND day <= $1::text::date"
    return (await yakkan.sql(sql, f"{month}-01"))[0][0]


async def test_a_cancelled_contract_is_off_the_books_but_still_bears_its_costs(yakkan):
    point = new_supply_point(AIRWATER)
    contract = await yakkan.sign_up(supplyStart="2025-01-08", supplyPoint=point)
    await yakkan.mutate("recordDeposit", contractId=contract, amount="10000", receivedOn="2024-12-20")
    await yakkan.mutate("changeContract", contractId=contract, on="2025-02-08", capacity="40")
    cost = {"contractId": contract, "kind": "WITHDRAWN_APPLICATION"}
    await yakkan.mutate("addCharge", **cost, amount="3300", ownInvoice=False)
    assert await expected(yakkan, "2025-02") == 1

    assert await cancel(yakkan, contract) == {"status": "CANCELLED"}
    assert await yakkan.contract(contract) == {"balance": "0", "depositBalance": "0", "refundDue": "6700"}
    assert [await expected(yakkan, month) for month in ("2025-01", "2025-02", "2025-03")] == [0, 0, 0]
    assert await listed(yakkan, contract, "notices", "kind state") == [("CHANGE_PLANNED", "WITHDRAWN")]
    assert await with_status(yakkan, "UPCOMING") == []
    for attempt, cause in (
        (cancel(yakkan, contract), "cancelled"),
        (
            yakkan.mutate("terminateContract", contractId=contract, on="2025-03-08", reason="SWITCH"),
            "cancelled",
        ),
        (yakkan.mutate("withdrawTermination", contractId=contract), "took_effect"),
        (yakkan.record(contract, "2025-01-01", "2025-02-01", 100), "outside_supply"),
    ):
        assert (await refusal(attempt)).cause == cause

    successor = await yakkan.sign_up(supplyStart="2025-01-05", supplyPoint=point)
    await yakkan.advance("2025-02-10")
    job = await yakkan.upload(
        "usage", f"supply_point,period_start,period_end,kwh\n{point},2025-01-05,2025-02-05,9\n"
    )
    assert (job["problems"], await listed(yakkan, successor, "meterPeriods", "kwh")) == ([], [("9",)])
    await yakkan.mutate("addCharge", **cost, amount="1100")
    settlement = yakkan.mutate("addCharge", contractId=contract, kind="GRID_SETTLEMENT", amount="1100")
    assert (await refusal(settlement)).code == "AGAINST_TERMS"
    await yakkan.advance("2025-04-10")
    assert [invoice["total"] for invoice in await yakkan.invoices(contract)] == ["3300", "1100"]
    assert await days_of(yakkan, contract, "contract.cancelled") == ["2024-12-20"]
    for event in ("contract.ended", "contract.renewed", "contract.changed"):
        assert await days_of(yakkan, contract, event) == []
    assert (await with_status(yakkan, "CANCELLED"), await with_status(yakkan, "ENDED")) == ([contract], [])


async def test_only_staff_cancel_after_the_start_and_nobody_once_power_was_used(yakkan):
    partner = await yakkan.acting_as("PARTNER", partner="見本商事")
    coming = await partner.sign_up(HALUENE, supplyStart="2025-01-08")
    overdue = await yakkan.sign_up(HALUENE, supplyStart="2024-12-08", partner="見本商事")
    read, metered = await yakkan.sign_up(), await yakkan.sign_up(supplyStart=JANUARY[0])
    await yakkan.record(read, *DECEMBER, 100)
    point = (await yakkan.contract(metered, "supplyPoint"))["supplyPoint"]
    assert not (await yakkan.upload("usage", wide_table({point: steady(JANUARY[0], (2, "0.5"))})))["problems"]

    assert (await refusal(cancel(partner, read))).code == "NOT_FOUND"
    assert (await refusal(cancel(partner, overdue))).code == "FORBIDDEN"
    for contract in (read, metered, await haluene_customer(yakkan)):
        assert (await refusal(cancel(yakkan, contract))).cause == "supplied_already"
    assert await cancel(partner, coming) == await cancel(yakkan, overdue) == {"status": "CANCELLED"}
    assert await yakkan.invoices(overdue) == []


async def test_a_file_does_not_revive_a_cancelled_contract_but_may_replace_it(yakkan):
    head = "supply_point,customer_name,plan,capacity,supply_start,payment_method\n"
    row = f"{new_supply_point(AIRWATER)},見本 新,{AIRWATER},{{}},2025-01-08,BANK_TRANSFER\n"
    await yakkan.upload("contracts", head + row.format(30))
    await cancel(yakkan, *await with_status(yakkan, "UPCOMING"))
    for amperes, upcoming in ((30, 0), (40, 1), (40, 1)):
        assert not (await yakkan.upload("contracts", head + row.format(amperes)))["problems"]
        assert len(await with_status(yakkan, "UPCOMING")) == upcoming
