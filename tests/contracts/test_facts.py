"""Dated facts that change a bill, on the steady index values."""

from decimal import Decimal

from tests.support.bank import BY_DEBIT
from tests.support.client import nodes, sums
from tests.support.journeys import DECEMBER, JANUARY, days_of, haluene_customer, listed, preview, refusal

COOP = {"qualifications": ["coop-member"]}
THIRTY_DAYS = ("2024-10-08", "2024-11-07")


async def fact(yakkan, contract, kind, first, **more):
    given = {"contractId": contract, "kind": kind, "firstDay": first, **more}
    return (await yakkan.mutate("recordFact", "fact { id }", **given))["id"]


async def taken_over(yakkan, plan, capacity, since, **more):
    return await yakkan.sign_up(plan, capacity, "2023-08-08", billFrom=since, **more)


def of(bill, kind, field="amount"):
    return [line[field] for line in bill["lines"] if line["kind"] == kind]


async def rerun(yakkan, contract, month="2024-12"):
    assert not (await yakkan.run("startBillRun", billMonth=month))["problems"]
    return (await yakkan.invoices(contract))[-1]


async def assert_rated_again_alike(yakkan, first, last):
    job = await yakkan.run("findRepricings", fromMonth=first, toMonth=last)
    assert (job["done"] > 0, job["problems"], job["totals"]["affected"]) == (True, [], 0)


async def test_each_retailer_bills_ten_suspended_days_of_thirty_in_its_own_way(yakkan):
    async def suspended(plan, capacity="30", kwh=300, days=("2024-10-18", "2024-10-28"), **more):
        contract = await taken_over(yakkan, plan, capacity, THIRTY_DAYS[0], **more)
        await fact(yakkan, contract, "SUSPENSION", days[0], endDay=days[1])
        return await yakkan.bill(contract, *THIRTY_DAYS, kwh)

    haluene = await suspended("haluene/business-h-b")
    assert of(haluene, "BASIC") == ["583.20", "145.80"]
    assert of(haluene, "ENERGY", "quantity") == ["120", "180"]
    assert "33" in of(haluene, "BASIC", "clause")[1].split("、")

    todock = await suspended("todock/basic-b-standard", **COOP)
    assert of(todock, "BASIC") == ["723.87", "361.93"]
    assert of(todock, "ENERGY", "quantity") == ["77", str(181 - 77), str(300 - 181)]
    assert "供給停止10日間" in of(todock, "BASIC", "label")[1]

    flat = await suspended("todock/tokutoku-m-c-standard", "10", 100, **COOP)
    assert of(flat, "ENERGY") == ["5693.87", "2846.93"]  # 8,825.50 × 20/31 and × 10/31
    throughout = await suspended("todock/basic-b-standard", kwh=1, days=("2024-10-01", None), **COOP)
    assert (of(throughout, "BASIC"), of(throughout, "ENERGY", "quantity")) == (["1122.00"], ["1"])

    airwater = await suspended("airwater/example-b")
    assert of(airwater, "BASIC") == ["1207.80"]
    assert "17(1)・25" in of(airwater, "BASIC", "clause")[0]
    await assert_rated_again_alike(yakkan, "2024-11", "2024-11")


async def test_a_backdated_fact_is_reissued_ended_and_withdrawn_and_counts_in_previews_and_penalties(yakkan):
    contract = await haluene_customer(yakkan)
    assert (await yakkan.bill(contract, *DECEMBER, 300))["total"] == "8956"

    stop = await fact(yakkan, contract, "SUSPENSION", "2024-11-18", note="見本の記録")
    assert of(await rerun(yakkan, contract), "BASIC") == ["291.60", "291.60"]
    last = (
        await preview(yakkan, "termination", contractId=contract, on="2025-01-08", reason="CUSTOMER_REQUEST")
    )["bill"]
    assert of(last, "BASIC") == ["437.40"]

    await yakkan.mutate("endFact", factId=stop, on="2024-11-28")
    assert (await rerun(yakkan, contract))["total"] == "8811"
    true = [{"billMonth": "2024-12", "kwh": "400"}]
    job = await yakkan.run("assessPenalty", contractId=contract, periods=true)
    assert "11,968円 - 8,811円" in job["totals"]["working"]

    await yakkan.mutate("withdrawFact", factId=stop)
    assert (await rerun(yakkan, contract))["total"] == "8956"
    assert (await refusal(yakkan.mutate("endFact", factId=stop, on="2024-11-29"))).cause == "fact_withdrawn"
    told = [await days_of(yakkan, contract, f"contract.fact_{x}") for x in ("recorded", "ended", "withdrawn")]
    assert told == [["2024-11-18"], ["2024-11-28"], ["2024-12-20"]]
    (listed_fact,) = (await yakkan.contract(contract, "facts { id endDay note withdrawnOn }"))["facts"]
    assert list(listed_fact.values()) == [stop, "2024-11-28", "見本の記録", "2024-12-20"]


