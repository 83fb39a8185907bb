"""Puts the console's routes together, under /console."""

import importlib
import pkgutil

from starlette.responses import RedirectResponse, Response
from starlette.routing import BaseRoute, Route

from console import pages
from console.kit.routes import page
from console.kit.sites import ANY_PATH, CONSOLE
from console.kit.visit import NO_SUCH_PAGE, Visit

for module in pkgutil.walk_packages(pages.__path__, f"{pages.__name__}."):
    importlib.import_module(module.name)


@page(ANY_PATH)
async def no_such_page(_: Visit) -> Response:
    raise NO_SUCH_PAGE()


def routes() -> list[BaseRoute]:
    return [Route("/", RedirectResponse(CONSOLE.url("/"))), *CONSOLE.routes()]
