"""Air Water's December bill is 9,491 yen, and due on 20 January."""

from datetime import date

from domain.accounting.agents import AgentPayout, checked
from domain.months import Month
from tests.collection.test_stripe import BILL, DAY, billed, charge, fake, go_to  # noqa: F401
from tests.receivables.soundness import check_tax, faults, tamper
from tests.support.bank import BY_DEBIT, answer, collect
from tests.support.client import nodes
from tests.support.journeys import DECEMBER, refusal
from tests.support.slips import barcode, load, row
from tests.support.stripe import send_event
from tests.support.transfers import Sent, advice


async def set_agent(yakkan, name, *routes, **more):
    return (await yakkan.mutate("setCollectionAgent", "agent { id }", name=name, routes=routes, **more))["id"]


async def owed(yakkan):
    return [
        int(one["standing"]["owed"])
        for one in await yakkan.query("{ collectionAgents { standing { owed } } }")
    ]


async def differences(yakkan):
    found = await yakkan.query("{ collectionAgents { standing { payouts { difference agrees } } } }")
    return [(int(one["difference"]), one["agrees"]) for one in found[0]["standing"]["payouts"]]


async def balances(yakkan, month, *accounts):
    found = await yakkan.query(f'{{ monthFigures(month: "{month}") {{ accounts {{ account closing }} }} }}')
    closing = {one["account"]: int(one["closing"]) for one in found["accounts"]}
    return [closing.get(account) for account in accounts]


async def test_slips_go_to_the_bank_until_staff_choose_and_a_payout_clears_them_with_its_fee(yakkan):
    contract = await yakkan.sign_up(paymentMethod="CONVENIENCE_STORE")
    code = await barcode(yakkan, await yakkan.bill(contract, *DECEMBER, 230))

    def report(kind, minute):
        return row(kind, code, at=(f"090{minute}", "010", "0012345"))

    def money(month="2024-12"):
        return balances(yakkan, month, "BANK", "IN_TRANSIT", "FEES")

    await load(yakkan, report("02", 1), report("02", 2))
    assert await money() == [2 * BILL, None, None]
    agent = await set_agent(yakkan, "見本収納", "SLIP")
    assert (await refusal(set_agent(yakkan, "別の収納", "SLIP"))).cause == "route_taken"
    await load(yakkan, report("02", 3), report("02", 4))
    await load(yakkan, report("03", 1), report("03", 3))  # each is cancelled where it was posted
    assert await money() == [BILL, BILL, None]

    await yakkan.mutate("setAgentPayer", name="ﾐﾎﾝｼﾕｳﾉｳ")
    sent = Sent(1, 2 * BILL - 330, "ﾐﾎﾝｼﾕｳﾉｳ")
    await yakkan.upload("transfers", advice(sent))

    async def unrecorded():
        return nodes(await yakkan.query("{ unrecordedPayouts { edges { node { id } } } }"))

    assert await unrecorded() == [{"id": "trn_1"}]
    payout = {"agentId": agent, "transferId": "trn_1", "through": "2024-12-20", "fee": "330"}
    await yakkan.mutate("recordAgentPayout", **payout)
    assert (await differences(yakkan), await unrecorded()) == ([(BILL, False)], [])
    by_hand = payout | {"transferId": None, "paidOn": "2024-12-20", "amount": str(sent.amount)}
    for again in (payout, by_hand):
        assert (await refusal(yakkan.mutate("recordAgentPayout", **again))).cause == "payout_recorded"
    reopening = yakkan.mutate("reopenTransfer", transferId="trn_1", reason="見本")
    assert (await refusal(reopening)).cause == "transfer_is_a_payout"

    await yakkan.advance("2025-01-06")
    await yakkan.run("closeMonth", month="2024-12")
    await yakkan.mutate("reverseAgentPayout", payoutId="apo_1")
    assert (await refusal(yakkan.mutate("reverseAgentPayout", payoutId="apo_1"))).cause == "reversed_already"
    await yakkan.mutate("recordAgentPayout", **payout, bookedBefore=str(BILL))
    assert (await money("2025-01"), await differences(yakkan)) == ([sent.amount, 0, 330], [(0, True)])
    assert await faults(yakkan) == set()
    await check_tax(yakkan, Month(2024, 12))
    journal = (await yakkan.get("/months/2024-12/journal.csv?format=moneyforward")).text
    assert (
        "支払手数料,,,,課税仕入 10%,,330,30,未収入金,見本収納,,,対象外,,330,0,収納手数料 見本収納" in journal
    )

    await yakkan.upload("transfers", advice(sent._replace(cancelled=True)))
    assert (await money("2025-01"), await owed(yakkan)) == ([BILL, BILL, 0], [BILL])
    await tamper(yakkan, "UPDATE ledger SET agent_id = 9 WHERE id = (SELECT max(id) FROM ledger)")
    assert ("apo_2", "agent_postings") in await faults(yakkan)


async def test_refunds_and_chargebacks_go_where_the_receipt_went_even_after_the_agent_stops(fake):  # noqa: F811
    yakkan = fake.yakkan
    (contract,) = await billed(yakkan, "cus_1:pm_ok")
    debited = await yakkan.sign_up(**BY_DEBIT)
    await yakkan.bill(debited, *DECEMBER, 230)
    stripe = await set_agent(yakkan, "Stripe", "STRIPE")
    await set_agent(yakkan, "見本収納", "DIRECT_DEBIT", retailer="airwater")
    await charge(yakkan)
    debits = await collect(yakkan, DAY, "airwater")
    await go_to(yakkan, DAY)
    await yakkan.upload("debit-results", answer(debits["file"]))
    assert await owed(yakkan) == [BILL, BILL]
    payout = {"paidOn": DAY, "through": DAY, "amount": "9150", "exemptFee": "341"}
    await yakkan.mutate("recordAgentPayout", agentId=stripe, **payout)
    await set_agent(yakkan, "Stripe", agentId=stripe)

    await go_to(yakkan, "2025-01-22")
    ((intent,),) = await yakkan.sql("SELECT intent FROM card_charges")
    for step, left in (("withdrawn", -4_000), ("reinstated", 0)):
        await send_event(
            yakkan, f"charge.dispute.funds_{step}", id="dp_1", payment_intent=intent, amount=4_000
        )
        assert (await owed(yakkan), await differences(yakkan)) == ([left, BILL], [(0, True)])
    await yakkan.pay(contract, 700)
    await yakkan.run("refundToCard", contractId=contract)
    assert (await owed(yakkan), await faults(yakkan)) == ([-700, BILL], set())
    await send_event(yakkan, "refund.failed", **fake.refunds[0] | {"status": "failed"})
    assert await balances(yakkan, "2025-01", "BANK", "IN_TRANSIT", "EXEMPT_FEES") == [9_850, BILL, 341]
    assert await faults(yakkan) == set()


def test_a_short_payout_disagrees_until_a_later_one_makes_it_good():
    days = [date(2025, 1, day) for day in (10, 20, 30)]
    receipts = dict.fromkeys(days, 1_000)
    payouts = [
        AgentPayout(n, 1, day, day, yen, 100, 0, 0, None, day)
        for n, (day, yen) in enumerate(zip(days, (600, 900, 1_200), strict=True))
    ]
    assert [one[1:] for one in checked(payouts[:2], receipts)] == [(0, True), (-300, False)]
    assert [one[1:] for one in checked(payouts, receipts)] == [(300, True), (0, True), (-300, True)]
