"""The operations page's nginx, PgBouncer and systemd files, taken from the page and given to the programs.

Only addresses and paths are changed. Everything listens on loopback.
"""

import asyncio
import os
import re
import shutil
import ssl
import subprocess
from contextlib import ExitStack
from urllib.parse import parse_qs, urlsplit

import httpx
import orjson
import psutil
import pytest
from websockets.asyncio.client import connect

from bench.system import free_port
from formats.limits import MAX_FILE_BYTES
from tests.faults.books import check_invoices
from tests.faults.processes import (
    START_DAY,
    YAKKAN,
    Api,
    batches_held_up,
    command,
    environment,
    session,
    started,
    until,
)
from tests.support.client import ADMIN_TOKEN, Refused
from tests.support.console import PASSWORD, hidden_fields
from tests.support.manual import ROOT
from yakkan.embedded import servers
from yakkan.embedded.account import as_server_user

PAGE = (ROOT / "docs/guides/operations.md").read_text(encoding="utf-8")
SIZE = 60
REQUESTS_PER_MINUTE = 150


def example(opening, changes):
    (text,) = re.findall(rf"```\w+\n({re.escape(opening)}.*?)```", PAGE, re.S)
    for theirs, ours in changes.items():
        assert theirs in text
        text = text.replace(theirs, str(ours))
    return text


@pytest.fixture
def program(request):
    def find(name):
        give_up = pytest.fail if request.config.option.no_skips else pytest.skip
        return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or give_up(f"{name} is missing")

    return find


def test_systemd_finds_no_fault_in_the_units(folder, program):
    (folder / "yakkan").symlink_to("/bin/true")
    installed = {"/opt/yakkan/bin": folder}
    whole = example("# yakkan.service", installed)
    units = {
        "yakkan.service": whole,
        "yakkan-api.service": whole.replace("yakkan up", "yakkan serve --processes 2"),
        "yakkan-worker@.service": whole.replace("yakkan up", "yakkan worker"),
        "yakkan-backup.service": example("# yakkan-backup.service", installed),
        "yakkan-backup.timer": example("# yakkan-backup.timer", {}),
    }
    for name, text in units.items():
        (folder / name).write_text(text)

    words = [program("systemd-analyze"), "verify", *(folder / name for name in units)]
    checked = subprocess.run(words, capture_output=True, text=True)

    complaints = [line for line in (checked.stdout + checked.stderr).splitlines() if "yakkan" in line]
    assert (checked.returncode, complaints) == (0, [])


