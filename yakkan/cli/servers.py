"""The commands that keep running, and `migrate`."""

import asyncio
import gc
import os
import signal
import socket
import sys
import tempfile
from datetime import date
from typing import Annotated

import typer
import uvloop

from db.jobs.tasks import worker_name
from domain.problems import Cause, ErrorCode
from services.access.tokens import first_admin_token
from services.core.setup import prepare
from yakkan import logs
from yakkan.cli.options import Data, Sandbox
from yakkan.cli.output import out, warn
from yakkan.cli.session import settings_for
from yakkan.connection import connect, environment, urls, with_servers
from yakkan.embedded import Servers, supervise
from yakkan.settings import Settings, revealed

MAX_DEFAULT_WORKERS = 8

PORT_TAKEN = Cause(
    "port_taken",
    ErrorCode.CONFLICT,
    "Cannot listen on {host}:{port} ({reason}); choose another --port.",
    "{host}:{port} で待ち受けできません（{reason}）。別の --port を指定してください。",
)

app = typer.Typer()
Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def worker_processes() -> int:
    return min(_cores(), MAX_DEFAULT_WORKERS)


def api_processes() -> int:
    return max(1, worker_processes() // 2)


@app.command()
def up(
    data: Data = None,
    host: Host = "127.0.0.1",
    port: Port = 8000,
    sandbox: Sandbox = None,
    workers: Annotated[
        int | None, typer.Option(min=1, max=16, help="Default: one for each core, up to 8.")
    ] = None,
) -> None:
    """Run everything: the API, the console, workers, PostgreSQL and Redis."""
    with with_servers(settings_for(data), warn, exclusive=True) as (settings, servers):
        check_port(host, port)
        asyncio.run(_make_ready(settings, sandbox))
        out.print(f"Yakkan is starting at http://{host}:{port}/console/")
        raise typer.Exit(run_processes(settings, servers, host, port, workers))


def check_port(host: str, port: int) -> None:
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        raise PORT_TAKEN(host=host, port=port, reason=os.strerror(error.errno or 0)) from None


def run_processes(settings: Settings, servers: Servers, host: str, port: int, workers: int | None) -> int:
    yakkan = [sys.executable, "-P", "-m", "yakkan"]
    api = [*yakkan, "serve", "--host", host, "--port", str(port), "--processes", str(api_processes())]
    commands = [api, *[[*yakkan, "worker"]] * (workers or worker_processes())]
    return supervise(commands, env=environment(settings), servers=servers, report=warn)


async def _make_ready(settings: Settings, sandbox: date | None) -> None:
    await prepare(urls(settings)[0], sandbox)
    await _show_first_token(settings)


async def _show_first_token(settings: Settings) -> None:
    async with connect(settings, 1) as runtime:
        if not settings.admin_token and (secret := await first_admin_token(runtime)):
            out.print(f"This admin token is shown only once; keep it safe:\n\n    {secret}\n", soft_wrap=True)


@app.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    processes: Annotated[int, typer.Option(min=1, max=64, help="How many processes share the port.")] = 1,
) -> None:
    """Run the API and the console alone, on YAKKAN_DATABASE_URL and YAKKAN_REDIS_URL."""
    import uvicorn

    asyncio.run(_show_first_token(Settings()))
    check_port(host, port)
    with tempfile.TemporaryDirectory(prefix="yakkan-metrics-") as folder:
        if processes > 1:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        uvicorn.run(
            "yakkan.web.app:from_environment",
            factory=True,
            host=host,
            port=port,
            workers=processes,
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=10,
            ws_max_size=65_536,
        )


@app.command()
def worker() -> None:
    """Run one worker alone, on YAKKAN_DATABASE_URL and YAKKAN_REDIS_URL."""
    logs.configure()
    uvloop.run(_work(Settings()))


async def _work(settings: Settings) -> None:
    from workers.worker import ALL_CHORES, CONNECTIONS, work

    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with connect(settings, CONNECTIONS, name=worker_name()) as runtime:
        # A batch makes a million short-lived objects; by default the collector would walk them all many
        # times.
        gc.freeze()
        gc.set_threshold(100_000, 20, 20)
        await work(runtime, stop, ALL_CHORES)


@app.command()
def migrate(data: Data = None, sandbox: Sandbox = None) -> None:
    """Bring the database up to this version. `up` does so by itself."""
    settings = settings_for(data)
    if url := revealed(settings.database_url):
        applied = asyncio.run(prepare(url, sandbox))
    else:
        with with_servers(settings, warn) as (_, servers):
            applied = asyncio.run(prepare(servers.database_url, sandbox))
    out.print(
        f"Applied migrations {', '.join(map(str, applied))}." if applied else "The database is up to date."
    )
