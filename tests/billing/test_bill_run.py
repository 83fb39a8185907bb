import asyncio
from datetime import UTC, datetime

from tests.receivables.soundness import everything
from tests.support import journeys
from tests.support.client import nodes, sums

DECEMBER = ("2024-11-08", "2024-12-09", 230)


async def households(yakkan, number):
    made = [await yakkan.sign_up() for _ in range(number)]
    for contract in made:
        await yakkan.record(contract, *DECEMBER)
    return made


async def numbers(yakkan):
    found = await yakkan.query("{ invoices(first: 100) { edges { node { number } } } }")
    return sorted(invoice["number"] for invoice in nodes(found))


async def test_a_held_bill_names_its_reason_takes_no_number_and_goes_out_with_a_later_run(yakkan):
    await households(yakkan, 1)
    held = await yakkan.sign_up("shirokuma/demand-tokyo", None, appliedOn="2023-08-01")
    await yakkan.record(held, *DECEMBER)

    first = await yakkan.run("startBillRun", billMonth="2024-12")

    assert (first["status"], first["done"], first["failed"]) == ("SUCCEEDED", 1, 1)
    assert "demand" in first["problems"][0]["message"]
    assert await yakkan.invoices(held) == []

    invoice = await yakkan.bill(held, *DECEMBER, maxDemandKw="3")

    assert invoice["number"].endswith("-00000001")
    assert len(await numbers(yakkan)) == 2


async def test_a_missing_index_holds_the_bill_and_never_counts_as_zero(start):
    yakkan = await start(market=False)
    await yakkan.upload(
        "indexes",
        "index,scope,from,to,value\ncrude,,2024-07,2024-09,82043\nlng,,2024-07,2024-09,93635\n"
        "coal,,2024-07,2024-09,23209\nlevy,,2024-05,2025-04,3.49\n",
    )
    (contract,) = await households(yakkan, 1)

    (problem,) = (await yakkan.run("startBillRun", billMonth="2024-12"))["problems"]

    assert problem["code"] == "MISSING_INDEX"
    assert "subsidy" in problem["message"]
    assert "2024-12" in problem["message"]

    await yakkan.mutate("setIndex", index="SUBSIDY", fromMonth="2024-12", toMonth="2024-12", value="0")
    await yakkan.run("startBillRun", billMonth="2024-12")

    assert await yakkan.invoices(contract, "total") == [{"total": "9491"}]


async def test_double_clicks_and_reruns_issue_each_invoice_once_and_leave_no_gap(yakkan, monkeypatch):
    monkeypatch.setattr("workers.bill_run.BATCH_CONTRACTS", 2)
    await households(yakkan, 7)

    await asyncio.gather(*(yakkan.run("startBillRun", billMonth="2024-12") for _ in range(3)))
    rerun = await yakkan.run("startBillRun", billMonth="2024-12")

    assert (rerun["status"], rerun["done"], rerun["failed"]) == ("SUCCEEDED", 0, 0)
    assert await numbers(yakkan) == [f"AW-{serial:08}" for serial in range(1, 8)]
    assert (await yakkan.sql("SELECT sum(amount) FROM ledger"))[0][0] == 7 * 9491


async def test_a_dry_run_gives_the_real_runs_totals_and_holds_and_issues_nothing(yakkan):
    await households(yakkan, 2)
    await yakkan.record(
        await yakkan.sign_up("shirokuma/demand-tokyo", None, appliedOn="2023-08-01"), *DECEMBER
    )

    dry = await yakkan.run("startBillRun", billMonth="2024-12", dryRun=True)

    assert dry["totals"] == {"airwater": {"invoices": 2, "kwh": 460, "total": 2 * 9491, "tax": 2 * 862}}
    for table in ("invoices", "ledger", "exceptions"):
        assert not await yakkan.sql(f"SELECT FROM {table}"), table

    real = await yakkan.run("startBillRun", billMonth="2024-12")

    assert dry | {"id": None} == real | {"id": None}
    assert await numbers(yakkan) == ["AW-00000001", "AW-00000002"]


async def test_a_dry_run_of_a_correction_and_the_next_bill_counts_waiting_interest_once(start):
    yakkan = await start("2024-12-10")
    contract = await journeys.haluene_customer(yakkan)
    await yakkan.bill(contract, *journeys.DECEMBER, 300)
    await yakkan.advance("2025-02-07")
    await yakkan.pay(contract, 8956)
    await yakkan.record(contract, *journeys.DECEMBER, 200)
    await yakkan.record(contract, *journeys.JANUARY, 300)
    before = await everything(yakkan)

    dry = await yakkan.run("startBillRun", billMonth="2025-01", dryRun=True)

    assert dry["totals"]["haluene"]["total"] == 6042 + 9  # on the corrected bill: 4,858 x 10% x 7 / 365
    assert await everything(yakkan) == before
    assert dry | {"id": None} == await yakkan.run("startBillRun", billMonth="2025-01") | {"id": None}
    assert await numbers(yakkan) == [f"HL-0000000{n}" for n in range(1, 6)]
    # The new bill takes the 13 yen that waited, and the excess is given back at once.
    assert [int(one["total"]) for one in await yakkan.invoices(contract)] == [
        8956,
        -8956,
        6042 + 13,
        -4,
        8956,
    ]


async def test_no_live_invoice_is_issued_until_its_issuer_is_set(start):
    live = await start(None)
    live.runtime.now = lambda: datetime(2024, 12, 20, tzinfo=UTC)
    (contract,) = await households(live, 1)

    held = await live.run("startBillRun", billMonth="2024-12")

    assert [problem["cause"] for problem in held["problems"]] == ["no_issuer"]
    assert await numbers(live) == []

    await live.mutate("setIssuer", retailer="airwater", name="見本電力", registrationNumber="T9234567890123")
    await live.run("startBillRun", billMonth="2024-12")
    await live.mutate(
        "setIssuer", retailer="airwater", name="新見本電力", registrationNumber="T9234567890123"
    )

    assert await live.invoices(contract, "number issuer { name }") == [
        {"number": "AW-00000001", "issuer": {"name": "見本電力"}}
    ]


async def test_haluene_is_due_by_payment_method_and_charges_no_initial_fee_on_a_takeover(yakkan):
    debit = await yakkan.sign_up("haluene/business-h-b", paymentMethod="DIRECT_DEBIT")
    taken_over = await yakkan.sign_up("haluene/business-h-b", "30", "2023-04-08", billFrom="2024-11-08")

    new, old = await yakkan.bill(debit, *DECEMBER), await yakkan.bill(taken_over, *DECEMBER)

    assert (new["dueOn"], old["dueOn"]) == ("2025-02-06", "2025-01-31")
    assert (sums(new)["INITIAL_FEE"], sums(old).get("INITIAL_FEE")) == (3780, None)
    assert int(new["total"]) == int(old["total"]) + 3780
    assert int(new["tax"]) == int(new["total"]) * 10 // 110
