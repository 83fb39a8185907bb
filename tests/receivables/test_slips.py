"""Slips that once left a contract unlike its twin. The bills are those of tests/support/journeys.py."""

import pytest

from tests.receivables.soundness import check_books, everything
from tests.support.bank import BY_DEBIT, answer, collect
from tests.support.client import sums
from tests.support.journeys import (
    DECEMBER,
    FEBRUARY,
    JANUARY,
    haluene_customer,
    listed,
    refusal,
    set_index,
    waiting,
)

WHY = {"reason": "誤入力"}


async def owed(yakkan, contract):
    """The balance and the deposit."""
    return tuple(map(int, (await yakkan.contract(contract, "balance depositBalance")).values()))


async def deposit(yakkan, contract, amount, day=None):
    given = {"amount": str(amount), "expectedMonthlyCharge": "10000", "receivedOn": day}
    await yakkan.mutate("recordDeposit", contractId=contract, **given)


async def reprice(yakkan, levy, decision):
    await set_index(yakkan, "LEVY", "2024-12", levy)
    found = await yakkan.run("findRepricings", fromMonth="2024-12", toMonth="2024-12")
    await yakkan.run("settleRepricings", jobId=found["id"], decision=decision, **WHY)
    return found["totals"]["affected"]


async def remove_latest(yakkan, contract):
    (period,) = (await listed(yakkan, contract, "meterPeriods", "id"))[-1]
    await yakkan.mutate("removeUsage", meterPeriodId=period, **WHY)


async def restore(yakkan, contract):
    (waiver,) = (await yakkan.contract(contract, "waivedCharges { id }"))["waivedCharges"]
    await yakkan.mutate("restoreCharge", waiverId=waiver["id"], **WHY)


async def test_a_deposit_pays_on_its_days_however_wrong_entries_hid_them(yakkan):
    paid_later, two_deposits = await haluene_customer(yakkan), await haluene_customer(yakkan)
    await deposit(yakkan, paid_later, 20_000)
    for contract in (paid_later, two_deposits):
        await yakkan.bill(contract, *DECEMBER, 300)
    wrong = await yakkan.pay(paid_later, 8956)
    await yakkan.advance("2025-04-01")

    await yakkan.pay(paid_later, 8956)
    await yakkan.mutate("reversePayment", paymentId=wrong, **WHY)
    await deposit(yakkan, two_deposits, 2_000, "2025-01-10")
    await deposit(yakkan, two_deposits, 10_000, "2025-03-01")
    await yakkan.advance("2025-04-10")

    # 7,190 yen for 7 days, and not for 60.
    assert await waiting(yakkan, paid_later) == [("LATE_INTEREST", 13)]
    assert await owed(yakkan, paid_later) == (-8_956, 11_044)
    # 7,190 × (2,000 × 7 days + 6,956 × 30 days) ÷ 8,956 × 10% ÷ 365 = 48.98
    assert await waiting(yakkan, two_deposits) == [("LATE_INTEREST", 48)]
    assert await owed(yakkan, two_deposits) == (0, 3_044)