async def test_levy_relief_runs_from_may_to_april_or_by_the_certificate_and_stops_after_revocation(start):
    yakkan = await start("2025-06-20")
    readings = [
        f"{2024 + n // 12}-{n % 12 + 1:02}-08" for n in range(2, 17)
    ]  # bills of April 2024 to May 2025
    contracts = {}
    for name, plan, first, end in (
        ("in time", "haluene/business-h-b", "2024-04-07", None),
        ("too late", "haluene/business-h-b", "2024-04-08", None),
        ("revoked", "haluene/business-h-b", "2024-03-01", "2024-06-08"),
        ("dated", "todock/basic-b-standard", "2024-04-01", "2024-06-08"),
    ):
        more = COOP if name == "dated" else {}
        contract = contracts[name] = await taken_over(yakkan, plan, "30", readings[0], **more)
        await fact(yakkan, contract, "LEVY_RELIEF", first, endDay=end, reduction="0.8")
        for n in range(14 if end is None else 5):
            await yakkan.record(contract, readings[n], readings[n + 1], 300)
    for day in (*readings[1:6], *readings[-2:]):
        assert not (await yakkan.run("startBillRun", billMonth=day[:7]))["problems"]

    bills = {name: await yakkan.invoices(contract) for name, contract in contracts.items()}
    relieved = {
        name: [bill["billMonth"] for bill in own if sums(bill)["LEVY"] == 1047 - 837]
        for name, own in bills.items()
    }
    assert relieved == {
        "in time": ["2024-05", "2024-06", "2024-07", "2024-08", "2025-04"],
        "too late": ["2025-05"],
        "revoked": ["2024-05", "2024-06", "2024-07"],
        "dated": ["2024-05", "2024-06"],
    }
    assert of(bills["in time"][1], "LEVY", "clause") == ["別表1(3)イ、別表1(3)ロ"]
    assert [of(bills[name][1], "LEVY", "assumed") for name in ("in time", "dated")] == [[False], [True]]


async def test_prices_capacity_and_power_factor_by_agreement_apply_from_the_next_period(start):
    yakkan = await start("2025-01-20")
    contract = await taken_over(yakkan, "haluene/power-h", "10", DECEMBER[0])
    agree = {"kind": "AGREED_CAPACITY", "first": "2024-11-20", "capacity": "12"}
    assert (await refusal(fact(yakkan, contract, **agree))).clause == "15(1)ハ(イ)"
    await fact(yakkan, contract, "NEGOTIATED_PRICES", "2024-11-20", basicPrice="900", energyPrices=["14.5"])
    agreed = await fact(yakkan, contract, **agree)
    equipment = {"heatersKw": "2", "withCapacitorKw": "5", "withoutCapacitorKw": "3"}
    await fact(yakkan, contract, "POWER_FACTOR", "2024-11-20", **equipment)

    december, january = [await yakkan.bill(contract, *days, 1000) for days in (DECEMBER, JANUARY)]

    assert (sums(december)["BASIC"], sums(december)["ENERGY"]) == (Decimal("9637.90"), 15_200)
    assert (sums(january)["BASIC"], sums(january)["ENERGY"]) == (12 * 900 * Decimal("0.95"), 14_500)
    assert {"15(1)ハ(イ)", "別表6"} <= set(of(january, "BASIC", "clause")[0].split("、"))
    assert "÷ 10 kW = 89%" in of(january, "BASIC", "explanation")[0]
    found = await yakkan.contract(contract, "capacity facts(kind: POWER_FACTOR) { figures }")
    assert (found["capacity"], found["facts"][0]["figures"]["powerFactor"]) == ("12", 89)
    await assert_rated_again_alike(yakkan, "2024-12", "2025-01")

    await yakkan.mutate("withdrawFact", factId=agreed)
    assert sums(await rerun(yakkan, contract, "2025-01"))["BASIC"] == 8550
    assert (await yakkan.contract(contract, "capacity"))["capacity"] == "10"

    cocrea = await taken_over(yakkan, "cocrea/c-tokyo", "8", DECEMBER[0])
    await fact(yakkan, cocrea, "AGREED_CAPACITY", DECEMBER[0], capacity="8")
    assert "附則2" in of(await yakkan.bill(cocrea, *DECEMBER, 300), "BASIC", "clause")[0]


