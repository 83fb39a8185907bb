"""Middleware that assigns each request an id, logs and times it, and turns exceptions into responses."""

import secrets
import time

import structlog
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect, HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from resolvers.core.failures import problem_for
from yakkan.web.metrics import LATENCY
from yakkan.web.requests import refused

log = structlog.get_logger()


class RequestLogMiddleware:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self._app(scope, receive, send)
            return
        request_id = scope.setdefault("state", {})["request_id"] = secrets.token_hex(8)
        started, status = time.perf_counter(), 0

        async def marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, headers = message["status"], MutableHeaders(scope=message)
                headers["X-Request-Id"], headers["X-Content-Type-Options"] = request_id, "nosniff"
                headers.setdefault("Cache-Control", "no-store")
            await send(message)

        with structlog.contextvars.bound_contextvars(request_id=request_id):
            try:
                await self._app(scope, receive, marked)
            except ClientDisconnect:
                pass
            except Exception as error:
                problem = problem_for(error, request_id)
                if scope["type"] == "http" and not status:
                    await refused(HTTPConnection(scope), problem)(scope, receive, marked)
                elif status:
                    raise  # cuts the connection, so that half a download does not pass for a whole one
            # The route's pattern, since a path or its query can hold what someone searched for.
            route, seconds = getattr(scope.get("route"), "path", "other"), time.perf_counter() - started
            if scope["type"] == "http" and route not in ("/healthz", "/livez", "/metrics"):
                LATENCY.labels(route, status).observe(seconds)
                log.info(
                    "request",
                    method=scope["method"],
                    route=route,
                    status=status,
                    ms=round(seconds * 1000, 1),
                    caller=scope["state"].get("caller"),
                )
