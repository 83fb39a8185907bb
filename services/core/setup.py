"""Migrates and seeds a database, and connects a runtime to it."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import date
from pathlib import Path

import structlog

from db.arrears.ladders import LADDERS
from db.billing import issuers
from db.collection import remitters
from db.core import system
from db.core.connection import Connection, Database
from db.core.migrate import migrate, require_current
from db.jobs.queue import Queue
from db.notices import notices
from db.tariffs import tariffs
from domain.access.provider import Provider
from domain.arrears.ladder import DEFAULT_STEPS, Ladder
from domain.billing.issuers import sample_issuer
from domain.collection.cards import StripeAccount
from domain.collection.remitters import sample_remitter
from domain.notices.templates import DEFAULT_WORDING
from domain.periods import check_day
from domain.policy import Policy
from domain.problems import Cause, ErrorCode
from domain.tariffs.catalog import shipped
from formats.keys import KeyFile
from formats.mail import Mail
from services.core.runtime import LEASE_SECONDS, Runtime

LIVE_DATABASE = Cause(
    "live_database",
    ErrorCode.CONFLICT,
    "This database is live, and can never become a sandbox; use another data folder for one.",
    "このデータベースは本番用で、サンドボックスにはできません。別のデータフォルダーを使ってください。",
)


async def prepare(database_url: str, sandbox_day: date | None) -> list[int]:
    """Migrates the database, and returns the versions applied. Only a new one takes the sandbox day."""
    database = await Database.open(database_url, size=1)
    try:
        async with database.transaction() as conn:
            applied = await migrate(conn)
            await _seed(conn, sandbox_day)
            return applied
    finally:
        await database.close()


async def _seed(conn: Connection, sandbox_day: date | None) -> None:
    state = await system.state(conn)
    if state is None:
        await system.create(
            conn, sandbox_day, Policy(hold_unusual_bills=sandbox_day is None, method_notices=True)
        )
        await LADDERS.insert_one(conn, Ladder.of(None, DEFAULT_STEPS))
        if sandbox_day:
            check_day(sandbox_day, "sandbox")
            for tariff in shipped().tariffs:
                await issuers.ISSUERS.insert_one(conn, sample_issuer(tariff.heading.retailer, sandbox_day))
                await remitters.REMITTERS.insert_one(
                    conn, sample_remitter(tariff.heading.retailer, sandbox_day)
                )
    elif sandbox_day and state.sandbox_day is None:
        raise LIVE_DATABASE(field="sandbox")
    await _keep_shipped(conn)


async def _keep_shipped(conn: Connection) -> None:
    for tariff in shipped().tariffs:
        await tariffs.keep(conn, tariff, shipped=True)
    known = await notices.templates(conn)
    await notices.add_templates(
        conn, {k: wording for k, wording in DEFAULT_WORDING.items() if k not in known}
    )


@asynccontextmanager
async def connected(
    database_url: str,
    redis_url: str,
    *,
    size: int = 10,
    timeout_seconds: int = 0,
    mail: Mail | None = None,
    name: str = "yakkan",
    lease_seconds: float = LEASE_SECONDS,
    stripe: StripeAccount | None = None,
    key_file: Path | None = None,
    provider: Provider | None = None,
) -> AsyncIterator[Runtime]:
    database = await Database.open(database_url, size=size, timeout_seconds=timeout_seconds, name=name)
    try:
        async with database.transaction() as conn:
            await require_current(conn)
            await _keep_shipped(conn)
            state, seal_key = await system.state(conn), await system.seal_key(conn)
        assert state
        if mail and state.sandbox_day and not mail.server.on_loopback:
            structlog.get_logger().warning("sandbox_sends_no_mail")
            mail = None
        if stripe and state.sandbox_day and not stripe.moves_no_money:
            structlog.get_logger().warning("sandbox_charges_no_cards")
            stripe = None
        queue = Queue(redis_url, state.id)
        try:
            yield Runtime(
                database,
                queue,
                seal_key,
                state.sandbox_day is not None,
                mail,
                lease_seconds,
                stripe=stripe,
                keys=KeyFile(key_file),
                provider=provider,
            )
        finally:
            await queue.close()
    finally:
        await database.close()
