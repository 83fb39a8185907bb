"""A contract's cards at Stripe, with their refunds and chargebacks."""

from starlette.responses import Response

from console.kit import Action, Visit, Words, fields, page
from console.pages.contracts.forms import contract_with

_BACK = "/contracts/{id}/cards"


@page(_BACK)
async def cards(visit: Visit) -> Response:
    facts = await contract_with("dues { payableByCard }")(visit)
    found = await visit.query(
        """query($id: ID!, $after: String) { cardProcessor
            savedCards(contractId: $id, first: 20) {
                edges { node { id startedOn brand lastFour expiresOn inUse } } }
            cardReturns(contractId: $id, first: 30, after: $after) {
                edges { node { kind amount state madeOn charge { batch { id collectOn } } } }
                pageInfo { hasNextPage endCursor } } }""",
        id=visit.id,
        after=visit.param("after"),
    )
    return visit.render("collection/cards.html", contract=facts["contract"], **found)


Action(
    path=f"{_BACK}/new",
    mutation="startCardSetup",
    id_as="contractId",
    title=Words("Make a link to save a card", "カード登録のリンクを発行"),
    about=Words(
        "The customer enters the card on Stripe's page. The contract pays by card from then on, "
        "unless the card is for one payment.",
        "お客さまが Stripe の画面でカードを入力すると、この契約はカード払いになります（都度払い用を除く）。",
    ),
    done=Words("The link is made.", "リンクを発行しました。"),
    back=_BACK,
    load=contract_with(),
    fields=(
        fields.text(
            "returnUrl",
            Words("Page to show afterwards", "登録後に表示するページ"),
            hint=Words("Such as your home page, with https://", "自社サイトなど。https:// から入力します。"),
        ),
        fields.flag("keepMethod", Words("For one payment only", "都度払い用（支払方法は変更しない）")),
    ),
    wanted="secret",
    result="collection/card_link.html",
)

Action(
    path=f"{_BACK}/check",
    mutation="completeCardSetup",
    title=Words("Ask Stripe for the card", "カードの登録を確認"),
    about=Words(
        "If the customer has entered a card, the contract pays with it from now on, unless it is for one "
        "payment.",
        "お客さまの入力が済んでいれば、この契約はそのカードでのお支払いになります（都度払い用を除く）。",
    ),
    done=Words("The card is saved.", "カードを登録しました。"),
    back=_BACK,
    load=contract_with(),
    shape=lambda visit, _: {"savedCardId": visit.param("card") or ""},
)

Action(
    path=f"{_BACK}/refund",
    mutation="refundToCard",
    id_as="contractId",
    title=Words("Refund to the card", "カードに返金"),
    about=Words(
        "Stripe sends the money back at once. This cannot be undone.",
        "Stripe を通じて直ちに返金します。取り消すことはできません。",
    ),
    done=Words("The refund is being sent.", "返金を送信しています。"),
    back=_BACK,
    load=contract_with(),
    fields=(
        fields.yen(
            "amount",
            Words("Amount", "金額"),
            False,
            Words("Blank: all that is due back.", "空欄は返金額の全額。"),
        ),
    ),
    dangerous=True,
)

Action(
    path=f"{_BACK}/charge",
    mutation="payByCard",
    id_as="contractId",
    title=Words("Charge the card now", "カードで今すぐ決済"),
    about=Words(
        "Do this only at the customer's request. It pays the open invoices that no batch is collecting, and "
        "cannot be undone.",
        "お客さまから依頼があった場合にだけ行ってください。収納中でない未払いの請求を決済します。"
        "取り消すことはできません。",
    ),
    done=Words("The card is being charged.", "決済を開始しました。"),
    back=_BACK,
    load=contract_with(),
    fields=(fields.yen("amount", Words("Amount agreed with the customer", "お客さまに確認した金額")),),
    shape=lambda visit, given: given | {"savedCardId": visit.param("card")},
    wanted="cardPayment { batch { id } }",
    then=lambda payload: f"/collections/{payload['cardPayment']['batch']['id']}",
    dangerous=True,
)
