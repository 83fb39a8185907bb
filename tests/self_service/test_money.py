"""What a household owes and pays. Air Water's December bill is 9,491 yen, and due on 20 January."""

import asyncio
from datetime import date

from domain.access.rights import SYSTEM
from domain.collection.dues import OpenInvoice
from domain.collection.payment_details import BankAccount, PaymentInstrument
from domain.collection.payment_methods import PaymentMethod
from services.accounting.verification import verify
from services.collection import chargebacks
from tests.billing.pdf_text import needs_poppler, pages_of
from tests.support import slips
from tests.support.bank import ACCOUNT, BY_DEBIT, collect, flags
from tests.support.client import Refused
from tests.support.console import signed_in
from tests.support.households import HANAKO, new_customer
from tests.support.journeys import DECEMBER, HALUENE, listed, refusal

BILL, DUE = "9491", "2025-01-20"
MIHON = "mihon/standard"


def text_of(pdf):
    return "".join(pages_of(pdf))


async def household(yakkan, **paying):
    customer = await new_customer(yakkan)
    contract = await yakkan.sign_up(customerId=customer, **paying)
    await yakkan.bill(contract, *DECEMBER, 230)
    return contract, await yakkan.acting_as("CUSTOMER", customerId=customer)


async def owed(app, contract):
    dues = (await app.contract(contract, "dues { parts { state amount on } payableByCard }"))["dues"]
    return [tuple(part.values()) for part in dues["parts"]], dues["payableByCard"]


async def card(app, contract, kind="PAYS", keep=True):
    made = await app.mutate("startCardSetup", "savedCard { id }", contractId=contract, keepMethod=keep)
    await app.mutate("completeCardSetup", savedCardId=made["id"], sampleCard=kind)
    return made["id"]


async def pay(app, contract, saved, amount=BILL):
    made = await app.mutate(
        "payByCard", "cardPayment { id }", contractId=contract, savedCardId=saved, amount=amount
    )
    await app.wait()
    return (await app.query(f'{{ cardPayment(id: "{made["id"]}") {{ result }} }}'))["result"]


async def test_a_card_pays_once_on_request_and_a_decline_changes_nothing(yakkan):
    contract, app = await household(yakkan, **BY_DEBIT)
    other, stranger = await household(yakkan, paymentMethod="BANK_TRANSFER")
    bad, good, theirs = (
        await card(app, contract, "INVALID"),
        await card(app, contract),
        await card(stranger, other),
    )
    assert await owed(stranger, other) == ([("TO_PAY", BILL, DUE)], BILL)
    assert (await refusal(pay(app, contract, theirs))).code == "NOT_FOUND"
    assert (await refusal(pay(app, other, good))).code == "NOT_FOUND"
    assert (await refusal(pay(app, contract, good, "9490"))).cause == "other_sum_to_pay"

    assert await pay(app, contract, bad) == "INVALID_CARD"
    assert await owed(app, contract) == ([("TO_BE_COLLECTED", BILL, None)], BILL)
    twice = await asyncio.gather(*(pay(app, contract, good) for _ in "12"), return_exceptions=True)
    assert {one.cause if isinstance(one, Refused) else one for one in twice} == {
        "PAID",
        "nothing_to_pay_by_card",
    }
    assert await listed(yakkan, contract, "payments", "amount hasReceipt") == [(BILL, True)]
    assert await listed(yakkan, contract, "paymentHistory", "method") == [("DIRECT_DEBIT",)]
    assert (await owed(app, contract), await flags(yakkan)) == (([], "0"), {})
    assert not await stranger.query('{ cardPayment(id: "col_1") { result } }')

    await yakkan.record(contract, *DECEMBER, 200)
    await yakkan.run("startBillRun", billMonth="2024-12")
    back = -int((await yakkan.contract(contract, "balance"))["balance"])
    assert (await yakkan.run("refundToCard", contractId=contract))["totals"] == {"amount": back}
    assert await listed(app, contract, "receipts", "amount method") == [(str(9491 - back), "CARD")]
    causes = [(await refusal(pay(app, contract, good))).cause for _ in range(5)]
    assert causes == ["nothing_to_pay_by_card"] * 4 + ["too_many_tries"]
    assert (await verify(yakkan.runtime.database)).faults == []


