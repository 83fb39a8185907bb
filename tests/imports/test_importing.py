from datetime import date

import pytest

CONTRACTS = "supply_point,customer_name,plan,capacity,supply_start,payment_method\n"
USAGE = "supply_point,period_start,period_end,kwh\n"
INDEXES = "index,scope,from,to,value\n"
BOOKS = "customers customer_details contracts meter_periods billing_queue index_values spot_prices events"


def point(number):
    return f"01{number:019}7"


def contract(number, capacity="30", start="2024-10-08"):
    return f"{point(number)},見本 太郎,airwater/example-b,{capacity},{start},BANK_TRANSFER\n"


def jepx(days):
    areas = ("北海道", "東北", "東京", "中部", "北陸", "関西", "中国", "四国", "九州")
    heading = "受渡日,時刻コード," + ",".join(f"エリアプライス{area}(円/kWh)" for area in areas)
    rows = [
        f"2024/11/{day:02},{slot}," + ",".join(["10.00" if slot % 2 else "13.01"] * 9)
        for day in range(1, days + 1)
        for slot in range(1, 49)
    ]
    return "\r\n".join([heading, *rows]).encode("cp932")


def places(job):
    return sorted((problem["row"], problem["column"], problem["code"]) for problem in job["problems"])


async def stored(yakkan):
    return {table: sorted(await yakkan.sql(f"SELECT t::text FROM {table} t")) for table in BOOKS.split()}


@pytest.fixture
async def bare(start):
    return await start(market=False)


async def test_a_bad_contract_row_is_refused_alone_with_its_line_column_and_cause(bare):
    rows = [
        contract(1),
        contract(2, capacity="35"),
        "\n",
        contract(3, start="2024-02-30"),
        contract(4).replace(point(4), "1.01235E+20"),
        contract(1, start="2024-11-01"),
        contract(5).replace("example-b", "nothing"),
        contract(6, capacity="30A"),
        contract(7, capacity="30kVA"),
    ]

    job = await bare.upload("contracts", CONTRACTS + "".join(rows))

    assert (job["status"], job["done"], job["failed"], job["total"]) == ("SUCCEEDED", 2, 6, 8)
    assert places(job) == [
        (3, "capacity", "AGAINST_TERMS"),
        (5, "supply_start", "INVALID_INPUT"),
        (6, "supply_point", "INVALID_INPUT"),
        (7, "supply_point", "CONFLICT"),
        (8, "plan", "NOT_FOUND"),
        (10, "capacity", "INVALID_INPUT"),
    ]
    assert "Excel" in next(problem["message"] for problem in job["problems"] if problem["row"] == 6)
    assert len(await bare.sql("SELECT FROM customers")) == 2


async def test_usage_goes_in_whatever_its_order_and_a_bad_row_is_refused_alone(bare):
    await bare.upload("contracts", CONTRACTS + contract(1) + contract(2) + contract(3))
    rows = [
        f"{point(1)},2024-11-08,2024-12-09,230",
        f"{point(2)},2024-10-08,2024-11-08,",
        f"{point(3)},2024-11-08,2024-12-09,10",
        f"{point(9)},2024-10-08,2024-11-08,10",
        f"{point(1)},令和6年10月8日,2024/11/8,２００",
    ]

    job = await bare.upload("usage", (USAGE + "\r\n".join(rows)).encode("cp932"))

    assert places(job) == [
        (3, "kwh", "INVALID_INPUT"),
        (4, "period_start", "INVALID_INPUT"),
        (5, "supply_point", "NOT_FOUND"),
    ]
    periods = await bare.sql("SELECT number, period_start, kwh FROM meter_periods ORDER BY 1")
    assert list(map(tuple, periods)) == [(1, date(2024, 10, 8), 200), (2, date(2024, 11, 8), 230)]


async def test_a_dry_run_counts_as_the_import_does_and_neither_it_nor_a_repeat_changes_anything(bare):
    files = {
        "contracts": CONTRACTS + contract(1) + contract(2, capacity="35"),
        "usage": f"{USAGE}{point(1)},2024-10-08,2024-11-08,200\n",
        "indexes": INDEXES + "levy,,2024-05,2025-04,3.49\nlevy,,2024-12,2024-12,3.50\n",
        "jepx": jepx(30),
    }
    for kind, content in files.items():
        before = await stored(bare)
        dry = await bare.upload(kind, content, dry_run=True)
        assert await stored(bare) == before, kind

        real = await bare.run("confirmImport", jobId=dry["id"])
        after = await stored(bare)
        assert after != before, kind
        assert dry | {"id": None} == real | {"id": None}, kind

        repeat = await bare.upload(kind, content)
        assert await stored(bare) == after, kind
        assert (repeat["status"], repeat["problems"]) == ("SUCCEEDED", real["problems"]), kind


