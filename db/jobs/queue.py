"""What is kept in Redis: ARQ's queue, and counters for rate limits. Losing either loses nothing."""

import time
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import orjson
import structlog
from arq.connections import ArqRedis
from arq.constants import job_key_prefix
from redis.asyncio import ConnectionPool
from redis.exceptions import RedisError

RUN_TASK = "run_task"
REDIS_AWAY = (RedisError, OSError)
RESEND_SECONDS = 15
"""ARQ holds a job's id while a worker that took it may be alive, so a task gets a fresh one this often."""
BACKLOG = 100
"""A queue this long exceeds what all the workers can have in hand, so it is a backlog that is moving."""
_BACK = 10**12
"""The score in ARQ's queue from which the tasks that can wait begin."""
_CAN_WAIT = ":can-wait"
_COUNT = """local counts = {}
for n, key in ipairs(KEYS) do
    redis.call('SET', key, 0, 'EX', ARGV[1], 'NX')
    counts[n] = redis.call('INCR', key)
end
return counts"""

log = structlog.get_logger()


class Ready(NamedTuple):
    """A task that waits for a worker."""

    id: int
    attempt: int
    can_wait: bool


def can_wait(arq_job_id: str) -> bool:
    return arq_job_id.endswith(_CAN_WAIT)


def _due(task: Ready, place: int) -> datetime:
    """Returns a time long past that gives a task its rank, since ARQ starts the earliest first.

    Money comes first, in the order asked. The rest go by their place among those sent together, so a short
    export does not wait for the end of a long one.
    """
    return datetime.fromtimestamp((_BACK + place if task.can_wait else task.id) / 1000, UTC)


def serialize(value: object) -> bytes:
    return orjson.dumps(value, default=repr)


class Queue:
    def __init__(self, url: str, system_id: str) -> None:
        """Names the keys after the database's id, so that two systems can share a Redis."""
        self.name = f"yakkan:{system_id}"
        self.redis = ArqRedis(
            ConnectionPool.from_url(url, socket_timeout=3, socket_connect_timeout=3),
            job_serializer=serialize,
            job_deserializer=orjson.loads,
            default_queue_name=self.name,
        )

    async def send(self, ready: Sequence[Ready]) -> None:
        """Enqueues tasks if it can. The sweeper resends whatever is still queued in PostgreSQL.

        ARQ's id includes the attempt, so a dead worker's mark does not delay the next.
        """
        turn = int(time.time()) // RESEND_SECONDS
        ids = [f"{self.name}:{t.id}.{t.attempt}:{turn}{_CAN_WAIT * t.can_wait}" for t in ready]
        try:
            # One look at them all is cheaper than ARQ's own check of each.
            there = await self.redis.mget([job_key_prefix + job_id for job_id in ids]) if ids else ()
            for place, (job_id, task, sent) in enumerate(zip(ids, ready, there, strict=True)):
                if not sent:
                    due = _due(task, place)
                    await self.redis.enqueue_job(
                        RUN_TASK, task.id, _job_id=job_id, _defer_until=due, _expires=600
                    )
        except REDIS_AWAY as error:
            log.warning("redis_away", error=type(error).__name__)

    async def has_backlog(self, *, can_wait: bool) -> bool:
        scores = (_BACK, "+inf") if can_wait else ("-inf", _BACK - 1)
        try:
            return bool(await self.redis.zcount(self.name, *scores) >= BACKLOG)
        except REDIS_AWAY:
            return False

    async def count(self, keys: Sequence[str], seconds: int) -> list[int] | None:
        """Increments counters that expire `seconds` after first use. Returns them, or None without Redis."""
        names = [f"{self.name}:count:{key}" for key in keys]
        try:
            return list(await self.redis.execute_command("EVAL", _COUNT, len(names), *names, seconds))  # type: ignore[no-untyped-call]
        except REDIS_AWAY:
            return None

    async def is_up(self) -> bool:
        try:
            return bool(await self.redis.ping())
        except REDIS_AWAY:
            return False

    async def close(self) -> None:
        await self.redis.connection_pool.disconnect()
