"""My Page's settings, and what staff do about a customer's sign-in."""

import base64

from starlette.datastructures import UploadFile
from starlette.responses import Response

from console.kit import Action, Facts, Refused, Visit, Words, fields, page
from console.pages.imports import NO_FILE
from console.pages.settings import SAVED
from domain.self_service.my_page import MAX_LOGO_BYTES
from schema.mutation_documents import right_for

_SETTINGS = "{ myPage { enabled name colour url logoDigest canMail } }"
_LINK_MADE = Words("The link has been made.", "リンクを発行しました。")


async def _settings(visit: Visit) -> Facts:
    found = (await visit.query(_SETTINGS))["myPage"]
    return {"site": found, "initial": found, "address": found["url"] or f"{visit.request.base_url}my/"}


@page("/settings/my-page")
async def my_page(visit: Visit) -> Response:
    return visit.render("my_page.html", **await _settings(visit), refusal=None, max_bytes=MAX_LOGO_BYTES)


@page("/settings/my-page/logo", ("POST",))
async def set_logo(visit: Visit) -> Response:
    visit.context.caller.require(right_for("setMyPage"))
    given, image = visit.form.get("file"), b""
    if "remove" not in visit.form:
        if not isinstance(given, UploadFile) or not given.filename:
            raise NO_FILE()
        image = await given.read() or b" "  # an empty file is refused, and does not remove the logo
    try:
        await visit.mutate("setMyPage", {"logo": base64.b64encode(image).decode()})
    except Refused as refused:
        said = refused.errors[0]["message"]
        return visit.render("my_page.html", **await _settings(visit), refusal=said, max_bytes=MAX_LOGO_BYTES)
    return visit.redirect("/settings/my-page", done="settings-my-page-edit")


Action(
    path="/settings/my-page/edit",
    mutation="setMyPage",
    edits=True,
    title=Words("Set up My Page", "マイページを設定"),
    done=SAVED,
    back="/settings/my-page",
    load=_settings,
    fields=(
        fields.flag("enabled", Words("Households can use My Page", "マイページを公開する")),
        fields.text("name", Words("Name at the top", "表示する名称")),
        fields.code("colour", Words("Colour", "テーマカラー"), example="#0b5c7a"),
        fields.text(
            "url",
            Words("Its public address", "公開URL"),
            False,
            Words(
                "Without it, mails carry a code and no link.",
                "空欄の場合、メールには確認コードだけを記載します。",
            ),
            control="wide",
            example="https://example.com/my/",
        ),
    ),
    shape=lambda _, given: {"url": ""} | given,
)

Action(
    path="/settings/my-page/link",
    mutation="createMyPageLink",
    title=Words("Make a link for a mail address", "メールアドレスのリンクを発行"),
    about=Words(
        "Whoever opens it is taken to own that address. Use it to try joining without a mail server.",
        "リンクを開いた人は、このアドレスの持ち主として扱われます。メールサーバーなしで申込を試すときに使います。",
    ),
    done=_LINK_MADE,
    back="/settings/my-page",
    load=_settings,
    fields=(fields.code("email", Words("Mail address", "メールアドレス"), example="mihon@example.com"),),
    wanted="secret",
    result="my_page_link.html",
)


async def _customer(visit: Visit) -> Facts:
    found = await visit.record("query($id: ID!) { customer(id: $id) { name } }")
    return {"subject": found["name"], "address": (await _settings(visit))["address"]}


Action(
    path="/customers/{id}/my-page-link",
    mutation="createMyPageLink",
    id_as="customerId",
    title=Words("Make a link into My Page", "マイページのリンクを発行"),
    about=Words(
        "Whoever opens it can act as this customer for 12 hours.",
        "リンクを開いた人は、12時間このお客さまとして操作できます。",
    ),
    done=_LINK_MADE,
    back="/customers/{id}",
    load=_customer,
    wanted="secret",
    result="my_page_link.html",
)

Action(
    path="/customers/{id}/sign-out",
    mutation="endCustomerSessions",
    id_as="customerId",
    title=Words("Sign out of My Page", "マイページからログアウトさせる"),
    about=Words(
        "This ends their sessions on every device. If a stranger can read their mail, change the address.",
        "すべての端末のログインを終了します。メールが第三者に読まれている場合は、アドレスも変更してください。",
    ),
    done=Words("The customer has been signed out.", "ログインを終了しました。"),
    back="/customers/{id}",
    load=_customer,
)
