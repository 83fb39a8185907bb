"""Two hosts with nothing in common but PostgreSQL and Redis.

Each host is a network namespace, wired to a third that holds the servers and the test's client. No wire
leads anywhere else.
"""

import ctypes
import os
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from bench import portfolio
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
from tests.support.client import Refused
from yakkan.embedded.account import as_server_user, hand_over
from yakkan.embedded.postgres import Postgres
from yakkan.embedded.programs import postgres_programs, redis_program

SIZE = 2_100
"""Three batches, of which a worker takes two at most."""
SERVERS = "192.0.2.1"
HOSTS = {"east": "192.0.2.2", "west": "192.0.2.3"}
URLS = {"database_url": f"postgresql://yakkan@{SERVERS}/yakkan", "redis_url": f"redis://{SERVERS}"}
IN_BATCH = (
    """SELECT count(*) FROM pg_stat_activity WHERE host(client_addr) = $1 AND wait_event_type = 'Lock'"""
)
# An empty file system of its own covers the test's folder, and with it the servers' and the others' files.
OWN_DISK = ["unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs "$0" && cd "$0" && exec "$@"']


def namespace(name):
    return f"yakkan-{os.getpid()}-{name}"


def ip(name, words):
    subprocess.run(["ip", "-n", namespace(name), *words.split()], check=True)


@pytest.fixture
def network(folder, privileged):
    privileged(*OWN_DISK, folder, "true")
    with ExitStack() as made:
        for name in ("servers", *HOSTS):
            privileged("ip", "netns", "add", namespace(name))
            made.callback(subprocess.run, ["ip", "netns", "delete", namespace(name)], check=True)
            ip(name, "link set lo up")
        for name, address in HOSTS.items():
            ip("servers", f"link add {name} type veth peer name wire netns {namespace(name)}")
            ip("servers", f"address add {SERVERS} peer {address} dev {name}")
            ip("servers", f"link set {name} up")
            ip(name, f"address add {address} peer {SERVERS} dev wire")
            ip(name, "link set wire up")
        yield


@contextmanager
def inside(name):
    """Meanwhile this thread's new sockets and processes are in that namespace."""

    def enter(handle):
        if ctypes.CDLL(None, use_errno=True).setns(handle.fileno(), 0):
            raise OSError(ctypes.get_errno(), "setns")

    with Path("/proc/thread-self/ns/net").open() as home, Path("/run/netns", namespace(name)).open() as there:
        enter(there)
        try:
            yield
        finally:
            enter(home)


@contextmanager
def cut_off(host):
    """Meanwhile a host's wire loses every packet without a word, as each end sends them to nobody."""
    ends = ((host, f"{SERVERS} dev wire"), ("servers", f"{HOSTS[host]} dev {host}"))
    for name, peer in ends:
        ip(name, f"neighbour replace {peer} lladdr 02:00:00:00:00:01 nud permanent")
    try:
        yield
    finally:
        for name, peer in ends:
            ip(name, f"neighbour delete {peer}")


@contextmanager
def shared_servers(folder):
    hand_over(folder / "sockets")
    postgres = Postgres(folder, folder / "sockets", postgres_programs(folder, print), durable=False)
    postgres.prepare()
    with (folder / "postgres" / "pg_hba.conf").open("w") as rules:
        rules.write("host yakkan yakkan 192.0.2.0/24 trust\n")
    redis = [redis_program(print), "--bind", SERVERS, "--protected-mode", "no", "--save", ""]
    options = {"cwd": "/", **as_server_user()}
    with (
        inside("servers"),
        started([*postgres.command(), f"--listen_addresses={SERVERS}"], folder / "postgres.log", **options),
        started(redis, folder / "redis.log", **options),
    ):
        yield postgres


async def test_hosts_that_share_no_disk_divide_the_work_and_outlast_a_cut_between_them(folder, network):
    def run(host, *words):
        own = environment(**URLS, lease_seconds=4) | {"TMPDIR": str(folder), "HOME": str(folder)}
        with inside(host):
            log = folder / f"{host}-{words[0]}.log"
            return stack.enter_context(started([*OWN_DISK, folder, *YAKKAN, *words], log, env=own))

    def steps_done(host, step):
        lines = (folder / f"{host}-worker.log").read_text().splitlines()
        return sum("task_done" in line and f'"{step}"' in line for line in lines)

    with shared_servers(folder) as postgres, ExitStack() as stack:
        await until(postgres.is_ready)
        assert command("migrate", "--sandbox", START_DAY, **URLS).returncode == 0
        east, west = (Api(f"{address}:8000") for address in HOSTS.values())
        for host, address in HOSTS.items():
            run(host, "serve", "--host", address)
        west_worker = run("west", "worker")
        await until(east.is_ready)
        await until(west.is_ready)

        await east.load(SIZE)
        await until(lambda: steps_done("west", "import.file") == 3)

        run("east", "worker")
        month = f'input: {{billMonth: "{portfolio.FIRST_MONTH}"}}'
        async with session(URLS["database_url"]) as conn:
            async with batches_held_up(URLS["database_url"]):
                asked = await west.mutate("startBillRun", month, key="once")
                await until(lambda: conn.fetchval("SELECT count(*) = 3 FROM tasks WHERE status = 'RUNNING'"))
            assert await east.mutate("startBillRun", month, key="once") == asked
            assert (await east.finished(asked["job"]["id"]))["done"] == SIZE
            await check_invoices(conn.fetch, SIZE)
        await until(lambda: sorted(steps_done(host, "bill_run.batch") for host in HOSTS) == [1, 2])

        # East is cut off in the middle of a batch, with its locks held.
        second, beside_east = portfolio.FIRST_MONTH.plus(1), Api(f"{HOSTS['east']}:8000")
        await west.finished(await west.start("advanceClock", f'to: "{second}-20"'))
        await west.upload("usage", portfolio.usage(SIZE, second))
        async with session(URLS["database_url"]) as conn:
            with ExitStack() as cut:
                async with batches_held_up(URLS["database_url"]):
                    job = await west.start_billing(second)
                    await until(lambda: conn.fetchval(IN_BATCH, HOSTS["east"]))
                    cut.enter_context(cut_off("east"))
                with inside("east"):
                    with pytest.raises(Refused, match="unavailable"):
                        await beside_east.send("/graphql", json={"query": "{ today }"})
                    assert not await beside_east.is_ready()
                assert (await west.finished(job))["done"] == SIZE
                await until(lambda: "task_interrupted" in (folder / "east-worker.log").read_text())

            west_worker.kill()
            await until(east.is_ready)
            assert (await east.finished(await east.start_billing(second)))["done"] == 0
            await check_invoices(conn.fetch, 2 * SIZE)
        await beside_east.http.aclose()
        await east.http.aclose()
        await west.http.aclose()