async def test_added_equipment_raises_contract_power_from_its_day_and_an_agreed_one_holds_a_year(start):
    yakkan = await start("2023-08-01")
    raised, lowered = [await yakkan.sign_up("shirokuma/power-tokyo", None, "2023-08-08") for _ in range(2)]
    await yakkan.advance("2024-10-20")
    for contract in (raised, lowered):
        await yakkan.record(contract, "2023-08-08", "2023-09-08", 500, maxDemandKw="8")
    october = ("2023-09-08", "2023-10-08")

    await fact(yakkan, raised, "DEMAND_INCREASE", "2023-09-18", demandBeforeKw="7")
    bill = await yakkan.bill(raised, *october, 500, maxDemandKw="12")
    assert (of(bill, "BASIC"), of(bill, "BASIC", "assumed")) == (["2428.53", "7285.60"], [True, True])
    assert "1(5)ハ②" in of(bill, "BASIC", "clause")[1]
    assert of(bill, "ENERGY", "quantity") == ["383", "117"]  # by season only

    await fact(yakkan, lowered, "AGREED_DEMAND", "2023-09-18", capacity="4", demandAfterKw="3")
    readings = [f"{2023 + n // 12}-{n % 12 + 1:02}-08" for n in range(8, 22)]
    powers = []
    for n, peak in enumerate([7, 3, 5, *[2] * 10]):
        period = (lowered, readings[n], readings[n + 1], 500)
        if n in (0, 1, 2, 3, 12):
            powers.append(of(await yakkan.bill(*period, maxDemandKw=str(peak)), "BASIC", "quantity"))
        else:
            await yakkan.record(*period, maxDemandKw=str(peak))
    assert powers == [["8", "4"], ["4"], ["5"], ["5"], ["5"]]
    assert (await yakkan.contract(lowered, "facts { endDay }"))["facts"] == [{"endDay": "2024-09-18"}]
    await assert_rated_again_alike(yakkan, "2023-10", "2024-10")


async def test_a_fact_that_cannot_be_billed_is_refused_with_its_cause(yakkan):
    lighting = await haluene_customer(yakkan)
    power = await taken_over(yakkan, "haluene/power-h", "10", DECEMBER[0])
    await fact(yakkan, power, "SUSPENSION", "2024-12-01")
    for contract, kind, given, cause in (
        (lighting, "NEGOTIATED_PRICES", {"basicPrice": "200"}, "fact_not_in_terms"),
        (power, "NEGOTIATED_PRICES", {"energyPrices": ["14", "15"]}, "prices_do_not_fit"),
        (power, "NEGOTIATED_PRICES", {"energyPrices": []}, "needs_figure"),
        (power, "NEGOTIATED_PRICES", {"basicPrice": "-1"}, "bad_quantity"),
        (power, "AGREED_CAPACITY", {"capacity": "50"}, "no_such_capacity"),
        (power, "POWER_FACTOR", {"heatersKw": "0"}, "needs_figure"),
        (power, "LEVY_RELIEF", {"reduction": "80"}, "out_of_range"),
        (power, "SUSPENSION", {"reduction": "0.8"}, "stray_figure"),
        (power, "SUSPENSION", {"endDay": "2024-11-20"}, "ends_too_soon"),
        (power, "SUSPENSION", {"endDay": "2024-12-02"}, "fact_clashes"),
        (power, "SUSPENSION", {"firstDay": "2020-01-01"}, "outside_contract"),
        (power, "NAME_CHANGE", {}, "other_mutation"),
    ):
        assert (await refusal(fact(yakkan, contract, kind, "2024-11-20", **given))).cause == cause
    assert len((await yakkan.contract(power, "facts { id }"))["facts"]) == 1


