"""An account depends on its facts, and not on the order in which they were entered.

Haluene's bill of 8,956 yen is due on 31 January, and bears 10% a year on 7,190 yen.
"""

import pytest

from tests.receivables.soundness import check_books, faults, total
from tests.support.bank import ACCOUNT, flags
from tests.support.client import nodes
from tests.support.journeys import DECEMBER, JANUARY, haluene_customer, listed, refusal, waiting
from tests.support.transfers import Sent, advice

LAST = ("2024-11-08", "2024-12-09")


async def figures(yakkan, contract):
    """The balance, the deposit and the refund due."""
    return tuple(map(int, (await yakkan.contract(contract)).values()))


async def in_ledger(yakkan, account):
    sign = f"amount * ((debit = '{account}')::int - (credit = '{account}')::int)"
    return await total(yakkan, sign, "ledger")


async def deposit(yakkan, contract, amount, **more):
    given = {"contractId": contract, "amount": str(amount), "expectedMonthlyCharge": "10000", **more}
    return (await yakkan.mutate("recordDeposit", "contract { deposits { id } }", **given))["deposits"][-1][
        "id"
    ]


async def leaver(yakkan, **more):
    """An Air Water contract that ends on its reading day, whose bill is 9,491 yen for 230 kWh.

    At 23 kWh it is 1,207.80 + 813.05 - 134.09 + 80 = 1,966, and at 530 kWh 1,207.80 + 22,244.40 - 3,089.90 +
    1,849 = 22,211.
    """
    contract = await yakkan.sign_up(supplyStart="2023-04-08", billFrom=LAST[0], bankAccount=ACCOUNT, **more)
    await yakkan.mutate("terminateContract", contractId=contract, on=LAST[1], reason="SWITCH")
    return contract


async def refund_batch(yakkan, **more):
    return await yakkan.run("startRefundBatch", retailer="airwater", payOn="2024-12-20", **more)


async def waive_waiting(yakkan, contract):
    (charge,) = (await yakkan.contract(contract, "waitingCharges { id }"))["waitingCharges"]
    await yakkan.mutate("waiveCharge", chargeId=charge["id"], reason="初回のため")


@pytest.mark.parametrize("invoiced", [False, True])
async def test_interest_that_was_waived_is_not_given_back_with_its_charge(yakkan, invoiced):
    contract = await haluene_customer(yakkan)
    work = {"kind": "CONSTRUCTION", "amount": "110000", "ownInvoice": True, "dueOn": "2024-12-20"}
    charge = await yakkan.mutate("addCharge", "charge { id }", contractId=contract, **work)
    await yakkan.advance("2025-01-19")
    await yakkan.pay(contract, 110_000)
    assert await waiting(yakkan, contract) == [("LATE_INTEREST", 821)]
    if invoiced:
        await yakkan.bill(contract, *DECEMBER, 300)
        await yakkan.mutate("waiveDebt", contractId=contract, reason="おわび")
    else:
        await waive_waiting(yakkan, contract)

    await yakkan.mutate("cancelCharge", chargeId=charge["id"], reason="誤入力")

    assert await waiting(yakkan, contract) == []
    assert await figures(yakkan, contract) == (-110_000, 0, 0)
    await check_books(yakkan, contract)


