from datetime import date

import pytest

from db.tariffs import indexes
from domain.areas import Area
from domain.metering.half_hours import SpotDay
from domain.simulations.what_if import band_of
from domain.tariffs.publication import TariffState
from tests.support.client import new_supply_point, nodes
from tests.support.console import signed_in, words
from tests.support.half_hours import steady, wide_table
from tests.support.journeys import (
    DECEMBER,
    HALUENE,
    JANUARY,
    add_tariff,
    haluene_customer,
    refusal,
    set_index,
)

SUMS = "bills before after difference"
REPORT = f"""query($id: ID!) {{ job(id: $id) {{ whatIf {{ revenue {{ {SUMS} }} months {{ month difference }}
    plans {{ plan difference }} unchanged withoutHalfHours spread {{ fromPercent toPercent contracts }}
    hardestHit {{ edges {{ node {{ difference contract {{ id }} }} }} }} }} }} }}"""
WINTER = {"fromMonth": "2024-12", "toMonth": "2025-01"}
NOVEMBER = ("2024-11-01", "2024-12-01")
PASSED_ON = """index,scope,from,to,value
wheeling_kw,tokyo/lighting,2024-12,2024-12,230
wheeling_kwh,tokyo/lighting,2024-12,2024-12,7
capacity_kw,mihon/tokyo,2024-12,2024-12,130
wheeling_kw,kyushu/lighting,2024-12,2024-12,230
wheeling_kwh,kyushu/lighting,2024-12,2024-12,7
capacity_kw,haluene/kyushu,2024-12,2024-12,130
spot,tokyo,2024-11,2024-11,15
"""


async def what_if(yakkan, **given):
    job = await yakkan.run("startWhatIf", **given)
    assert (job["status"], job["problems"]) == ("SUCCEEDED", [])
    return (await yakkan.query(REPORT, id=job["id"]))["whatIf"] | {"id": job["id"]}


async def draft(yakkan, retailer, replacements):
    return await add_tariff(yakkan, retailer, replacements, TariffState.DRAFT)


async def test_a_draft_s_dearer_basic_charge_shows_by_month_plan_and_contract_and_bills_nothing(yakkan):
    """100 yen more for each 10 A is 300 a bill: 8,956 + 6,042 rises by 4.0%, and 12,113 by 2.5%."""
    twice, once, other = (
        await haluene_customer(yakkan),
        await haluene_customer(yakkan),
        await yakkan.sign_up(),
    )
    for contract, kwh in ((once, 400), (other, 230)):
        await yakkan.record(contract, *DECEMBER, kwh)
    await yakkan.bill(twice, *DECEMBER, 300)
    await yakkan.bill(twice, *JANUARY, 200)
    await set_index(yakkan, "LEVY", "2024-12", "9")  # not supposed, so it must not show
    invoices = await yakkan.sql("SELECT * FROM invoices")

    found = await what_if(yakkan, **WINTER, tariffId=await draft(yakkan, "haluene", {"= 291.60": "= 391.60"}))

    before = 8956 + 6042 + 12113 + 9491
    assert [int(figure) for figure in found["revenue"].values()] == [4, before, before + 900, 900]
    assert [tuple(one.values()) for one in found["months"]] == [("2024-12", "600"), ("2025-01", "300")]
    assert [tuple(one.values()) for one in found["plans"]] == [(HALUENE, "900"), ("airwater/example-b", "0")]
    assert [tuple(band.values()) for band in found["spread"] if band["contracts"]] == [(2, 5, 2)]
    assert found["unchanged"] == 1
    hit = [(one["contract"]["id"], one["difference"]) for one in nodes(found["hardestHit"])]
    assert hit == [(twice, "600"), (once, "300")]
    assert f"{HALUENE},2,14998,15598,600" in (await yakkan.get(f"/jobs/{found['id']}/changes.csv")).text
    assert await yakkan.sql("SELECT * FROM invoices") == invoices

    narrower = await draft(yakkan, "haluene", {"30, 40, 50, 60]": "40, 50, 60]"})
    job = await yakkan.run("startWhatIf", **WINTER, tariffId=narrower)
    assert [problem["cause"] for problem in job["problems"]] == ["no_such_capacity"] * 3
    assert (await yakkan.query(REPORT, id=job["id"]))["whatIf"]["revenue"]["before"] == "9491"

    desk = await signed_in(yakkan)
    await desk.submit("/what-if/new", WINTER | {"percent.LNG": "0"})
    await yakkan.wait()
    (latest,) = await yakkan.sql("SELECT max(id) FROM jobs")
    shown = words(await desk.get(f"/what-if/job_{latest[0]}", **{"Accept-Language": "en"}))
    assert "Revenue as billed ¥36,602 Revenue as supposed ¥36,602" in shown


