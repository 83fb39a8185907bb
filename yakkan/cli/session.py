"""Lets a command use the system as an admin, through the same GraphQL schema as any other client."""

import asyncio
import getpass
import logging
import tempfile
from collections.abc import Awaitable, Callable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, TypeVar

import typer

from db.core.connection import Database
from db.core.migrate import NO_DATABASE
from db.jobs.jobs import JOBS
from domain.access.rights import EVERYTHING, Caller, Role
from domain.ids import Kind
from resolvers.core.context import Context
from resolvers.core.downloads import Fetch
from resolvers.core.pagination import nodes
from services.core.runtime import Runtime
from services.core.setup import prepare
from yakkan import logs
from yakkan.cli.output import LANGUAGE, Exit, progress_bar, warn
from yakkan.connection import connect, urls, with_servers
from yakkan.embedded import default_data_folder, has_database
from yakkan.settings import Settings, revealed

T = TypeVar("T")

_JOB = """query($id: ID!) { job(id: $id) { id status done failed totals params files { id name }
    problems(first: 100) { edges { node { code message row column contract { id supplyPoint } } } } } }"""


@dataclass
class Session:
    runtime: Runtime
    settings: Settings
    quiet: bool = False
    signed_in: Caller | None = None
    """A member of staff to act as, in place of the command line's own admin."""

    async def context(self) -> Context:
        async with self.runtime.database.connection() as conn:
            moment = await self.runtime.moment(conn)
        caller = self.signed_in or Caller(f"cli:{_user()}", f"cli:{_user()}", Role.ADMIN)
        return Context(self.runtime, caller, moment, LANGUAGE)

    async def execute(self, document: str, variables: dict[str, Any]) -> dict[str, Any]:
        from schema.root import execute  # half a second that `up` and the workers are spared

        return await execute(await self.context(), document, variables)

    async def query(self, document: str, **variables: object) -> Any:
        """Runs a document and returns its first field's value. On an error, it prints that and exits."""
        result = await self.execute(document, {k: _plain(v) for k, v in variables.items()})
        _stop_on(result.get("errors"))
        return next(iter(result["data"].values()))

    async def all_nodes(self, document: str) -> list[Any]:
        """Reads every page of a list. The document takes `$after`, and selects the whole `pageInfo`."""
        pages = [await self.query(document)]
        while (end := pages[-1]["pageInfo"])["hasNextPage"]:
            pages.append(await self.query(document, after=end["endCursor"]))
        return [node for page in pages for node in nodes(page)]

    async def mutate(self, mutation: str, wanted: str = "", /, **given: object) -> Any:
        from schema.mutation_documents import mutation_document  # late, as in `execute`

        document, variables = mutation_document(mutation, given, wanted)
        payload = await self.query(document, **variables)
        _stop_on(payload["errors"])
        return payload[wanted.split()[0]] if wanted else None

    async def contract_id(self, given: str) -> str:
        """Returns a contract's id, given that id or a supply point that has only ever had one contract."""
        if Kind.CONTRACT.number(given):
            return given
        document = """query($p: String) {
            contracts(filter: {supplyPoint: $p}) { edges { node { id supplyStart } } } }"""
        found = nodes(await self.query(document, p=given or "?"))
        if len(found) != 1:
            choices = ", ".join(f"{one['id']} (from {one['supplyStart']})" for one in found)
            raise typer.BadParameter(
                f"name one of {choices}" if found else f"there is no contract at {given}"
            )
        return str(found[0]["id"])

    async def run_job(self, mutation: str, title: str, /, **given: object) -> dict[str, Any]:
        return await self.follow((await self.mutate(mutation, "job { id }", **given))["id"], title)

    async def advance(self, day: date) -> dict[str, Any]:
        document = "mutation($to: Date!) { advanceClock(to: $to) { job { id } errors { message } } }"
        payload = await self.query(document, to=day)
        _stop_on(payload["errors"])
        return await self.follow(payload["job"]["id"], f"Moving on to {day}")

    async def follow(self, job_id: str, title: str) -> dict[str, Any]:
        with progress_bar(title, quiet=self.quiet) as report:
            while True:
                async with self.runtime.database.connection() as conn:
                    job = await JOBS.get(conn, EVERYTHING, job_id)
                if job.finished_at:
                    break
                report(job.done + job.failed, job.total, job.seconds_left(datetime.now(UTC)))
                await asyncio.sleep(0.04)
        found: dict[str, Any] = await self.query(_JOB, id=job_id)
        return found | {"problems": nodes(found["problems"])}

    async def save(self, fetch: Fetch, name: str, to: Path | None, **parameters: str) -> Path:
        download = await fetch(replace(await self.context(), parameters=parameters), name)
        path = to or Path(Path(download.name).name)
        partial = path.with_name(f".{path.name}.part")
        try:
            with partial.open("wb") as file:
                if isinstance(download.content, bytes):
                    file.write(download.content)
                else:
                    async for piece in download.content:
                        file.write(piece)
            return partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def in_session(
    data: Path | None,
    action: Callable[[Session], Awaitable[T]],
    sandbox: date | None = None,
    *,
    durable: bool = True,
    runs_jobs: bool = True,
) -> T:
    """Runs an action on a running `up`, or else on servers and a worker that it starts itself."""
    logs.configure(logging.ERROR)
    with with_servers(settings_for(data), warn, durable=durable) as (settings, servers):
        return asyncio.run(
            run_session(settings, action, sandbox, own_worker=runs_jobs and not servers.attached)
        )


