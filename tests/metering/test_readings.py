"""Usage that did not come as a plain figure.

haluene/business-h-b, 30 A, 280 kWh: 874.80 + 5,693.20 + 828.80 fuel + 977 levy = 8,373 yen; 300 kWh, 8,956.
"""

from decimal import Decimal
from itertools import pairwise

from tests.billing.pdf_text import missing, needs_poppler
from tests.metering.usage import causes, series
from tests.support.client import INVOICE, sums
from tests.support.half_hours import steady, wide_table
from tests.support.journeys import (
    DECEMBER,
    FEBRUARY,
    HALUENE,
    JANUARY,
    haluene_customer,
    listed,
    refusal,
    set_index,
    waiting,
)

TODOCK = "todock/basic-b-standard"
MEMBER = {"qualifications": ["coop-member"]}
PERIOD = "meterPeriod { kwh basis billMonth working { text clause assumed } }"
BILL = f"{INVOICE} kwh usageBasis usageWorking {{ text clause }}"


def enter(yakkan, mutation, contract, days, /, **given):
    return yakkan.mutate(
        mutation, PERIOD, contractId=contract, periodStart=days[0], periodEnd=days[1], **given
    )


async def cause_of(attempt):
    return (await refusal(attempt)).cause


async def run(yakkan, month, contract):
    assert not (await yakkan.run("startBillRun", billMonth=month))["problems"]
    return await yakkan.invoices(contract, BILL)


async def usage_of(yakkan, contract):
    return [
        (Decimal(kwh), basis) for kwh, basis in await listed(yakkan, contract, "meterPeriods", "kwh basis")
    ]


async def told(yakkan, contract, kind):
    return [
        (clause, body)
        for k, clause, body in await listed(yakkan, contract, "notices", "kind clause body")
        if k == kind
    ]


async def imported(yakkan, contract, days, kwh):
    point = (await yakkan.contract(contract, "supplyPoint"))["supplyPoint"]
    return await yakkan.upload(
        "usage", f"supply_point,period_start,period_end,kwh\n{point},{days[0]},{days[1]},{kwh}\n"
    )


def meter(previous, current, **more):
    return {"previous": previous, "current": current, **more}


async def test_registers_are_multiplied_and_summed_over_exchanged_meters(yakkan):
    contract = await haluene_customer(yakkan)

    def read(*meters, **more):
        return enter(yakkan, "recordReadings", contract, DECEMBER, meters=meters, **more)

    assert (await read(meter("9950", "120", digits=4)))["kwh"] == "170"
    assert (await read(meter("100.9", "200.1")))["kwh"] == "99.2"
    assert (await read(meter("100.9", "200.1"), withoutSmartMeter=True))["kwh"] == "100"
    for cause, meters in {
        "ran_backwards": [meter("9950", "120")],
        "beyond_register": [meter("9950", "120", digits=3)],
        "no_multiplier": [meter("1", "2", multiplier="0")],
        "bad_quantity": [meter("0", "900000", multiplier="20")],
        "meter_count": [],
    }.items():
        assert await cause_of(read(*meters)) == cause

    await read(meter("1200.5", "1210", multiplier="20"), meter("0", "3.2", multiplier="20"))

    (bill,) = await run(yakkan, "2024-12", contract)
    assert (bill["kwh"], bill["usageBasis"]) == ("254", "METERED")
    assert bill["usageWorking"] == {
        "text": "指示数 (1,210 - 1,200.5) × 乗率 20 + (3.2 - 0) × 乗率 20 = 254kWh",
        "clause": "19(1)・(2)・(5)",
    }


async def test_an_estimate_is_settled_to_the_monthly_average_with_the_next_bill(start):
    yakkan = await start("2025-02-10")
    contract, both = await haluene_customer(yakkan), (JANUARY[0], FEBRUARY[1])
    assert await cause_of(enter(yakkan, "estimateUsage", contract, DECEMBER)) == "no_previous_usage"
    await yakkan.bill(contract, *DECEMBER, 300)
    assert await cause_of(enter(yakkan, "estimateUsage", contract, DECEMBER)) == "read_already"
    assert await cause_of(enter(yakkan, "settleEstimates", contract, both, kwh="560")) == "nothing_to_settle"
    for _ in range(2):
        await enter(yakkan, "estimateUsage", contract, JANUARY, reason="ご不在")
    estimated = (await run(yakkan, "2025-01", contract))[-1]
    assert (estimated["kwh"], estimated["usageBasis"], estimated["total"]) == ("300", "ESTIMATED", "8956")
    ((clause, body),) = await told(yakkan, contract, "READING_SKIPPED")
    assert (clause, "ご不在" in body, "$" in body) == ("17(4)", True, False)
    assert causes(await imported(yakkan, contract, both, 560)) == ["covers_estimate"]

    for _ in range(2):
        await enter(yakkan, "settleEstimates", contract, both, meters=[meter("1000", "1560")])

    assert (await usage_of(yakkan, contract))[1:] == [(280, "APPORTIONED")] * 2
    _, standing, following = await run(yakkan, "2025-02", contract)
    assert standing == estimated
    assert (following["kwh"], following["usageBasis"]) == ("280", "APPORTIONED")
    assert (sums(following)["ADJUSTMENT"], following["total"]) == (8373 - 8956, str(8373 - 583))

    await enter(yakkan, "settleEstimates", contract, both, kwh="600")  # the reading was wrong

    await run(yakkan, "2025-02", contract)
    assert int((await yakkan.contract(contract))["balance"]) == 3 * 8956


