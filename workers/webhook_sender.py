"""Sends committed events to webhooks. Each webhook is served apart from the others, and no transaction is
open while a receiver is waited for. An attempt is recorded after it is made, so a crash can repeat it."""

import asyncio
from collections import Counter, deque
from contextlib import suppress
from http import HTTPStatus

import orjson
import structlog

from db.core.connection import UNAVAILABLE
from db.webhooks import deliveries, leases, webhooks
from db.webhooks.deliveries import Delivery
from db.webhooks.leases import LeasedWebhook, Turn
from domain.access.rights import SYSTEM
from domain.ids import Kind
from domain.problems import Cause, ErrorCode, Refusal
from domain.webhooks.addresses import Reach
from domain.webhooks.deliveries import PATIENCE_DAYS, Attempt, WebhookState, attempted
from services.core.runtime import Runtime, UnitOfWork
from services.webhooks.http_post import Network, Receiver, signed

ROUND_SECONDS = 0.5
TURNS_AT_A_TIME = 20
"""How many webhooks a worker claims in one round, so that some are left for other workers."""
PER_ROUND, PER_ROUND_WHILE_BILLING = 250, 10
LANES, LANES_WHILE_FAILING = 8, 2
"""How many requests may be in flight to one receiver."""

WEBHOOK_STOPPED = Cause(
    "webhook_stopped",
    ErrorCode.CONFLICT,
    "The webhook {webhook} was stopped as {state}. Its events wait; mend its receiver and resume it, or "
    "delete it.",
    "Webhook {webhook} を停止しました（{state}）。イベントは保留中です。"
    "受信側を直して再開するか、削除してください。",
)
WEBHOOK_CANNOT_SIGN = Cause(
    "webhook_cannot_sign",
    ErrorCode.CONFLICT,
    "The secret of the webhook {webhook} cannot be decrypted, so its events wait. Put its key back in the "
    "key file, or replace the secret.",
    "Webhook {webhook} のシークレットを復号できないため、イベントは保留中です。"
    "鍵ファイルに鍵を戻すか、シークレットを更新してください。",
)

log = structlog.get_logger()


async def keep_delivering(runtime: Runtime, network: Network | None = None) -> None:
    """Claims and serves webhooks until it is cancelled."""
    async with asyncio.TaskGroup() as serving:
        while True:
            with suppress(*UNAVAILABLE):
                async with runtime.database.connection() as conn:
                    claimed = await leases.claim(conn, runtime.lease_seconds, TURNS_AT_A_TIME)
                for turn in claimed:
                    serving.create_task(serve(runtime, turn, network or Network()))
            await asyncio.sleep(ROUND_SECONDS)


async def serve(runtime: Runtime, turn: Turn, network: Network) -> None:
    """Delivers until nothing is due. After an error the lease expires, and the webhook is claimed anew."""
    with structlog.contextvars.bound_contextvars(webhook=Kind.WEBHOOK.id(turn.webhook_id)):
        try:
            with suppress(*UNAVAILABLE):
                await _WebhookTurn(runtime, turn, network).run()
        except Exception:
            log.exception("delivering_failed")


