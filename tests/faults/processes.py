"""Yakkan in real processes, and a client that retries as a careful one would."""

import asyncio
import os
import subprocess
import sys
import time
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import asyncpg
import httpx
import psutil

from bench import portfolio
from bench.system import free_port
from db.core.connection import UNAVAILABLE
from tests.support.client import ADMIN_TOKEN, JOB, Refused, nodes
from yakkan.embedded import servers
from yakkan.embedded.processes import wait_or_kill

YAKKAN = [sys.executable, "-m", "yakkan"]
START_DAY = "2024-12-20"
PATIENCE_SECONDS = 60
AWAY = (*UNAVAILABLE, asyncpg.InterfaceError)
"""What the tests' own connections raise when a server has gone."""

_keys = count(1)


def environment(**settings):
    env = {name: value for name, value in os.environ.items() if not name.startswith("YAKKAN_")}
    own = {f"YAKKAN_{name.upper()}": str(value) for name, value in settings.items() if value}
    return env | own | {"YAKKAN_ADMIN_TOKEN": ADMIN_TOKEN, "LC_ALL": "C.UTF-8"}


def command(*words, **settings):
    env = environment(**settings)
    return subprocess.run([*YAKKAN, *words], env=env, capture_output=True, text=True, timeout=300)


@contextmanager
def started(words, log, **options):
    with log.open("ab") as output:
        process = subprocess.Popen(words, stdout=output, stderr=output, **options)
    try:
        yield process
    finally:
        process.terminate()
        wait_or_kill(process, 40)


@contextmanager
def frozen(server):
    """Meanwhile a process and its children are stopped."""
    server.suspend()
    family = [server]
    try:
        for child in server.children():
            with suppress(psutil.NoSuchProcess):
                child.suspend()
                family.append(child)
        yield
    finally:
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.resume()


async def until(look, seconds=PATIENCE_SECONDS):
    """The first true thing that `look` gives. A server that is away counts as not yet."""
    async with asyncio.timeout(seconds):
        while True:
            with suppress(*AWAY, httpx.TransportError):
                found = look()
                if found := await found if asyncio.iscoroutine(found) else found:
                    return found
            await asyncio.sleep(0.1)