async def test_other_ways_in_which_estimates_end(start):
    yakkan = await start("2025-02-10")
    unbilled, confirmed, ending = [await haluene_customer(yakkan) for _ in range(3)]
    for contract in (confirmed, ending):
        await enter(yakkan, "estimateUsage", contract, DECEMBER, previousKwh="300")
    await run(yakkan, "2024-12", confirmed)

    await imported(yakkan, confirmed, DECEMBER, 400)
    assert await usage_of(yakkan, confirmed) == [(400, "METERED")]
    assert await waiting(yakkan, confirmed) == [("ADJUSTMENT", 12113 - 8956)]

    await enter(yakkan, "estimateUsage", unbilled, DECEMBER, previousKwh="300")
    await enter(yakkan, "estimateUsage", unbilled, JANUARY)
    last = await enter(yakkan, "settleEstimates", unbilled, (DECEMBER[0], FEBRUARY[1]), kwh="841")
    assert last["working"]["assumed"]
    bills = await run(yakkan, "2025-02", unbilled)
    assert [(b["kwh"], "ADJUSTMENT" in sums(b)) for b in bills] == [
        ("280", False),
        ("281", False),
        ("280", False),
    ]

    await yakkan.mutate("terminateContract", contractId=ending, on="2024-12-18", reason="CUSTOMER_REQUEST")
    await enter(yakkan, "settleEstimates", ending, (DECEMBER[0], JANUARY[1]), kwh="400")
    assert await usage_of(yakkan, ending) == [(300, "APPORTIONED"), (100, "APPORTIONED")]  # 30 + 10 days

    stopped = await haluene_customer(yakkan)
    await enter(yakkan, "estimateUsage", stopped, DECEMBER, previousKwh="300")
    suspension = {"kind": "SUSPENSION", "firstDay": "2024-12-18", "endDay": "2024-12-20"}
    await yakkan.mutate("recordFact", contractId=stopped, **suspension)
    await enter(yakkan, "settleEstimates", stopped, (DECEMBER[0], JANUARY[1]), kwh="610")
    assert await usage_of(yakkan, stopped) == [(300, "APPORTIONED"), (310, "APPORTIONED")]  # 30 + 31 days

    other = await yakkan.sign_up()
    assert await cause_of(enter(yakkan, "estimateUsage", other, DECEMBER)) == "usage_rule_not_in_terms"


async def test_a_skipped_first_reading_is_shared_and_collected_as_each_retailer_says(start):
    yakkan = await start("2024-12-10")
    split, recorded, deemed, long = [
        await yakkan.sign_up(plan, "30", "2024-11-03", **(MEMBER if plan == TODOCK else {}))
        for plan in (HALUENE, HALUENE, TODOCK, TODOCK)
    ]

    def skip(contract, way, on="2024-11-08", **more):
        days = ("2024-10-08", DECEMBER[1])
        return enter(yakkan, "recordSkippedReading", contract, days, skippedOn=on, kwh="350", way=way, **more)

    assert await cause_of(skip(split, "ONE_PERIOD")) == "method_not_in_terms"
    assert await cause_of(skip(split, "RECORDED")) == "needs_input"
    assert await cause_of(skip(split, "RECORDED", firstKwh="351")) == "first_exceeds_whole"
    assert await cause_of(skip(split, "BY_DAYS", on="2024-11-01")) == "not_first_reading"
    assert not (await skip(split, "BY_DAYS"))["working"]["assumed"]
    assert (await skip(deemed, "BY_DAYS"))["working"]["assumed"]
    await skip(recorded, "RECORDED", firstKwh="42")
    await skip(long, "ONE_PERIOD")

    for contract in (split, deemed):
        assert await usage_of(yakkan, contract) == [(50, "APPORTIONED"), (300, "APPORTIONED")]
    assert await usage_of(yakkan, recorded) == [(42, "METERED"), (308, "METERED")]
    bills = await run(yakkan, "2024-12", split)
    assert [(b["billMonth"], b["kwh"], b["dueOn"]) for b in bills] == [
        ("2024-11", "50", "2025-01-31"),
        ("2024-12", "300", "2025-01-31"),
    ]
    assert "350kWh × 5日/35日 = 50kWh" in bills[0]["usageWorking"]["text"]
    assert "あわせて" in (await told(yakkan, split, "READING_SKIPPED"))[0][1]
    (whole,) = await yakkan.invoices(long, BILL)
    assert (whole["kwh"], whole["usageWorking"]["clause"]) == ("350", "第12条3(3)、第13条1")
    assert "35日/30日" in whole["lines"][0]["explanation"]


