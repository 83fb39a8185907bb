from datetime import date
from decimal import Decimal

import pytest

from db.imports.spool import Item, Spool, unpack
from domain.problems import Cause, ErrorCode
from tests.metering.usage import causes, day_of, load_calendar, metered, open_causes, periods
from tests.support.half_hours import long_table, steady, wide_table
from tests.support.journeys import DECEMBER, JANUARY, listed

DAYS = steady("2024-11-08", (30, "0.1"))
GAP = date(2024, 11, 20)


@pytest.mark.parametrize("write", [long_table, wide_table])
async def test_a_table_gives_the_calendars_period_but_leaves_a_stated_kwh(yakkan, write):
    await load_calendar(yakkan, *DECEMBER)
    (summed, a), (stated, b) = [await metered(yakkan, readingGroup="08") for _ in range(2)]
    ungrouped, c = await metered(yakkan)
    await yakkan.record(stated, *DECEMBER, 150)
    table = write({a: DAYS, b: DAYS, c: DAYS})

    job = await yakkan.upload("usage", table.encode("cp932"))

    assert (job["done"], job["failed"]) == (table.count("\n") - 1, 0)
    assert [await periods(yakkan, c) for c in (summed, stated, ungrouped)] == [
        [(*DECEMBER, 144)],
        [(*DECEMBER, 150)],
        [],
    ]
    assert (await yakkan.upload("usage", table))["totals"].keys() == {"headings", "ignored_columns"}

    mended = {GAP: ["2.1", *DAYS[GAP][1:]]}
    await yakkan.upload("usage", write({a: mended, b: mended}))
    await yakkan.record(ungrouped, *DECEMBER, 144)
    found = [await listed(yakkan, c, "meterPeriods", "kwh maxDemandKw") for c in (summed, stated, ungrouped)]
    assert found == [[("146", "4.2")], [("150", "4.2")], [("144", "0.2")]]


async def test_a_period_with_gaps_waits_in_the_queue_for_its_half_hours_or_its_kwh(yakkan):
    await load_calendar(yakkan, *DECEMBER)
    (filled, a), (agreed, b) = [await metered(yakkan, readingGroup="08") for _ in range(2)]
    gapped = DAYS | {GAP: [None, *DAYS[GAP][1:]]}
    last = {max(DAYS): gapped.pop(max(DAYS))}

    assert causes(await yakkan.upload("usage", long_table({a: gapped, b: gapped}))) == []
    await yakkan.upload("usage", long_table({a: last, b: last}))
    assert (await open_causes(yakkan), await periods(yakkan, filled)) == (["period_with_gaps"] * 2, [])

    await yakkan.upload("usage", long_table({a: {GAP: ["0.1"]}}))
    await yakkan.upload("usage", f"supply_point,period_start,period_end,kwh\n{b},{','.join(DECEMBER)},144")
    assert await open_causes(yakkan) == []
    assert await periods(yakkan, filled) == await periods(yakkan, agreed) == [(*DECEMBER, 144)]
    assert causes(await yakkan.run("startBillRun", billMonth="2024-12")) == ["missing_half_hours"]


async def test_a_period_follows_a_reading_that_was_early_or_late(start):
    yakkan = await start("2025-01-10")
    await load_calendar(yakkan, *DECEMBER, JANUARY[1])
    for read_on, days in (("2024-12-06", 33), ("2024-12-10", 29)):
        contract, point = await metered(yakkan, readingGroup="08")
        await yakkan.record(contract, DECEMBER[0], read_on, 200)
        await yakkan.upload("usage", wide_table({point: steady(read_on, (days, "0.25"))}))
        assert (await periods(yakkan, contract))[1:] == [(read_on, JANUARY[1], days * 12)]


async def test_bad_rows_are_refused_by_line_and_can_be_sent_again(yakkan):
    contract, point = await metered(yakkan)
    rows = ["08,1,0.5", "08,0:30～1:00,", "08,1,0.6", "08,1,0.5", "08,49,1", "07,1,1", "07,2,1", "08,3,0.25"]

    job = await yakkan.upload(
        "usage", "地点番号,日付,時間帯,使用量\n" + "".join(f"{point},2024-11-{r}\n" for r in rows)
    )

    assert sorted((problem["row"], problem["cause"]) for problem in job["problems"]) == [
        (3, "blank_cell"),
        (4, "half_hour_twice"),
        (6, "bad_slot"),
        (7, "no_contract"),
        (8, "no_contract"),
    ]
    assert (job["done"], job["total"]) == (3, 8)
    assert await day_of(yakkan, contract, "2024-11-08", "2024-11-09") == (Decimal("0.75"), False, False)
    refused = (await yakkan.get(f"/jobs/{job['id']}/refused.csv")).text
    again = await yakkan.upload("usage", refused.replace("1:00,,", "1:00,1,"))
    assert (again["done"], causes(again)) == (2, ["bad_slot", "no_contract", "no_contract"])

    job = await yakkan.upload("usage", wide_table({point: {GAP: [None, *DAYS[GAP][1:]]}}))
    assert [(p["row"], p["cause"], p["column"]) for p in job["problems"]] == [
        (2, "blank_half_hours", "0:00～0:30")
    ]
    assert await day_of(yakkan, contract, "2024-11-20", "2024-11-21") == (Decimal("4.7"), False, False)

    early = wide_table({point: steady("2024-11-07", (1, "0.3"))})
    job = await yakkan.upload("usage", early)
    refused = (await yakkan.get(f"/jobs/{job['id']}/refused.csv")).text
    assert causes(job) == ["no_contract"]
    assert early.splitlines()[1].removeprefix(point) in refused


def test_chunks_keep_a_key_together_but_not_unreadable_rows_and_resume_where_they_stopped(tmp_path):
    problem = Cause("sample", ErrorCode.INVALID_INPUT, "A sample.", "見本です。").problem()
    spool = Spool(tmp_path)
    spool.fill(
        [Item("", "", n, None, None, problem) for n in range(1_000)]
        + [Item(key, f"{n:03}", n, None, n) for n in reversed(range(150)) for key in "ba"]
    )

    cuts = list(spool.cuts(100, 0))
    chunks = [unpack(cut.free) for cut in cuts]

    assert sum(map(len, chunks)) == spool.rows == 1_300
    assert max(map(len, chunks[:-2])) < 200
    assert [[i.value for i in chunk if i.key] for chunk in chunks[-2:]] == [list(range(150))] * 2
    for done in range(len(chunks)):
        assert list(spool.cuts(100, sum(map(len, chunks[:done])))) == cuts[done:]
