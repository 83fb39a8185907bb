"""Puts My Page's routes together, under /my."""

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from console.kit.sites import CONSOLE
from mypage.kit import MY_PAGE
from mypage.pages import account, bills, frame, home, joining, moving, pay, payment, plan, sign_in, usage  # noqa: F401


def routes() -> list[BaseRoute]:
    return [Route(MY_PAGE.url("/drafts.js"), _drafts), *MY_PAGE.routes()]


async def _drafts(request: Request) -> Response:
    """Serves the console's script from here, since a proxy may keep households out of /console."""
    return await CONSOLE.assets().get_response("drafts.js", request.scope)
