"""What every route does with a request: admits it, bounds its body, and words its refusal."""

from collections.abc import AsyncIterator

import orjson
from starlette.requests import HTTPConnection, Request
from starlette.responses import Response

from domain.problems import ErrorCode, Language, Problem, Refusal, language_of
from resolvers.core.admission import RATE_SECONDS, TOO_MANY_REFUSED, TOO_MANY_REQUESTS, Gate
from resolvers.core.context import Context
from resolvers.core.failures import DATABASE_UNAVAILABLE

_STATUSES = {
    ErrorCode.UNAUTHENTICATED: 401,
    ErrorCode.FORBIDDEN: 403,
    ErrorCode.NOT_FOUND: 404,
    ErrorCode.CONFLICT: 409,
    ErrorCode.LIMIT_EXCEEDED: 413,
    ErrorCode.INTERNAL: 500,
}


def language(request: HTTPConnection) -> Language:
    return language_of(request.headers.get("accept-language", ""))


async def admitted(
    request: HTTPConnection, authorization: str | None = None, *, counted: bool = True
) -> Context:
    gate: Gate = request.state.gate
    header = authorization or request.headers.get("authorization", "")
    context = await gate.admit(
        header, language(request), request.state.request_id, request.scope.get("client"), counted=counted
    )
    request.state.caller = context.caller.id
    return context


async def bounded_body(request: Request, limit: int, refusal: Refusal) -> AsyncIterator[bytes]:
    declared, size = request.headers.get("content-length", ""), 0
    if declared.isdecimal() and int(declared[:20]) > limit:
        raise refusal
    async for piece in request.stream():
        size += len(piece)
        if size > limit:
            raise refusal
        yield piece


def json_response(content: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(content), status, headers, "application/json")


def refused(request: HTTPConnection, problem: Problem) -> Response:
    """Returns a problem as a GraphQL error on every route, so that a client needs one way to read them."""
    status, headers = _STATUSES.get(problem.code, 400), {}
    if problem.cause in (TOO_MANY_REQUESTS, TOO_MANY_REFUSED):
        status, headers = 429, {"Retry-After": str(RATE_SECONDS)}
    elif problem.cause is DATABASE_UNAVAILABLE:
        status = 503
    elif problem.code is ErrorCode.UNAUTHENTICATED:
        headers = {"WWW-Authenticate": "Bearer"}
    extensions = {"code": problem.code, "cause": problem.cause.key, "requestId": request.state.request_id}
    error = {"message": problem.message(language(request)), "extensions": extensions}
    return json_response({"errors": [error]}, status, headers)
