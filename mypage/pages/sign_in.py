"""Signing in by a mailed code or link, a first registration, and signing out."""

from dataclasses import replace
from urllib.parse import quote, unquote

from starlette.responses import Response

from console.kit import Facts, Visit, Words, fields
from console.kit.fields import Field
from console.kit.routes import safe_path
from mypage import fields as usual
from mypage.kit import APPLICANTS, GUESTS, MY_PAGE, SESSION, SIGNED_IN, Form, keep, page

ASKED_FOR, HEADING_FOR = "yakkan_my_address", "yakkan_my_next"
"""Cookies that outlast the trip to the mail app. They keep the address out of URLs."""
TRIP_SECONDS = 3_600
SIGN_IN = Words("Sign in", "ログイン")
SIGNED_IN_WORDS = Words("You are signed in.", "ログインしました。")
NUMBER = fields.text("number", Words("Customer number", "お客さま番号"))
MY_PAGE.done["signed-out"] = Words("You are signed out.", "ログアウトしました。")


def _code_sent(visit: Visit, _: Facts) -> Response:
    response = visit.redirect("/sign-in/code")
    keep(visit, response, ASKED_FOR, quote(str(visit.form["email"]).strip()), TRIP_SECONDS)
    wanted = visit.param("next")  # absent when another code is asked for
    return keep(visit, response, HEADING_FOR, quote(safe_path(wanted)), TRIP_SECONDS) if wanted else response


def start_session(visit: Visit, payload: Facts, path: str | None = None, done: str | None = None) -> Response:
    """Keeps the payload's token. A second click gets none, and then the first one's stands."""
    response = visit.redirect(
        path or safe_path(unquote(visit.request.cookies.get(HEADING_FOR, ""))), done=done
    )
    for name in (ASKED_FOR, HEADING_FOR):
        keep(visit, response, name, "", 0)
    return keep(visit, response, SESSION, payload["secret"]) if payload["secret"] else response


async def _asked_for(visit: Visit) -> Facts:
    return {
        "initial": {"email": unquote(visit.request.cookies.get(ASKED_FOR, ""))},
        "tried": _was_sent(visit),
    }


async def _link(visit: Visit) -> Facts:
    return {"pinned": {"link": visit.id}, "tried": _was_sent(visit)}


def _was_sent(visit: Visit) -> bool:
    return visit.request.method == "POST"


def _which_customer(facts: Facts) -> list[Field]:
    """Offers the customer number, which few need, once a try has been refused."""
    hint = Words("Only if your address has several.", "同じアドレスで複数の番号をお持ちの場合のみ。")
    return [replace(NUMBER, required=False, hint=hint, rare=True)] * facts["tried"]


Form(
    path="/sign-in",
    roles=GUESTS,
    mutation="requestSignIn",
    title=SIGN_IN,
    button=Words("Send me a code", "確認コードを送る"),
    lead="sign_in.html",
    done=SIGNED_IN_WORDS,
    back="/",
    fields=(usual.email(Words("Email address", "メールアドレス")),),
    finish=_code_sent,
)

Form(
    path="/sign-in/code",
    roles=GUESTS,
    mutation="signIn",
    title=Words("Enter the code", "確認コードの入力"),
    button=SIGN_IN,
    about=Words(
        "We have emailed you a code that works for 15 minutes. If none comes, look in your junk mail.",
        "確認コードをメールでお送りしました。有効期限は15分です。届かない場合は、迷惑メールもご確認ください。",
    ),
    done=SIGNED_IN_WORDS,
    back="/sign-in",
    load=_asked_for,
    fields=lambda facts: [
        usual.email(Words("Email address", "メールアドレス")),
        usual.mailed_code("oneTimeCode", Words("Code", "確認コード（8桁）")),
        *_which_customer(facts),
    ],
    wanted="secret",
    finish=start_session,
)

Form(  # Only the button spends the link, since mail scanners open links too.
    path="/enter/{id}",
    roles=GUESTS,
    mutation="signIn",
    title=SIGN_IN,
    about=Words("Press the button to sign in on this device.", "ボタンを押すと、この端末でログインします。"),
    done=SIGNED_IN_WORDS,
    back="/sign-in",
    load=_link,
    fields=_which_customer,
    wanted="secret",
    finish=start_session,
)

Form(
    path="/register",
    roles=APPLICANTS,
    mutation="register",
    title=Words("Register as a customer", "マイページの利用登録"),
    button=Words("Register", "登録する"),
    about=Words(
        "Have a bill to hand. From now on you will sign in, and get our notices, at this email address.",
        "お手元に請求書をご用意ください。登録後は、このメールアドレスでログインでき、お知らせも届きます。",
    ),
    done=Words("You are registered.", "利用登録が完了しました。"),
    back="/",
    fields=(
        NUMBER,
        usual.SUPPLY_POINT,
        usual.phone(Words("The phone number that you gave us", "ご登録の電話番号"), False),
        fields.yen(
            "billTotal",
            Words("The total of your latest bill", "直近のご請求額"),
            False,
            Words("Only if you gave us no phone number.", "電話番号を登録していない場合のみご入力ください。"),
            keyboard="numeric",
        ),
    ),
    wanted="secret",
    finish=lambda visit, payload: start_session(visit, payload, "/", "register"),
)


@page("/sign-out", SIGNED_IN, ("POST",))
async def sign_out(visit: Visit) -> Response:
    await visit.mutate("signOut", {"everywhere": "everywhere" in visit.form})
    return keep(visit, visit.redirect("/", done="signed-out"), SESSION, "", 0)
