"""Paying what is owed: by card now, at a store, or by transfer."""

import asyncio

from starlette.responses import Response

from console.kit import Facts, Input, Visit, Words, nodes
from console.kit.visit import NO_SUCH_PAGE
from mypage.kit import Form, page
from mypage.pages.home import DUES, contract_with
from mypage.pages.payment import AT_THE_PROCESSOR, card_form, saved_cards

_PAY = "/contracts/{id}/pay"
_SLIPS = """invoices(first: 24, reverse: true) { edges { node {
    id kind billMonth due { state amount } slip { lastDay } } } }"""
WAIT_SECONDS, POLL_SECONDS = 5.0, 0.25
"""How long the result's page waits for the processor, and how often it looks."""


@page(_PAY)
async def pay(visit: Visit) -> Response:
    """A card that was entered to pay once is offered only on that day."""
    facts, today = await contract_with(visit, f"{DUES} {_SLIPS}"), str(visit.today)
    cards = [
        card
        for card in await saved_cards(visit)
        if card["inUse"] or (card["lastFour"] and card["keepsMethod"] and card["startedOn"] == today)
    ]
    slips = [
        bill
        for bill in nodes(facts["contract"]["invoices"])
        if bill["slip"] and bill["slip"]["lastDay"] >= today and bill["due"]["state"] == "TO_PAY"
    ]
    return visit.render("pay.html", **facts, cards=cards, slips=slips)


Form(
    path=f"{_PAY}/card",
    mutation="startCardSetup",
    id_as="contractId",
    title=Words("Enter a card for this payment", "お支払いに使うカードの入力"),
    button=Words("Continue", "次へ進む"),
    about=AT_THE_PROCESSOR,
    done=Words("The card has been entered.", "カードを入力しました。"),
    back=_PAY,
    load=card_form,
    shape=lambda _, given: given | {"keepMethod": True},
    wanted="secret",
    result="card_form.html",
)


@page(f"{_PAY}/card/back")
async def card_entered(visit: Visit) -> Response:
    """The processor sends the customer here. Nothing is charged until they confirm on the next page."""
    path, cards = _PAY.format(id=visit.id), [card for card in await saved_cards(visit) if card["keepsMethod"]]
    amount = (await contract_with(visit, DUES))["contract"]["dues"]["payableByCard"]
    if not (cards and int(amount)):
        return visit.redirect(path)
    await visit.mutate("completeCardSetup", {"savedCardId": cards[0]["id"]})
    return visit.redirect(f"{path}/now", card=cards[0]["id"], amount=amount)


async def _chosen(visit: Visit) -> Facts:
    """The sum is in the address, so that a second click is the same request as the first."""
    facts, amount = await contract_with(visit), visit.param("amount") or ""
    card = next((one for one in await saved_cards(visit) if one["id"] == visit.param("card")), None)
    if not (card and card["lastFour"] and amount.isascii() and amount.isdigit()):
        raise NO_SUCH_PAGE()
    return {**facts, "card": card, "pinned": {"savedCardId": card["id"], "amount": amount}}


async def _sum(_: Visit, __: str, given: Input) -> Facts:
    return {"amount": given["amount"]}


Form(
    path=f"{_PAY}/now",
    mutation="payByCard",
    id_as="contractId",
    title=Words("Pay by card", "カードでのお支払い"),
    button=Words("Pay now", "この内容で支払う"),
    done=Words("We have your request.", "お支払いの手続きを受け付けました。"),
    back=_PAY,
    load=_chosen,
    preview=_sum,
    effect="paying.html",
    wanted="cardPayment { id }",
    finish=lambda visit, payload: visit.redirect(f"/card-payments/{payload['cardPayment']['id']}"),
)


@page("/card-payments/{id}")
async def card_payment(visit: Visit) -> Response:
    document = "query($id: ID!) { cardPayment(id: $id) { id amount result contract { id } } }"
    for _ in range(int(WAIT_SECONDS / POLL_SECONDS)):
        if (payment := await visit.record(document))["result"]:
            break
        await asyncio.sleep(POLL_SECONDS)
    return visit.render("card_payment.html", payment=payment)
