import csv

from tests.support.client import nodes
from tests.support.console import signed_in, words
from tests.support.journeys import DECEMBER, JANUARY, haluene_customer, listed, refusal

STANDINGS = """query($from: Int) { debtors(fromDays: $from) { edges { node { standing {
    total days lastStep { action } nextStep { action on } arrangement { kind } } } } } }"""


async def standings(yakkan, **given):
    return [one["standing"] for one in nodes(await yakkan.query(STANDINGS, **given))]


async def letters(yakkan, *contracts):
    found = [one for key in contracts for one in await listed(yakkan, key, "notices", "kind datedOn body")]
    return [one for one in found if one[0] in ("REMINDER", "TERMINATION_WARNING", "TERMINATION")]


async def two_unpaid_bills(yakkan):
    """Returns a debtor and their two contracts, which each owe 8,956 yen from 31 January."""
    customer = (await yakkan.mutate("createCustomer", "customer { id }", name="=見本"))["id"]
    contracts = [await haluene_customer(yakkan, customerId=customer) for _ in range(2)]
    for contract in contracts:
        await yakkan.bill(contract, *DECEMBER, 300)
    return {"customerId": customer, "retailer": "haluene"}, contracts


WITH_COLLECTOR = "debts.csv?arrangement=COLLECTOR"


async def file(yakkan, name):
    return list(
        csv.DictReader((await yakkan.get(f"/exports/{name}")).content.decode("utf-8-sig").splitlines())
    )


async def test_one_letter_covers_all_and_a_broken_plan_resumes_the_ladder(yakkan):
    debtor, contracts = await two_unpaid_bills(yakkan)
    assert (await refusal(yakkan.mutate("holdForDispute", **debtor))).cause == "customer_not_overdue"
    await yakkan.mutate("setPaymentDetails", contractId=contracts[1], payerCode="1234567890")
    await yakkan.advance("2025-02-05")

    [(_, day, body)] = await letters(yakkan, *contracts)
    assert (day, body.count("8,956円"), "17,912円" in body, "見本銀行 本店" in body) == (
        "2025-02-01",
        2,
        True,
        True,
    )
    assert body.count("振込依頼人コード 1234567890") == body.count("請求書ごとに") == 1
    [standing] = await standings(yakkan)
    assert (standing["total"], standing["nextStep"]) == ("17912", {"action": "REMINDER", "on": "2025-02-15"})
    assert await standings(yakkan, **{"from": 6}) == []

    await yakkan.run("printNotices")
    parts = [{"dueOn": day, "amount": "8956"} for day in ("2025-02-20", "2025-03-20")]
    await yakkan.mutate("agreeInstalments", instalments=parts, **debtor)
    ending = yakkan.mutate("terminateDebtors", debtors=[debtor], on="2025-04-01")
    assert (await refusal(ending)).cause == "already_arranged"
    await yakkan.advance("2025-02-20")
    await yakkan.pay(contracts[0], 8_956)
    await yakkan.advance("2025-03-23")
    assert len(await letters(yakkan, *contracts)) == 1

    await yakkan.advance("2025-05-01")
    assert [one[:2] for one in await letters(yakkan, contracts[1])] == [
        ("REMINDER", "2025-03-24"),
        ("TERMINATION_WARNING", "2025-04-28"),
    ]
    assert len(nodes(await yakkan.query("{ tasks { edges { node { id } } } }"))) == 1
    [row] = await file(yakkan, "debtors.csv?fromDays=61&toDays=90")
    assert (row["total"], row["last_step"], row["next_step"], row["name"]) == (
        "8956",
        "WARNING",
        "",
        "'=見本",
    )


async def test_a_list_is_terminated_whole_or_not_at_all_and_a_collector_gets_what_is_unpaid(yakkan):
    debtor, contracts = await two_unpaid_bills(yakkan)
    await yakkan.advance("2025-03-01")

    too_soon = await refusal(yakkan.mutate("terminateDebtors", debtors=[debtor], on="2025-03-02"))
    assert too_soon.cause == "short_notice"
    await yakkan.mutate("terminateDebtors", debtors=[debtor, debtor], on="2025-04-01")
    assert [(await yakkan.contract(key, "supplyEnd"))["supplyEnd"] for key in contracts] == ["2025-04-01"] * 2

    assert await file(yakkan, WITH_COLLECTOR) == []
    await yakkan.mutate("handToCollector", debtors=[debtor])
    await yakkan.pay(contracts[0], 956)
    assert [row["unpaid"] for row in await file(yakkan, WITH_COLLECTOR)] == ["8000", "8956"]
    await yakkan.mutate("endArrangement", arrangementId="arr_1")
    assert await file(yakkan, WITH_COLLECTOR) == []


async def test_with_no_steps_each_invoice_gets_its_single_reminder(yakkan):
    _, contracts = await two_unpaid_bills(yakkan)
    await yakkan.mutate("setLadder", retailer="haluene", steps=[])
    await yakkan.advance("2025-06-01")

    assert [one[:2] for one in await letters(yakkan, *contracts)] == [("REMINDER", "2025-02-01")] * 2


async def test_a_clerk_sees_the_next_step_and_pauses_it_in_the_console(yakkan):
    debtor, _ = await two_unpaid_bills(yakkan)
    await yakkan.advance("2025-02-05")
    await yakkan.run("printNotices")
    desk, chosen = await signed_in(yakkan), f"?debtor={debtor['customerId']}:haluene"
    assert "Reminder 2025-02-01 Reminder 2025-02-15" in words(await desk.get("/arrears"))

    assert "needs both its days" in words(await desk.submit("/arrears/ladder", {"steps.0.days": "9"}))
    steps = {
        "steps.0.days": "４０",
        "steps.0.action": "WARNING",
        "steps.2.days": "1",
        "steps.2.action": "CALL",
    }
    await desk.submit("/arrears/ladder", steps)
    assert "Warning of termination 2025-03-12" in words(await desk.get("/arrears"))

    refused = await desk.submit(f"/arrears/instalments{chosen}", count="0", firstDay="2025-02-28")
    assert 'value="2025-02-28"' in refused.text
    await desk.submit(f"/arrears/instalments{chosen}", count="3", firstDay="2025-02-28")
    assert "2025-02-28 ¥5,972 · 2025-03-28 ¥5,970" in words(
        await desk.get(f"/customers/{debtor['customerId']}")
    )
    assert "Paused: Instalments 2025-02-28" in words(await desk.get("/arrears"))
    [plan] = await yakkan.sql("SELECT id FROM arrangements")
    await desk.submit(f"/arrangements/arr_{plan['id']}/end")
    await desk.submit(f"/arrears/terminate{chosen}", on="2025-03-31")
    assert "Staff decide" in words(await desk.get("/arrears"))


async def test_contracts_with_deposits_share_the_letter_and_a_later_reminder_says_how_to_pay(yakkan):
    await yakkan.mutate("setLadder", steps=[{"days": 1, "action": "REMINDER"}])
    _, contracts = await two_unpaid_bills(yakkan)
    for contract in contracts:
        await yakkan.mutate(
            "recordDeposit", contractId=contract, amount="1000", expectedMonthlyCharge="15000"
        )
    await yakkan.advance("2025-02-01")
    assert len(await letters(yakkan, *contracts)) == 1

    await yakkan.run("printNotices")
    await yakkan.bill(contracts[0], *JANUARY, 300)
    await yakkan.advance("2025-03-01")
    told = [(day, "お振込先: 見本銀行" in body) for _, day, body in await letters(yakkan, *contracts)]
    assert told == [("2025-02-01", True), ("2025-03-01", True)]
