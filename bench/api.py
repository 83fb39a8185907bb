"""A contract with twelve invoices and their lines, against a bare route that gives the same bytes."""

import os
import random
import subprocess
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from itertools import compress

import httpx
import orjson

from bench import month, portfolio
from bench.load import CLIENTS, Load
from bench.portfolio import FIRST_MONTH, saved
from bench.report import figure
from bench.system import System, free_port
from domain.months import Month
from yakkan.cli.servers import api_processes

ASKED_FOR = 1_000
IDLE_TURNS = 10
TURN_SECONDS = 0.5
QUERY = """query($id: ID!) { contract(id: $id) { id supplyPoint invoices(first: 12) { edges { node {
    id number billMonth issuedOn dueOn total tax
    lines { kind label quantity unitPrice amount clause assumed explanation } } } } } }"""


def load_usage(system: System, size: int, bill_month: Month, chosen: Collection[int]) -> None:
    heading_and_chosen = [True, *(n in chosen for n in range(size))]
    rows = compress(portfolio.usage(size, bill_month), heading_and_chosen)
    system.load("usage", saved(system.folder / "usage.csv", rows))


def bill_a_year(system: System, size: int, chosen: Collection[int]) -> None:
    """Every contract has its first invoice already; these get eleven more."""
    last = FIRST_MONTH.plus(11)
    system.timed("advanceClock", f'to: "{last}-20"')
    for bill_month in FIRST_MONTH.plus(1).through(last):
        load_usage(system, size, bill_month, chosen)
        month.bill(system, len(chosen), bill_month)


def exchange(system: System, number: int) -> tuple[bytes, bytes]:
    find = "query($point: String) { contracts(filter: {supplyPoint: $point}) { edges { node { id } } } }"
    (edge,) = system.query(find, point=portfolio.supply_point(number))["edges"]
    body = orjson.dumps({"query": QUERY, "variables": edge["node"]})
    reply = system.http.post("/graphql", content=body)
    if len(reply.json()["data"]["contract"]["invoices"]["edges"]) != 12:
        raise RuntimeError(f"{edge['node']} has not got twelve invoices")
    return body, reply.content


@contextmanager
def bare_route(system: System) -> Iterator[int]:
    """Gives its port. It has the same server and as many processes as the API."""
    port = free_port()
    options = f"bench.bare:app --port {port} --workers {api_processes()} --log-level warning"
    process = subprocess.Popen(
        [sys.executable, "-m", "uvicorn", *options.split()],
        env=os.environ | {"DATABASE_URL": system.database_url},
    )
    try:
        while process.poll() is None:
            with suppress(httpx.TransportError):
                httpx.get(f"http://127.0.0.1:{port}/", trust_env=False)
                break
            time.sleep(0.2)
        yield port
    finally:
        process.terminate()
        process.wait()


def report(when: str, api: Load, bare: Load) -> None:
    for name, load in (("bare route", bare), ("API", api)):
        latency = f"p50 {load.milliseconds(50):.1f} ms, p99 {load.milliseconds(99):.1f} ms"
        share = f"; {api.rate / bare.rate:.2f} of the bare route's rate" if load is api else ""
        figure(f"{name}, {CLIENTS} clients, {when}", f"{load.rate:,.0f}/s", latency + share)


def measure(system: System, size: int) -> None:
    """After the first bill run. The two servers take turns, so that both meet the same conditions."""
    chosen = set(random.Random(1).sample(range(size), min(ASKED_FOR, max(1, size // 10))))
    bill_a_year(system, size, chosen)
    load_usage(system, size, FIRST_MONTH.plus(1), set(range(size)) - chosen)
    exchanges = [exchange(system, number) for number in chosen]
    # Unlike the admin's from the environment, this token is looked up and counted on every request.
    token = system.query('mutation { createToken(input: {name: "bench", role: VIEWER}) { secret } }')[
        "secret"
    ]
    with bare_route(system) as bare_port:
        ports = (system.http.base_url.port or 80, bare_port)
        warming, idle, busy = ([Load(port, token, exchanges) for port in ports] for _ in range(3))
        for load in warming + idle * IDLE_TURNS:
            load.burst(TURN_SECONDS)
        report("idle", *idle)
        job = system.start("startBillRun", f'input: {{billMonth: "{FIRST_MONTH.plus(1)}"}}')
        while not busy[0].seconds or system.query("{ pendingJobs }"):
            for load in busy:
                load.burst(TURN_SECONDS)
        system.wait(job)
        report("during a bill run", *busy)
