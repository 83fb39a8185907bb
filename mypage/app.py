"""Puts My Page's routes together, under /my."""

from starlette.routing import BaseRoute

from mypage.kit import MY_PAGE
from mypage.pages import account, bills, frame, home, joining, moving, pay, payment, plan, sign_in, usage  # noqa: F401


def routes() -> list[BaseRoute]:
    return MY_PAGE.routes()
