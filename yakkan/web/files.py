"""The routes that carry files."""

import tempfile
from collections.abc import Awaitable, Callable

from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from domain.tariffs.json_schema import json_schema
from domain.texts import shaped
from formats.limits import MAX_FILE_BYTES
from resolvers import imports
from resolvers.core.context import Context
from resolvers.core.downloads import as_response
from services.imports.uploads import FILE_TOO_LARGE
from yakkan.web.requests import admitted, bounded_body, json_response


async def upload(request: Request) -> Response:
    context, kind, given = await admitted(request), request.path_params["kind"], request.query_params
    imports.check_import(context, kind)
    dry_run = shaped(given.get("dryRun", "false"), "dryRun", "true|false", "true") == "true"
    with tempfile.TemporaryFile() as content:
        async for piece in bounded_body(request, MAX_FILE_BYTES, FILE_TOO_LARGE()):
            content.write(piece)
        key = request.headers.get("idempotency-key")
        job = await imports.upload(context, kind, content, name=given.get("name"), dry_run=dry_run, key=key)
    return json_response({"job": job}, 202)


async def tariff_schema(_: Request) -> Response:
    """Editors fetch it without a token, and it says nothing of this system."""
    return Response(json_schema(), media_type="application/schema+json")


def _download(path: str, fetch: Callable[[Context, str], Awaitable[imports.Download]]) -> Route:
    async def endpoint(request: Request) -> Response:
        return as_response(await fetch(await admitted(request), request.path_params["name"]))

    return Route(path, endpoint)


ROUTES = [
    Route("/imports/{kind}", upload, methods=["POST"]),
    Route("/tariff.schema.json", tariff_schema),
    *(_download(path, fetch) for path, fetch in imports.DOWNLOADS.items()),
]