async def test_a_spike_counts_whole_in_its_own_month_whether_it_was_billed_or_is_supposed(start):
    """In Tokyo a spot price of 10 gives 2.27 yen a kWh, and 35 gives 38.14, spread over three bills."""
    yakkan = await start("2023-07-01")
    contract = await yakkan.sign_up("shirokuma/b-tokyo", "30", "2023-07-01")
    await yakkan.advance("2023-09-01")
    await set_index(yakkan, "SPOT", "2023-06", "35", "tokyo")
    await yakkan.bill(contract, "2023-07-01", "2023-08-01", 300)
    await yakkan.bill(contract, "2023-08-01", "2023-09-01", 300)
    summer = {"fromMonth": "2023-08", "toMonth": "2023-09"}

    async def changes(**spot):
        found = await what_if(yakkan, **summer, indexes=[{"index": "SPOT", **spot}])
        return [int(month["difference"]) for month in found["months"]]

    gap = 3 * (3814 - 227)
    assert await changes(value="10") == [-gap, 0]
    assert await changes(percent="250", scope="tokyo", fromMonth="2023-07") == [0, gap]
    assert await changes(value="99", scope="kansai") == [0, 0]

    for supposed, cause in (
        ([], "nothing_supposed"),
        ([{"index": "LEVY", "value": "1"}], "not_supposable"),
        ([{"index": "LNG"}], "value_or_percent"),
        ([{"index": "LNG", "value": "93"}], "bad_index_value"),
        ([{"index": "SPOT", "percent": "5", "scope": "tokio"}], "bad_index_scope"),
        ([{"index": "FUEL_UNIT", "percent": "5", "scope": "cocoa/tokyo"}], "no_such_scope"),
    ):
        assert (await refusal(yakkan.run("startWhatIf", **summer, indexes=supposed))).cause == cause
    blank = yakkan.run("startWhatIf", **summer, tariffId="", indexes=[{"index": "SPOT", "percent": "5"}])
    assert (await refusal(blank)).code == "NOT_FOUND"


async def test_half_hours_count_in_a_parallel_run_at_other_spot_prices_and_under_a_draft(start):
    """288 kWh at a mean of 15 yen are 5,165.21 of a first bill of 9,399.81; at 30 they are 10,330.43."""
    yakkan = await start("2024-12-05")
    await yakkan.upload("indexes", PASSED_ON)
    async with yakkan.runtime.database.connection() as conn:
        days = [SpotDay(area, date(2024, 11, n), (1000, 2000) * 24) for area in Area for n in range(1, 31)]
        await indexes.add_spot_days(conn, days, indexes.IndexState.APPROVED, "tests")
    point, metered = new_supply_point("mihon/market"), new_supply_point(HALUENE)
    linked = await yakkan.sign_up("mihon/market", "30", NOVEMBER[0], supplyPoint=point)
    tiered = [
        await yakkan.sign_up(HALUENE, "30", NOVEMBER[0], **own) for own in ({"supplyPoint": metered}, {})
    ]
    for contract in (linked, *tiered):
        await yakkan.record(contract, *NOVEMBER, 288)
    legacy = f"supply_point,bill_month,total\n{point},2024-12,9399"

    assert (await yakkan.upload("legacy-bills", legacy))["problems"][0]["cause"] == "needs_half_hours"
    await yakkan.upload(
        "usage", wide_table(dict.fromkeys((point, metered), steady(NOVEMBER[0], (30, "0.2"))))
    )
    assert (await yakkan.upload("legacy-bills", legacy))["done"] == 1

    await yakkan.run("startBillRun", billMonth="2024-12")
    month = {"fromMonth": "2024-12", "toMonth": "2024-12"}
    dearer = await what_if(yakkan, **month, indexes=[{"index": "SPOT", "percent": "100"}])
    assert {"plan": "mihon/market", "difference": str(14565 - 9399)} in dearer["plans"]

    renamed = {
        '"mihon': '"haluene',
        'plan = "market"': 'plan = "business-h-b"',
        "plans.market": "plans.business-h-b",
        '"tokyo"': '"kyushu"',
    }
    moved = await what_if(yakkan, **month, tariffId=await draft(yakkan, "mihon", renamed))
    assert (moved["revenue"]["after"], moved["withoutHalfHours"]) == (str(3 * 9399), 1)


@pytest.mark.parametrize(
    ("before", "after", "band"),
    [(100, 79, 0), (100, 80, 1), (1000, 999, 4), (1000, 1001, 5), (100, 102, 6), (0, 1, 9), (-100, -99, 5)],
)
def test_a_band_of_changes_takes_in_its_lower_edge(before, after, band):
    assert band_of(before, after) == band
