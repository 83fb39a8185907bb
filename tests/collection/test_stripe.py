"""Cards through Stripe's SDK. Air Water's December bill is 9,491 yen, and due on 20 January."""

import httpx
import pytest

from domain.access.rights import SYSTEM
from domain.collection.cards import SampleCard
from domain.problems import Refusal
from services.accounting.verification import verify
from services.collection import card_charges, processors
from services.collection.processors import stripe_gateway
from services.core.runtime import Runtime
from tests.access.test_approvals import RULE, approve, held, two_admins
from tests.support.bank import batch_of, causes, collect, flags, outcomes
from tests.support.client import nodes
from tests.support.journeys import DECEMBER, listed, refusal
from tests.support.stripe import KEY, FakeStripe, localstripe, send_event

DAY, BILL = "2025-01-20", 9491


@pytest.fixture
async def fake(start, monkeypatch):
    monkeypatch.setattr(stripe_gateway, "NETWORK_RETRIES", 0)
    stripe = FakeStripe()
    async with stripe.serving() as settings:
        stripe.yakkan = await start(**settings)
        yield stripe


async def bill(yakkan, contracts):
    for contract in contracts:
        await yakkan.record(contract, *DECEMBER, 230)
    await yakkan.run("startBillRun", billMonth="2024-12")
    return contracts


async def billed(yakkan, *cards):
    return await bill(yakkan, [await yakkan.sign_up(paymentMethod="CARD", cardToken=card) for card in cards])


async def charge(yakkan, day=DAY):
    return await collect(yakkan, day, "airwater", "CARD", online=True, dueBy=DAY)


async def go_to(yakkan, day):
    await yakkan.advance(day)
    await yakkan.wait()


async def balance(yakkan, contract):
    return int((await yakkan.contract(contract, "balance"))["balance"])


async def test_a_card_is_saved_charged_and_refunded_on_localstripe(start):
    async with localstripe() as settings:
        yakkan = await start(**settings)
        browser = httpx.AsyncClient(base_url=f"{settings['stripe_url']}/v1", auth=(KEY, ""), trust_env=False)
        contracts = []
        async with browser:
            for number in ("4242424242424242", "4000000000000341"):
                contracts.append(await yakkan.sign_up(paymentMethod="BANK_TRANSFER"))
                owner = (await yakkan.contract(contracts[-1], "customer { id }"))["customer"]["id"]
                app = await yakkan.acting_as("CUSTOMER", customerId=owner)
                form = await app.query(
                    """mutation($id: ID!) {
                        startCardSetup(input: {contractId: $id}) { secret savedCard { id } } }""",
                    id=contracts[-1],
                )
                done = {"savedCardId": form["savedCard"]["id"]}
                assert (await refusal(app.mutate("completeCardSetup", **done))).cause == "card_not_entered"
                card = {"number": number, "exp_month": 4, "exp_year": 2040, "cvc": "123"}
                typed = {"type": "card"} | {f"card[{name}]": value for name, value in card.items()}
                method = (await browser.post("/payment_methods", data=typed)).json()["id"]
                setup = form["secret"].partition("_secret")[0]
                await browser.post(f"/setup_intents/{setup}/confirm", data={"payment_method": method})
                saved = await app.mutate(
                    "completeCardSetup", "savedCard { lastFour expiresOn inUse }", **done
                )
                assert saved == {"lastFour": number[-4:], "expiresOn": "2040-04-30", "inUse": True}
            assert (await refusal(app.mutate("completeCardSetup", savedCardId="crd_1"))).code == "NOT_FOUND"
            await bill(yakkan, contracts)

            made = await charge(yakkan)
            assert (made["file"], await outcomes(yakkan, made)) == (None, ["PENDING"] * 2)
            await go_to(yakkan, DAY)
            assert await outcomes(yakkan, made) == ["PAID", "SWITCHED"]
            assert await listed(yakkan, contracts[0], "payments", "amount paidOn") == [(str(BILL), DAY)]

            await yakkan.pay(contracts[0], 1000)
            *_, approver = await two_admins(yakkan)
            await yakkan.mutate("setApprovalRule", **RULE | {"approveRefundsAbove": "999"})
            request = await held(yakkan.mutate("refundToCard", contractId=contracts[0]))
            await yakkan.wait((await approve(approver, request))["result"])
            assert [
                one["amount"]
                for one in (await browser.get("/refunds", params=await intent_of(yakkan))).json()["data"]
            ] == [1000]
        assert await balance(yakkan, contracts[0]) == 0
        assert (await verify(yakkan.runtime.database)).faults == []


