"""Signing in and out, one's own password, and the choice of language."""

import secrets

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from console.kit import Action, Facts, Visit, Words, cookies, fields, page
from console.kit.routes import open_page, read_form, safe_path
from console.kit.templates import html
from console.kit.visit import url
from domain.problems import Refusal, language_of
from resolvers import access

YEAR_SECONDS = 366 * 86_400


@open_page("/sign-in", ("GET", "POST"))
async def sign_in(request: Request) -> Response:
    if request.method != "POST":
        return _form(request)
    form = await read_form(request, 4_096)
    login, address = str(form.get("login", "")), request.client.host if request.client else ""
    try:
        cookies.check_csrf(request, request.cookies.get(cookies.GUEST, ""), form.get("csrf"))
        secret = await access.sign_in(
            request.state.gate.runtime, login, str(form.get("password", "")), address
        )
    except Refusal as refusal:
        return _form(request, login, refusal)
    return _signed_in(request, secret)


@open_page("/enter/{secret}", ("GET", "POST"))
async def follow_link(request: Request) -> Response:
    """Signs in by a link. Only the button spends it, since mail scanners and chat previews open links too."""
    if request.method != "POST":
        return _form(request, by_link=True)
    form = await read_form(request, 4_096)
    try:
        cookies.check_csrf(request, request.cookies.get(cookies.GUEST, ""), form.get("csrf"))
        return _signed_in(
            request, await access.follow_link(request.state.gate.runtime, request.path_params["secret"])
        )
    except Refusal as refusal:
        return _form(request, "", refusal)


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


def _form(
    request: Request, login: str = "", refusal: Refusal | None = None, *, by_link: bool = False
) -> Response:
    language, guest = cookies.language(request), request.cookies.get(cookies.GUEST) or secrets.token_hex(16)
    values = {
        "csrf": cookies.csrf_token(guest),
        "login": login,
        "by_link": by_link,
        "fault": refusal and refusal.problem.message(language),
        "after": safe_path(request.query_params.get("next")),
        "can_keep": cookies.can_keep(request),
    }
    response = html(request, language, "access/sign_in.html", values)
    cookies.keep(request, response, cookies.GUEST, guest)
    return response


def _signed_in(request: Request, secret: str) -> Response:
    response = RedirectResponse(url(safe_path(request.query_params.get("next"))), 303)
    cookies.keep(request, response, cookies.SESSION, secret)
    return response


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
    back="/",
    load=_count_attempt,
    fields=(
        fields.password("currentPassword", Words("Current password", "現在のパスワード")),
        *fields.new_password(Words("New password", "新しいパスワード")),
    ),
)