class Api:
    def __init__(self, address, trust=None):
        """With `trust`, an SSL context, it speaks HTTPS."""
        headers = {"Authorization": f"Bearer {ADMIN_TOKEN}"}
        self.http = httpx.AsyncClient(
            base_url=f"{'https' if trust else 'http'}://{address}",
            headers=headers,
            timeout=PATIENCE_SECONDS,
            verify=trust or True,
            trust_env=False,
        )
        self.writes_in_flight = 0
        """Only first tries count, so that faults are not aimed at one write again and again."""
        self.writes_repeated = 0

    async def is_ready(self):
        return (await self.http.get("/healthz")).is_success

    async def send(self, path, **request):
        """Once. Raises Refused for any error in the reply."""
        reply = (await self.http.post(path, **request)).json()
        value = next(iter(reply["data"].values())) if reply.get("data") else reply
        if errors := reply.get("errors") or (isinstance(value, dict) and value.get("errors")):
            raise Refused(errors[0])
        return value

    async def _insist(self, path, *, write, **request):
        """Only a lost connection or `unavailable` is tried again: any other error fails the test."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        for attempt in count():
            if attempt:
                await until(self.is_ready)
            fresh = write and not attempt
            self.writes_in_flight += fresh
            try:
                return await self.send(path, **request)
            except (httpx.TransportError, Refused) as error:
                if getattr(error, "cause", "unavailable") != "unavailable" or time.monotonic() > deadline:
                    raise
                self.writes_repeated += write
            finally:
                self.writes_in_flight -= fresh
        return None

    async def query(self, document):
        return await self._insist("/graphql", write=False, json={"query": document})

    async def mutate(self, name, arguments, wanted="job { id }", key=None):
        return await self._insist("/graphql", write=True, json=mutation(name, arguments, wanted, key))

    async def upload(self, kind, lines):
        """Gives the finished job."""
        content = lines if isinstance(lines, bytes) else "\n".join(lines).encode()
        request = {"content": content, "headers": {"Idempotency-Key": f"key-{next(_keys)}"}}
        return await self.finished((await self._insist(f"/imports/{kind}", write=True, **request))["job"])

    async def download(self, path):
        async def whole():
            reply = await self.http.get(path)
            return None if reply.status_code == 503 else reply.raise_for_status().content

        return await until(whole)

    async def start(self, name, arguments):
        return (await self.mutate(name, arguments))["job"]["id"]

    async def start_billing(self, month=portfolio.FIRST_MONTH):
        return await self.start("startBillRun", f'input: {{billMonth: "{month}"}}')

    async def job(self, job_id):
        job = await self.query(f'{{ job(id: "{job_id}") {{ {JOB} }} }}')
        return job | {"problems": nodes(job["problems"])}

    async def finished(self, job_id):
        await until(lambda: self._has_finished(job_id), 5 * PATIENCE_SECONDS)
        return await self.job(job_id)

    async def _has_finished(self, job_id):
        return (await self.query(f'{{ job(id: "{job_id}") {{ finishedAt }} }}'))["finishedAt"]

    async def load(self, size):
        """A portfolio with its first month ready to bill."""
        assert not (await self.upload("indexes", portfolio.indexes()))["failed"]
        assert (await self.upload("contracts", portfolio.contracts(size)))["done"] == size
        assert (await self.upload("usage", portfolio.usage(size, portfolio.FIRST_MONTH)))["done"] == size


def mutation(name, arguments, wanted, key=None):
    key = key or f"key-{next(_keys)}"
    keyed = f'{arguments}, idempotencyKey: "{key}"'
    return {"query": f"mutation {{ {name}({keyed}) {{ {wanted} errors {{ code cause message }} }} }}"}


@asynccontextmanager
async def session(url):
    conn = await asyncpg.connect(url)
    try:
        yield conn
    finally:
        conn.terminate()


@asynccontextmanager
async def held_up(url, table):
    """Meanwhile work gets as far as writing to the table. Gives a count of those waiting."""
    waiting = f"SELECT count(*) FROM pg_locks WHERE relation = '{table}'::regclass AND NOT granted"
    async with session(url) as conn:
        await conn.execute(f"BEGIN; LOCK {table} IN EXCLUSIVE MODE")
        yield lambda: conn.fetchval(waiting)


def batches_held_up(url):
    """Meanwhile a bill run's batches get as far as taking their numbers."""
    return held_up(url, "invoice_series")


@dataclass
class Up:
    data: Path
    log: Path
    process: subprocess.Popen
    api: Api
    database_url: str = ""
    redis_url: str = ""

    async def sql(self, statement, *values):
        async with session(self.database_url) as conn:
            return await conn.fetch(statement, *values)

    def child(self, word):
        """The live process that this `up` started with the word in its command, if any."""
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                if word in [Path(part).name for part in " ".join(child.cmdline()).split()]:
                    return child
        return None

    def descendant(self, pid):
        own = psutil.Process(self.process.pid).children(recursive=True)
        return next((process for process in own if process.pid == pid), None)


@asynccontextmanager
async def up(data, log, *, workers=2, **settings):
    port = free_port()
    options = f"--port {port} --sandbox {START_DAY} --workers {workers}".split()
    with started([*YAKKAN, "up", "--data", data, *options], log, env=environment(**settings)) as process:
        system = Up(data, log, process, Api(f"127.0.0.1:{port}"))
        try:
            await until(system.api.is_ready)
            with servers(data) as attached:
                system.database_url, system.redis_url = attached.database_url, attached.redis_url
            yield system
        finally:
            await system.api.http.aclose()