async def intent_of(yakkan):
    return {"payment_intent": (await yakkan.sql("SELECT intent FROM card_charges WHERE id = 1"))[0][0]}


async def test_whichever_answer_is_lost_a_card_is_charged_and_refunded_once(fake):
    """A charge is three requests: create, read and confirm. Stripe forgets its keys after a day."""
    yakkan = fake.yakkan
    (contract,) = await billed(yakkan, "cus_1:pm_ok")
    made = await charge(yakkan)
    for day, lost in ((20, 1), (21, 2), (22, 2), (23, 1)):  # create; read; confirm; the read after that
        fake.keys, fake.lose = {}, {fake.requests + lost}
        await go_to(yakkan, f"2025-01-{day}")
        assert await outcomes(yakkan, made) == ["PENDING"]
        assert fake.charged == ([("col_1", BILL)] if day >= 22 else [])
    cancelling = yakkan.run("cancelCollection", batchId=made["batch"], reason="見本", recalled=True)
    assert (await refusal(cancelling)).cause == "batch_being_charged"
    dispute = {"id": "dp_1", "amount": BILL, **await intent_of(yakkan)}
    assert await send_event(yakkan, "charge.dispute.funds_withdrawn", **dispute) == 409
    await go_to(yakkan, "2025-01-24")
    assert (fake.charged, await balance(yakkan, contract)) == ([("col_1", BILL)], 0)
    assert await batch_of(yakkan, made, "state") == {"state": "CLOSED"}

    await yakkan.pay(contract, 20_000)
    assert (await refusal(yakkan.run("refundToCard", contractId=contract))).cause == "no_charge_to_refund"
    fake.lose = {fake.requests + 2}
    await yakkan.mutate("refundToCard", contractId=contract, amount="700")
    await yakkan.wait()
    ((payout,),) = await yakkan.sql("SELECT 'out_' || id FROM payouts")
    assert (
        await refusal(yakkan.mutate("reverseRefund", payoutId=payout, reason="見本"))
    ).cause == "refund_sent_to_card"
    fake.keys = {}
    await go_to(yakkan, "2025-01-25")
    (refund,) = fake.refunds
    assert (refund["amount"], await balance(yakkan, contract)) == ("700", -19_300)
    for kind in ("refund.failed", "refund.created", "refund.failed"):
        status = "failed" if "failed" in kind else "succeeded"
        assert await send_event(yakkan, kind, **refund | {"status": status}) == 204
    await send_event(yakkan, "refund.created", id="re_other", amount=5, **await intent_of(yakkan))
    assert await flags(yakkan) == {"card_refund_failed": 1, "refunded_at_stripe": 1}
    assert await yakkan.contract(contract, "balance refundDue") == {"balance": "-19300", "refundDue": "700"}
    assert (await verify(yakkan.runtime.database)).faults == []
    await yakkan.sql("UPDATE card_charges SET payment_ids = '{}'")
    assert [f.problem.cause.key for f in (await verify(yakkan.runtime.database)).faults] == ["card_charge"]