async def test_a_days_payment_goes_to_that_days_bill_before_it_recovers_a_bad_debt(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.mutate("writeOff", contractId=contract, reason="所在不明")
    await yakkan.advance("2025-01-10")

    await yakkan.pay(contract, 8956)
    await yakkan.bill(contract, *JANUARY, 300)

    assert await owed(yakkan, contract) == (0, 0)
    await check_books(yakkan, contract)


async def test_an_invoice_that_is_reissued_overdue_is_not_reminded_by_that_days_job(yakkan):
    contract = await haluene_customer(yakkan)
    work = {"kind": "CONSTRUCTION", "amount": "3300", "ownInvoice": False}
    charge = await yakkan.mutate("addCharge", "charge { id }", contractId=contract, **work)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-03-01")
    await yakkan.mutate("cancelCharge", chargeId=charge["id"], **WHY)
    before = await everything(yakkan)

    await yakkan.advance("2025-03-01")

    assert await everything(yakkan) == before


async def test_a_debit_for_the_rest_of_a_last_bill_leaves_what_the_deposit_paid(yakkan):
    contract = await haluene_customer(yakkan, **BY_DEBIT)
    await deposit(yakkan, contract, 2_000)
    await yakkan.mutate("terminateContract", contractId=contract, on=DECEMBER[1], reason="REBUILD")
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-02-06")

    made = await collect(yakkan, "2025-02-06")
    await yakkan.pay(contract, 56)
    assert await owed(yakkan, contract) == (6_900, 0)
    await yakkan.upload("debit-results", answer(made["file"]))

    assert await owed(yakkan, contract) == (-56, 0)
    await check_books(yakkan, contract)


async def test_a_charge_is_cancelled_after_the_bill_that_took_it_was_removed(yakkan):
    contract = await haluene_customer(yakkan)
    work = {"kind": "CONSTRUCTION", "amount": "3300", "ownInvoice": False}
    charge = await yakkan.mutate("addCharge", "charge { id }", contractId=contract, **work)
    await yakkan.bill(contract, *DECEMBER, 300)
    await remove_latest(yakkan, contract)

    await yakkan.mutate("cancelCharge", chargeId=charge["id"], **WHY)

    assert (await owed(yakkan, contract), await waiting(yakkan, contract)) == ((0, 0), [])
    await check_books(yakkan, contract)


async def test_a_settled_price_holds_for_a_bill_that_had_no_usage_at_the_time(yakkan):
    contract = await haluene_customer(yakkan)
    await set_index(yakkan, "LEVY", "2024-12", "8.49")
    await yakkan.bill(contract, *DECEMBER, 0)

    assert await reprice(yakkan, "3.49", "REISSUE") == 0
    await yakkan.bill(contract, *DECEMBER, 300)

    assert (await owed(yakkan, contract), await waiting(yakkan, contract)) == ((8_956, 0), [])
    await check_books(yakkan, contract)


@pytest.mark.parametrize("then", ["the price goes back", "the period is removed"])
async def test_a_waived_difference_that_is_gone_is_restored_as_nothing(yakkan, then):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await reprice(yakkan, "8.49", "WAIVE")
    removed = then == "the period is removed"
    await (remove_latest(yakkan, contract) if removed else reprice(yakkan, "3.49", "CARRY"))

    await restore(yakkan, contract)

    assert (await owed(yakkan, contract), await waiting(yakkan, contract)) == (
        (0 if removed else 8_956, 0),
        [],
    )
    await check_books(yakkan, contract)


async def test_removing_a_period_undoes_the_differences_carried_from_it(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await reprice(yakkan, "1.49", "CARRY")
    await yakkan.advance("2025-02-10")
    await yakkan.mutate("estimateUsage", contractId=contract, periodStart=JANUARY[0], periodEnd=JANUARY[1])
    await yakkan.run("startBillRun", billMonth="2025-01")
    await yakkan.record(contract, *JANUARY, 200)
    await yakkan.bill(contract, *FEBRUARY, 300)
    assert await owed(yakkan, contract) == (8_956 - 600 + 6_042 + 8_956, 0)

    for _ in range(3):
        await remove_latest(yakkan, contract)

    assert (await owed(yakkan, contract), await waiting(yakkan, contract)) == ((0, 0), [])
    await check_books(yakkan, contract)


async def test_a_true_up_that_takes_back_a_credit_cannot_be_waived_while_it_waits(start):
    yakkan = await start("2025-02-10")
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.mutate("estimateUsage", contractId=contract, periodStart=JANUARY[0], periodEnd=JANUARY[1])
    await yakkan.run("startBillRun", billMonth="2025-01")
    await yakkan.record(contract, *JANUARY, 200)
    await yakkan.bill(contract, *FEBRUARY, 300)
    await yakkan.record(contract, *JANUARY, 300)

    (charge,) = (await yakkan.contract(contract, "waitingCharges { id }"))["waitingCharges"]
    refused = await refusal(yakkan.mutate("waiveCharge", chargeId=charge["id"], **WHY))

    assert (refused.cause, await waiting(yakkan, contract)) == (
        "undoes_true_up",
        [("ADJUSTMENT", 8_956 - 6_042)],
    )


async def test_a_bill_that_is_no_longer_the_last_gives_up_the_instalments_that_it_took_early(start):
    yakkan = await start("2025-02-10")
    await set_index(yakkan, "SPOT", "2024-10", "35", "tokyo")
    signing = ("shirokuma/b-tokyo", "30", "2023-07-08")
    real, twin = [await yakkan.sign_up(*signing, billFrom=DECEMBER[0]) for _ in range(2)]
    await yakkan.mutate("terminateContract", contractId=real, on=JANUARY[1], reason="SWITCH")
    for period in (DECEMBER, JANUARY):
        early, usual = [await yakkan.bill(contract, *period, 300) for contract in (real, twin)]
    assert int(early["total"]) > int(usual["total"])

    await yakkan.mutate("withdrawTermination", contractId=real)
    await yakkan.run("startBillRun", billMonth="2025-01")

    assert sums((await yakkan.invoices(real))[-1]) == sums(usual)
    assert sums(await yakkan.bill(real, *FEBRUARY, 300)) == sums(await yakkan.bill(twin, *FEBRUARY, 300))
