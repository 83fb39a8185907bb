"""Adapts the console's pages and forms to households. The session's cookie holds an ordinary API token."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response

from console.kit import Action, Facts, Visit, cookies
from console.kit.routes import Page, open_page, serve, to_sign_in
from console.kit.sites import Site
from domain.access.rights import Role
from domain.problems import ErrorCode, Refusal, Words
from resolvers.core.admission import Gate
from resolvers.core.context import Context

MY_PAGE = Site("/my", "mypage")
SESSION, VISITOR = "yakkan_my_session", "yakkan_my_visitor"
MAX_FORM_BYTES = 16 * 1024
_LOOK = "{ myPage { enabled name colour url logoDigest phone canMail } }"

GUESTS, APPLICANTS, CUSTOMERS = (Role.GUEST,), (Role.APPLICANT,), (Role.CUSTOMER,)
SIGNED_IN = (*APPLICANTS, *CUSTOMERS)
ANYONE = (*GUESTS, *SIGNED_IN)


@dataclass
class HouseholdVisit(Visit):
    site: ClassVar[Site] = MY_PAGE
    look: Facts = field(default_factory=dict)

    def render(self, template: str, /, *, status: int = 200, **values: object) -> Response:
        return super().render(template, status=status, look=self.look, **values)


def keep(visit: Visit, response: Response, name: str, value: str, seconds: int | None = None) -> Response:
    cookies.keep(visit.request, response, name, value, seconds, MY_PAGE)
    return response


def page(
    path: str, roles: Sequence[Role] = CUSTOMERS, methods: Sequence[str] = ("GET",)
) -> Callable[[Page], Page]:
    """Registers a page for some roles. One for guests alone takes everybody as a guest."""

    def register(show: Page) -> Page:
        async def admitted(request: Request) -> Response:
            token = "" if roles == GUESTS else request.cookies.get(SESSION, "")
            context = await _admit(request, token)
            is_guest = context.caller.role is Role.GUEST
            secret = (request.cookies.get(VISITOR) or secrets.token_hex(16)) if is_guest else token
            visit = HouseholdVisit(request, context, cookies.csrf_token(secret))
            visit.look = (await visit.query(_LOOK))["myPage"]
            if not visit.look["enabled"]:
                return PlainTextResponse("Not Found", 404)
            if context.caller.role not in roles:
                return to_sign_in(request, MY_PAGE) if is_guest else visit.redirect("/")
            response = await serve(show, visit, secret, MAX_FORM_BYTES)
            is_new = is_guest and VISITOR not in request.cookies and isinstance(response, HTMLResponse)
            return keep(visit, response, VISITOR, secret) if is_new else response

        open_page(path, methods, MY_PAGE)(admitted)
        return show

    return register


async def _admit(request: Request, token: str) -> Context:
    """Admits the holder of a household's token as such, and everybody else as a guest."""
    gate: Gate = request.state.gate
    who = (cookies.language(request), request.state.request_id, request.scope.get("client"))
    if token:
        try:
            context = await gate.admit(f"Bearer {token}", *who)
        except Refusal as refusal:
            if refusal.problem.code is not ErrorCode.UNAUTHENTICATED:
                raise
        else:
            if context.caller.role in SIGNED_IN:
                return context
    return await gate.admit_guest(*who)


@dataclass(kw_only=True)
class Form(Action):
    """A form for one mutation."""

    site: ClassVar[Site] = MY_PAGE
    roles: Sequence[Role] = CUSTOMERS
    button: Words | None = None
    """The words on the button that acts. Default: the title."""
    finish: Callable[[Visit, Facts], Response] | None = None
    """Makes the response from the payload, where a redirect alone is not enough."""

    def _register(self, show: Page) -> None:
        page(self.path, self.roles, ("GET", "POST"))(show)

    def _finish(self, visit: Visit, facts: Facts, payload: Facts) -> Response:
        return self.finish(visit, payload) if self.finish else super()._finish(visit, facts, payload)
