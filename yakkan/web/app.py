"""The web app: all its routes, and the endpoints that carry files."""

import gc
import tempfile
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route, WebSocketRoute

from console import app as console
from domain.tariffs.json_schema import json_schema
from domain.texts import shaped
from formats.limits import MAX_FILE_BYTES
from mypage import app as mypage
from resolvers import imports
from resolvers.core.admission import Gate
from resolvers.core.downloads import Fetch, serve
from services.collection import card_events
from services.collection.processors.stripe_gateway import BAD_SIGNATURE
from services.core.runtime import Runtime
from services.imports.uploads import FILE_TOO_LARGE
from yakkan import logs
from yakkan.connection import connect
from yakkan.embedded.processes import end_with_parent
from yakkan.settings import Settings, revealed
from yakkan.web import graphql, metrics
from yakkan.web.lingering import LingeringMiddleware
from yakkan.web.request_log import RequestLogMiddleware
from yakkan.web.requests import admitted, bounded_body, json_response
from yakkan.web.sockets import Sockets

API_CONNECTIONS = 12
MAX_EVENT_BYTES = 256 * 1024


def create_app(settings: Settings, opening: AbstractAsyncContextManager[Runtime]) -> Starlette:
    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[dict[str, Gate]]:
        async with opening as runtime:
            yield {"gate": Gate(runtime, revealed(settings.admin_token), settings.requests_per_minute)}

    routes = [
        Route("/graphql", graphql.post, methods=["POST"]),
        Route("/graphql", graphql.explorer),
        WebSocketRoute("/graphql", Sockets(settings.cors_origins).serve),
        Route("/healthz", metrics.ready),
        Route("/livez", metrics.live),
        Route("/metrics", metrics.metrics),
        Route("/stripe/events", stripe_event, methods=["POST"]),
        *FILE_ROUTES,
        *console.routes(),
        *mypage.routes(),
    ]
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["GET", "POST"],
        allow_headers=["Authorization", "Idempotency-Key"],
        expose_headers=["X-Request-Id", "Retry-After", "Content-Disposition"],
    )
    middleware = [Middleware(LingeringMiddleware), cors, Middleware(RequestLogMiddleware)]
    return Starlette(routes=routes, middleware=middleware, lifespan=lifespan)


def from_environment() -> Starlette:
    """Builds the app that each API process runs, from the environment's settings."""
    logs.configure()
    end_with_parent()
    settings = Settings()
    # By default the collector would walk the whole schema every few requests. A much higher threshold
    # would let dead requests pile up, and make for long pauses.
    gc.freeze()
    gc.set_threshold(5_000, 20, 20)
    return create_app(settings, connect(settings, API_CONNECTIONS, settings.statement_timeout_seconds))


async def upload(request: Request) -> Response:
    context, kind, given = await admitted(request), request.path_params["kind"], request.query_params
    imports.check_import(context, kind)
    dry_run = shaped(given.get("dryRun", "false"), "dryRun", "true|false", "true") == "true"
    update = shaped(given.get("update", "false"), "update", "true|false", "true") == "true"
    with tempfile.TemporaryFile() as content:
        async for piece in bounded_body(request, MAX_FILE_BYTES, FILE_TOO_LARGE()):
            content.write(piece)
        key = request.headers.get("idempotency-key")
        job = await imports.upload(
            context,
            kind,
            content,
            name=given.get("name"),
            dry_run=dry_run,
            key=key,
            update=update,
            account=given.get("account"),
        )
    return json_response({"job": job}, 202)


async def stripe_event(request: Request) -> Response:
    """Takes an event from Stripe's webhook. Its signature stands in for a token."""
    body = b"".join([piece async for piece in bounded_body(request, MAX_EVENT_BYTES, BAD_SIGNATURE())])
    await card_events.receive(request.state.gate.runtime, body, request.headers.get("stripe-signature"))
    return Response(status_code=204)


async def tariff_schema(_: Request) -> Response:
    """Serves the tariff files' JSON Schema. It needs no token, as it says nothing of this system."""
    return Response(json_schema(), media_type="application/schema+json")


def _download(path: str, fetch: Fetch) -> Route:
    async def endpoint(request: Request) -> Response:
        return await serve(fetch, await admitted(request), request)

    return Route(path, endpoint)


FILE_ROUTES = [
    Route("/imports/{kind}", upload, methods=["POST"]),
    Route("/tariff.schema.json", tariff_schema),
    *(_download(path, fetch) for path, fetch in imports.DOWNLOADS.items()),
]
