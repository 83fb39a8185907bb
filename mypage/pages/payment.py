"""The way of paying, and how bills arrive."""

from starlette.responses import Response

from console.kit import Facts, Visit, Words, nodes
from mypage import fields as usual
from mypage.kit import MY_PAGE, Form, page
from mypage.pages.account import own_details
from mypage.pages.home import contract_with

_DETAILS = "paymentDetails { method bankCode accountNumber mandatePending payerCode }"
_CARDS = """query($id: ID!) { cardProcessor savedCards(contractId: $id, first: 10) {
    edges { node { id brand lastFour expiresOn inUse } } } }"""
CHANGED = Words("Your way of paying has been changed.", "お支払い方法を変更しました。")
MY_PAGE.done["card-saved"] = Words("Your card has been saved.", "カードを登録しました。")


@page("/contracts/{id}/payment")
async def payment(visit: Visit) -> Response:
    return visit.render(
        "payment.html", **await contract_with(visit, _DETAILS), **await visit.query(_CARDS, id=visit.id)
    )


Form(
    path="/contracts/{id}/payment/method",
    mutation="setPaymentDetails",
    id_as="contractId",
    title=Words("Change your way of paying", "お支払い方法の変更"),
    button=Words("Change it", "変更する"),
    done=CHANGED,
    back="/contracts/{id}/payment",
    load=contract_with,
    fields=(usual.payment_method(("DIRECT_DEBIT", "BANK_TRANSFER")), *usual.BANK_ACCOUNT),
    shape=lambda visit, given: usual.with_account_if_debited(visit, given) | {"mandateConfirmed": False},
)


async def _card_form(visit: Visit) -> Facts:
    site = (await visit.query("{ myPage { url } }"))["myPage"]["url"] or f"{visit.request.base_url}my/"
    return {
        **await contract_with(visit),
        "pinned": {"returnUrl": f"{site}contracts/{visit.id}/payment/card/back"},
    }


Form(
    path="/contracts/{id}/payment/card",
    mutation="startCardSetup",
    id_as="contractId",
    title=Words("Save a card", "クレジットカードの登録"),
    button=Words("Go on", "次へ進む"),
    about=Words(
        "You will enter the card on the processor's page, so its number never reaches us.",
        "カード情報は決済会社のページでご入力いただきます。カード番号が当社に届くことはありません。",
    ),
    done=CHANGED,
    back="/contracts/{id}/payment",
    load=_card_form,
    wanted="secret",
    result="card_form.html",
)


@page("/contracts/{id}/payment/card/back")
async def card_entered(visit: Visit) -> Response:
    """The processor sends the customer here. Completing only asks it what has happened, so a GET may."""
    if not (cards := nodes((await visit.query(_CARDS, id=visit.id))["savedCards"])):
        return visit.redirect(f"/contracts/{visit.id}/payment")
    await visit.mutate("completeCardSetup", {"savedCardId": cards[0]["id"]})
    return visit.redirect(f"/contracts/{visit.id}/payment", done="card-saved")


Form(
    path="/account/delivery",
    mutation="updateCustomer",
    title=Words("How you get your bills", "請求書の受取方法"),
    button=Words("Change it", "変更する"),
    done=Words("We have changed how you get your bills.", "請求書の受取方法を変更しました。"),
    back="/account",
    load=own_details,
    fields=(usual.BILL_DELIVERY,),
)