async def test_only_a_card_that_fails_is_switched_and_its_customer_is_told_how_to_pay(fake):
    yakkan = fake.yakkan
    cards = ("cus_1:pm_expired_card", "cus_2:pm_missing", "cus_3:pm_ok", "tok_elsewhere")
    expired, _, paid_meanwhile, _ = await billed(yakkan, *cards)
    dropped = await charge(yakkan)
    await yakkan.run("cancelCollection", batchId=dropped["batch"], reason="見本")
    made = await charge(yakkan)
    assert causes(made) == ["card_not_at_stripe"]
    await yakkan.pay(paid_meanwhile, BILL)
    await go_to(yakkan, DAY)

    items = nodes((await batch_of(yakkan, made, "items { edges { node { state result } } }"))["items"])
    assert [tuple(item.values()) for item in items] == [
        ("SWITCHED", "INVALID_CARD"),
        ("RETRY", "STOPPED_BY_US"),
        ("FAILED", "STOPPED_BY_US"),
    ]
    assert (fake.charged, (await flags(yakkan))["charge_rejected"]) == ([], 1)
    (told,) = [
        body
        for kind, body in await listed(yakkan, expired, "notices", "kind body")
        if kind == "METHOD_SWITCHED"
    ]
    assert "9,491円" in told
    assert "お振込先: 見本銀行 本店 普通 0000000" in told


async def test_a_chargeback_reopens_the_bill_once_and_a_won_dispute_settles_it_in_any_order(fake):
    yakkan = fake.yakkan
    whole, part, reordered = await billed(yakkan, *["cus_1:pm_ok"] * 3)
    await charge(yakkan)
    await go_to(yakkan, DAY)
    intents = [row[0] for row in await yakkan.sql("SELECT intent FROM card_charges ORDER BY id")]

    def dispute(step, n, amount=BILL, **more):
        about = {"id": f"dp_{n}", "payment_intent": intents[n], "amount": amount}
        return send_event(yakkan, f"charge.dispute.funds_{step}", **about, **more)

    assert [await dispute("withdrawn", 0, secret="whsec_other"), await dispute("withdrawn", 0, age=600)] == [
        400,
        400,
    ]
    assert await send_event(yakkan, "charge.dispute.funds_withdrawn", payment_intent="pi_other") == 204
    assert await balance(yakkan, whole) == 0
    await go_to(yakkan, "2025-03-10")
    for _ in range(2):
        steps = [("withdrawn", 0), ("withdrawn", 1, 4000), ("reinstated", 2), ("withdrawn", 2)]
        assert {await dispute(*step) for step in steps} == {204}
    assert [await balance(yakkan, one) for one in (whole, part, reordered)] == [BILL, 4000, 0]
    assert (await flags(yakkan))["charged_back"] == 2
    assert (await charge(yakkan, "2025-03-10"))["totals"]["amount"] == 0  # the card is not charged again

    for _ in range(2):
        await dispute("reinstated", 0)
        await dispute("reinstated", 1, 4000)
    for one in (whole, part):  # just as if there had been no dispute
        assert await yakkan.contract(one, "balance waitingCharges { id }") == {
            "balance": "0",
            "waitingCharges": [],
        }
    assert (await verify(yakkan.runtime.database)).faults == []
    await yakkan.sql("UPDATE card_returns SET state = 'DONE' WHERE reference = 'dp_1'")
    found = (await verify(yakkan.runtime.database)).faults
    assert [one.problem.cause.key for one in found] == ["card_charge"]


async def test_a_card_entered_on_stripes_page_is_saved_by_the_webhook_and_flagged_before_it_expires(fake):
    yakkan = fake.yakkan
    contract = await yakkan.sign_up(paymentMethod="BANK_TRANSFER")
    given = {"contractId": contract, "returnUrl": "https://example.com/"}
    assert await yakkan.mutate("startCardSetup", "secret", **given) == "https://checkout.example/mihon"
    assert await send_event(yakkan, "setup_intent.succeeded", customer="cus_mihon") == 204
    assert await yakkan.contract(contract, "paymentMethod") == {"paymentMethod": "CARD"}
    await go_to(yakkan, "2025-01-28")
    assert await flags(yakkan) == {}
    await go_to(yakkan, "2025-01-29")  # 30 days before 28 February
    assert await flags(yakkan) == {"card_expiring": 1}
    renewed = {"brand": "jcb", "last4": "0000", "exp_year": 2030, "exp_month": 2}
    await send_event(
        yakkan, "payment_method.automatically_updated", id="pm_ok", customer="cus_mihon", card=renewed
    )
    assert await flags(yakkan) == {}


