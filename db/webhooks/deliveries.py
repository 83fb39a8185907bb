"""The delivery log, whose pending rows are also each webhook's queue."""

from collections.abc import Collection, Sequence
from datetime import datetime
from typing import Annotated, NamedTuple

from db.core.connection import Connection
from db.core.repository import STAFF_ONLY, Order, Repository, where
from db.webhooks.events import EVENT_ROW, StoredEvent, from_row
from domain.access.rights import EVERYTHING
from domain.ids import Kind
from domain.webhooks.deliveries import Attempt, DeliveryFailure, DeliveryState

_AGAIN = "state = 'PENDING', failures = 0, due_at = now()"
_RETRIES_FIRST = Order("t.failures = 0, t.due_at")


class Delivery(NamedTuple):
    id: int
    webhook_id: int
    event: Annotated[StoredEvent, from_row]
    state: DeliveryState
    attempts: int
    failures: int
    due_at: datetime | None
    attempted_at: datetime | None
    status: int | None
    failure: DeliveryFailure | None


DELIVERIES = Repository(
    Delivery,
    Kind.DELIVERY,
    "deliveries",
    STAFF_ONLY._replace(
        partner="EXISTS (SELECT FROM webhooks o WHERE o.id = t.webhook_id AND o.partner = ?)"
    ),
    event=f"(SELECT {EVENT_ROW} FROM events e WHERE e.tx = t.event_tx AND e.id = t.event_id)",
)


async def add(conn: Connection, webhook_id: int, events: Sequence[StoredEvent]) -> None:
    sql = """INSERT INTO deliveries (webhook_id, event_tx, event_id)
        SELECT $1, * FROM unnest($2::bigint[], $3::bigint[])"""
    await conn.execute(sql, webhook_id, [event.tx for event in events], [event.id for event in events])


async def due(conn: Connection, webhook_id: int, but: Collection[int], limit: int) -> list[Delivery]:
    wanted = where("t.webhook_id = ? AND t.state = 'PENDING' AND t.due_at <= now()", webhook_id)
    return await DELIVERIES.find(
        conn, EVERYTHING, wanted.also("t.id <> ALL(?)", list(but)), _RETRIES_FIRST, limit=limit
    )


async def record(conn: Connection, attempts: Sequence[Attempt]) -> None:
    await conn.execute(
        """UPDATE deliveries t SET state = a.state, attempts = attempts + 1,
               failures = failures + (a.failure IS NOT NULL)::int, attempted_at = now(),
               due_at = now() + make_interval(secs => a.wait), status = a.status, failure = a.failure
           FROM unnest($1::bigint[], $2::text[], $3::int[], $4::int[], $5::text[])
               a(id, state, wait, status, failure)
           WHERE t.id = a.id AND t.id = ANY($1)""",
        *zip(*attempts, strict=True),
    )


async def replay(conn: Connection, delivery_id: int) -> None:
    await conn.execute(f"UPDATE deliveries SET {_AGAIN} WHERE id = $1", delivery_id)


async def replay_all(conn: Connection, webhook_id: int, state: DeliveryState, since: datetime | None) -> None:
    sql = f"""UPDATE deliveries SET {_AGAIN}
        WHERE webhook_id = $1 AND state = $2 AND attempted_at >= coalesce($3::timestamptz, '-infinity')"""
    await conn.execute(sql, webhook_id, state, since)


async def forget_expired(conn: Connection, days: int) -> None:
    sql = (
        "DELETE FROM deliveries WHERE state <> 'PENDING' AND attempted_at < now() - make_interval(days => $1)"
    )
    await conn.execute(sql, days)