async def test_a_file_that_is_refused_whole_changes_nothing(bare):
    before = await stored(bare)
    no_plan = CONTRACTS.replace("plan", "memo") + contract(1)

    for content in (no_plan, USAGE, b"%PDF-1.7\n\x00\x01\x02", b"PK\x03\x04cut short"):
        job = await bare.upload("contracts", content)

        assert (job["status"], job["done"]) == ("FAILED", 0)
        assert [problem["code"] for problem in job["problems"]] == ["INVALID_INPUT"]
    assert await stored(bare) == before


async def test_a_spot_price_is_the_mean_of_a_complete_month_cut_to_the_sen(bare):
    spot = "SELECT value::text FROM index_values WHERE name = 'spot' AND scope = 'tokyo'"

    incomplete = await bare.upload("jepx", jepx(29))
    assert incomplete["problems"]
    assert await bare.sql(spot) == []

    complete = await bare.upload("jepx", jepx(30).replace(b"\r\n", b",note\r\n", 1))
    assert complete["totals"]["ignored_columns"] == ["note"]
    assert [float(row[0]) for row in await bare.sql(spot)] == [11.50]


async def test_a_points_rows_fit_together_however_the_file_is_cut_into_transactions(bare, monkeypatch):
    monkeypatch.setattr("workers.imports.CHUNK_ITEMS", 1)
    await bare.upload("contracts", CONTRACTS + contract(1) + contract(2))
    periods = ("2024-11-08,2024-12-09,230", "2024-10-08,2024-11-08,200")
    usage = USAGE + "".join(f"{point(number)},{period}\n" for period in periods for number in (2, 1))

    for dry_run in (True, False):
        job = await bare.upload("usage", usage, dry_run=dry_run)

        assert (job["done"], job["problems"]) == (4, [])


@pytest.mark.parametrize("chunk_items", [1, 2_000])
async def test_a_number_used_twice_is_refused_alike_by_a_dry_run_and_no_address_is_lost(
    bare, monkeypatch, chunk_items
):
    monkeypatch.setattr("workers.imports.CHUNK_ITEMS", chunk_items)

    def file(*rows):
        lines = (f"{contract(n).strip().replace('太郎', name)},{more}\n" for n, name, more in rows)
        return CONTRACTS.strip() + ",customer_number,payer_code,address\n" + "".join(lines)

    content = file(
        (5, "太郎", "C1,11,見本町1"),
        (4, "花子", "C1,12,"),
        (3, "太郎", "C2,11,"),
        (2, "太郎", "C1,13,見本町2"),
        (1, "太郎", "C1,14,"),
    )
    for dry_run in (True, False):
        job = await bare.upload("contracts", content, dry_run=dry_run)

        assert [place[:2] for place in places(job)] == [
            (3, "customer_name"),
            (4, "payer_code"),
            (5, "address"),
        ]
        assert job["totals"]["created"] == 2
    assert [row[0] for row in await bare.sql("SELECT address FROM customer_details")] == ["見本町1"]

    later = await bare.upload("contracts", file((6, "太郎", "C1,,見本町2"), (7, "太郎", "C3,11,")))
    assert [problem["cause"] for problem in later["problems"]] == ["other_details", "number_taken"]


async def test_refused_rows_keep_the_meaning_of_cells_that_were_guarded_from_excel(bare):
    row = contract(1, capacity="35").replace(point(1), f'="{point(1)}"').replace("見本 太郎", "'+見本")
    job = await bare.upload("contracts", CONTRACTS + row)
    refused = (await bare.get(f"/jobs/{job['id']}/refused.csv")).content

    again = await bare.upload("contracts", refused.replace(b",35,", b",30,"))

    assert (again["done"], again["problems"]) == (1, [])
    assert [row[0] for row in await bare.sql("SELECT name FROM customer_details")] == ["+見本"]
