"""One request by a signed-in user: the GraphQL documents that it runs, and the page that it gets."""

from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, ClassVar

from starlette.datastructures import FormData
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from console.kit.fields import Field, FormState
from console.kit.sites import CONSOLE, Site
from console.kit.templates import html
from console.kit.wording import Wording
from domain.access.rights import Right
from domain.problems import Cause, ErrorCode, Language
from resolvers.core.context import Context
from resolvers.core.mutations import rehearsal_context
from schema.mutation_documents import may_wait, mutation_document
from schema.root import execute

ROOT, DONE, url = CONSOLE.root, CONSOLE.done, CONSOLE.url

NO_SUCH_PAGE = Cause(
    "no_such_page",
    ErrorCode.NOT_FOUND,
    "There is no such page or record.",
    "そのページまたは記録はありません。",
)


class Refused(Exception):
    """The API refused. Each error has a `code` and a `message`, and may have a `field` and a `clause`."""

    def __init__(self, errors: Sequence[Mapping[str, Any]], awaits: str | None = None) -> None:
        super().__init__()
        self.awaits = awaits
        """The request that was kept for approval instead, if `awaitsApproval` was selected."""
        self.errors = [{"field": None, **error.get("extensions", {}), **error} for error in errors]


@dataclass
class Visit:
    site: ClassVar[Site] = CONSOLE
    request: Request
    context: Context
    csrf: str
    form: FormData = field(default_factory=FormData)

    @property
    def id(self) -> str:
        """The `{id}` in the page's path."""
        return str(self.request.path_params["id"])

    @property
    def language(self) -> Language:
        return self.context.language

    @property
    def today(self) -> date:
        return self.context.moment.today

    def param(self, name: str) -> str | None:
        return self.request.query_params.get(name, "").strip() or None

    def filters(self, fields: Sequence[Field]) -> FormState:
        """Reads a form that was sent in the query string."""
        return FormState.read(fields, self.request.query_params, self.language)

    def may(self, right: str) -> bool:
        """Returns whether the user has a right, so that a page can hide what the schema would refuse."""
        return self.context.caller.may(Right[right])

    async def query(self, document: str, /, **variables: object) -> dict[str, Any]:
        """Runs a GraphQL document. Unless it is given, `$after` is the cursor in the page's query string."""
        if "$after" in document:
            variables.setdefault("after", self.param("after"))
        result = await execute(self.context, document, _plain(variables))
        if "errors" in result:
            raise Refused(result["errors"])
        return dict(result["data"])

    async def record(self, document: str, /, **variables: object) -> dict[str, Any]:
        """Returns a query's first field, with `$id` from the page's path. If it is null, the page is not
        found."""
        found = next(
            iter(
                (
                    await self.query(document, **{"id": self.request.path_params.get("id"), **variables})
                ).values()
            )
        )
        if found is None:
            raise NO_SUCH_PAGE()
        return dict(found)

    async def mutate(
        self, mutation: str, given: Mapping[str, object], wanted: str = "", key: str | None = None
    ) -> dict[str, Any]:
        """Runs a mutation and returns its payload, or raises its errors."""
        document, variables = mutation_document(mutation, given, wanted, key)
        payload = (await self.query(document, **variables))[mutation]
        if payload["errors"]:
            raise Refused(payload["errors"], payload.get("awaitsApproval"))
        return dict(payload)

    async def rehearse(self, mutation: str, given: Mapping[str, object], wanted: str = "") -> dict[str, Any]:
        """Runs one mutation, rolls it back, and returns its payload."""
        async with self.rehearsal() as trial:
            return await trial.mutate(mutation, given, wanted)

    async def would_wait(self, mutation: str, given: Mapping[str, object]) -> bool:
        """Returns whether a mutation would be kept for a second person's approval."""
        if not may_wait(mutation, self.context.moment.policy):
            return False
        try:
            async with self.rehearsal(presume_approval=False) as trial:
                await trial.mutate(mutation, given, "awaitsApproval")
        except Refused as refused:
            if refused.awaits:
                return True
            raise
        return False

    @asynccontextmanager
    async def rehearsal(self, *, presume_approval: bool = True) -> AsyncIterator["Visit"]:
        """Yields a visit whose mutations are all rolled back. The jobs that they start never run."""
        async with rehearsal_context(self.context, presume_approval=presume_approval) as context:
            yield replace(self, context=context)

    def render(self, template: str, /, *, status: int = 200, **values: object) -> Response:
        context, done = self.context, self.site.done.get(self.param("done") or "")
        frame = {"visit": self, "may": self.may, "user": context.caller, "csrf": self.csrf, "done": done}
        frame |= {"sandbox": context.moment.sandbox, "today": self.today}
        Wording(self.language, context.moment.catalog, self.site.titles).reword(values)
        return html(self.request, self.language, template, frame | values, status, self.site)

    def redirect(self, path: str, **query: object) -> Response:
        return RedirectResponse(self.site.url(path, **query), 303)


def _plain(value: Any) -> Any:
    """Converts a value to JSON's types. A key whose value is None is left out."""
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, list):
        return [_plain(inner) for inner in value]
    return value if isinstance(value, bool | int | str) else str(value)


class _RetailerNames(dict[str, str]):
    def __missing__(self, retailer: str) -> str:
        """Gives the code of a retailer whose only tariff has been withdrawn, which old jobs may name."""
        return retailer


async def retailer_names(visit: Visit) -> dict[str, str]:
    found = await visit.query("{ tariffs { retailer name } }")
    return _RetailerNames((tariff["retailer"], tariff["name"]) for tariff in found["tariffs"])


async def plan_names(visit: Visit) -> dict[str, str]:
    return {one["code"]: one["name"] for one in (await visit.query("{ plans { code name } }"))["plans"]}
