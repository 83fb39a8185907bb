import asyncio

from tests.support.client import nodes
from tests.support.commands import commands
from tests.support.journeys import refusal

ACCOUNT = {
    "bankCode": "0001",
    "branchCode": "001",
    "accountNumber": "1234567",
    "accountHolder": "ミホン タロウ",
}
BATCH = {"retailer": "airwater", "payOn": "2024-12-24"}


async def leaver(yakkan, credit, **more):
    """Its last bill is paid, with `credit` over."""
    contract = await yakkan.sign_up(**more)
    await yakkan.mutate("terminateContract", contractId=contract, on="2024-12-09", reason="SWITCH")
    last = await yakkan.bill(contract, "2024-11-08", "2024-12-09", 230)
    await yakkan.pay(contract, int(last["total"]) + credit)
    return contract


async def standing(yakkan, *contracts):
    found = [await yakkan.contract(one, "balance refundDue") for one in contracts]
    return [(int(one["balance"]), int(one["refundDue"])) for one in found]


def causes(job):
    return [problem["cause"] for problem in job["problems"]]


async def test_what_is_due_goes_into_one_batch_and_is_paid_once(yakkan, tmp_path, monkeypatch):
    paid, bounced = [await leaver(yakkan, credit, bankAccount=ACCOUNT) for credit in (1000, 200)]
    no_account, staying = await leaver(yakkan, 30), await yakkan.sign_up(bankAccount=ACCOUNT)
    await yakkan.pay(staying, 4)
    everyone = (paid, bounced, no_account, staying)

    trial = await yakkan.run("startRefundBatch", **BATCH, dryRun=True)
    assert (trial["totals"], causes(trial)) == ({"amount": 1200}, ["refund_without_account"])
    assert await standing(yakkan, *everyone) == [(-1000, 0), (-200, 0), (-30, 0), (-4, 0)]

    jobs = await asyncio.gather(*(yakkan.run("startRefundBatch", **BATCH) for _ in range(2)))
    beaten, made = sorted(jobs, key=lambda job: job["done"])
    assert causes(beaten) == ["being_refunded", "being_refunded", "refund_without_account"]
    assert await standing(yakkan, *everyone) == [(0, 1000), (0, 200), (-30, 0), (-4, 0)]
    assert (await refusal(yakkan.mutate("recordRefund", contractId=paid))).cause == "being_refunded"

    batch = {"refundBatchId": made["totals"]["batch"]}
    path = f"/refunds/{made['totals']['batch']}.txt"
    content = (await yakkan.get(path)).content
    header, first, second, trailer, _ = content.decode("cp932").splitlines()
    assert (header[54:58], first[43:57], first[80:90]) == ("1224", "1234567ﾐﾎﾝ ﾀﾛｳ", "0000001000")
    assert (second[80:90], trailer.strip()) == ("0000000200", "8000002000000001200")
    moved = {"paymentMethod": "BANK_TRANSFER", "bankAccount": ACCOUNT | {"accountNumber": "7654321"}}
    await yakkan.mutate("setPaymentDetails", contractId=bounced, **moved)
    assert (await yakkan.get(path)).content == content
    asked = "outdatedCount owingCount refunds { edges { node { outdated accountChanged } } }"
    found = await yakkan.query(f'{{ refundBatch(id: "{made["totals"]["batch"]}") {{ {asked} }} }}')
    assert (found["outdatedCount"], found["owingCount"]) == (1, 0)
    assert [set(one.values()) for one in nodes(found["refunds"])] == [{False}, {True}]
    said = await commands(yakkan, tmp_path, monkeypatch)(f"refund file {batch['refundBatchId']}")
    assert "The file pays the old bank account of 1 contract." in said
    assert (await (await yakkan.acting_as("VIEWER")).get(path)).status_code == 403

    assert (await refusal(yakkan.mutate("confirmRefundBatch", **batch))).cause == "future_day"
    await yakkan.advance("2024-12-24")
    stranger = yakkan.mutate("confirmRefundBatch", **batch, failedContractIds=[staying])
    assert (await refusal(stranger)).cause == "not_in_refund_batch"
    wanted = "refundBatch { refunds { edges { node { state } } } }"
    ended = await yakkan.mutate("confirmRefundBatch", wanted, **batch, failedContractIds=[bounced])
    assert [one["state"] for one in nodes(ended["refunds"])] == ["PAID", "FAILED"]
    assert await standing(yakkan, paid, bounced) == [(0, 0), (0, 200)]
    assert (await refusal(yakkan.mutate("confirmRefundBatch", **batch))).cause == "refund_batch_ended"
    assert (await yakkan.get(path)).status_code == 409

    again = (await yakkan.run("startRefundBatch", **BATCH))["totals"]
    assert again["amount"] == 200
    assert b"7654321" in (await yakkan.get(f"/refunds/{again['batch']}.txt")).content
    await yakkan.mutate("cancelRefundBatch", refundBatchId=again["batch"], reason="送信せず")
    named = await yakkan.run("startRefundBatch", **BATCH, contractIds=[paid, bounced, staying])
    assert (named["totals"]["amount"], causes(named)) == (204, ["no_refund_due"])


async def test_a_batch_needs_a_banking_day_and_what_a_cancelled_one_held_pays_the_next_bill(yakkan):
    for day in ("2024-12-19", "2024-12-21", "2025-03-03"):
        assert (
            await refusal(yakkan.run("startRefundBatch", **BATCH | {"payOn": day}))
        ).cause == "bad_refund_day"
    contract = await yakkan.sign_up(bankAccount=ACCOUNT)
    await yakkan.pay(contract, 500)
    made = await yakkan.run("startRefundBatch", **BATCH, contractIds=[contract])
    await yakkan.mutate("cancelRefundBatch", refundBatchId=made["totals"]["batch"], reason="送信せず")
    await yakkan.bill(contract, "2024-11-08", "2024-12-09", 230)
    await yakkan.advance("2025-03-03")
    job = await yakkan.run("startRefundBatch", **BATCH | {"payOn": "2025-03-03"})

    assert job["totals"] == {"amount": 0}
    assert await standing(yakkan, contract) == [(9491 - 500, 0)]


async def test_a_deposit_that_was_returned_is_not_refunded_while_an_invoice_is_open(yakkan):
    contract = await yakkan.sign_up(
        "todock/basic-b-standard", qualifications=["coop-member"], bankAccount=ACCOUNT
    )
    given = {"amount": "30000", "expectedMonthlyCharge": "10000", "receivedOn": "2022-12-24"}
    await yakkan.mutate("recordDeposit", contractId=contract, **given)
    await yakkan.bill(contract, "2024-11-08", "2024-12-09", 230)
    await yakkan.advance("2024-12-24")

    job = await yakkan.run("startRefundBatch", **BATCH | {"retailer": "todock"})

    assert (job["totals"], causes(job)) == ({"amount": 0}, ["refund_in_arrears"])
    assert (await refusal(yakkan.mutate("recordRefund", contractId=contract))).cause == "refund_in_arrears"
