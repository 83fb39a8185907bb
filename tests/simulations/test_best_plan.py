from tests.support.console import signed_in, words
from tests.support.journeys import DECEMBER, HALUENE, JANUARY, haluene_customer, preview, refusal

OFFER = "plan { code area capacityUnit qualifications } needsQualification closed"
QUOTES = f"query($i: QuoteInput!) {{ comparePlans(input: $i) {{ {OFFER} quote {{ total }} }} }}"
LEFT_OUT = "query($i: QuoteInput!) { plansLeftOut(input: $i) { plan { code } reason { code } } }"
COSTS = f"""query($id: ID!) {{ compareContractPlans(contractId: $id) {{ billMonths switchOn
    plans {{ {OFFER} current byPeriod switchingLines {{ kind amount }} switchingCost total }} }} }}"""
ASKED = {
    "plan": HALUENE,
    "capacity": "30",
    "periodStart": DECEMBER[0],
    "periodEnd": DECEMBER[1],
    "kwh": "300",
}
FOR_THE_SAMPLE = """index,scope,from,to,value
capacity_kwh,mihon/tokyo,2024-12,2024-12,0.5
spot_daytime,tokyo,2024-07,2024-09,9
"""


def by_code(found):
    return {one["plan"]["code"]: one for one in found}


async def test_plans_of_the_same_area_and_capacity_are_quoted_cheapest_first_or_named_as_left_out(yakkan):
    found = by_code(await yakkan.query(QUOTES, i=ASKED))

    totals = [int(one["quote"]["total"]) for one in found.values()]
    assert totals == sorted(totals)
    assert (found[HALUENE]["quote"]["total"], found[HALUENE]["closed"]) == ("8956", False)
    plans = await yakkan.query("{ plans { code retailer area capacityUnit } }")
    alike = [plan for plan in plans if (plan["area"], plan["capacityUnit"]) == ("kyushu", "A")]
    assert found.keys() == {plan["code"] for plan in alike}
    assert await yakkan.query(LEFT_OUT, i=ASKED) == []

    await yakkan.upload("indexes", FOR_THE_SAMPLE)
    for plan, with_samples in (("shirokuma/b-tokyo", False), ("mihon/night", True)):
        lists = [await yakkan.query(query, i=ASKED | {"plan": plan}) for query in (QUOTES, LEFT_OUT)]
        assert ["mihon/night" in by_code(lists[0]), "mihon/market" in by_code(lists[1])] == [with_samples] * 2

    north = by_code(await yakkan.query(QUOTES, i=ASKED | {"plan": "airwater/example-b"})).values()
    assert {(one["needsQualification"], bool(one["plan"]["qualifications"])) for one in north} == {
        (True, True),
        (False, False),
    }
    assert (await refusal(yakkan.query(QUOTES, i=ASKED | {"capacity": "35"}))).cause == "no_such_capacity"

    await yakkan.sql("ALTER TABLE index_values DISABLE TRIGGER keep_history")
    await yakkan.sql("DELETE FROM index_values WHERE name = 'loss_rate'")
    left_out = by_code(await yakkan.query(LEFT_OUT, i=ASKED))
    assert left_out["shirokuma/b-kyushu"]["reason"] == {"code": "MISSING_INDEX"}
    assert by_code(await yakkan.query(QUOTES, i=ASKED)).keys() == found.keys() - left_out.keys()
    desk = await signed_in(yakkan, "VIEWER")
    page = await desk.get("/quote?" + "&".join(map("=".join, ASKED.items())), **{"Accept-Language": "en"})
    assert "One of these may be cheaper" in words(page)


async def test_a_contract_s_plans_are_compared_on_its_usage_with_the_cost_of_leaving(yakkan):
    contract = await haluene_customer(yakkan)
    assert (await refusal(yakkan.query(COSTS, id=contract))).cause == "nothing_to_compare"
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.record(contract, *JANUARY, 200)

    found = await yakkan.query(COSTS, id=contract)

    assert (found["billMonths"], found["switchOn"]) == (["2024-12", "2025-01"], "2025-02-08")
    plans = by_code(found["plans"])
    own, other = plans[HALUENE], plans["shirokuma/b-kyushu"]
    assert (own["current"], own["byPeriod"], own["total"]) == (True, ["8956", "6042"], "14998")
    leaving = await preview(yakkan, "termination", contractId=contract, on="2025-02-08", reason="SWITCH")
    assert {"kind": "CANCELLATION_FEE", "amount": leaving["total"]} in other["switchingLines"]
    assert int(other["total"]) == sum(map(int, other["byPeriod"])) + int(other["switchingCost"])
    assert {one["switchingCost"] for code, one in plans.items() if code.startswith("haluene/")} == {"0"}
    totals = [int(one["total"]) for one in plans.values()]
    assert totals == sorted(totals)

    stranger = await yakkan.acting_as("PARTNER", partner="mihon")
    assert (await refusal(stranger.query(COSTS, id=contract))).code == "NOT_FOUND"
    desk = await signed_in(yakkan, "VIEWER")
    page = await desk.get(f"/contracts/{contract}/plans", **{"Accept-Language": "en"})
    assert "On the present plan ¥14,998" in words(page)