async def test_a_waived_charge_is_restored_as_far_as_it_is_still_due(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-04-14")
    await yakkan.pay(contract, 8956)
    await waive_waiting(yakkan, contract)
    await yakkan.bill(contract, *DECEMBER, 200)
    assert await waiting(yakkan, contract) == []

    (waiver,) = (await yakkan.contract(contract, "waivedCharges { id }"))["waivedCharges"]
    await yakkan.mutate("restoreCharge", waiverId=waiver["id"], reason="誤って免除")

    # 6,042 - (549 - 63) - 698 = 4,858 yen, for 73 days.
    assert await waiting(yakkan, contract) == [("LATE_INTEREST", 97)]
    again = yakkan.mutate("restoreCharge", waiverId=waiver["id"], reason="誤って免除")
    assert (await refusal(again)).cause == "reversed_already"
    await check_books(yakkan, contract)


async def test_a_released_deposit_pays_a_correction_before_it_is_refunded(yakkan):
    contract = await leaver(yakkan)
    await deposit(yakkan, contract, 30_000)
    await yakkan.bill(contract, *LAST, 23)
    assert await figures(yakkan, contract) == (0, 0, 28_034)
    early = {"refundBatchId": (await refund_batch(yakkan))["totals"]["batch"]}

    await yakkan.record(contract, *LAST, 530)
    assert (await yakkan.get(f"/refunds/{early['refundBatchId']}.txt")).status_code == 409
    await yakkan.mutate("cancelRefundBatch", **early, reason="訂正あり")
    assert [one["cause"] for one in (await refund_batch(yakkan))["problems"]] == ["refund_before_bill"]
    await yakkan.run("startBillRun", billMonth="2024-12")

    assert await figures(yakkan, contract) == (0, 0, 7_789)
    made = (await refund_batch(yakkan))["totals"]
    assert made["amount"] == 7_789
    too_soon = yakkan.mutate("confirmRefundBatch", refundBatchId=made["batch"], paidOn="2024-12-19")
    assert (await refusal(too_soon)).cause == "refund_before_batch"
    await yakkan.mutate("confirmRefundBatch", refundBatchId=made["batch"])
    await yakkan.advance("2025-03-01")
    assert await figures(yakkan, contract) == (0, 0, 0)
    assert ("REMINDER",) not in await listed(yakkan, contract, "notices", "kind")
    await check_books(yakkan, contract)


async def test_money_in_an_open_refund_batch_pays_a_new_debt_once_the_batch_is_cancelled(yakkan):
    contract = await leaver(yakkan)
    await deposit(yakkan, contract, 30_000)
    await yakkan.bill(contract, *LAST, 23)
    batch = (await refund_batch(yakkan))["totals"]["batch"]

    await yakkan.bill(contract, *LAST, 530)
    assert await figures(yakkan, contract) == (20_245, 0, 28_034)
    assert await flags(yakkan) == {"refund_outdated": 1}
    await yakkan.mutate("cancelRefundBatch", refundBatchId=batch, reason="未払いあり")

    assert await figures(yakkan, contract) == (0, 0, 7_789)
    assert await flags(yakkan) == {}


async def test_a_refund_that_was_not_paid_after_all_is_reversed(yakkan):
    contract = await leaver(yakkan)
    taken = await deposit(yakkan, contract, 30_000)
    await yakkan.bill(contract, *LAST, 23)
    paid = await yakkan.mutate("recordRefund", "contract { payouts { id } }", contractId=contract)
    await yakkan.bill(contract, *LAST, 530)
    assert await figures(yakkan, contract) == (20_245, 0, 0)
    undo = yakkan.mutate("reverseDeposit", depositId=taken, reason="誤入力")
    assert (await refusal(undo)).cause == "deposit_refunded"

    await yakkan.mutate("reverseRefund", payoutId=paid["payouts"][0]["id"], reason="振込不能")

    assert await figures(yakkan, contract) == (0, 0, 7_789)
    assert await in_ledger(yakkan, "BANK") == 30_000
    await check_books(yakkan, contract)


@pytest.mark.parametrize(("held", "bad_debt"), [(30_000, 0), (5_000, 4_491)])
async def test_the_deposit_pays_before_anything_is_written_off(yakkan, held, bad_debt):
    contract = await yakkan.sign_up()
    await deposit(yakkan, contract, held)
    await yakkan.bill(contract, *LAST, 230)

    made = await yakkan.mutate("writeOff", "payment { id amount }", contractId=contract, reason="所在不明")

    assert int(made["amount"]) == await in_ledger(yakkan, "BAD_DEBTS") == bad_debt
    assert await figures(yakkan, contract) == (0, held - 9_491 + bad_debt, 0)
    await yakkan.mutate("reversePayment", paymentId=made["id"], reason="別の契約")
    assert await figures(yakkan, contract) == (9_491, held, 0)
    await check_books(yakkan, contract)


async def test_money_that_comes_after_a_write_off_recovers_it(yakkan):
    contract = await leaver(yakkan, payerCode="0000000077")
    await yakkan.bill(contract, *LAST, 230)
    await yakkan.mutate("writeOff", contractId=contract, reason="所在不明")

    await yakkan.upload("transfers", advice(Sent(1, 9_000, code=77)))

    assert await in_ledger(yakkan, "BAD_DEBTS") == 491
    assert (await refund_batch(yakkan))["totals"] == {"amount": 0}
    assert ("debt.recovered",) in await listed(yakkan, contract, "timeline", "type")
    await yakkan.mutate("unmatchTransfer", transferId="trn_1", reason="別の方")
    assert (await in_ledger(yakkan, "BAD_DEBTS"), await figures(yakkan, contract)) == (9_491, (0, 0, 0))
    await check_books(yakkan, contract)


async def test_a_write_off_follows_its_corrected_invoice_and_can_still_be_reversed(yakkan):
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    made = await yakkan.mutate("writeOff", "payment { id }", contractId=contract, reason="所在不明")

    for kwh, bad_debt, owed in ((200, 6_042, 0), (400, 8_956, 3_157), (200, 6_042, 0)):
        await yakkan.bill(contract, *DECEMBER, kwh)
        assert (await in_ledger(yakkan, "BAD_DEBTS"), await figures(yakkan, contract)) == (
            bad_debt,
            (owed, 0, 0),
        )
    await yakkan.mutate("reversePayment", paymentId=made["id"], reason="連絡がついた")

    assert (await in_ledger(yakkan, "BAD_DEBTS"), await figures(yakkan, contract)) == (0, (6_042, 0, 0))
    await check_books(yakkan, contract)


async def test_a_credit_on_a_waived_charge_lessens_the_waiver_and_not_the_next_bill(yakkan):
    contract = await yakkan.sign_up()
    given = {"contractId": contract, "kind": "CONSTRUCTION", "amount": "11000", "ownInvoice": True}
    charge = await yakkan.mutate("addCharge", "charge { id }", **given)
    await yakkan.mutate("waiveDebt", contractId=contract, reason="おわび")

    final = {"kind": "CONSTRUCTION_SETTLEMENT", "amount": "8000", "settlesId": charge["id"]}
    settled = await yakkan.mutate("addCharge", "charge { id }", contractId=contract, **final)

    assert (await waiting(yakkan, contract), await figures(yakkan, contract)) == ([], (0, 0, 0))
    assert await in_ledger(yakkan, "WAIVERS") == 8_000
    await yakkan.mutate("cancelCharge", chargeId=settled["id"], reason="誤入力")
    assert (await in_ledger(yakkan, "WAIVERS"), await figures(yakkan, contract)) == (11_000, (0, 0, 0))
    await check_books(yakkan, contract)


async def test_money_already_received_can_become_the_deposit(yakkan):
    coded, stranger = await yakkan.sign_up(payerCode="0000000077"), await yakkan.sign_up()
    named = await yakkan.sign_up(bankAccount=ACCOUNT)
    await yakkan.bill(coded, *LAST, 230)
    sent = Sent(1, 30_000, code=77), Sent(2, 20_000, "ﾐﾎﾝ ｼﾖｳｺ"), Sent(3, 10_000, "ﾀﾞﾚｶ")
    await yakkan.upload("transfers", advice(*sent))

    taken = await deposit(yakkan, coded, 30_000)
    await deposit(yakkan, named, 20_000)
    (unknown,) = nodes(await yakkan.query("{ transfers(state: UNMATCHED) { edges { node { id } } } }"))
    await deposit(yakkan, stranger, 10_000, transferId=unknown["id"])

    found = [await figures(yakkan, one) for one in (coded, named, stranger)]
    assert found == [(9_491, 30_000, 0), (0, 20_000, 0), (0, 10_000, 0)]
    assert (await in_ledger(yakkan, "BANK"), await in_ledger(yakkan, "SUSPENSE")) == (60_000, 0)
    await yakkan.mutate("reverseDeposit", depositId=taken, reason="電気料金だった")
    assert await figures(yakkan, coded) == (9_491 - 30_000, 0, 0)
    await deposit(yakkan, coded, 30_000, newMoney=True)
    assert await in_ledger(yakkan, "BANK") == 90_000
    assert await faults(yakkan) == set()


async def test_a_transfer_that_repeats_a_deposit_is_flagged_until_that_is_put_right(yakkan):
    contract = await yakkan.sign_up(payerCode="0000000077")
    taken = await deposit(yakkan, contract, 30_000)
    await yakkan.upload("transfers", advice(Sent(1, 30_000, code=77)))
    assert await flags(yakkan) == {"deposit_counted_twice": 1}
    assert await faults(yakkan) == {(contract, "deposit_counted_twice")}

    await yakkan.mutate("reverseDeposit", depositId=taken, reason="二重")
    await deposit(yakkan, contract, 30_000)

    assert (await in_ledger(yakkan, "BANK"), await flags(yakkan)) == (30_000, {})
    await check_books(yakkan, contract)


@pytest.mark.parametrize("interest", ["waits", "is billed", "is billed on the last bill"])
async def test_a_payment_made_on_time_and_entered_late_restores_the_deposit(yakkan, interest):
    contract = await haluene_customer(yakkan)
    await deposit(yakkan, contract, 20_000)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.advance("2025-02-20")
    assert await waiting(yakkan, contract) == [("LATE_INTEREST", 13)]
    if interest == "is billed on the last bill":
        await yakkan.mutate("terminateContract", contractId=contract, on=JANUARY[1], reason="REBUILD")
    if interest != "waits":
        await yakkan.bill(contract, *JANUARY, 300)

    await yakkan.pay(contract, 8956, "2025-01-31")

    expected = {"waits": (0, 20_000, 0), "is billed": (8_956, 20_000, 0)}.get(interest, (0, 0, 11_044))
    assert (await waiting(yakkan, contract), await figures(yakkan, contract)) == ([], expected)
    assert interest == "is billed on the last bill" or "top_up" not in await flags(yakkan)
    await check_books(yakkan, contract)


async def test_payments_entered_out_of_order_bear_the_interest_of_their_own_days(start):
    yakkan = await start("2025-01-10")
    contract = await haluene_customer(yakkan)
    await yakkan.bill(contract, *DECEMBER, 300)
    await yakkan.bill(contract, *JANUARY, 300)
    await yakkan.advance("2025-03-01")

    await yakkan.pay(contract, 8956, "2025-02-28")
    await yakkan.pay(contract, 8956, "2025-01-31")

    assert (await waiting(yakkan, contract), await figures(yakkan, contract)) == ([], (0, 0, 0))


async def test_a_wrong_payment_does_not_delay_the_day_from_which_the_deposit_pays(yakkan):
    contract = await haluene_customer(yakkan)
    await deposit(yakkan, contract, 20_000)
    await yakkan.bill(contract, *DECEMBER, 300)
    wrong = await yakkan.pay(contract, 8956)
    await yakkan.advance("2025-04-01")

    await yakkan.mutate("reversePayment", paymentId=wrong, reason="別の契約")
    await yakkan.advance("2025-04-07")
    assert await figures(yakkan, contract) == (8_956, 20_000, 0)  # reminded on 2 April
    await yakkan.advance("2025-04-08")

    assert await figures(yakkan, contract) == (0, 11_044, 0)
    assert await waiting(yakkan, contract) == [("LATE_INTEREST", 13)]


async def test_a_mistyped_deposit_is_corrected_even_after_it_was_released(yakkan):
    contract = await leaver(yakkan)
    taken = await deposit(yakkan, contract, 3_000_000)
    await yakkan.bill(contract, *LAST, 230)

    undo = {"reason": "桁の誤り", "depositId": taken, "correctAmount": "30000"}
    right = (await yakkan.mutate("reverseDeposit", "contract { deposits { id } }", **undo))["deposits"][-1]

    assert (await figures(yakkan, contract), await in_ledger(yakkan, "BANK")) == ((0, 0, 20_509), 30_000)
    assert (await refusal(yakkan.mutate("reverseDeposit", **undo))).cause == "reversed_already"
    await yakkan.mutate("reverseDeposit", depositId=right["id"], reason="別の契約")
    assert (await figures(yakkan, contract), await in_ledger(yakkan, "BANK")) == ((9_491, 0, 0), 0)
    await check_books(yakkan, contract)


async def test_a_wrong_payment_is_reversed_once_its_refund_batch_is_cancelled(yakkan):
    contract = await yakkan.sign_up(bankAccount=ACCOUNT)
    true = await yakkan.pay(contract, 700)
    await yakkan.mutate("recordRefund", contractId=contract)
    wrong = {"paymentId": await yakkan.pay(contract, 5_000), "reason": "別の契約"}
    batch = (await refund_batch(yakkan, contractIds=[contract]))["totals"]["batch"]
    assert (await refusal(yakkan.mutate("reversePayment", **wrong))).cause == "not_reversible"

    await yakkan.mutate("cancelRefundBatch", refundBatchId=batch, reason="誤入力")
    await yakkan.mutate("reversePayment", **wrong)

    assert (await figures(yakkan, contract), await in_ledger(yakkan, "BANK")) == ((0, 0, 0), 0)
    refunded = yakkan.mutate("reversePayment", paymentId=true, reason="誤入力")
    assert (await refusal(refunded)).cause == "not_reversible"
    await check_books(yakkan, contract)


async def test_a_returned_deposit_pays_later_bills_until_it_is_paid_out(yakkan):
    contract = await yakkan.sign_up("todock/basic-b-standard", qualifications=["coop-member"])
    await deposit(yakkan, contract, 30_000, receivedOn="2022-12-25")
    await yakkan.advance("2025-01-10")
    assert await figures(yakkan, contract) == (0, 0, 30_000)

    first = int((await yakkan.bill(contract, *DECEMBER, 300))["total"])
    assert await figures(yakkan, contract) == (0, 0, 30_000 - first)
    await yakkan.mutate("recordRefund", contractId=contract)
    await deposit(yakkan, contract, 9_000)
    second = int((await yakkan.bill(contract, *JANUARY, 300))["total"])

    assert await figures(yakkan, contract) == (second, 9_000, 0)
    await check_books(yakkan, contract)


async def test_a_payment_dated_before_the_application_needs_confirming(yakkan):
    given = {"contractId": await yakkan.sign_up(), "amount": "100", "paidOn": "2023-12-20"}

    assert (await refusal(yakkan.mutate("recordPayment", **given))).cause == "before_contract"
    made = await yakkan.mutate("recordPayment", "payment { paidOn }", **given, confirmEarlyDay=True)

    assert made == {"paidOn": "2023-12-20"}
