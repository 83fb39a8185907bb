"""November's 30 days at 0.2 kWh a half hour are 288 kWh. The spot price is 10 yen until noon, then 20."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from domain.areas import Area
from services.accounting import verification
from tests.billing.pdf_text import missing, needs_poppler
from tests.metering.usage import causes, open_exceptions
from tests.support.client import Refused, new_supply_point, sums
from tests.support.console import signed_in, words
from tests.support.half_hours import steady, wide_table
from tests.support.journeys import refusal

NOVEMBER, DECEMBER = ("2024-11-01", "2024-12-01"), ("2024-12-01", "2025-01-01")
INDEXES = """index,scope,from,to,value
wheeling_kw,tokyo/lighting,2024-12,2025-02,230
wheeling_kwh,tokyo/lighting,2024-12,2025-02,7
capacity_kw,mihon/tokyo,2024-12,2025-02,130
"""


def jepx(first, days, afternoon=20):
    rows = (
        f"{date.fromisoformat(first) + timedelta(n)},{slot}"
        + f",{10 if slot <= 24 else afternoon}" * len(Area)
        for n in range(days)
        for slot in range(1, 49)
    )
    return "\n".join([",".join(["date", "slot", *Area]), *rows])


async def customer(yakkan, **more):
    point = new_supply_point("mihon/market")
    return await yakkan.sign_up("mihon/market", "30", NOVEMBER[0], supplyPoint=point, **more), point


async def test_a_market_bill_waits_for_its_data_and_is_rated_again_from_what_it_recorded(start):
    yakkan = await start("2024-12-05")
    await yakkan.upload("indexes", INDEXES)
    (whole, a), (gappy, b) = await customer(yakkan), await customer(yakkan)
    await yakkan.upload("usage", wide_table({b: steady(NOVEMBER[0], (29, "0.2"))}))
    for contract in (whole, gappy):
        await yakkan.record(contract, *NOVEMBER, 288)

    async def run():
        return causes(await yakkan.run("startBillRun", billMonth="2024-12"))

    await yakkan.upload("jepx", jepx(NOVEMBER[0], 29))
    assert await run() == ["missing_spot_days"] * 2
    await yakkan.upload("jepx", jepx(NOVEMBER[0], 30))
    assert await run() == ["unpriced_half_hours"] * 2

    await yakkan.upload("usage", wide_table({a: steady(NOVEMBER[0], (30, "0.2"))}))
    assert await run() == ["unpriced_half_hours"]
    (held,) = [one for one in await open_exceptions(yakkan) if one["cause"] == "unpriced_half_hours"]
    await yakkan.mutate("resolveExceptions", ids=[held["id"]], outcome="RELEASED", reason="欠測を確認")
    assert await run() == []
    for contract, assumed in ((whole, False), (gappy, True)):
        (bill,) = await yakkan.invoices(contract)
        # 288 × 15 ÷ 0.92 × 1.1, with 633.60 + 690 + 2,016 + 390 - 500 + 1,005.
        assert (sums(bill)["MARKET"], bill["lines"][0]["assumed"]) == (Decimal("5165.21"), assumed)
        assert bill["total"] == "9399"

    given = {"plan": "mihon/market", "capacity": "30", "kwh": "288", "halfHours": ["0"] * 24 + ["0.4"] * 24}
    given |= {"periodStart": NOVEMBER[0], "periodEnd": NOVEMBER[1]}
    quote = await yakkan.query(
        "query($i: QuoteInput!) { quote(input: $i) { lines { kind amount } } }", i=given
    )
    assert sums(quote)["MARKET"] == Decimal("6886.95")  # 288 × 20 ÷ 0.92 × 1.1

    await yakkan.upload("jepx", jepx(NOVEMBER[0], 30, afternoon=30))
    afternoons = {day: [0] * 24 + ["0.4"] * 24 for day in steady(NOVEMBER[0], (30, 0))}
    await yakkan.upload("usage", wide_table({a: afternoons}))
    await run()
    assert sums((await yakkan.invoices(whole))[-1])["MARKET"] == Decimal("6886.95")  # at the recorded prices
    async with yakkan.runtime.database.connection() as conn, conn.transaction():
        findings = await verification.check(conn)
    assert (findings.rerated, findings.faults) == (3, [])
    found = await yakkan.run("findRepricings", fromMonth="2024-12", toMonth="2024-12")
    assert found["totals"]["undercharged"] == (14_565 - 11_121) + (11_121 - 9_399)


@needs_poppler
async def test_a_bundle_and_a_paper_bill_count_from_their_dates_and_show_everywhere(start):
    yakkan = await start("2024-12-11")
    await yakkan.upload("indexes", INDEXES)
    await yakkan.upload("jepx", jepx(NOVEMBER[0], 61))
    contract, point = await customer(yakkan, paymentMethod="DIRECT_DEBIT")
    await yakkan.upload("usage", wide_table({point: steady(NOVEMBER[0], (40, "0.2"))}))
    fact = {"contractId": contract, "firstDay": "2024-11-15"}
    await yakkan.mutate("recordFact", kind="PAPER_BILL", **fact)
    await yakkan.mutate("recordFact", kind="BUNDLE", bundle="gas", **fact)
    with pytest.raises(Refused, match="its bundles are: gas"):
        await yakkan.mutate("recordFact", kind="BUNDLE", bundle="water", **fact)

    first = await yakkan.bill(contract, *NOVEMBER, 288)
    so_far = await yakkan.query(
        f'{{ billSoFar(contractId: "{contract}") {{ bill {{ lines {{ kind amount }} }} }} }}'
    )
    assert sums(so_far["bill"])["MARKET"] == Decimal("1721.73")  # 96 × 15 ÷ 0.92 × 1.1
    await yakkan.advance("2025-01-02")
    await yakkan.upload("usage", wide_table({point: steady("2024-12-11", (21, "0.2"))}))
    second = await yakkan.bill(contract, *DECEMBER, "297.6")
    assert (sums(first)["DISCOUNT"], sums(first).get("PAPER_FEE")) == (-555, None)
    assert (sums(second)["DISCOUNT"], sums(second)["PAPER_FEE"]) == (-574, 220)  # and 3% of 655.60

    page = words(await (await signed_in(yakkan)).get(f"/invoices/{second['id']}"))
    assert "ガスセット割引 (yen) none → -19" in page
    assert "電源料金 (yen) 5,165.21 → 5,337.39" in page
    pdf = (await yakkan.get(f"/invoices/{second['id']}.pdf")).content
    assert (
        missing(pdf, "加重平均 15.00円", "容量拠出金相当額", "口座振替でのお支払い", "請求書の郵送手数料")
        == []
    )


async def test_half_hourly_prices_wait_for_a_second_person_and_so_does_a_change_to_them(start):
    yakkan = await start("2024-12-05")
    await yakkan.upload("indexes", INDEXES)
    await yakkan.mutate("setPolicy", indexApproval=True)
    second = await yakkan.acting_as("ADMIN")
    given = {"plan": "mihon/market", "capacity": "30", "kwh": "288", "periodStart": NOVEMBER[0]}
    given |= {"periodEnd": "2024-11-30", "billMonth": "2024-12"}

    async def market_line():
        quote = await yakkan.query(
            "query($i: QuoteInput!) { quote(input: $i) { lines { kind amount } } }", i=given
        )
        return sums(quote)["MARKET"]

    async def load(afternoon):
        job = await yakkan.upload("jepx", jepx(NOVEMBER[0], 29, afternoon))
        page = await yakkan.query(
            '{ indexValues(filter: {state: WAITING, scope: "tokyo"}) { edges { node { id value days } } } }'
        )
        (entry,) = (edge["node"] for edge in page["edges"])
        return job["totals"]["waiting"], entry.pop("id"), entry

    count, first, entry = await load(20)
    assert (count, entry) == (9, {"value": "15.00", "days": 29})
    assert await load(20) == (0, first, entry)
    assert (await refusal(market_line())).code == "MISSING_INDEX"
    assert (await refusal(yakkan.mutate("decideIndexValues", ids=[first], approve=True))).code == "FORBIDDEN"
    await second.mutate("decideIndexValues", ids=[first], approve=True)
    assert await market_line() == Decimal("5165.21")  # 288 × 15 ÷ 0.92 × 1.1

    for approve, wanted in ((False, "5165.21"), (True, "10330.43")):
        _, change, _ = await load(50)
        assert await market_line() == Decimal("5165.21")
        await second.mutate("decideIndexValues", ids=[change], approve=approve)
        assert await market_line() == Decimal(wanted)