def nginx(folder, program, port, api_port):
    """Returns its command, and what a client needs in order to trust it."""
    certificate, key = folder / "site.pem", folder / "site.key"
    making = [
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=sample",
        "-addext",
        "subjectAltName=IP:127.0.0.1",
    ]
    subprocess.run([program("openssl"), *making, "-out", certificate, "-keyout", key], capture_output=True)
    changes = {
        "listen 443": f"listen 127.0.0.1:{port}",
        "/etc/ssl/billing.example.pem": certificate,
        "/etc/ssl/private/billing.example.key": key,
        "/var/log/nginx/error.log": "stderr",
        "127.0.0.1:8000": f"127.0.0.1:{api_port}",
    }
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    spools = "".join(f"{kind}_temp_path {folder / kind};" for kind in kinds)
    site = example("map $http_upgrade", changes)
    (folder / "nginx.conf").write_text(f"daemon off; pid nginx.pid; events {{}} http {{ {spools} {site} }}")
    words = [program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"]
    return words, ssl.create_default_context(cafile=certificate)


def pgbouncer(folder, program, port, database_url):
    (folder / "userlist.txt").write_text('"yakkan" "sample"\n')
    changes = {
        "db.example": parse_qs(urlsplit(database_url).query)["host"][0],
        "6432": port,
        "/etc/pgbouncer": folder,
        "/etc/yakkan/ca.pem": folder / "site.pem",
    }
    (folder / "pgbouncer.ini").write_text(example("; pgbouncer.ini", changes) + "unix_socket_dir =\n")
    return [program("pgbouncer"), folder / "pgbouncer.ini"]


async def test_yakkan_works_between_nginx_and_pgbouncer(folder, program):
    with servers(folder / "data", durable=False) as own, ExitStack() as stack:
        site, pooled, served = free_port(), free_port(), free_port()
        proxy, trust = nginx(folder, program, site, served)
        pooler = pgbouncer(folder, program, pooled, own.database_url)
        settings = {
            "database_url": f"postgresql://yakkan:sample@127.0.0.1:{pooled}/yakkan",
            "redis_url": own.redis_url,
            "lease_seconds": 2,
            "statement_timeout_seconds": 2,
        }

        def run(name, words, **options):
            return stack.enter_context(started(words, folder / f"{name}.log", **options))

        def run_yakkan(*words, **more):
            return run(words[0], [*YAKKAN, *words], env=environment(**settings, **more))

        async def pooler_answers():
            async with session(settings["database_url"]) as conn:
                return await conn.fetchval("SELECT true")

        run("nginx", proxy)
        bouncer = run("pgbouncer", pooler, cwd="/", **as_server_user())
        await until(pooler_answers)
        assert command("migrate", "--sandbox", START_DAY, **settings).returncode == 0
        run_yakkan("serve", "--port", str(served), requests_per_minute=REQUESTS_PER_MINUTE)
        first = psutil.Process(run_yakkan("worker").pid)
        api = Api(f"127.0.0.1:{site}", trust)
        await until(api.is_ready)
        await api.load(SIZE)

        # A frozen worker's session is found by its name and ended, and a WebSocket follows the job.
        async with batches_held_up(own.database_url) as waiting:
            job = await api.start_billing()
            await until(waiting)
            first.suspend()
            stack.callback(first.kill)
            given = 'input: {contractId: "ct_1", amount: "1", paidOn: "2024-12-20"}'
            with pytest.raises(Refused, match="too_slow"):
                await api.mutate("recordPayment", given, "payment { id }")
        run_yakkan("worker")
        assert (await followed(site, trust, job))[-1] == {"status": "SUCCEEDED", "done": SIZE}

        bouncer.kill()
        bouncer.wait()
        with pytest.raises(Refused, match="unavailable"):
            await api.send("/graphql", json={"query": "{ today }"})
        run("pgbouncer", pooler, cwd="/", **as_server_user())
        await until(api.is_ready)

        await check_uploads(api)
        await check_forwarded_headers(api, trust)
        assert "/healthz" not in (folder / "nginx.log").read_text()  # asked for before the API was up
        await api.http.aclose()
        async with session(own.database_url) as conn:
            await check_invoices(conn.fetch, SIZE)
        for words in (["backup", str(folder / "night.backup")], ["verify"]):
            assert command(*words, **settings).returncode == 0


async def followed(port, trust, job):
    options = {"ssl": trust, "subprotocols": ["graphql-transport-ws"], "proxy": None}
    async with asyncio.timeout(60), connect(f"wss://127.0.0.1:{port}/graphql", **options) as socket:

        async def send(**message):
            await socket.send(orjson.dumps(message).decode())

        await send(type="connection_init", payload={"Authorization": f"Bearer {ADMIN_TOKEN}"})
        await socket.recv()
        query = f'subscription {{ jobProgress(id: "{job}") {{ status done }} }}'
        await send(type="subscribe", id="1", payload={"query": query})
        seen = []
        while (message := orjson.loads(await socket.recv()))["type"] == "next":
            seen.append(message["payload"]["data"]["jobProgress"])
        return seen


async def check_uploads(api):
    """nginx passes a file of the largest size, so it is Yakkan that refuses one more byte, and says why."""

    async def pieces():
        for _ in range(MAX_FILE_BYTES // 2**20):
            yield b"x" * 2**20
        yield b"x"

    for headers in ({}, {"Content-Length": str(MAX_FILE_BYTES + 1)}):
        reply = await api.http.post("/imports/usage", content=pieces(), headers=headers)
        assert reply.json()["errors"][0]["extensions"]["code"] == "LIMIT_EXCEEDED"


async def check_forwarded_headers(api, trust):
    def visitor(address):
        transport = httpx.AsyncHTTPTransport(verify=trust, local_address=address)
        return httpx.AsyncClient(base_url=api.http.base_url, transport=transport, trust_env=False)

    given = f'input: {{login: "sample", name: "見本 花子", role: ADMIN, password: "{PASSWORD}"}}'
    member = (await api.mutate("createStaff", given, "staffMember { id }"))["staffMember"]["id"]
    link = (await api.mutate("createSignInLink", f'input: {{staffId: "{member}"}}', "secret"))["secret"]
    async with visitor("127.0.0.2") as one, visitor("127.0.0.3") as other:
        page = await other.get(f"/console/enter/{link}")
        assert "max-age" in page.headers["strict-transport-security"]
        entered = await other.post(page.url, data=hidden_fields(page))
        assert "Secure" in entered.headers["set-cookie"]
        assert (await other.get("/console/jobs")).status_code == 200

        asked = {"json": {"query": "{ today }"}}
        for _ in range(REQUESTS_PER_MINUTE + 1):
            reply = await one.post("/graphql", **asked)
        assert (reply.status_code, (await other.post("/graphql", **asked)).status_code) == (429, 401)