async def test_usage_is_agreed_by_each_method_of_the_terms(yakkan):
    contract = await yakkan.sign_up(HALUENE, "30", "2023-11-08")
    ends = [f"{2023 + month // 12}-{month % 12 + 1:02}-08" for month in range(10, 20)]
    ends += ["2024-09-08", "2024-10-08", "2024-11-06"]  # the last three periods have 31, 30 and 29 days
    for days, kwh in zip(pairwise(ends), [450, *[100] * 8, 352, 316, 232], strict=True):
        await yakkan.record(contract, *days, kwh)
    faulty, part = ("2024-11-06", "2024-12-06"), {"days": 12, "otherKwh": "0"}

    def agree(method, **given):
        return enter(yakkan, "agreeUsage", contract, faulty, method=method, **given)

    for method, given, kwh, clause in (
        ("THREE_MONTHS", part, 120, "(1)ロ"),
        ("THREE_MONTHS", {"days": 12, "otherKwh": "170.5"}, 290.5, "(1)ロ"),
        ("LAST_MONTH", part, 96, "(1)イ"),
        ("LAST_YEAR", {}, 450, "(1)イ"),
        ("LAST_YEAR", {"kwh": "310", "measuredDays": 31}, 300, "(1)イ"),
        (
            "EQUIPMENT",
            {"equipment": [{"kw": "1.5", "hours": "100"}, {"kw": "0.2", "hours": "720"}]},
            294,
            "(2)",
        ),
        ("NEW_METER", {"kwh": "110", "measuredDays": 10}, 330, "(3)"),
        ("CHECK_METER", {"kwh": "287"}, 287, "(4)"),
        ("METER_ERROR", {"kwh": "285", "errorPercent": "-5"}, 300, "(5)"),
        ("METER_ERROR", {"kwh": "315", "errorPercent": "5"}, 300, "(5)"),
    ):
        found = await agree(method, **given)
        assert (Decimal(found["kwh"]), found["working"]["clause"]) == (kwh, f"19(6)、別表4{clause}"), method
    for method, given, cause in (
        ("NEW_METER", {"kwh": "110", "measuredDays": 9}, "new_meter_too_new"),
        ("METER_ERROR", {"kwh": "315"}, "needs_input"),
        ("METER_ERROR", {"kwh": "315", "errorPercent": "-100"}, "bad_meter_error"),
        ("LAST_MONTH", {"errorPercent": "5"}, "unused_input"),
        ("LAST_MONTH", {"days": 12}, "other_days"),
        ("EQUIPMENT", {"equipment": [{"kw": "1", "hours": "721"}]}, "bad_equipment"),
    ):
        assert await cause_of(agree(method, **given)) == cause
    bodies = [body for _, body in await told(yakkan, contract, "USAGE_AGREED")]
    assert any("300 kWh" in body and "315kWh ÷ 105% = 300kWh" in body for body in bodies)
    assert causes(await imported(yakkan, contract, faulty, 315)) == ["agreed_already"]
    assert not causes(await imported(yakkan, contract, faulty, 300))
    assert (await usage_of(yakkan, contract))[-1] == (300, "AGREED")

    grown = await haluene_customer(yakkan)
    assert (
        await cause_of(enter(yakkan, "agreeUsage", grown, DECEMBER, method="LAST_MONTH")) == "no_past_usage"
    )
    await yakkan.record(grown, *DECEMBER, 300)
    await yakkan.mutate("changeContract", contractId=grown, capacity="60", on=JANUARY[0])
    assert (await enter(yakkan, "agreeUsage", grown, JANUARY, method="LAST_MONTH"))["kwh"] == "620"


