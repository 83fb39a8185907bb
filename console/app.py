"""Puts the console's routes together, under /console."""

import importlib
import pkgutil

from starlette.responses import RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from console import pages
from console.kit.routes import ROUTES, page
from console.kit.visit import NO_SUCH_PAGE, ROOT, Visit

for module in pkgutil.walk_packages(pages.__path__, f"{pages.__name__}."):
    importlib.import_module(module.name)


@page("/{rest:path}")
async def no_such_page(_: Visit) -> Response:
    raise NO_SUCH_PAGE()


class _Assets(StaticFiles):
    """Serves static files. Browsers may cache them, but briefly, so that an upgrade soon shows."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "max-age=300"
        return response


def routes() -> list[BaseRoute]:
    return [
        *(Route(path, RedirectResponse(f"{ROOT}/")) for path in ("/", ROOT)),
        Mount(f"{ROOT}/static", _Assets(packages=[("console", "static")])),
        # So that /contracts/new is not taken for /contracts/{id}.
        *sorted(ROUTES, key=lambda route: (route.endpoint.__name__ == "no_such_page", route.path.count("{"))),
    ]