async def test_two_workers_on_one_batch_charge_each_card_once_although_stripe_keeps_no_keys(fake):
    yakkan = fake.yakkan
    await billed(yakkan, *["cus_1:pm_ok"] * 3)
    made, fake.keys = await charge(yakkan), Forgetful()
    await yakkan.sql("UPDATE system SET sandbox_day = '2025-01-20'")
    async with yakkan.runtime.work(SYSTEM) as work:
        for _ in range(2):
            await card_charges.start_due(work)
    await yakkan.wait()
    assert sorted(fake.charged) == [(f"col_{n}", BILL) for n in (1, 2, 3)]
    assert await batch_of(yakkan, made, "state paidCount") == {"state": "CLOSED", "paidCount": 3}


class Forgetful(dict):
    def get(self, key):
        return None


async def test_a_sandbox_never_uses_a_live_key(start):
    stripe = FakeStripe()
    async with stripe.serving() as settings:
        yakkan = await start(**settings | {"stripe_key": "sk_live_mihon"})
        await billed(yakkan, "cus_1:pm_ok")
        await charge(yakkan, "2024-12-20")
        await yakkan.wait()
    assert await flags(yakkan) == {"charge_rejected": 1, "collection_failed": 1}
    assert (stripe.requests, await balance(yakkan, "ct_1")) == (0, BILL)


async def test_erasure_removes_a_customers_saved_card_and_leaves_other_peoples(yakkan):
    contracts = [await yakkan.sign_up(supplyStart="2025-02-08") for _ in range(2)]
    for contract in contracts:
        form = await yakkan.mutate("startCardSetup", "savedCard { id }", contractId=contract)
        await yakkan.mutate("completeCardSetup", savedCardId=form["id"])
    kept = "SELECT token FROM saved_cards UNION SELECT card_token FROM payment_details WHERE card_token <> ''"
    ((other,),) = await yakkan.sql("SELECT token FROM saved_cards WHERE contract_id = 2")
    await yakkan.mutate("cancelContract", contractId=contracts[0])

    await yakkan.mutate("eraseCustomer", customerId="cu_1")

    assert [row[0] for row in await yakkan.sql(kept)] == [other]
    assert (await refusal(yakkan.mutate("completeCardSetup", savedCardId="crd_1"))).code == "NOT_FOUND"
    assert (await verify(yakkan.runtime.database)).faults == []


async def test_only_a_sandbox_has_sample_cards():
    live = Runtime(None, None, b"", sandbox=False)
    with pytest.raises(Refusal, match="Stripe is not set up"):
        processors.require(live)
    with pytest.raises(Refusal, match="only in a sandbox"):
        processors.connect(live, SampleCard.PAYS)


async def test_a_sandbox_without_a_key_saves_charges_and_refunds_sample_cards(yakkan):
    assert await yakkan.query("{ cardProcessor }") == "SAMPLE"
    contracts = [await yakkan.sign_up(paymentMethod="BANK_TRANSFER") for _ in range(2)]
    for contract, card in zip(contracts, (None, "NO_FUNDS"), strict=True):
        form = await yakkan.mutate("startCardSetup", "savedCard { id }", contractId=contract)
        await yakkan.mutate("completeCardSetup", savedCardId=form["id"], sampleCard=card)
    await bill(yakkan, contracts)
    await charge(yakkan)
    await go_to(yakkan, DAY)
    assert [await balance(yakkan, one) for one in contracts] == [0, BILL]
    await yakkan.pay(contracts[0], 1000)
    await yakkan.run("refundToCard", contractId=contracts[0])
    assert nodes(await yakkan.query("{ cardReturns { edges { node { state } } } }")) == [{"state": "DONE"}]
    assert (await verify(yakkan.runtime.database)).faults == []
