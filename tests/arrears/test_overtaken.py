"""What an arrangement holds back, and the letters that events overtake."""

from tests.arrears.test_chasing import standings, two_unpaid_bills
from tests.collection.test_outdated import outdated
from tests.receivables.soundness import check_books, faults
from tests.support.bank import BY_DEBIT, batch_of, collect
from tests.support.client import nodes
from tests.support.journeys import DECEMBER, JANUARY, haluene_customer, listed


async def reminders(yakkan, *contracts):
    found = [one for key in contracts for one in await listed(yakkan, key, "notices", "kind datedOn state")]
    return sorted(one[1:] for one in found if one[0] in ("REMINDER", "TERMINATION_WARNING"))


async def debtor_of(yakkan, contract):
    who = (await yakkan.contract(contract, "customer { id }"))["customer"]["id"]
    return {"customerId": who, "retailer": "haluene"}


async def test_a_waiting_letter_that_asks_too_much_is_withdrawn_and_its_step_is_taken_again(yakkan):
    debtor, contracts = await two_unpaid_bills(yakkan)
    await yakkan.advance("2025-02-02")
    await yakkan.pay(contracts[1], 8_956)
    await yakkan.advance("2025-02-03")
    assert await reminders(yakkan, *contracts) == [("2025-02-01", "WITHDRAWN"), ("2025-02-03", "TO_PRINT")]

    await yakkan.run("printNotices")
    await yakkan.advance("2025-03-20")
    await yakkan.run("printNotices")
    await yakkan.advance("2025-03-25")
    hold = await yakkan.mutate("holdForDispute", "arrangement { id }", **debtor)
    assert (await reminders(yakkan, *contracts))[-1] == ("2025-03-24", "WITHDRAWN")
    await yakkan.mutate("endArrangement", arrangementId=hold["id"])
    assert (await standings(yakkan))[0]["nextStep"]["action"] == "WARNING"


async def test_paying_ends_the_task_to_call_and_a_former_holder_is_not_reminded(yakkan):
    _, (paid, handed) = await two_unpaid_bills(yakkan)
    await yakkan.advance("2025-03-10")
    heir = (await yakkan.mutate("createCustomer", "customer { id }", name="見本"))["id"]
    await yakkan.mutate("transferContract", contractId=handed, customerId=heir, consented=True)
    assert {state for _, state in await reminders(yakkan, paid, handed)} == {"WITHDRAWN"}

    tasks = "{ tasks { edges { node { id } } } }"
    assert len(nodes(await yakkan.query(tasks))) == 1
    await yakkan.pay(paid, 8_956)
    assert nodes(await yakkan.query(tasks)) == []


async def test_a_single_reminder_is_withdrawn_only_once_its_invoice_is_paid_in_full(yakkan):
    await yakkan.mutate("setLadder", steps=[])
    _, (contract, _) = await two_unpaid_bills(yakkan)
    await yakkan.advance("2025-02-02")
    await yakkan.pay(contract, 956)
    assert await reminders(yakkan, contract) == [("2025-02-01", "TO_PRINT")]
    await yakkan.pay(contract, 8_000)
    assert await reminders(yakkan, contract) == [("2025-02-01", "WITHDRAWN")]


async def test_a_batch_takes_later_bills_but_not_what_an_arrangement_covers(yakkan):
    contract = await haluene_customer(yakkan, **BY_DEBIT)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-02-10")
    later = await yakkan.bill(contract, *JANUARY, 200)
    before = await collect(yakkan, "2025-02-27")
    await yakkan.mutate("holdForDispute", **await debtor_of(yakkan, contract))
    assert await outdated(yakkan, before) == {contract: ["ARRANGED"]}

    await yakkan.mutate("cancelCollection", batchId=before["batch"], reason="見本")
    after = await collect(yakkan, "2025-04-07")
    assert (await batch_of(yakkan, after, "amount"))["amount"] == later["total"]


async def test_a_deposit_waits_while_instalments_are_kept_and_pays_once_they_are_broken(yakkan):
    kept, broken = [await haluene_customer(yakkan) for _ in range(2)]
    for contract in (kept, broken):
        await yakkan.mutate(
            "recordDeposit", contractId=contract, amount="45000", expectedMonthlyCharge="15000"
        )
        await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-02-02")
    parts = [{"dueOn": "2025-02-20", "amount": "4956"}, {"dueOn": "2025-03-20", "amount": "4000"}]
    for contract in (kept, broken):
        await yakkan.mutate("agreeInstalments", instalments=parts, **await debtor_of(yakkan, contract))
    await yakkan.advance("2025-02-20")
    for contract in (kept, broken):
        await yakkan.pay(contract, 4_956)
    await yakkan.advance("2025-03-20")
    await yakkan.pay(kept, 4_000)
    for day in ("2025-03-24", "2025-03-25"):
        await yakkan.advance(day)

    for contract, deposit in ((kept, "45000"), (broken, "41000")):
        found = await yakkan.contract(contract, "balance depositBalance")
        assert found == {"balance": "0", "depositBalance": deposit}
    assert await faults(yakkan) == set()


async def test_a_hold_that_was_a_mistake_costs_no_interest(yakkan):
    held, twin = [await haluene_customer(yakkan) for _ in range(2)]
    for contract in (held, twin):
        await yakkan.mutate(
            "recordDeposit", contractId=contract, amount="45000", expectedMonthlyCharge="15000"
        )
        await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-02-02")
    hold = await yakkan.mutate("holdForDispute", "arrangement { id }", **await debtor_of(yakkan, held))
    await yakkan.advance("2025-04-01")
    await yakkan.mutate("endArrangement", arrangementId=hold["id"])
    await yakkan.advance("2025-05-01")

    wanted = "balance depositBalance waitingCharges { line { amount } }"
    found = await yakkan.contract(held, wanted)
    assert (found["balance"], found) == ("0", await yakkan.contract(twin, wanted))
    assert await faults(yakkan) == set()


async def test_a_deposit_does_not_pay_a_later_bill_whose_money_went_to_the_disputed_one(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.mutate("recordDeposit", contractId=contract, amount="45000", expectedMonthlyCharge="15000")
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-02-02")
    await yakkan.mutate("holdForDispute", **await debtor_of(yakkan, contract))
    await yakkan.pay(contract, int((await yakkan.bill(contract, *JANUARY, 400))["total"]))
    await yakkan.advance("2025-05-01")
    assert await yakkan.contract(contract, "balance depositBalance") == {
        "balance": "8956",
        "depositBalance": "45000",
    }

    await yakkan.pay(contract, 8_956)
    assert await yakkan.contract(contract, "balance depositBalance") == {
        "balance": "0",
        "depositBalance": "45000",
    }
    await check_books(yakkan, contract)


async def test_instalments_outlast_a_reissue_that_moves_the_due_date(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-02-02")
    parts = [{"dueOn": "2025-02-20", "amount": "4956"}, {"dueOn": "2025-05-20", "amount": "4000"}]
    debtor = await debtor_of(yakkan, contract)
    plan = await yakkan.mutate("agreeInstalments", "arrangement { id }", instalments=parts, **debtor)
    await yakkan.bill(contract, *DECEMBER, 290)
    await yakkan.advance("2025-02-10")

    found = await yakkan.query("query($id: ID!) { arrangement(id: $id) { state } }", id=plan["id"])
    assert found["state"] == "ACTIVE"
