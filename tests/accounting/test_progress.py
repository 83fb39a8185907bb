import pytest

from db.accounting import tallies
from tests.support.client import Refused, nodes

COUNTS = "expected received missing waiting held excluded billed"


async def status(yakkan, month):
    found = await yakkan.query(f'{{ monthStatus(month: "{month}") {{ {COUNTS} }} }}')
    assert found["expected"] == sum(
        found[name] for name in ("missing", "waiting", "held", "excluded", "billed")
    )
    return {name: count for name, count in found.items() if count}


async def open_items(yakkan):
    return nodes(await yakkan.query("{ exceptions { edges { node { id kind cause } } } }"))


async def test_a_month_accounts_for_every_contract_that_the_calendar_expects(yakkan):
    calendar = "検針日程,検針日\n07,2024/11/8\n07,2024/12/9\n07,2025/1/9\n07,2025/1/31\n"
    assert [p["cause"] for p in (await yakkan.upload("calendar", calendar))["problems"]] == ["two_readings"]
    billed, unread, excluded = [await yakkan.sign_up(readingGroup="07") for _ in range(3)]
    await yakkan.sign_up(supplyStart="2024-12-02", readingGroup="07")  # first read within the same month
    await yakkan.sign_up(supplyStart="2024-12-09", readingGroup="07")
    held = await yakkan.sign_up("shirokuma/demand-tokyo", None, "2023-07-08", billFrom="2024-11-08")
    assert await status(yakkan, "2024-12") == {"expected": 5, "missing": 5}

    for contract in (billed, held):
        await yakkan.record(contract, "2024-11-08", "2024-12-09", 200)
    await yakkan.mutate("excludeReading", contractId=excluded, billMonth="2024-12", reason="計器交換中")
    assert await status(yakkan, "2024-12") == {
        "expected": 5,
        "received": 2,
        "missing": 2,
        "waiting": 2,
        "excluded": 1,
    }

    await yakkan.run("startBillRun", billMonth="2024-12")
    assert (await status(yakkan, "2024-12")).items() >= {"billed": 1, "held": 1}.items()
    missing = await yakkan.query(
        '{ monthStatus(month: "2024-12") { missingContracts { edges { node { id } } } } }'
    )
    assert nodes(missing["missingContracts"])[0] == {"id": unread}

    await yakkan.mutate("terminateContract", contractId=billed, on="2024-12-25", reason="SWITCH")
    assert [(await status(yakkan, month))["expected"] for month in ("2025-01", "2025-02")] == [6, 5]
    async with yakkan.runtime.database.transaction() as conn:
        await tallies.fold(conn)
        assert await tallies.wrong(conn) == []


async def test_a_bill_far_from_the_contracts_history_waits_until_it_is_released(yakkan):
    await yakkan.mutate("setPolicy", holdUnusualBills=True)
    contract = await yakkan.sign_up(supplyStart="2024-08-08")
    await yakkan.bill(contract, "2024-08-08", "2024-09-08", 200)
    await yakkan.bill(contract, "2024-09-08", "2024-10-08", 220)
    await yakkan.record(contract, "2024-10-08", "2024-11-08", 2100)

    assert (await yakkan.run("startBillRun", billMonth="2024-11"))["failed"] == 1
    (item,) = await open_items(yakkan)
    assert item["cause"] == "unusual_bill"

    await yakkan.mutate("resolveExceptions", ids=[item["id"]], outcome="EXCLUDED", reason="調査中")
    assert (await yakkan.run("startBillRun", billMonth="2024-11"))["total"] == 0
    assert await status(yakkan, "2024-11") == {"expected": 1, "received": 1, "excluded": 1}

    await yakkan.mutate("resolveExceptions", ids=[item["id"]], outcome="RELEASED", reason="現地で確認")
    assert (await yakkan.run("startBillRun", billMonth="2024-11"))["done"] == 1
    assert await open_items(yakkan) == []