class _WebhookTurn:
    """One webhook's turn. Each round records the attempts, renews the lease and queues what is due."""

    def __init__(self, runtime: Runtime, turn: Turn, network: Network) -> None:
        self._runtime, self._turn, self._network = runtime, turn, network
        self._hook: LeasedWebhook | None = None
        self._reach = Reach.PUBLIC
        self._billing = False
        self._queue: deque[Delivery] = deque()
        self._lanes: set[asyncio.Task[None]] = set()
        self._unrecorded: set[int] = set()
        self._attempts: list[Attempt] = []
        self._receiver: Receiver | None = None
        self._secrets: list[str] = []
        self._rest_seconds = 0.0

    async def run(self) -> None:
        try:
            while await self._next_round():
                await self._send_for_a_while()
        finally:
            for lane in self._lanes:
                lane.cancel()
            await asyncio.gather(*self._lanes, return_exceptions=True)
            if self._receiver:
                await self._receiver.close()
            with suppress(*UNAVAILABLE):  # which must not take the place of a cancellation
                async with self._runtime.work(SYSTEM) as work:
                    await self._settle(work, self._rest_seconds)

    async def _next_round(self) -> bool:
        """Starts a round, or returns False if the turn is over. A turn has one URL, so a new one ends it."""
        self._queue.clear()
        async with self._runtime.work(SYSTEM) as work:
            hook = await self._settle(work, self._runtime.lease_seconds)
            if hook is None or (self._hook and hook.url != self._hook.url):
                return False
            if not hook.active:
                return bool(self._unrecorded)
            if not await self._decrypt_secrets(work, hook):
                return False
            self._billing = await leases.bill_run_under_way(work.conn)
            size = PER_ROUND_WHILE_BILLING if self._billing else PER_ROUND
            moved = await leases.follow(work.conn, hook, size)
            due = await deliveries.due(work.conn, hook.id, self._unrecorded, size)
        self._hook, self._reach = hook, Reach.of(work.moment.policy, sandbox=work.moment.sandbox)
        self._queue.extend(due)
        return bool(moved or due or self._unrecorded)

    async def _decrypt_secrets(self, work: UnitOfWork, hook: LeasedWebhook) -> bool:
        """Returns whether the webhook can sign. If not, its events wait, and it rests for a lease."""
        (present, *older), keys, name = hook.secrets, self._runtime.keys, Kind.WEBHOOK.id(hook.id)
        try:
            secrets = [keys.decrypt(present)]
        except Refusal:
            work.flag(None, WEBHOOK_CANNOT_SIGN.problem(webhook=name), key=f"{name} key")
            self._rest_seconds = self._runtime.lease_seconds
            return False
        with suppress(Refusal):  # an old secret may have been replaced because its key is lost
            secrets += map(keys.decrypt, older)
        if not self._secrets:
            await work.close_flags([f"{name} key"])
        self._secrets = secrets
        return True

    async def _settle(self, work: UnitOfWork, lease_seconds: float) -> LeasedWebhook | None:
        hook = await leases.hold(work.conn, self._turn, lease_seconds)
        attempts, self._attempts = self._attempts, []
        self._unrecorded -= {attempt.delivery_id for attempt in attempts}
        if not (hook and self._hook and attempts):
            return hook
        if hook.url != self._hook.url:  # what the old URL refused says nothing of the new one
            attempts = [attempt for attempt in attempts if not attempt.failure]
        if attempts:
            await deliveries.record(work.conn, attempts)
            await _check_health(work, hook, attempts)
        return await leases.hold(work.conn, self._turn, lease_seconds)

    async def _send_for_a_while(self) -> None:
        assert self._hook
        ends = asyncio.get_running_loop().time() + ROUND_SECONDS
        free = (LANES_WHILE_FAILING if self._hook.failing else LANES) - len(self._lanes)
        self._lanes |= {asyncio.create_task(self._lane()) for _ in range(min(free, len(self._queue)))}
        if self._lanes:
            ended, self._lanes = await asyncio.wait(self._lanes, timeout=ROUND_SECONDS)
            await asyncio.gather(*ended)
        if self._billing:
            await asyncio.sleep(ends - asyncio.get_running_loop().time())

    async def _lane(self) -> None:
        while self._queue and self._hook:
            delivery = self._queue.popleft()
            self._unrecorded.add(delivery.id)
            self._receiver = self._receiver or Receiver(self._hook.url, self._network)
            body = orjson.dumps(delivery.event.payload)
            headers = signed(Kind.EVENT.id(delivery.event.id), body, self._secrets)
            reply = await self._receiver.post(body, headers, self._reach)
            self._attempts.append(attempted(delivery.id, delivery.failures, reply))
            if reply.status == HTTPStatus.GONE:
                self._queue.clear()


async def _check_health(work: UnitOfWork, hook: LeasedWebhook, attempts: list[Attempt]) -> None:
    """Stops a webhook whose receiver has gone, and flags that for a person."""
    failures = Counter(str(attempt.failure) for attempt in attempts if attempt.failure)
    if failures:
        log.warning("deliveries_failed", failures=dict(failures))
    days = await leases.note_health(work.conn, hook.id, well=failures.total() < len(attempts))
    gone = any(attempt.status == HTTPStatus.GONE for attempt in attempts)
    if hook.active and (gone or days >= PATIENCE_DAYS):
        state, name = WebhookState.GONE if gone else WebhookState.UNREACHABLE, Kind.WEBHOOK.id(hook.id)
        await webhooks.stop(work.conn, hook.id, state)
        work.flag(None, WEBHOOK_STOPPED.problem(webhook=name, state=state), key=name)