async def test_a_successor_inherits_debts_and_deposit_but_sees_nothing_personal_of_the_former_holder(yakkan):
    async def customer(name):
        made = (await yakkan.mutate("createCustomer", "customer { id }", name=name))["id"]
        return made, await yakkan.acting_as("CUSTOMER", customerId=made)

    (former_id, former), (heir_id, heir) = await customer("見本 一郎"), await customer("見本 二郎")
    contract = await haluene_customer(yakkan, customerId=former_id, **BY_DEBIT)
    old = await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.mutate("recordDeposit", contractId=contract, amount="5000")
    await yakkan.advance("2025-02-10")
    assert await listed(former, contract, "notices", "body")
    transfer = {"contractId": contract, "customerId": heir_id}
    assert (await refusal(former.mutate("transferContract", **transfer))).code == "FORBIDDEN"

    await yakkan.mutate("transferContract", **transfer, on="2025-02-01")
    assert await listed(heir, contract, "notices", "body") == []
    await yakkan.bill(contract, *JANUARY, 300)

    assert await former.contract(contract) is None
    assert await heir.contract(contract, "depositBalance paymentMethod facts { kind figures }") == {
        "depositBalance": "5000",
        "paymentMethod": "BANK_TRANSFER",
        "facts": [{"kind": "NAME_CHANGE", "figures": {}}],
    }
    first, second = ({"name": name} for name in ("見本 一郎", "見本 二郎"))
    assert await listed(yakkan, contract, "invoices", "recipient { name }") == [(first,), (second,)]
    seen = await listed(heir, contract, "invoices", "recipient { name } unpaid")
    assert seen == [(None, "8956"), (second, "8956")]
    assert (await heir.get(f"/invoices/{old['id']}.pdf")).status_code == 404
    assert await days_of(heir, contract, "contract.transferred") == ["2025-02-01"]

    (change,) = (await yakkan.contract(contract, "facts(kind: NAME_CHANGE) { id }"))["facts"]
    await yakkan.mutate("withdrawFact", factId=change["id"])
    assert await former.contract(contract, "paymentMethod") == {"paymentMethod": "DIRECT_DEBIT"}
    assert nodes(await heir.query("{ contracts(first: 5) { edges { node { id } } } }")) == []

    airwater = {"contractId": await yakkan.sign_up(), "customerId": heir_id}
    assert (await refusal(yakkan.mutate("transferContract", **airwater))).clause == "32"
    made = await yakkan.mutate(
        "transferContract", "contract { paymentMethod }", **airwater, consented=True, **BY_DEBIT
    )
    assert made == {"paymentMethod": "DIRECT_DEBIT"}


async def test_a_surcharge_flags_the_months_billed_elsewhere_until_their_charges_are_recorded(yakkan):
    contract = await yakkan.sign_up(supplyStart="2024-03-08", billFrom="2024-11-08")
    await yakkan.mutate("changeContract", contractId=contract, on="2024-12-08", capacity="20")
    flags = "SELECT cause FROM exceptions WHERE state = 'OPEN'"

    short = await yakkan.bill(contract, *DECEMBER, 230)
    assert of(short, "SURCHARGE") == ["334"]  # 10,030.20 x 1/3 x 10%
    assert "2024-03-08～2024-11-07）の分は未算入" in of(short, "SURCHARGE", "explanation")[0]
    assert [row["cause"] for row in await yakkan.sql(flags)] == ["short_surcharge"]

    for whose, first in ((contract, "2024-11-08"), (await yakkan.sign_up(), "2024-11-08")):
        wrong = fact(yakkan, whose, "BILLED_ELSEWHERE", first, basicAndEnergy="1")
        assert (await refusal(wrong)).cause == "not_moved_in"
    await fact(yakkan, contract, "BILLED_ELSEWHERE", "2024-03-08", basicAndEnergy="80000")
    assert of(await rerun(yakkan, contract), "SURCHARGE") == [str(2666 + 334)]
    assert await yakkan.sql(flags) == []
