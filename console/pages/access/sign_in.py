"""Signing in and out, one's own password, and the choice of language."""

import re
import secrets
from collections.abc import Awaitable, Callable
from urllib.parse import quote, unquote

from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from console.kit import Action, Facts, Visit, Words, cookies, fields, page
from console.kit.routes import open_page, read_form, safe_path
from console.kit.templates import html
from console.kit.visit import url
from domain.problems import Refusal, language_of
from resolvers import access
from resolvers.access import SignedIn
from services.core.runtime import Runtime

YEAR_SECONDS = 366 * 86_400
PROVIDER_SECONDS = 600
MARKS_KEPT = 10
"""For how many accounts a shared browser remembers that it has signed in."""

Step = Callable[[Runtime, FormData], Awaitable[SignedIn]]


async def _step(request: Request, asks: str, take: Step) -> Response:
    """Shows one of the forms for signing in, or takes its answer."""
    if request.method != "POST":
        return _form(request, asks)
    form = await read_form(request, 4_096)
    try:
        cookies.check_csrf(request, request.cookies.get(cookies.GUEST, ""), form.get("csrf"))
        signed_in = await take(request.state.gate.runtime, form)
    except Refusal as refusal:
        again = asks if refusal.problem.field else "password"
        return _form(request, again, str(form.get("login", "")), refusal)
    return _let_in(request, signed_in, request.query_params.get("next"))


@open_page("/sign-in", ("GET", "POST"))
async def sign_in(request: Request) -> Response:
    def take(runtime: Runtime, form: FormData) -> Awaitable[SignedIn]:
        login, password = str(form.get("login", "")), str(form.get("password", ""))
        address = request.client.host if request.client else ""
        return access.sign_in(runtime, login, password, address, _marks(request))

    return await _step(request, "password", take)


@open_page("/sign-in/code", ("GET", "POST"))
async def give_code(request: Request) -> Response:
    secret = request.cookies.get(cookies.SESSION, "")
    return await _step(
        request, "code", lambda runtime, form: access.give_code(runtime, secret, str(form.get("code", "")))
    )


@open_page("/enter/{secret}", ("GET", "POST"))
async def follow_link(request: Request) -> Response:
    """Signs in by a link. Only the button spends it, since mail scanners and chat previews open links too."""
    secret = request.path_params["secret"]
    return await _step(request, "link", lambda runtime, _: access.follow_link(runtime, secret))


@open_page("/sign-in/provider")
async def through_provider(request: Request) -> Response:
    """Sends the browser to the OpenID Connect provider, and takes it back from there."""
    runtime, given = request.state.gate.runtime, request.query_params
    if not runtime.provider:
        return _form(request, "password")
    here = str(request.url.replace(query=""))
    try:
        if "state" not in given:
            secret = secrets.token_urlsafe(32)
            response = RedirectResponse(await access.address_to_sign_in(runtime.provider, secret, here), 303)
            kept = f"{secret}.{quote(safe_path(given.get('next')), safe='')}"
            cookies.keep(request, response, cookies.AT_PROVIDER, kept, PROVIDER_SECONDS)
            return response
        secret, _, after = request.cookies.get(cookies.AT_PROVIDER, "").partition(".")
        answer = access.Answer(given.get("code", ""), given["state"])
        identity = await access.identify(runtime.provider, secret, here, answer)
        return _let_in(request, await access.sign_in_as(runtime, identity), unquote(after))
    except Refusal as refusal:
        return _form(request, "password", refusal=refusal)


@page("/sign-out", ("POST",))
async def sign_out(visit: Visit) -> Response:
    await access.sign_out(visit.context.runtime, visit.request.cookies[cookies.SESSION])
    response = visit.redirect("/sign-in")
    cookies.keep(visit.request, response, cookies.SESSION, "", 0)
    return response


@open_page("/language/{language}")
async def choose_language(request: Request) -> Response:
    response = RedirectResponse(url(safe_path(request.query_params.get("next"))), 303)
    cookies.keep(
        request, response, cookies.LANGUAGE, language_of(request.path_params["language"]), YEAR_SECONDS
    )
    return response


def _form(request: Request, asks: str, login: str = "", refusal: Refusal | None = None) -> Response:
    language, guest = cookies.language(request), request.cookies.get(cookies.GUEST) or secrets.token_hex(16)
    values = {
        "csrf": cookies.csrf_token(guest),
        "login": login,
        "asks": asks,
        "has_provider": bool(request.state.gate.runtime.provider),
        "fault": refusal and refusal.problem.message(language),
        "after": safe_path(request.query_params.get("next")),
        "can_keep": cookies.can_keep(request),
    }
    response = html(request, language, "access/sign_in.html", values)
    cookies.keep(request, response, cookies.GUEST, guest)
    return response


def _let_in(request: Request, signed_in: SignedIn, after: str | None) -> Response:
    if signed_in.awaits_code:
        response = RedirectResponse(url("/sign-in/code", next=safe_path(after)), 303)
    else:
        response = RedirectResponse(url(safe_path(after)), 303)
    cookies.keep(request, response, cookies.SESSION, signed_in.secret)
    if not signed_in.awaits_code:
        marks = list(dict.fromkeys([signed_in.mark, *_marks(request)]))[:MARKS_KEPT]
        cookies.keep(request, response, cookies.SIGNED_IN_BEFORE, ".".join(marks), YEAR_SECONDS)
    return response


def _marks(request: Request) -> list[str]:
    return re.findall("[0-9a-f]{32}", request.cookies.get(cookies.SIGNED_IN_BEFORE, ""))[:MARKS_KEPT]


async def _count_attempt(visit: Visit) -> Facts:
    if visit.request.method == "POST":
        await access.count_password_change(visit.context.runtime, visit.context.caller)
    return {}


Action(
    path="/password",
    mutation="changePassword",
    title=Words("Change your password", "パスワードの変更"),
    about=Words("You will then sign in again.", "変更後は、もう一度ログインしてください。"),
    done=Words("Your password has been changed.", "パスワードを変更しました。"),
    back="/second-factor",
    load=_count_attempt,
    fields=(
        fields.password("currentPassword", Words("Current password", "現在のパスワード")),
        *fields.new_password(Words("New password", "新しいパスワード")),
    ),
)
