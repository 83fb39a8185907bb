"""The customer's own details: contacts, mail address, how bills arrive, and notices."""

from starlette.responses import Response

from console.kit import Facts, Visit, Words, fields
from mypage import fields as usual
from mypage.kit import Form, page
from mypage.pages.sign_in import start_session

CUSTOMER = "id number name kana postalCode address phone email billDelivery"


async def own_details(visit: Visit) -> Facts:
    customer = (await visit.query(f"{{ viewer {{ customer {{ {CUSTOMER} }} }} }}"))["viewer"]["customer"]
    return {"customer": customer, "initial": customer, "pinned": {"customerId": customer["id"]}}


async def _customer(visit: Visit) -> Facts:
    return {"customer": (await own_details(visit))["customer"]}


@page("/account")
async def account(visit: Visit) -> Response:
    return visit.render("account.html", **await _customer(visit))


@page("/notices")
async def notices(visit: Visit) -> Response:
    found = await visit.query(
        """query($after: String) { notices(after: $after, first: 10) {
            edges { node { title body datedOn state } } pageInfo { hasNextPage endCursor } } }"""
    )
    return visit.render("notices.html", **found)


Form(
    path="/account/contact",
    mutation="updateCustomer",
    edits=True,
    title=Words("Change your contact details", "ご連絡先の変更"),
    button=Words("Save", "変更する"),
    about=Words(
        "This is where our post goes. If you are moving, use “Move house” on your contract instead.",
        "郵便物の送付先です。お引越しの場合は、ご契約の「お引越し」からお手続きください。",
    ),
    done=Words("Your contact details have been changed.", "ご連絡先を変更しました。"),
    back="/account",
    load=own_details,
    fields=(
        usual.postal_code("postalCode", Words("Postal code", "郵便番号"), False),
        fields.text("address", Words("Address", "ご住所"), autocomplete="street-address"),
        usual.phone(Words("Phone number", "電話番号"), False),
    ),
    shape=lambda _, given: usual.or_cleared(given, "postalCode", "phone"),
)

Form(
    path="/account/email",
    mutation="requestEmailChange",
    title=Words("Change your email address", "メールアドレスの変更"),
    button=Words("Send the codes", "確認コードを送る"),
    about=Words(
        "We will email one code to your current address and one to the new one. If you can no longer read "
        "the current one, please contact us.",
        "現在のアドレスと新しいアドレスに、それぞれ確認コードをお送りします。"
        "現在のアドレスが使えない場合は、窓口へお問い合わせください。",
    ),
    done=Words("We have emailed the codes.", "確認コードをお送りしました。"),
    back="/account",
    fields=(usual.email(Words("New email address", "新しいメールアドレス")),),
    then=lambda _: "/account/email/codes",
)

Form(
    path="/account/email/codes",
    mutation="confirmEmailChange",
    title=Words("Enter the codes", "確認コードの入力"),
    button=Words("Change the address", "アドレスを変更する"),
    about=Words("Other devices will be signed out.", "変更すると、ほかの端末はログアウトされます。"),
    done=Words("Your email address has been changed.", "メールアドレスを変更しました。"),
    back="/account",
    load=_customer,
    fields=lambda facts: [
        *[
            usual.mailed_code(
                "oldAddressCode", Words("Code sent to your current address", "現在のアドレスに届いたコード")
            )
        ]
        * bool(facts["customer"]["email"]),
        usual.mailed_code(
            "newAddressCode", Words("Code sent to the new address", "新しいアドレスに届いたコード")
        ),
    ],
    wanted="secret",
    finish=lambda visit, payload: start_session(visit, payload, "/account", "account-email-codes"),
)
