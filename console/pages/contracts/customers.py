"""A customer's page and details, and handing a contract to another customer (名義変更)."""

from dataclasses import replace
from functools import partial

from starlette.responses import Response

from console.kit import Action, Facts, Visit, Words, fields, nodes, page
from console.kit.visit import retailer_names
from console.pages.arrears.debtors import ARRANGEMENT, STANDING
from console.pages.contracts import duplicates, forms
from console.pages.contracts.forms import latest, on_contract, tick
from console.pages.contracts.notes import NOTE
from console.pages.contracts.search import ROW

_DETAILS = "name kana postalCode address phone email"
DETAILS = (
    fields.text("name", Words("Name", "氏名・名称")),
    fields.text("kana", Words("Kana", "フリガナ"), False),
    fields.phone("phone", Words("Phone", "電話番号"), False),
    fields.email("email", Words("Email", "メールアドレス"), False),
    fields.postal_code("postalCode", Words("Postal code", "郵便番号"), False),
    fields.text("address", Words("Address", "住所"), False, forms.FILLED_IN, control="wide"),
)
_NUMBER = fields.text(
    "number",
    Words("Customer number", "お客さま番号"),
    False,
    Words("Blank: an automatic one.", "空欄なら自動で付けます。"),
)
_DELIVERY = fields.choice(
    "billDelivery",
    Words("Invoices go", "請求書のお届け方法"),
    "BillDelivery",
    required=False,
    hint=Words(
        "Standard: paper, unless the plan charges for it.",
        "標準は郵送です（郵送が有料のプランではWebのみ）。",
    ),
)


@page("/customers/{id}")
async def customer(visit: Visit) -> Response:
    found = await visit.record(
        f"""query($id: ID!, $after: String, $notes: String) {{ customer(id: $id) {{
            id number formerNumbers billDelivery erasedOn keptUntil {_DETAILS}
            notes(first: 20, after: $notes) {{ edges {{ node {{ {NOTE} }} }}
                pageInfo {{ hasNextPage endCursor }} }}
            arrears {{ {STANDING} }}
            arrangements(first: 10) {{ edges {{ node {{ {ARRANGEMENT} }} }} }}
            stepsTaken(first: 10) {{ edges {{ node {{ action takenOn amount withdrawn }} }} }}
            {latest("history", f"since {_DETAILS}", 20)}
            contracts(first: 30, after: $after) {{
                edges {{ node {{ {ROW} }} }} pageInfo {{ hasNextPage endCursor }} }} }} }}""",
        notes=visit.param("notes"),
    )
    return visit.render("contracts/customer.html", customer=found, retailers=await retailer_names(visit))


async def load_customer(visit: Visit) -> Facts:
    found = await visit.record(
        f"query($id: ID!) {{ customer(id: $id) {{ number billDelivery {_DETAILS} }} }}"
    )
    return {"subject": found["name"], "initial": found}


async def _rehearsed(visit: Visit, mutation: str, given: Facts) -> Facts:
    return await visit.rehearse(mutation, given, "customer { keptUntil }")


Action(
    path="/customers/new",
    mutation="createCustomer",
    title=Words("Register a customer", "お客さまを登録"),
    about=Words(
        "The application comes next. For someone who is already a customer, start from their page.",
        "続けて契約の申込を入力します。登録済みのお客さまは、お客さまの画面から申し込んでください。",
    ),
    done=Words("The customer is registered.", "お客さまを登録しました。"),
    back="/contracts",
    fields=(*DETAILS, _NUMBER, _DELIVERY),
    caution=duplicates.likely,
    effect=duplicates.EFFECT,
    wanted="customer { id }",
    then=lambda payload: f"/customers/{payload['customer']['id']}/sign-up",
)
Action(
    path="/customers/{id}/edit",
    mutation="updateCustomer",
    edits=True,
    id_as="customerId",
    title=Words("Change the customer's details", "お客さま情報を変更"),
    about=Words(
        "For the same person. To hand a contract to someone else, use its change of name.",
        "同じ方の情報を変更します。別の方へ引き継ぐときは、契約の名義変更を使ってください。",
    ),
    done=Words("The details are changed.", "お客さま情報を変更しました。"),
    back="/customers/{id}",
    load=load_customer,
    fields=(*DETAILS, _NUMBER, _DELIVERY),
    shape=lambda _, given: dict.fromkeys(("number", *_DETAILS.split()), "") | given,
)
Action(
    path="/customers/{id}/erase",
    mutation="eraseCustomer",
    id_as="customerId",
    title=Words("Erase personal details", "個人情報を消去"),
    done=Words("The personal details are erased.", "個人情報を消去しました。"),
    back="/customers/{id}",
    load=load_customer,
    preview=_rehearsed,
    effect="contracts/effect_erasure.html",
    dangerous=True,
)


async def _candidates(visit: Visit) -> Facts:
    found = await visit.query(
        """query($text: String) { customers(search: $text, first: 30) {
            edges { node { id name phone address } } } }""",
        text=visit.param("successor") or "",
    )
    options = [
        (one["id"], " · ".join(filter(None, (one["name"], one["phone"], one["address"]))))
        for one in nodes(found["customers"])
    ]
    return {**await forms.contract_with()(visit), "candidates": options}


on_contract(
    "transfer",
    mutation="transferContract",
    title=Words("Change of name", "名義変更"),
    done=Words("The contract is handed over.", "名義を変更しました。"),
    load=_candidates,
    lead="contracts/successor_search.html",
    fields=lambda facts: (
        fields.choice(
            "customerId",
            Words("Successor", "新しい名義人"),
            facts["candidates"],
            hint=Words(
                "If they are not here, register them first.",
                "見つからない場合は、先にお客さまを登録してください。",
            ),
        ),
        fields.day("on", Words("Day of the succession", "承継日"), False),
        fields.text("note", Words("Note", "メモ"), False),
        tick("consented", Words("We have consented", "当社が承諾済み")),
        replace(forms.METHOD, heading=Words("How the successor pays", "新しい名義人のお支払い")),
        *forms.PAYMENT_FIELDS,
    ),
    preview=partial(forms.rehearsed, wanted="balance depositBalance customer { name }"),
    effect="contracts/effect_succession.html",
)