def in_read_only_session(data: Path | None, action: Callable[[Session], Awaitable[T]]) -> T:
    """Runs an action that only reads. A new data folder stays new, so that it can still become a sandbox."""
    settings = settings_for(data)
    if settings.database_url or has_database(settings.data or default_data_folder()):
        return in_session(data, action)
    with tempfile.TemporaryDirectory(prefix="yakkan-") as empty:
        return in_session(Path(empty), action, durable=False)


def on_database(data: Path | None, action: Callable[[Database], Awaitable[T]], *, new: bool = False) -> T:
    """Runs an action on the database without migrating it. Only with `new` may the folder have none yet."""

    async def run(url: str) -> T:
        database = await Database.open(url, size=1)
        try:
            return await action(database)
        finally:
            await database.close()

    settings = settings_for(data)
    with ExitStack() as held:
        if not (url := revealed(settings.database_url)):
            if not (new or has_database((settings.data or default_data_folder()).expanduser())):
                raise NO_DATABASE()
            url = held.enter_context(with_servers(settings, warn))[1].database_url
        return asyncio.run(run(url))


async def run_session(
    settings: Settings, action: Callable[[Session], Awaitable[T]], sandbox: date | None, *, own_worker: bool
) -> T:
    from workers.worker import CONNECTIONS, work

    await prepare(urls(settings)[0], sandbox)
    async with connect(settings, CONNECTIONS) as runtime:
        stop = asyncio.Event()
        worker = asyncio.create_task(work(runtime, stop) if own_worker else asyncio.sleep(0))
        try:
            return await action(Session(runtime, settings))
        finally:
            stop.set()
            await worker


def settings_for(data: Path | None) -> Settings:
    return Settings(data=data) if data else Settings()


def _plain(value: object) -> object:
    if isinstance(value, dict):
        return {key: _plain(inner) for key, inner in value.items() if inner is not None}
    if isinstance(value, list):
        return [_plain(inner) for inner in value]
    return value if value is None or isinstance(value, bool | int | str) else str(value)


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return "unknown"


def _stop_on(errors: list[dict[str, Any]] | None) -> None:
    for error in errors or ():
        warn(error["message"])
    if errors:
        raise typer.Exit(Exit.FAILED)