async def test_what_a_batch_a_store_or_an_arrangement_covers_is_not_for_paying_now(yakkan):
    charged, store, agreed = [
        await household(yakkan, paymentMethod=method)
        for method in ("CARD", "CONVENIENCE_STORE", "BANK_TRANSFER")
    ]
    assert (await owed(charged[1], charged[0]))[0] == [("TO_PAY", BILL, DUE)]  # it has no card yet
    await card(charged[1], charged[0], keep=False)
    await collect(yakkan, "2025-01-27", "airwater", "CARD")
    [invoice] = await yakkan.invoices(store[0], "id")
    await slips.load(yakkan, slips.row("01", await slips.barcode(yakkan, invoice)))
    await yakkan.advance("2025-01-22")
    customer = (await yakkan.contract(agreed[0], "customer { id }"))["customer"]["id"]
    parts = [{"dueOn": "2025-02-01", "amount": "5000"}, {"dueOn": "2025-03-01", "amount": "4491"}]
    await yakkan.mutate("agreeInstalments", customerId=customer, retailer="airwater", instalments=parts)

    for (contract, app), part in (
        (charged, ("COLLECTING", BILL, "2025-01-27")),
        (store, ("PAID_AT_STORE", BILL, "2024-12-20")),
        (agreed, ("ARRANGED", BILL, None)),
    ):
        assert await owed(app, contract) == ([part], "0")
        assert (
            await refusal(pay(app, contract, await card(app, contract)))
        ).cause == "nothing_to_pay_by_card"
    await yakkan.pay(agreed[0], 2000)
    found = await agreed[1].contract(agreed[0], "dues { nextInstalment { dueOn amount } }")
    assert found["dues"]["nextInstalment"] == {"dueOn": "2025-02-01", "amount": "3000"}


async def test_a_late_payment_by_card_bears_the_interest_of_a_transfer_even_after_a_stopped_try(yakkan):
    (contract, app), (twin, _) = [
        await household(yakkan, plan=HALUENE, paymentMethod="BANK_TRANSFER") for _ in "12"
    ]
    await yakkan.advance("2025-04-01")
    _, amount = await owed(app, contract)
    saved = await card(app, contract)
    await yakkan.sql("UPDATE saved_cards SET token = token || 'x'")
    assert await pay(app, contract, saved, amount) == "STOPPED_BY_US"
    assert await pay(app, contract, await card(app, contract), amount) == "PAID"
    await yakkan.pay(twin, int(amount))
    own, same = [await yakkan.contract(one, "waitingCharges { line { amount } }") for one in (contract, twin)]
    assert own == same != {"waitingCharges": []}


def test_a_debit_is_announced_for_its_day_until_that_has_passed():
    day = date(2025, 1, 27)
    invoice = OpenInvoice(1, 1, 1, 9491, date(2025, 1, 20), day, None, None, None, False, False, False)
    account = BankAccount(bank_code="0001", branch_code="001", account_number="1", account_holder="ﾐﾎﾝ")
    details = PaymentInstrument(PaymentMethod.DIRECT_DEBIT, account).as_details(1, day)
    assert [invoice.due(details, date(2025, 1, today)).on for today in (27, 28)] == [day, None]


async def test_a_household_chooses_only_ways_that_work_and_sees_their_cost(post):
    yakkan, customer = post.yakkan, await new_customer(post.yakkan, email=HANAKO)
    await yakkan.upload(
        "indexes", "index,scope,from,to,value\ncapacity_kw,mihon/kansai,2024-12,2025-03,130\n"
    )
    contract = await yakkan.sign_up(MIHON, None, customerId=customer, paymentMethod="BANK_TRANSFER")
    await yakkan.bill(contract, *DECEMBER, 230)
    app = await post.sign_in()
    cost = await app.query(
        f"""{{ paymentMethodPreview(contractId: "{contract}", method: DIRECT_DEBIT) {{
            terms {{ starts amount }} billBefore {{ total }} billAfter {{ total }} }} }}"""
    )
    assert cost["terms"] == [{"starts": True, "amount": "55"}]
    assert int(cost["billBefore"]["total"]) - int(cost["billAfter"]["total"]) == 55

    for given, cause in (
        ({"paymentMethod": "CARD"}, "method_needs_details"),
        ({"paymentMethod": "DIRECT_DEBIT"}, "method_needs_details"),
        ({"paymentMethod": "CARD", "cardToken": "cus_other:pm_other"}, "card_not_saved"),
    ):
        assert (await refusal(app.mutate("setPaymentDetails", contractId=contract, **given))).cause == cause
    await app.mutate("setPaymentDetails", contractId=contract, **BY_DEBIT)
    details = (await app.contract(contract, "paymentDetails { method mandatePending }"))["paymentDetails"]
    assert details == {"method": "BANK_TRANSFER", "mandatePending": True}

    preview = f'{{ billDeliveryPreview(customerId: "{customer}", delivery: PAPER) {{ starts amount on }} }}'
    assert await app.query(preview) == [{"starts": True, "amount": "220", "on": "2024-12-20"}]
    await app.mutate("updateCustomer", customerId=customer, billDelivery="PAPER")
    await yakkan.advance("2025-01-20")
    await app.mutate("updateCustomer", customerId=customer, billDelivery="WEB")
    await yakkan.advance("2025-03-10")
    for period in ((DECEMBER[1], "2025-01-08"), ("2025-01-08", "2025-02-08"), ("2025-02-08", "2025-03-08")):
        await yakkan.bill(contract, *period, 230)
    bills = await yakkan.invoices(contract, "lines { kind amount }")
    fees = [[int(line["amount"]) for line in bill["lines"] if line["kind"] == "PAPER_FEE"] for bill in bills]
    assert fees == [[], [], [220], []]


