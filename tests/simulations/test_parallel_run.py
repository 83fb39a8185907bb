"""The bills are those worked out by hand in tests/support/journeys.py."""

import csv

from tests.support.client import nodes
from tests.support.console import signed_in, words
from tests.support.journeys import DECEMBER, HALUENE, JANUARY, haluene_customer, set_index

REPORT = """query($id: ID!) { job(id: $id) { parallelRun { agreed differing unrated
    groups { plan cause bills over under } differences(first: 50) { edges { node { row cause } } } } } }"""
WRITTEN = ("invoices", "ledger", "billing_queue", "exceptions", "instalments", "events", "notices")


async def point_of(yakkan, contract):
    return (await yakkan.contract(contract, "supplyPoint"))["supplyPoint"]


async def with_usage(yakkan, kwh):
    contract = await haluene_customer(yakkan)
    await yakkan.record(contract, *DECEMBER, kwh)
    return await point_of(yakkan, contract)


async def compared(yakkan, headings, *rows, **more):
    job = await yakkan.upload("legacy-bills", "\n".join([headings, *rows]), **more)
    return job, (await yakkan.query(REPORT, id=job["id"]))["parallelRun"]


async def written(yakkan):
    return [await yakkan.sql(f"SELECT * FROM {table}") for table in WRITTEN]


async def test_a_parallel_run_counts_what_agrees_names_likely_causes_and_changes_nothing(yakkan):
    billed = await haluene_customer(yakkan)
    await yakkan.bill(billed, *DECEMBER, 300)
    await yakkan.record(billed, *JANUARY, 200)
    first = await point_of(yakkan, billed)
    rounded, fuel, priced, misread = [await with_usage(yakkan, 300) for _ in range(4)]
    moved_in = await yakkan.sign_up("airwater/example-b", "30", "2024-11-20")
    await yakkan.record(moved_in, *DECEMBER, 100)
    before = await written(yakkan)

    job, report = await compared(
        yakkan,
        "供給地点特定番号,請求月,請求金額,使用量,基本料金,燃料費調整額",
        f'{first},2024年12月,"8,956円",,,',
        f"{first},2025-01,6042,,-,―",
        f"{rounded},2024-12,8957,,874.80,888",
        f"{fuel},2024-12,8986,,874.80,918",
        f"{priced},2024-12,8939,,858.00,888",
        f"{misread},2024-12,12113,400,,",
        f"{await point_of(yakkan, moved_in)},2024-12,9999,,1207.80,",
        f"{first},2024-12,8956,,,",
        f"{first},2025-02,1,,,",
        f"03{'9' * 20},2024-12,1,,,",
        f"{first},2025-03,1.5,,,",
        dry_run=True,
    )

    assert (job["status"], job["done"], job["failed"]) == ("SUCCEEDED", 2, 9)
    assert [(problem["row"], problem["cause"]) for problem in job["problems"]] == [
        *((row, "legacy_bill_differs") for row in range(4, 9)),
        (9, "legacy_bill_twice"),
        (10, "legacy_bill_without_usage"),
        (11, "legacy_bill_without_contract"),
        (12, "bad_amount"),
    ]
    causes = [one["cause"] for one in nodes(report["differences"])]
    assert causes == ["ROUNDING", "INDEX", "PRICE", "USAGE", "PRORATION"]
    assert (report["agreed"], report["differing"], report["unrated"]) == (2, 5, 4)
    assert {"plan": HALUENE, "cause": "PRICE", "bills": 1, "over": "17", "under": "0"} in report["groups"]
    assert await written(yakkan) == before

    saved = (await yakkan.get(f"/jobs/{job['id']}/differences.csv")).content.decode("utf-8-sig")
    rows = {int(row["line"]): row for row in csv.DictReader(saved.splitlines())}
    assert sorted(rows) == list(range(4, 13))
    assert [rows[5][name] for name in ("difference", "legacy_fuel", "fuel")] == ["-30", "918", "888.00"]
    assert "import the usage first" in rows[10]["problem"]

    desk = await signed_in(yakkan, "VIEWER")
    shown = words(await desk.get(f"/parallel-runs/{job['id']}?cause=PRICE", **{"Accept-Language": "en"}))
    assert "858.00 → 874.80" in shown
    assert "918" not in shown


async def test_with_totals_alone_a_gap_that_grows_with_usage_is_an_index_and_a_fixed_one_a_price(yakkan):
    points = [await with_usage(yakkan, kwh) for kwh in (200, 300, 400)]

    for totals, cause in (
        ((6062, 8986, 12153), "INDEX"),
        ((6072, 8986, 12143), "PRICE"),
        ((6062,), "UNKNOWN"),
    ):
        rows = [f"{point},2024-12,{total}" for point, total in zip(points, totals, strict=False)]
        _, report = await compared(yakkan, "supply_point,bill_month,total", *rows)
        assert [(group["cause"], group["bills"]) for group in report["groups"]] == [(cause, len(totals))]


async def test_a_parallel_run_gives_the_bill_run_s_totals_with_fees_and_instalments(start):
    yakkan = await start("2023-07-01")
    plan = "shirokuma/b-tokyo"
    spread = await yakkan.sign_up(plan, "30", "2023-07-08")
    leaving = await yakkan.sign_up(HALUENE, "30", "2023-07-08")
    await set_index(yakkan, "SPOT", "2023-06", "35", "tokyo")
    await yakkan.mutate("terminateContract", contractId=leaving, on="2023-10-01", reason="SWITCH")
    await yakkan.advance("2023-11-01")
    for contract in (spread, leaving):
        for month in (7, 8, 9):
            await yakkan.record(contract, f"2023-{month:02}-08", f"2023-{month + 1:02}-08", 100)
    months = ("2023-08", "2023-09", "2023-10")
    rows = [f"{await point_of(yakkan, one)},{month},0" for one in (spread, leaving) for month in months]

    async def totals(*wanted):
        job = await yakkan.upload("legacy-bills", "\n".join(["supply_point,bill_month,total", *wanted]))
        sql = "SELECT total FROM legacy_differences WHERE 'job_' || job_id = $1 ORDER BY line"
        return [row[0] for row in await yakkan.sql(sql, job["id"])]

    unbilled, last_alone = await totals(*rows), await totals(rows[2])
    for month in months:
        await yakkan.run("startBillRun", billMonth=month)

    issued = [*await yakkan.invoices(spread), *await yakkan.invoices(leaving)]
    labels = " ".join(line["label"] + line["kind"] for bill in issued for line in bill["lines"])
    assert all(part in labels for part in ("分割請求", "INITIAL_FEE", "CANCELLATION_FEE"))
    assert unbilled == await totals(*rows) == [int(bill["total"]) for bill in issued]
    assert last_alone == unbilled[2:3]
