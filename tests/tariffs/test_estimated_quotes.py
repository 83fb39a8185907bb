from datetime import date
from decimal import Decimal

import pytest

from domain.areas import Area
from domain.metering.half_hours import SpotDay
from domain.months import Month
from domain.problems import Refusal
from domain.tariffs.indexes import Indexes, IndexKey, IndexName, IndexValue
from domain.tariffs.stand_ins import StandInIndexes
from tests.support.client import Refused
from tests.support.commands import commands
from tests.support.console import signed_in, words

FUELS = {"crude": 82043, "lng": 93635, "coal": 23209}
INDEXES = "index,scope,from,to,value\n" + "\n".join(
    [
        *(f"{name},,2024-07,2024-09,{value}" for name, value in FUELS.items()),
        "levy,,2024-05,2025-04,3.49",
        "subsidy,,2024-12,2024-12,0",
    ]
)
ASKED = {"plan": "airwater/example-b", "capacity": "30", "kwh": "230"}
DECEMBER = ASKED | {"periodStart": "2024-11-10", "periodEnd": "2024-12-10"}
JANUARY = ASKED | {"periodStart": "2024-12-10", "periodEnd": "2025-01-10"}
WANTED = "total estimated standIns { name month usedMonth value waiting }"


async def test_a_month_without_indexes_is_estimated_on_request_and_a_waiting_value_is_named(
    start, tmp_path, monkeypatch
):
    yakkan = await start("2025-01-20", market=False)
    await yakkan.upload("indexes", INDEXES)

    def quote(given, **more):
        return yakkan.query(f"query($i: QuoteInput!) {{ quote(input: $i) {{ {WANTED} }} }}", i=given | more)

    exact = await quote(DECEMBER, estimate=True)
    assert (exact["estimated"], exact["standIns"]) == (False, [])
    with pytest.raises(Refused, match=r"import it.*ask for an estimate"):
        await quote(JANUARY)
    estimate = await quote(JANUARY, estimate=True)
    assert (estimate["total"], estimate["estimated"]) == (exact["total"], True)
    assert [tuple(one.values()) for one in estimate["standIns"]] == [
        *((name.upper(), "2024-10", "2024-09", str(value), False) for name, value in FUELS.items()),
        ("SUBSIDY", "2025-01", "2024-12", "0", False),
    ]
    years_on = ASKED | {"periodStart": "2029-12-10", "periodEnd": "2030-01-10"}
    assert (await quote(years_on, estimate=True))["total"] == exact["total"]

    await yakkan.mutate("setPolicy", indexApproval=True)
    await yakkan.mutate("setIndex", index="CRUDE", fromMonth="2024-08", toMonth="2024-10", value="99000")
    with pytest.raises(Refused, match="crude for 2024-08/2024-10 waits for approval"):
        await quote(JANUARY)
    still = await quote(JANUARY, estimate=True)
    assert (still["total"], still["standIns"][0]["waiting"]) == (exact["total"], True)
    month = await yakkan.record(await yakkan.sign_up(supplyStart="2024-12-10"), "2024-12-10", "2025-01-10", 9)
    (held,) = (await yakkan.run("startBillRun", billMonth=month))["problems"]
    assert (held["code"], "waits for approval" in held["message"]) == ("MISSING_INDEX", True)

    desk = await signed_in(yakkan)
    assert "Have the index values approved 1 item" in words(await desk.get("/"))
    page = await desk.get("/quote?estimate=on&" + "&".join(map("=".join, JANUARY.items())))
    said = "crude for 2024-10 waits for approval, so the value of 2024-09 (82,043) stood in."
    assert said in words(page)
    run = commands(yakkan, tmp_path, monkeypatch)
    command = (
        "quote airwater/example-b --capacity 30 --kwh 9 --period-start 2024-12-10 --period-end 2025-01-10"
    )
    assert said in await run(f"{command} --estimate")
    assert said in await run(f"{command} --estimate --compare")


def test_half_hourly_prices_that_wait_are_named_and_the_last_day_or_the_mean_stands_in():
    june, july = Month(2024, 6), Month(2024, 7)
    waiting = [IndexKey(IndexName.SPOT_HALF_HOURS, july, Area.TOKYO)]
    days = [SpotDay(Area.TOKYO, date(2024, 6, 30), (1200,) * 48)]
    known = Indexes([IndexValue(IndexName.SPOT, Area.KYUSHU, june, Decimal(9))], days, waiting)
    with pytest.raises(Refusal, match="2024-07 waits for approval"):
        known.spot_between(Area.TOKYO, date(2024, 6, 30), 3)

    latest = StandInIndexes(known)
    for area in (Area.TOKYO, Area.KYUSHU):
        latest.spot_between(area, date(2024, 7, 1), 3)
    assert [
        one.words.en for key, one in latest.stand_ins.items() if key.name is IndexName.SPOT_HALF_HOURS
    ] == [
        "spot_half_hours (tokyo) for 2024-07 waits for approval, so the prices of 2024-06-30 (mean 12.00) "
        "stood in.",
        "spot_half_hours (kyushu) for 2024-07 is not in, so the mean of 2024-06 (9) stood in.",
    ]
