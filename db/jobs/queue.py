"""What is kept in Redis: ARQ's queue, and counters for rate limits. Losing either loses nothing."""

import time
from collections.abc import Iterable, Mapping, Sequence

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
_COUNT = """local counts = {}
for n, key in ipairs(KEYS) do
    redis.call('SET', key, 0, 'EX', ARGV[1], 'NX')
    counts[n] = redis.call('INCR', key)
end
return counts"""

log = structlog.get_logger()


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

    async def send(self, task_ids: Iterable[int]) -> None:
        """Enqueues tasks if it can. The sweeper resends whatever is still queued in PostgreSQL."""
        await self.resend(dict.fromkeys(task_ids, 0))

    async def resend(self, attempts: Mapping[int, int]) -> None:
        """Enqueues tasks. ARQ's id includes the attempt, so a dead worker's mark does not delay the next."""
        turn = int(time.time()) // RESEND_SECONDS
        jobs = {f"{self.name}:{task_id}.{attempt}:{turn}": task_id for task_id, attempt in attempts.items()}
        try:
            # One look at them all is cheaper than ARQ's own check of each.
            there = await self.redis.mget([job_key_prefix + job_id for job_id in jobs]) if jobs else ()
            for (job_id, task_id), sent in zip(jobs.items(), there, strict=True):
                if not sent:
                    await self.redis.enqueue_job(RUN_TASK, task_id, _job_id=job_id, _expires=600)
        except REDIS_AWAY as error:
            log.warning("redis_away", error=type(error).__name__)

    async def has_backlog(self) -> bool:
        try:
            return bool(await self.redis.zcard(self.name) >= BACKLOG)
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