@needs_poppler
async def test_an_agreement_replaces_a_bill_and_its_pdf_says_so(yakkan):
    contract = await yakkan.sign_up(TODOCK, **MEMBER)
    await yakkan.bill(contract, *DECEMBER, 315)
    wrong = enter(yakkan, "agreeUsage", contract, DECEMBER, method="LAST_MONTH")
    assert await cause_of(wrong) == "method_not_in_terms"

    await enter(yakkan, "agreeUsage", contract, DECEMBER, method="STATED", kwh="300", reason="計量器の故障")

    bills = await run(yakkan, "2024-12", contract)
    assert [(b["kwh"], b["usageBasis"]) for b in bills] == [
        ("315", "METERED"),
        ("-315", "METERED"),
        ("300", "AGREED"),
    ]
    pdf = (await yakkan.get(f"/invoices/{bills[-1]['id']}.pdf")).content
    assert not missing(pdf, "300 kWh(協定)", "ご使用量の算定: 協議による使用量 300kWh(第12条2)")
    assert [clause for clause, _ in await told(yakkan, contract, "USAGE_AGREED")] == ["第12条2"]


async def test_without_a_smart_meter_usage_is_spread_over_the_half_hours(yakkan):
    contract = await yakkan.sign_up(TODOCK, **MEMBER)

    async def half_hours():
        return [kwh for _, kwh, *_ in await series(yakkan, contract, *DECEMBER, "HALF_HOUR")]

    await yakkan.record(contract, *DECEMBER, 288, withoutSmartMeter=True)
    assert await half_hours() == [Decimal("0.2")] * 1_440
    await yakkan.record(contract, *DECEMBER, 336)
    assert sum(await half_hours()) == 336

    point = (await yakkan.contract(contract, "supplyPoint"))["supplyPoint"]
    await yakkan.upload("usage", wide_table({point: steady("2024-11-28", (10, "0.5"))}))  # a new meter

    assert await half_hours() == [Decimal("0.1")] * 960 + [Decimal("0.5")] * 480
    assert [bill["kwh"] for bill in await run(yakkan, "2024-12", contract)] == ["336"]


async def test_a_register_starts_where_the_last_period_left_it(yakkan):
    contract = await haluene_customer(yakkan)

    def read(days, *meters, how="recordReadings"):
        return enter(yakkan, how, contract, days, meters=meters)

    async def flags():
        return [row[0] for row in await yakkan.sql("SELECT cause FROM exceptions WHERE state = 'OPEN'")]

    await read(DECEMBER, meter("900", "1000"), meter("0", "200"))
    await imported(yakkan, contract, DECEMBER, 300)
    assert await cause_of(read(JANUARY, meter("1000", "1300"))) == "register_jumps"
    assert (await read(JANUARY, meter("5", "300", newMeter=True)))["kwh"] == "295"
    await read(JANUARY, meter("200.0", "500"))
    assert await flags() == []

    await read(DECEMBER, meter("900", "1000"), meter("0", "220"))
    assert await flags() == ["register_moved"]
    await read(JANUARY, meter("220", "500"))
    assert await flags() == []

    await enter(yakkan, "estimateUsage", contract, FEBRUARY)
    both = (FEBRUARY[0], "2025-03-08")
    assert await cause_of(read(both, meter("780", "1100"), how="settleEstimates")) == "register_jumps"
    await read(both, meter("500", "1100"), how="settleEstimates")
    assert await cause_of(read(("2025-03-08", "2025-04-08"), meter("800", "1400"))) == "register_jumps"


async def test_the_returns_and_the_money_follow_the_real_usage_through_reissues(yakkan):
    """They are compared with what plain readings give on a twin."""
    await set_index(yakkan, "SUBSIDY", "2024-12", "2.5")

    async def returns():
        found = await yakkan.query(
            '{ monthFigures(month: "2024-12") { sales { kwh levy subsidy taxable } } }'
        )
        return [Decimal(value) for value in found["sales"][0].values()]

    async def relieve(contract):
        given = {"kind": "LEVY_RELIEF", "firstDay": "2024-03-01", "reduction": "0.8"}
        await yakkan.mutate("recordFact", contractId=contract, **given)
        await run(yakkan, "2025-01", contract)

    twin = await haluene_customer(yakkan)
    for days in (DECEMBER, JANUARY):
        await yakkan.bill(twin, *days, 280)
    plain = await returns()
    await relieve(twin)
    relieved = await returns()
    assert (plain[0], plain[2] >= 700, relieved[1] < plain[1]) == (560, True, True)

    contract = await haluene_customer(yakkan)
    await enter(yakkan, "estimateUsage", contract, DECEMBER, previousKwh="400")
    await run(yakkan, "2024-12", contract)
    await enter(yakkan, "settleEstimates", contract, (DECEMBER[0], JANUARY[1]), kwh="560")
    assert (await run(yakkan, "2025-01", contract))[-1]["kwh"] == "280"
    assert await returns() == [one + other for one, other in zip(plain, relieved, strict=True)]
    await relieve(contract)
    assert await returns() == [2 * one for one in relieved]
    assert await yakkan.contract(contract) == await yakkan.contract(twin)
