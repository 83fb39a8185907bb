"""Registers pages, and wraps each with the session check, the CSRF check and an error page."""

import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import wraps
from typing import Any

from starlette.datastructures import FormData
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import RedirectResponse, Response
from starlette.routing import Route

from console.kit import cookies
from console.kit.sites import CONSOLE, Site
from console.kit.templates import html
from console.kit.visit import Refused, Visit
from domain.problems import Cause, ErrorCode, Refusal
from resolvers import access
from resolvers.core.failures import problem_for
from resolvers.core.mutations import user_error

Page = Callable[[Visit], Awaitable[Response]]
OpenPage = Callable[[Request], Awaitable[Response]]

ROUTES = CONSOLE.pages
SECOND_FACTOR = "/second-factor"
MAX_FORM_BYTES = 256 * 1024
_STATUSES = {ErrorCode.FORBIDDEN: 403, ErrorCode.NOT_FOUND: 404, ErrorCode.INTERNAL: 500}

BAD_FORM = Cause(
    "bad_form_body",
    ErrorCode.LIMIT_EXCEEDED,
    "What was sent is malformed, or larger than {limit:,} bytes; nothing was done.",
    "送信内容の形式が正しくないか、{limit:,}バイトを超えているため、実行しませんでした。",
)


def open_page(
    path: str, methods: Sequence[str] = ("GET",), site: Site = CONSOLE
) -> Callable[[OpenPage], OpenPage]:
    """Registers a page that needs no session."""

    def register(show: OpenPage) -> OpenPage:
        @wraps(show)
        async def endpoint(request: Request) -> Response:
            try:
                return await show(request)
            except ClientDisconnect:
                raise
            except Exception as error:
                status, values = _status_and_errors(request, error)
                return html(request, cookies.language(request), "error_signed_out.html", values, status, site)

        site.pages.append(Route(site.url(path), endpoint, methods=list(methods)))
        return show

    return register


def page(
    path: str, methods: Sequence[str] = ("GET",), *, most_bytes: int = MAX_FORM_BYTES
) -> Callable[[Page], Page]:
    """Registers a page for signed-in users. A POST's form is read, and its CSRF token checked, first."""

    def register(show: Page) -> Page:
        async def admitted(request: Request) -> Response:
            secret, state = request.cookies.get(cookies.SESSION, ""), request.state
            found = await access.admit(
                state.gate.runtime, secret, cookies.language(request), state.request_id
            )
            if found is None:
                return to_sign_in(request, CONSOLE)
            if found.lacks_second_factor and not path.startswith((SECOND_FACTOR, "/sign-out")):
                return RedirectResponse(CONSOLE.url(SECOND_FACTOR), 303)
            visit = Visit(request, found.context, cookies.csrf_token(secret))
            return await serve(show, visit, secret, most_bytes)

        admitted.__name__ = show.__name__
        open_page(path, methods)(admitted)
        return show

    return register


def to_sign_in(request: Request, site: Site) -> Response:
    back = request.url.path.removeprefix(site.root) + (request.url.query and f"?{request.url.query}")
    return RedirectResponse(site.url("/sign-in", next=back if request.method == "GET" else None), 303)


async def serve(show: Page, visit: Visit, secret: str, most_bytes: int = MAX_FORM_BYTES) -> Response:
    """Runs a page, and shows a refusal in its frame. A form must carry the CSRF token of `secret`."""
    request = visit.request
    request.state.caller = visit.context.caller.id
    try:
        if request.method == "POST":
            visit.form = await read_form(request, most_bytes)
            cookies.check_csrf(request, secret, visit.form.get("csrf"))
        return await show(visit)
    except (Refusal, Refused) as error:
        status, values = _status_and_errors(request, error)
        return visit.render("error.html", status=status, back=safe_path(visit.param("next")), **values)
    finally:
        await visit.form.close()


async def read_form(request: Request, max_bytes: int = MAX_FORM_BYTES) -> FormData:
    """Reads a posted form. Only a file may be large, since it goes to disk while fields stay in memory."""
    if not request.headers.get("content-type", "").startswith("multipart/form-data"):
        max_bytes = min(max_bytes, MAX_FORM_BYTES)
    declared = request.headers.get("content-length", "")
    if not declared.isdecimal() or int(declared[:20]) > max_bytes:
        raise BAD_FORM(limit=max_bytes)
    max_fields = 500 if max_bytes <= MAX_FORM_BYTES else 10
    try:
        return await request.form(max_files=1, max_fields=max_fields, max_part_size=MAX_FORM_BYTES)
    except HTTPException:
        raise BAD_FORM(limit=max_bytes) from None


def safe_path(path: str | None) -> str:
    """Returns a `next` path if it lies within the site, or else "/", since anyone may have written it."""
    return (
        path if path and re.fullmatch(r"(/[\w-]+)*/?(\?[!-~]*)?", path, re.ASCII) and path[0] == "/" else "/"
    )


def _status_and_errors(request: Request, error: Exception) -> tuple[int, dict[str, Any]]:
    errors: Sequence[Mapping[str, Any]]
    if isinstance(error, Refused):
        errors = error.errors
    else:
        problem = problem_for(error, request.state.request_id)
        errors = [user_error(problem, cookies.language(request))._asdict()]
    return _STATUSES.get(errors[0]["code"], 400), {"errors": errors}