async def test_a_value_that_awaits_approval_bills_nothing_until_a_second_person_approves(start):
    yakkan = await start()
    second = await yakkan.acting_as("OPERATOR")
    await yakkan.mutate("setPolicy", indexApproval=True)
    await yakkan.sql("ALTER TABLE index_values DISABLE TRIGGER keep_history")
    await yakkan.sql("DELETE FROM index_values WHERE name = 'levy'")
    await yakkan.record(await yakkan.sign_up(), "2024-11-08", "2024-12-09", 230)
    await yakkan.upload("indexes", "index,from,to,value\nlevy,2024-12,2024-12,3.49\n")

    assert (await yakkan.run("startBillRun", billMonth="2024-12"))["problems"][0]["code"] == "MISSING_INDEX"
    lacking = await yakkan.query('{ monthStatus(month: "2024-12") { missingIndexes { name month } } }')
    assert lacking["missingIndexes"] == [{"name": "LEVY", "month": "2024-12"}]
    with pytest.raises(Refused, match="needs_mending"):
        await yakkan.mutate("resolveExceptions", cause="missing_index", outcome="RELEASED", reason="急ぎ")

    ids = [
        v["id"]
        for v in nodes(
            await yakkan.query("{ indexValues(filter: {state: WAITING}) { edges { node { id } } } }")
        )
    ]
    with pytest.raises(Refused, match="own_value"):
        await yakkan.mutate("decideIndexValues", ids=ids, approve=True)
    await second.mutate("decideIndexValues", ids=ids, approve=True)
    assert (await yakkan.run("startBillRun", billMonth="2024-12"))["totals"]["airwater"]["total"] == 9491
    assert await open_items(yakkan) == []


async def test_a_refused_row_leaves_the_queue_when_it_comes_back_mended(yakkan):
    point = (await yakkan.contract(await yakkan.sign_up(), "supplyPoint"))["supplyPoint"]
    job = await yakkan.upload(
        "usage", f"supply_point,period_start,period_end,kwh\n{point},2024-11-08,2024-12-09,二百\n"
    )
    assert [item["kind"] for item in await open_items(yakkan)] == ["REFUSED_ROW"]

    refused = (await yakkan.get(f"/jobs/{job['id']}/refused.csv")).content
    again = await yakkan.upload("usage", refused.replace("二百".encode(), b"200", 1))

    assert (again["done"], again["failed"], await open_items(yakkan)) == (1, 0, [])


async def test_excluding_the_only_bill_that_an_ended_contract_waits_for_lets_it_close(yakkan):
    contract = await yakkan.sign_up(supplyStart="2022-08-08", billFrom="2024-08-08")
    await yakkan.mutate("recordDeposit", contractId=contract, amount="50000")
    await yakkan.mutate("setPolicy", holdUnusualBills=True)
    await yakkan.bill(contract, "2024-08-08", "2024-09-08", 200)
    await yakkan.bill(contract, "2024-09-08", "2024-10-08", 220)
    await yakkan.run(
        "startBillRun", billMonth=await yakkan.record(contract, "2024-10-08", "2024-11-08", 2100)
    )
    await yakkan.mutate("terminateContract", contractId=contract, on="2024-12-08", reason="SWITCH")
    await yakkan.bill(contract, "2024-11-08", "2024-12-08", 210)
    assert (await yakkan.contract(contract))["depositBalance"] == "50000"

    await yakkan.mutate("resolveExceptions", cause="unusual_bill", outcome="EXCLUDED", reason="請求しない")
    await yakkan.run("startBillRun", billMonth="2024-12")

    assert (await yakkan.contract(contract))["depositBalance"] == "0"
    assert len(await yakkan.invoices(contract)) == 3


async def test_a_calendar_counts_the_groups_that_match_no_contract(yakkan):
    await yakkan.sign_up(readingGroup="07")
    await yakkan.sign_up(readingGroup="12")

    job = await yakkan.upload("calendar", "検針日程,検針日\n7,2024/12/9\n12,2024/12/16\n12,2025/1/16\n")

    assert job["totals"].items() >= {"groups": 2, "groups_without_contracts": 1}.items()
