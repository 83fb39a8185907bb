"""Causes faults in a running `up` while it has work in hand, and times how long that work then waits."""

import asyncio
import random
import re
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import asyncpg
import psutil
from redis.asyncio import Redis
from redis.exceptions import RedisError

from db.core import watchdog
from tests.faults.processes import AWAY, frozen, until

ON_A_TASK = ("kill worker", "freeze worker", "kill PostgreSQL session", "kill Redis", "empty Redis")
ON_A_WRITE = ("kill API",)
ON_EITHER = ("kill PostgreSQL", "freeze PostgreSQL")
KINDS = (*ON_A_TASK, *ON_A_WRITE, *ON_EITHER)
LONG_FREEZE_EVERY = 25
"""One freeze of PostgreSQL in this many lasts until Yakkan has given its connections up."""
LONG_FREEZE_SECONDS = 2 * watchdog.SLOW_SECONDS + watchdog.ANSWER_SECONDS + 1
MOST_AT_A_TIME = 8
"""The faults that one piece of work may meet in a long night. A short night spreads its few more thinly."""

_SERVERS = {"kill API": "serve", "kill Redis": "redis-server", "kill PostgreSQL": "postgres"}
_OPEN_TASKS = """SELECT a.application_name, a.pid, t.step FROM pg_stat_activity a JOIN tasks t
    ON a.application_name LIKE 'yakkan task ' || t.id || '.' || t.attempt || ' %' AND t.status = 'RUNNING'"""


class Held(NamedTuple):
    """A task whose transaction is open."""

    task: int
    attempt: int
    worker: int
    backend: int
    step: str


@dataclass
class Fault:
    kind: str
    during: str | None
    """The step or "write" that was still unfinished when it struck."""
    resumed_after: float | None = None


class Mischief:
    def __init__(self, system, number, seed, lease_seconds):
        self._system, self._chance, self._lease_seconds = system, random.Random(seed), lease_seconds
        self.to_come = [KINDS[n % len(KINDS)] for n in range(number)]
        self._chance.shuffle(self.to_come)
        self.allowed = 0
        """How many more may strike the present piece of work, which must get done in the end."""
        self._share = min(MOST_AT_A_TIME, 1 + number // 25)
        self.caused = []
        self._frozen = set()
        self._pool = None

    def allow(self, shares):
        self.allowed = shares * self._share

    async def run(self):
        """Until all faults are caused and got over."""
        url = self._system.database_url
        async with (
            asyncpg.create_pool(url, min_size=0, max_size=3) as self._pool,
            asyncio.TaskGroup() as after,
        ):
            while self.to_come:
                await asyncio.sleep(0.01)
                with suppress(*AWAY, psutil.NoSuchProcess, RedisError):
                    if self.allowed and (self._system.api.writes_in_flight or await self._held()):
                        # The more faults a piece of work is to meet, the less of it may get done in between.
                        await asyncio.sleep(self._chance.uniform(0, 0.15 / self._share**0.75))
                        await self._strike(after)

    async def _held(self):
        found = [
            Held(*map(int, re.findall(r"\d+", name)[:3]), backend, step)
            for name, backend, step in await self._pool.fetch(_OPEN_TASKS)
        ]
        return [held for held in found if held.worker not in self._frozen]

    async def _strike(self, after):
        held = self._chance.choice(await self._held() or [None])
        worker = held and self._system.descendant(held.worker)
        fitting = (*ON_A_TASK, *ON_EITHER) if worker else ()
        if self._system.api.writes_in_flight >= 2:
            fitting += (*ON_A_WRITE, *ON_EITHER)
        if not (kind := next((kind for kind in self.to_come if kind in fitting), None)):
            return
        struck = time.monotonic()
        if worker and kind not in ON_A_WRITE:
            # Held still for a moment, so that the task cannot finish between the look and the fault.
            worker.suspend()
            try:
                if held not in await self._held() or not await self._cause(kind, worker, held):
                    return
            finally:
                if worker.pid not in self._frozen:
                    with suppress(psutil.NoSuchProcess):
                        worker.resume()
            fault = Fault(kind, held.step)
        elif await self._cause(kind, None, None):
            fault, held = Fault(kind, "write" if kind == "freeze PostgreSQL" else None), None
        else:
            return
        self.to_come.remove(kind)
        self.allowed = max(0, self.allowed - 1)
        self.caused.append(fault)
        after.create_task(self._watch(fault, struck, held, worker, self._system.api.writes_repeated))
        await asyncio.sleep(0.1)

    async def _cause(self, kind, worker, held):
        """False if its target is still down from an earlier fault."""
        if kind == "freeze worker":
            if self._frozen:  # someone has to be left to take over
                return False
            self._frozen.add(worker.pid)
        elif kind == "empty Redis":
            async with Redis.from_url(self._system.redis_url) as redis:
                await redis.flushall()
        elif kind == "freeze PostgreSQL":
            if not (server := self._system.child("postgres")):
                return False
            long = (sum(fault.kind == kind for fault in self.caused) + 1) % LONG_FREEZE_EVERY == 5
            with frozen(server):
                if worker:
                    worker.resume()
                await asyncio.sleep(LONG_FREEZE_SECONDS if long else self._chance.uniform(0.1, 1))
        elif kind == "kill worker":
            worker.kill()
        else:
            server = _SERVERS.get(kind)
            target = self._system.child(server) if server else self._system.descendant(held.backend)
            if target is None or (kind == "kill API" and not target.net_connections()):
                return False
            target.kill()
        return True

    async def _watch(self, fault, struck, held, worker, writes_repeated):
        """Work has resumed once the task has ended or is in new hands, and a killed server answers."""
        await asyncio.sleep(0.1)
        try:
            if held:
                moved_on = "SELECT status = 'SUCCEEDED' OR attempt > $2 FROM tasks WHERE id = $1"
                await until(lambda: self._pool.fetchval(moved_on, held.task, held.attempt))
            if "worker" not in fault.kind:
                await until(self._system.api.is_ready)
            fault.resumed_after = time.monotonic() - struck
            if not held and self._system.api.writes_repeated > writes_repeated:
                fault.during = "write"
            if fault.kind == "freeze worker":
                await asyncio.sleep(struck + self._lease_seconds - time.monotonic())
        finally:
            if fault.kind == "freeze worker":
                self._frozen.discard(worker.pid)
                with suppress(psutil.NoSuchProcess):
                    worker.resume()
