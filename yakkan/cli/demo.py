"""The `demo` command."""

import asyncio
import logging
import secrets
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from pydantic import SecretStr

from domain.problems import Cause, ErrorCode, Refusal
from yakkan import logs
from yakkan.cli.access import staff_id
from yakkan.cli.output import err, out, warn
from yakkan.cli.servers import Host, check_port, run_processes
from yakkan.cli.session import Session, run_session
from yakkan.embedded import servers
from yakkan.embedded.folder import KEYS
from yakkan.settings import Settings

if TYPE_CHECKING:
    from yakkan.demo.highlights import Highlights

LOGIN = "demo"
PORTS_TRIED = 50
LAST_PORT = 65_535

NOT_THE_SAMPLE = Cause(
    "not_the_sample",
    ErrorCode.CONFLICT,
    "The data folder holds another sandbox, or a sample that was interrupted; give --data a new folder.",
    "このデータフォルダーには別のサンドボックスか、作成途中の見本があります。"
    "--data に新しいフォルダーを指定してください。",
)

app = typer.Typer()


@app.command()
def demo(
    data: Annotated[
        Path | None, typer.Option(help="Keep the sandbox in this folder. Default: a temporary one.")
    ] = None,
    host: Host = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=LAST_PORT, help="If taken, the next free one.")] = 8000,
    serve: Annotated[
        bool | None, typer.Option(help="Keep serving afterwards. Default: only from a terminal.")
    ] = None,
) -> None:
    """Bill a sample portfolio in a sandbox, show the results, and serve it."""
    from yakkan.demo.highlights import show
    from yakkan.demo.story import FIRST_DAY

    logs.configure(logging.ERROR)
    token = f"yk_{secrets.token_urlsafe(32)}"
    with (
        _folder(data) as folder,
        servers(folder, exclusive=True, durable=data is not None, report=warn) as running,
    ):
        # Given outright, so that the environment cannot point the demo at real servers.
        settings = Settings(
            database_url=SecretStr(running.database_url),
            redis_url=SecretStr(running.redis_url),
            smtp_url=None,
            stripe_key=None,
            key_file=folder.absolute() / KEYS,
            admin_token=SecretStr(token),
        )
        show(asyncio.run(run_session(settings, _sample, FIRST_DAY, own_worker=True)))
        if serve if serve is not None else sys.stdin.isatty() and sys.stdout.isatty():
            port = free_port(host, port)
            address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
            password, link = asyncio.run(run_session(settings, _admin_credentials, None, own_worker=False))
            out.print(f"\nOpen the console: {address}/console/enter/{link}", soft_wrap=True)
            out.print(f"That link works once. After it, sign in as {LOGIN} with the password {password}")
            link = asyncio.run(run_session(settings, _household_link, None, own_worker=False))
            out.print(
                f"Open a household's My Page, within 15 minutes: {address}/my/enter/{link}", soft_wrap=True
            )
            out.print(f"The API and its explorer are at {address}/graphql. Ctrl-C stops it all.")
            out.print(f"Admin token, for this run only: {token}", soft_wrap=True)
            raise typer.Exit(run_processes(settings, running, host, port, workers=1))


def free_port(host: str, first: int) -> int:
    for port in range(first, min(first + PORTS_TRIED, LAST_PORT + 1)):
        with suppress(Refusal):
            check_port(host, port)
            return port
    check_port(host, first)
    return first


async def _sample(session: Session) -> "Highlights":
    from yakkan.demo.highlights import highlights
    from yakkan.demo.story import FIRST_DAY, build

    session.quiet = True
    is_new = await session.query("{ today }") == str(FIRST_DAY)
    if is_new and not (await session.query("{ contracts(first: 1) { edges { cursor } } }"))["edges"]:
        with err.status("Importing the sample") as status:
            await build(session, status.update)
    if found := await highlights(session):
        return found
    raise NOT_THE_SAMPLE()


async def _admin_credentials(session: Session) -> tuple[str, str]:
    """Returns a new password for the demo's admin, and the secret of a link that signs them in."""
    password = secrets.token_urlsafe(12)
    if member := await staff_id(session, LOGIN):
        await session.mutate("updateStaff", staffId=member, password=password, disabled=False)
    else:
        given = {"login": LOGIN, "name": "見本 管理者", "role": "ADMIN", "password": password}
        member = (await session.mutate("createStaff", "staffMember { id }", **given))["id"]
    return password, await session.mutate("createSignInLink", "secret", staffId=member)


async def _household_link(session: Session) -> str:
    from yakkan.demo.highlights import household

    return str(await session.mutate("createMyPageLink", "secret", customerId=await household(session)))


@contextmanager
def _folder(kept: Path | None) -> Iterator[Path]:
    folder = kept or Path(tempfile.mkdtemp(prefix="yakkan-demo-"))
    try:
        yield folder
    finally:
        if not kept:
            shutil.rmtree(folder, ignore_errors=True)
