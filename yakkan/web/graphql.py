"""`/graphql`: documents over HTTP, and the explorer in a sandbox."""

from importlib.resources import files
from typing import Any

import orjson
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response

from domain.problems import Cause, ErrorCode, Words
from schema.kit.limits import OVER_LIMIT
from schema.root import execute
from yakkan.web.requests import admitted, bounded_body, json_response

MAX_BODY_BYTES = 512 * 1024

BAD_REQUEST = Cause(
    "bad_request",
    ErrorCode.INVALID_INPUT,
    "POST a JSON object with `query` and, if it has any, `variables`.",
    "query と（必要なら）variables を持つ JSON オブジェクトを POST してください。",
)


def operation_in(body: Any) -> tuple[str, dict[str, Any], str | None]:
    match body:
        case {"query": str(query)} if query.strip():
            variables, name = body.get("variables") or {}, body.get("operationName")
            if isinstance(variables, dict) and isinstance(name, str | None):
                return query, variables, name
    raise BAD_REQUEST()


async def post(request: Request) -> Response:
    context = await admitted(request)
    too_large = OVER_LIMIT(what=Words("bytes in a body", "本文のバイト数"), limit=MAX_BODY_BYTES)
    try:
        body = orjson.loads(
            b"".join([piece async for piece in bounded_body(request, MAX_BODY_BYTES, too_large)])
        )
    except orjson.JSONDecodeError:
        raise BAD_REQUEST() from None
    return json_response(await execute(context, *operation_in(body)))


async def explorer(request: Request) -> Response:
    if not request.state.gate.runtime.sandbox:
        await admitted(request)
        raise BAD_REQUEST()
    return HTMLResponse((files("yakkan.web") / "explorer.html").read_text("utf-8"))
