"""Webhooks as their owners see and change them. Secrets are written here, but read only to sign."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from db.core.connection import Connection
from db.core.repository import STAFF_ONLY, Repository, Where, where
from domain.ids import Kind
from domain.webhooks.deliveries import WebhookState

STATE = """CASE WHEN t.stopped IS NOT NULL THEN t.stopped
    WHEN EXISTS (SELECT FROM tokens k WHERE k.id = t.token_id AND k.revoked_at IS NOT NULL)
        OR t.partner IS NOT NULL AND NOT EXISTS (SELECT FROM tokens k WHERE k.partner = t.partner
            AND k.revoked_at IS NULL AND (k.expires_at IS NULL OR k.expires_at > now()))
    THEN 'NO_TOKEN' ELSE 'ACTIVE' END"""
ACTIVE = f"{STATE} = 'ACTIVE'"


class Webhook(NamedTuple):
    id: int
    url: str
    partner: str | None
    event_types: list[str] | None
    state: WebhookState
    failing_since: datetime | None
    old_secret_until: datetime | None
    created_at: datetime


WEBHOOKS = Repository(
    Webhook,
    Kind.WEBHOOK,
    "webhooks",
    STAFF_ONLY._replace(partner="t.partner = ?"),
    state=STATE,
    old_secret_until="CASE WHEN t.old_secret_until > now() THEN t.old_secret_until END",
)


def owned_by(partner: str | None) -> Where:
    return where("t.partner IS NOT DISTINCT FROM ?", partner)


async def add(
    conn: Connection,
    url: str,
    partner: str | None,
    event_types: Sequence[str] | None,
    token_id: int | None,
    secret: str,
) -> int:
    webhook_id: int = await conn.fetchval(
        """INSERT INTO webhooks (url, partner, event_types, token_id, secret, open_txs, first_tx, after_tx)
           SELECT $1, $2, $3, $4, $5,
               ARRAY(SELECT pg_snapshot_xip(moment)::text::bigint + tx_offset),
               pg_snapshot_xmax(moment)::text::bigint + tx_offset,
               pg_snapshot_xmin(moment)::text::bigint + tx_offset
           FROM system, pg_current_snapshot() moment RETURNING id""",
        url,
        partner,
        event_types,
        token_id,
        secret,
    )
    return webhook_id


async def change(
    conn: Connection, webhook_id: int, url: str, event_types: Sequence[str] | None, token_id: int | None
) -> None:
    sql = """UPDATE webhooks SET url = $2, event_types = $3,
        token_id = CASE WHEN url = $2 THEN token_id ELSE $4 END,
        failing_since = CASE WHEN url = $2 THEN failing_since END WHERE id = $1"""
    await conn.execute(sql, webhook_id, url, event_types, token_id)


async def stop(conn: Connection, webhook_id: int, why: WebhookState) -> None:
    await conn.execute("UPDATE webhooks SET stopped = $2 WHERE id = $1", webhook_id, why)


async def resume(conn: Connection, webhook_id: int, token_id: int | None) -> None:
    sql = "UPDATE webhooks SET stopped = NULL, failing_since = NULL, token_id = $2 WHERE id = $1"
    await conn.execute(sql, webhook_id, token_id)


async def rotate(conn: Connection, webhook_id: int, secret: str, overlap_seconds: int) -> None:
    sql = """UPDATE webhooks SET secret = $2, old_secret = secret,
        old_secret_until = now() + make_interval(secs => $3) WHERE id = $1"""
    await conn.execute(sql, webhook_id, secret, overlap_seconds)


async def remove(conn: Connection, webhook_id: int) -> None:
    await conn.execute("DELETE FROM webhooks WHERE id = $1", webhook_id)
