"""A real HTTP server for the tests whose client needs a socket."""

import asyncio
import socket
from contextlib import asynccontextmanager, nullcontext

import uvicorn

from yakkan.web.app import create_app


def listening(yakkan):
    """Serves a test's system on loopback, and gives its host and port."""
    return serving(create_app(yakkan.settings, nullcontext(yakkan.runtime)))


@asynccontextmanager
async def serving(app):
    server = uvicorn.Server(uvicorn.Config(app, log_config=None, access_log=False))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        task = asyncio.create_task(server.serve([listener]))
        try:
            yield f"127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            await task