async def test_a_live_system_offers_only_the_ways_that_are_set_up(start):
    yakkan, offered = await start(None), '{ paymentMethods(plan: "airwater/example-b") }'
    assert await yakkan.query(offered) == []
    await yakkan.mutate("setRemitter", retailer="airwater", consignorCode="1", bankAccount=ACCOUNT)
    assert await (await yakkan.acting_as("GUEST")).query(offered) == ["DIRECT_DEBIT"]


@needs_poppler
async def test_papers_show_only_standing_money_and_nothing_of_a_former_holder(yakkan):
    contract, app = await household(yakkan, paymentMethod="BANK_TRANSFER")
    await yakkan.pay(contract, 10_000)
    await yakkan.pay(contract, 777)
    await yakkan.mutate("reversePayment", paymentId="pay_2", reason="見本")
    year, usage = (
        f"/year-statements/{contract}.2024.pdf",
        f"/usage/{contract}.MONTH.2024-11-01.2025-01-01.csv",
    )
    receipt, statement = [await app.get(path) for path in ("/receipts/pay_1.pdf", year)]
    assert all(words in text_of(receipt.content) for words in ("見本花子", "10,000円", "9,491円", "509円"))
    assert "合計230kWh9,491円862円10,000円" in text_of(statement.content)
    assert (await app.get(usage)).text.splitlines()[1:] == ["2024-11,,0,0", "2024-12,,0,0"]
    by_bill = (await app.get(usage.replace("MONTH", "BILL"))).text.splitlines()
    assert by_bill[1].split(",")[1:] == [*DECEMBER, "230"]
    for path, status in (
        ("/receipts/pay_2.pdf", 404),
        ("/receipts/pay_3.pdf", 404),
        (year.replace("2024", "x"), 400),
        (usage.replace("MONTH", "WEEK"), 400),
        (usage.replace("11-01", "13-01"), 400),
    ):
        assert (await app.get(path)).status_code == status, path

    heir = await new_customer(yakkan, name="見本 次郎")
    await yakkan.mutate("transferContract", contractId=contract, customerId=heir, consented=True)
    successor = await yakkan.acting_as("CUSTOMER", customerId=heir)
    assert [(await app.get(path)).status_code for path in ("/receipts/pay_1.pdf", year, usage)] == [404] * 3
    assert (await successor.get("/receipts/pay_1.pdf")).status_code == 404
    theirs = text_of((await successor.get(year)).content)
    assert "見本次郎" in theirs
    assert not any(words in theirs for words in ("花子", "9,491", "10,000"))


async def test_a_clerk_charges_a_card_and_its_chargeback_leaves_the_contracts_own_card_alone(yakkan):
    contract, app = await household(yakkan, paymentMethod="BANK_TRANSFER")
    await card(app, contract, "NO_FUNDS", keep=False)
    once, desk = await card(app, contract), await signed_in(yakkan, "OPERATOR")
    form = f"/contracts/{contract}/cards/charge?card={once}&amount={BILL}"
    assert form.replace("&", "&amp;") in (await desk.get(f"/contracts/{contract}/cards")).text
    assert (await desk.submit(form, amount=BILL)).url.path == "/console/collections/bat_1"
    await yakkan.wait()
    assert "/download/receipts/pay_1.pdf" in (await desk.get(f"/contracts/{contract}?tab=payments")).text

    async with yakkan.runtime.work(SYSTEM) as work:
        await chargebacks.take(work, 1, "dp_1", 9491, reinstated=False)
    assert await owed(app, contract) == ([("TO_BE_COLLECTED", BILL, None)], BILL)
    assert await listed(app, contract, "receipts", "amount") == []
    same_day = await collect(yakkan, "2024-12-20", "airwater", "CARD", dueBy=DUE)
    assert same_day["totals"]["amount"] == 9491
    assert (await verify(yakkan.runtime.database)).faults == []
