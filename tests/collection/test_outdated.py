"""What changes while a debit or a card charge of Haluene's December bill, 8,956 yen, is pending."""

from tests.collection.test_debits import FEBRUARY_6, MARCH_6, billed
from tests.support.bank import ACCOUNT, BY_DEBIT, answer, batch_of, collect, flags
from tests.support.client import nodes
from tests.support.commands import commands
from tests.support.console import signed_in, words
from tests.support.journeys import JANUARY, refusal
from tests.support.transfers import Sent, advice


async def outdated(yakkan, made):
    found = await batch_of(
        yakkan, made, "outdatedItems { edges { node { contract { id } outdatedReasons } } }"
    )
    return {one["contract"]["id"]: one["outdatedReasons"] for one in nodes(found["outdatedItems"])}


async def test_an_unsent_batch_lists_each_item_whose_details_have_changed_with_the_reason(yakkan):
    by_card = {"paymentMethod": "CARD", "cardToken": "tok_mihon"}
    moved, switched, handed, restored, card = await billed(yakkan, *[BY_DEBIT] * 4, by_card)
    debits, cards = await collect(yakkan, FEBRUARY_6), await collect(yakkan, FEBRUARY_6, method="CARD")
    other = {"bankAccount": ACCOUNT | {"accountNumber": "7654321"}}
    for contract, change in (
        (moved, other),
        (switched, by_card),
        (restored, other),
        (restored, {"bankAccount": ACCOUNT, "payerCode": "12", "cardToken": "tok_unused"}),
        (card, {"cardToken": "tok_new"}),
    ):
        await yakkan.mutate("setPaymentDetails", contractId=contract, **change)
    heir = (await yakkan.mutate("createCustomer", "customer { id }", name="見本 次郎"))["id"]
    await yakkan.mutate("transferContract", contractId=handed, customerId=heir, consented=True, **BY_DEBIT)

    assert await outdated(yakkan, debits) == {
        moved: ["ACCOUNT_CHANGED"],
        switched: ["METHOD_CHANGED"],
        handed: ["HOLDER_CHANGED"],
    }
    assert await outdated(yakkan, cards) == {card: ["CARD_CHANGED"]}
    assert "Account changed" in words(await (await signed_in(yakkan)).get(f"/collections/{debits['batch']}"))


async def test_a_mandate_that_one_result_shows_withdrawn_outdates_the_next_batch(yakkan):
    stopped, _ = contracts = await billed(yakkan, BY_DEBIT, BY_DEBIT)
    first = await collect(yakkan, FEBRUARY_6)
    await yakkan.advance("2025-02-07")
    for contract in contracts:
        await yakkan.bill(contract, *JANUARY, 300)
    second = await collect(yakkan, MARCH_6, dueBy="2025-04-30")
    await yakkan.upload("debit-results", answer(first["file"], [3, 1]))

    assert await outdated(yakkan, second) == {stopped: ["MANDATE_WITHDRAWN", "METHOD_CHANGED"]}

    def unsent(made):
        return yakkan.mutate(
            "markCollectionUnsent", "batch { state sentOn }", batchId=made["batch"], reason="誤り"
        )

    await yakkan.mutate("markCollectionSent", batchId=second["batch"])
    assert await unsent(second) == {"state": "READY", "sentOn": None}
    assert (await refusal(unsent(first))).cause == "batch_not_merely_sent"


async def test_money_for_an_invoice_that_is_being_debited_warns_first_and_is_flagged(
    yakkan, tmp_path, monkeypatch
):
    paying, matched, coded = await billed(yakkan, BY_DEBIT, BY_DEBIT, BY_DEBIT | {"payerCode": "77"})
    desk = await signed_in(yakkan)

    def pending(amount):
        asked = (
            "query($id: ID!, $yen: Decimal) { pendingCollections(contractId: $id, amount: $yen) { amount } }"
        )
        return yakkan.query(asked, id=paying, yen=amount)

    assert await pending("100") == []
    made = await collect(yakkan, FEBRUARY_6)
    await yakkan.upload("transfers", advice(Sent(1, 5_000, "ﾀﾆﾝ")))
    await yakkan.upload("transfers", advice(Sent(2, 8_956, code=77)))
    assert await pending("100") == await pending(None) == [{"amount": "8956"}]
    for path, typed in (
        (f"/contracts/{paying}/payment", {"amount": "8956", "paidOn": str(await yakkan.today())}),
        (f"/transfers/trn_1/match?contractId={matched}", {"amount": "5000"}),
    ):
        assert "the customer may pay twice" in words(await desk.submit(path, typed, confirm=False))
        await desk.submit(path, typed)

    assert await flags(yakkan) == {"paid_while_pending": 3}
    assert await outdated(yakkan, made) == {one: ["TOO_MUCH"] for one in (paying, matched, coded)}
    run = commands(yakkan, tmp_path, monkeypatch)
    await run("transfer unmatch trn_1 --reason 誤り")
    assert "the customer pays twice" in await run(f"transfer match trn_1 {matched}")
    assert f"{matched}, 8,956 yen: too much" in await run(f"collect sent {made['batch']}")
    await run(f"collect unsent {made['batch']} --reason 誤り")
    await yakkan.run("cancelCollection", batchId=made["batch"], reason="作り直し")
    assert await flags(yakkan) == {}
