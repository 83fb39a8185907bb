"""One worker at a time has a webhook's turn: it follows the outbox for it, and sends what is due."""

from dataclasses import dataclass, field
from typing import NamedTuple

from db.core.connection import Connection
from db.core.repository import where
from db.webhooks import deliveries
from db.webhooks.events import EVENTS, FEED_ORDER, HORIZON, of_types
from db.webhooks.webhooks import ACTIVE
from domain.access.rights import Scope

MAX_PENDING = 1_000
"""The most pending deliveries for one webhook. Further events stay behind its cursor, at no cost."""
LOOK_AHEAD = 10_000

_UNSEEN = "events e WHERE (e.tx, e.id) > (t.after_tx, t.after_id)"
_PENDING = "deliveries d WHERE d.webhook_id = t.id AND d.state = 'PENDING'"
_ROOM = f"{MAX_PENDING} - (SELECT count(*) FROM (SELECT FROM {_PENDING} LIMIT {MAX_PENDING}) some_of)"

OLDEST_UNTRIED = f"""SELECT min(least(
        (SELECT e.created_at FROM {_UNSEEN} ORDER BY e.tx, e.id LIMIT 1),
        (SELECT e.created_at FROM events e WHERE (e.tx, e.id) = (SELECT d.event_tx, d.event_id
            FROM {_PENDING} AND d.attempts = 0 ORDER BY d.due_at, d.id LIMIT 1))))
    FROM webhooks t WHERE {ACTIVE}"""


class Turn(NamedTuple):
    webhook_id: int
    number: int


@dataclass(frozen=True, slots=True)
class LeasedWebhook:
    """A webhook as it is at this point of its turn."""

    id: int
    active: bool
    failing: bool
    url: str = field(repr=False)
    secrets: list[str] = field(repr=False)
    partner: str | None
    event_types: list[str] | None
    open_txs: list[int]
    first_tx: int
    after: tuple[int, int]
    room: int


async def claim(conn: Connection, lease_seconds: float, limit: int) -> list[Turn]:
    """Leases the webhooks that have something to do. If there are none, nothing is written."""
    rows = await conn.fetch(
        f"""UPDATE webhooks SET turn = turn + 1, leased_until = now() + make_interval(secs => $1)
            WHERE id = ANY(ARRAY(
                SELECT id FROM webhooks t WHERE (leased_until IS NULL OR leased_until < now()) AND {ACTIVE}
                    AND (EXISTS (SELECT FROM {_PENDING} AND d.due_at <= now())
                         OR (SELECT e.tx FROM {_UNSEEN} ORDER BY e.tx, e.id LIMIT 1) < {HORIZON}
                            AND {_ROOM} > 0)
                ORDER BY random() LIMIT $2 FOR NO KEY UPDATE SKIP LOCKED))
            RETURNING id, turn""",
        lease_seconds,
        limit,
    )
    return [Turn(*row) for row in rows]


async def hold(conn: Connection, turn: Turn, lease_seconds: float) -> LeasedWebhook | None:
    """Locks the webhook and renews its lease. Returns None if it was deleted, or another worker has it."""
    # A worker that froze here would keep the lock, and hold back the outbox's horizon for everyone.
    await conn.execute("SET LOCAL idle_in_transaction_session_timeout = '60s'")
    row = await conn.fetchrow(
        f"""UPDATE webhooks t SET leased_until = now() + make_interval(secs => $3) WHERE id = $1 AND turn = $2
            RETURNING id, {ACTIVE}, failing_since IS NOT NULL, url,
                array_remove(ARRAY[secret, CASE WHEN old_secret_until > now() THEN old_secret END], NULL),
                partner, event_types, open_txs, first_tx, (after_tx, after_id), {_ROOM}""",
        *turn,
        lease_seconds,
    )
    return None if row is None else LeasedWebhook(*row)


async def follow(conn: Connection, hook: LeasedWebhook, limit: int) -> bool:
    """Adds deliveries for the next events that its owner may see. Returns whether the cursor moved."""
    limit = min(limit, hook.room)
    last = limit and await conn.fetchval(
        f"""SELECT (tx, id) FROM (SELECT tx, id FROM events WHERE (tx, id) > ($1, $2) AND tx < {HORIZON}
            ORDER BY tx, id LIMIT {LOOK_AHEAD}) ahead ORDER BY tx DESC, id DESC LIMIT 1""",
        *hook.after,
    )
    if not last:
        return False
    wanted = (
        where("(t.tx, t.id) > (?, ?) AND (t.tx, t.id) <= (?, ?)", *hook.after, *last)
        .also("t.tx >= ? OR t.tx = ANY(?)", hook.first_tx, hook.open_txs)
        .both(of_types(hook.event_types))
    )
    events = await EVENTS.find(conn, Scope(hook.partner), wanted, FEED_ORDER, limit=limit)
    await deliveries.add(conn, hook.id, events)
    if len(events) == limit:
        last = events[-1].tx, events[-1].id
    await conn.execute("UPDATE webhooks SET after_tx = $2, after_id = $3 WHERE id = $1", hook.id, *last)
    return True


async def note_health(conn: Connection, webhook_id: int, *, well: bool) -> float:
    """Records whether the receiver is working, and returns the days for which it has been failing."""
    sql = """UPDATE webhooks SET failing_since = CASE WHEN NOT $2 THEN coalesce(failing_since, now()) END
        WHERE id = $1 RETURNING extract(epoch FROM now() - coalesce(failing_since, now())) / 86400"""
    return float(await conn.fetchval(sql, webhook_id, well))


async def bill_run_under_way(conn: Connection) -> bool:
    sql = "SELECT EXISTS (SELECT FROM jobs WHERE finished_at IS NULL AND kind = 'BILL_RUN')"
    return bool(await conn.fetchval(sql))
