"""The way of paying, and how bills arrive."""

from starlette.responses import Response

from console.kit import Facts, Input, Visit, Words, nodes
from mypage import fields as usual
from mypage.kit import MY_PAGE, Form, page
from mypage.pages.account import own_details
from mypage.pages.home import DUES, contract_with

_DETAILS = "paymentDetails { method bankCode accountNumber mandatePending cardToken }"
_CARDS = """query($id: ID!) { savedCards(contractId: $id, first: 10) {
    edges { node { id brand lastFour expiresOn inUse keepsMethod startedOn } } } }"""
_METHOD_COST = """query($id: ID!, $method: PaymentMethod!) {
    paymentMethodPreview(contractId: $id, method: $method) {
        terms { label isCharge starts amount } billBefore { total } billAfter { total } } }"""
_DELIVERY_COST = """query($id: ID!, $delivery: BillDelivery!) {
    billDeliveryPreview(customerId: $id, delivery: $delivery) {
        contract { siteAddress supplyPoint } starts amount on } }"""
AT_THE_PROCESSOR = Words(
    "You will enter the card on the processor's page, so its number never reaches us.",
    "カード情報は決済会社のページでご入力いただきます。カード番号が当社に届くことはありません。",
)
CHANGED = Words("Your payment method has been changed.", "お支払い方法を変更しました。")
MY_PAGE.done["card-saved"] = Words("Your card has been saved.", "カードを登録しました。")


async def saved_cards(visit: Visit) -> list[Facts]:
    """Returns the cards of the contract in the page's path, newest first."""
    return list(nodes((await visit.query(_CARDS, id=visit.id))["savedCards"]))


async def _with_offer(visit: Visit) -> Facts:
    facts = await contract_with(visit, f"{_DETAILS} {DUES}")
    return {**facts, "offered": await usual.methods_offered(visit, facts["contract"]["plan"]["code"])}


@page("/contracts/{id}/payment")
async def payment(visit: Visit) -> Response:
    return visit.render("payment.html", **await _with_offer(visit), cards=await saved_cards(visit))


async def _cost_of_method(visit: Visit, mutation: str, given: Input) -> Facts:
    """A form that names no method saves a card. Any other is rehearsed, so that its mistakes show first."""
    if "paymentMethod" in given:
        await visit.rehearse(mutation, given)
    method = given.get("paymentMethod", "CARD")
    return {"method": method, "cost": await visit.record(_METHOD_COST, method=method)}


Form(
    path="/contracts/{id}/payment/method",
    mutation="setPaymentDetails",
    id_as="contractId",
    title=Words("Change payment method", "お支払い方法の変更"),
    button=Words("Confirm the change", "変更する"),
    done=CHANGED,
    back="/contracts/{id}/payment",
    load=_with_offer,
    fields=lambda facts: (
        usual.payment_method([method for method in facts["offered"] if method != "CARD"]),
        *usual.BANK_ACCOUNT * ("DIRECT_DEBIT" in facts["offered"]),
    ),
    shape=lambda visit, given: usual.with_account_if_debited(visit, given) | {"mandateConfirmed": False},
    preview=_cost_of_method,
    effect="cost_of_method.html",
)


async def card_form(visit: Visit) -> Facts:
    """Has the processor send the customer back to this page's address with `/back` after it."""
    site = (await visit.query("{ myPage { url } }"))["myPage"]["url"] or f"{visit.request.base_url}my/"
    path = visit.request.url.path.partition("/my/")[2]
    return {**await contract_with(visit, DUES), "pinned": {"returnUrl": f"{site}{path}/back"}}


Form(
    path="/contracts/{id}/payment/card",
    mutation="startCardSetup",
    id_as="contractId",
    title=Words("Save a card", "クレジットカードの登録"),
    button=Words("Continue", "次へ進む"),
    about=AT_THE_PROCESSOR,
    done=CHANGED,
    back="/contracts/{id}/payment",
    load=card_form,
    preview=_cost_of_method,
    effect="cost_of_method.html",
    wanted="secret",
    result="card_form.html",
)


@page("/contracts/{id}/payment/card/back")
async def card_entered(visit: Visit) -> Response:
    """The processor sends the customer here. Completing only asks it what has happened, so a GET may."""
    if not (cards := [card for card in await saved_cards(visit) if not card["keepsMethod"]]):
        return visit.redirect(f"/contracts/{visit.id}/payment")
    await visit.mutate("completeCardSetup", {"savedCardId": cards[0]["id"]})
    return visit.redirect(f"/contracts/{visit.id}/payment", done="card-saved")


async def _cost_of_delivery(visit: Visit, _: str, given: Input) -> Facts:
    found = await visit.query(_DELIVERY_COST, id=given["customerId"], delivery=given["billDelivery"])
    return {"fees": found["billDeliveryPreview"]}


Form(
    path="/account/delivery",
    mutation="updateCustomer",
    title=Words("How you get your bills", "請求書の受取方法"),
    button=Words("Confirm the change", "変更する"),
    done=Words("We have changed how you get your bills.", "請求書の受取方法を変更しました。"),
    back="/account",
    load=own_details,
    fields=(usual.BILL_DELIVERY,),
    preview=_cost_of_delivery,
    effect="cost_of_delivery.html",
)
