import asyncio

from tests.support.journeys import DECEMBER, JANUARY, haluene_customer, refusal


async def test_a_penalty_is_three_times_what_was_evaded_on_an_untaxed_invoice_of_its_own(start):
    yakkan = await start("2025-01-10")
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 200)
    await yakkan.bill(contract, *JANUARY, 300)
    seven = [{"billMonth": f"2024-{month:02}", "kwh": "400"} for month in range(6, 13)]
    assert (
        await refusal(yakkan.run("assessPenalty", contractId=contract, periods=seven))
    ).code == "AGAINST_TERMS"

    true = [{"billMonth": "2024-12", "kwh": "400"}, {"billMonth": "2025-01", "kwh": "300", "capacity": "40"}]
    job = await yakkan.run("assessPenalty", contractId=contract, periods=true)

    *bills, penalty = await yakkan.invoices(contract)
    assert [(bill["total"], bill["status"]) for bill in bills] == [("6042", "OPEN"), ("8956", "OPEN")]
    assert (int(penalty["total"]), penalty["tax"]) == (3 * (12_113 - 6042 + 9248 - 8956), "0")
    assert "12,113円 - 6,042円" in job["totals"]["working"]


async def test_todock_trebles_the_wheeling_charge_and_cocrea_has_no_penalty(yakkan):
    todock = await yakkan.sign_up("todock/basic-b-standard", qualifications=["coop-member"])
    cocrea = await yakkan.sign_up("cocrea/b-tokyo")

    await yakkan.run("assessPenalty", contractId=todock, evadedWheelingCharge="1234")
    refused = await refusal(yakkan.run("assessPenalty", contractId=cocrea, evadedWheelingCharge="1234"))

    assert [invoice["total"] for invoice in await yakkan.invoices(todock)] == ["3702"]
    assert refused.code == "AGAINST_TERMS"


async def test_a_month_is_penalised_again_only_on_request_and_for_what_was_left_out(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 200)

    async def assess(kwh, **more):
        true = [{"billMonth": "2024-12", "kwh": kwh}]
        return (await yakkan.run("assessPenalty", contractId=contract, periods=true, **more))["totals"]

    first = await assess("300")
    assert (await refusal(assess("400"))).cause == "already_penalised"
    more = await assess("400", again=True)
    assert (first["total"], more["total"]) == (3 * (8956 - 6042), 3 * (12_113 - 8956))
    assert (await refusal(assess("400", again=True))).cause == "nothing_evaded"

    for mistaken in (first, more):
        await yakkan.mutate("waiveDebt", contractId=contract, invoiceId=mistaken["invoice"], reason="誤り")
    assert (await refusal(assess("300"))).cause == "already_penalised"
    assert (await assess("300", again=True))["total"] == first["total"]


async def test_a_month_that_lessened_a_penalty_does_so_once_and_a_reissued_bill_counts(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 200)
    await yakkan.advance("2025-01-10")
    await yakkan.bill(contract, *JANUARY, 300)

    async def assess(december, **more):
        true = [{"billMonth": "2024-12", "kwh": december}, {"billMonth": "2025-01", "kwh": "200"}]
        return (await yakkan.run("assessPenalty", contractId=contract, periods=true, **more))["totals"][
            "total"
        ]

    per_100_kwh = 12_113 - 8956
    assert await assess("400") == 3 * (12_113 - 6042 + 6042 - 8956)
    assert await assess("500", again=True) == 3 * per_100_kwh
    await yakkan.bill(contract, *DECEMBER, 600)
    assert await assess("700", again=True) == 3 * per_100_kwh


async def test_a_wheeling_charge_is_penalised_once_though_requests_race_or_its_job_is_run_again(yakkan):
    contract = await yakkan.sign_up("todock/basic-b-standard", qualifications=["coop-member"])

    def assess(yen="1000", **more):
        return yakkan.run("assessPenalty", contractId=contract, evadedWheelingCharge=yen, **more)

    raced = await asyncio.gather(*(assess() for _ in range(4)), return_exceptions=True)
    assert [one.code for one in raced if isinstance(one, Exception)] == ["CONFLICT"] * 3
    await yakkan.sql("UPDATE tasks SET status = 'FAILED' WHERE step = 'penalty.invoice'")
    (job,) = await yakkan.sql("UPDATE jobs SET status = 'FAILED' WHERE kind = 'PENALTY' RETURNING id")
    assert (await yakkan.run("retryJob", jobId=f"job_{job['id']}"))["status"] == "FAILED"
    assert (await refusal(assess(again=True))).cause == "penalised_today"
    await assess("2000")
    await yakkan.advance("2024-12-21")
    await assess(again=True)

    assert [invoice["total"] for invoice in await yakkan.invoices(contract)] == ["3000", "6000", "3000"]
