"""A file to download, and its HTTP response."""

from collections.abc import AsyncIterator, Awaitable, Callable
from typing import NamedTuple
from urllib.parse import quote

from starlette.requests import Request
from starlette.responses import Response, StreamingResponse

from resolvers.core.context import Context

_MEDIA_TYPES = {"csv": "text/csv; charset={}", "pdf": "application/pdf", "zip": "application/zip"}


class Download(NamedTuple):
    name: str
    content: bytes | AsyncIterator[bytes]
    charset: str = "utf-8"

    @property
    def media_type(self) -> str:
        return _MEDIA_TYPES.get(self.name.rpartition(".")[2], "application/octet-stream").format(self.charset)


Fetch = Callable[[Context, str], Awaitable[Download]]
"""Checks the caller's right, and finds the file that a route's `{name}` stands for."""


async def serve(fetch: Fetch, context: Context, request: Request) -> Response:
    context.parameters = request.query_params
    return as_response(await fetch(context, request.path_params["name"]))


def as_response(download: Download) -> Response:
    how = "inline" if download.name.endswith(".pdf") else "attachment"
    headers = {"Content-Disposition": f"{how}; filename*=UTF-8''{quote(download.name, safe='')}"}
    if isinstance(download.content, bytes):
        return Response(download.content, headers=headers, media_type=download.media_type)
    return StreamingResponse(download.content, headers=headers, media_type=download.media_type)
