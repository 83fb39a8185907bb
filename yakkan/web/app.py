"""Puts the routes together."""

import gc
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Route, WebSocketRoute

from console import app as console
from resolvers.core.admission import Gate
from services.core.runtime import Runtime
from yakkan import logs
from yakkan.connection import connect
from yakkan.embedded.processes import end_with_parent
from yakkan.settings import Settings, revealed
from yakkan.web import files, graphql, metrics
from yakkan.web.request_log import Observing
from yakkan.web.sockets import Sockets

API_CONNECTIONS = 12


def create_app(settings: Settings, opening: AbstractAsyncContextManager[Runtime]) -> Starlette:
    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[dict[str, Gate]]:
        async with opening as runtime:
            yield {"gate": Gate(runtime, revealed(settings.admin_token), settings.requests_per_minute)}

    routes = [
        Route("/graphql", graphql.post, methods=["POST"]),
        Route("/graphql", graphql.graphiql),
        WebSocketRoute("/graphql", Sockets(settings.cors_origins).serve),
        Route("/healthz", metrics.ready),
        Route("/livez", metrics.live),
        Route("/metrics", metrics.metrics),
        *files.ROUTES,
        *console.routes(),
    ]
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["GET", "POST"],
        allow_headers=["Authorization", "Idempotency-Key"],
        expose_headers=["X-Request-Id", "Retry-After", "Content-Disposition"],
    )
    return Starlette(routes=routes, middleware=[cors, Middleware(Observing)], lifespan=lifespan)


def from_environment() -> Starlette:
    """What each API process runs."""
    logs.configure()
    end_with_parent()
    settings = Settings()
    # By default the collector would walk the whole schema every few requests. A much higher threshold
    # would let dead requests pile up, and make for long pauses.
    gc.freeze()
    gc.set_threshold(5_000, 20, 20)
    return create_app(settings, connect(settings, API_CONNECTIONS, settings.statement_timeout_seconds))
