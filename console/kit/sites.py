"""A set of pages under one path. The console is one, and My Page is another."""

from dataclasses import dataclass, field
from urllib.parse import urlencode

from starlette.responses import RedirectResponse, Response
from starlette.routing import BaseRoute, Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from domain.problems import Words


class _Assets(StaticFiles):
    """Serves static files. Browsers may cache them, but briefly, so that an upgrade soon shows."""

    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Cache-Control"] = "max-age=300"
        return response


@dataclass(frozen=True, eq=False)
class Site:
    root: str
    package: str
    """Holds its `static` and `templates`. For a template that it lacks, it gets the console's."""
    pages: list[Route] = field(default_factory=list)
    done: dict[str, Words] = field(default_factory=dict)
    """The message after each action. A URL carries only the key, so a link cannot put text on a page."""
    titles: dict[str, Words] = field(default_factory=dict)
    """The title of the first form declared for each mutation."""

    def url(self, path: str, **query: object) -> str:
        given = {name: value for name, value in query.items() if value not in (None, "")}
        return f"{self.root}{path}" + (f"{'&' if '?' in path else '?'}{urlencode(given)}" if given else "")

    def assets(self) -> StaticFiles:
        return _Assets(packages=[(self.package, "static")])

    def routes(self) -> list[BaseRoute]:
        return [
            Route(self.root, RedirectResponse(f"{self.root}/")),
            Mount(f"{self.root}/static", self.assets()),
            # So that /contracts/new is not taken for /contracts/{id}.
            *sorted(self.pages, key=lambda route: (route.path == self.url(ANY_PATH), route.path.count("{"))),
        ]


ANY_PATH = "/{rest:path}"
CONSOLE = Site("/console", "console")
