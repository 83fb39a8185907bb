"""Takes waiting notices to mail or to print, and records what became of them."""

from collections.abc import Sequence
from datetime import date

from db.core.connection import Connection
from db.core.repository import Where, where
from db.notices.notices import NOTICES
from domain.access.rights import EVERYTHING
from domain.notices.notice import Notice

_DUE = "state = 'TO_MAIL' AND due_at <= now() AND issuer_id IS NOT NULL"
_LATEST_DETAILS = """(SELECT u.details_id FROM customer_details d JOIN customers u ON u.id = d.customer_id
    WHERE d.id = t.recipient_id)"""
"""SQL for the customer's current details. A notice goes there, and keeps that version from then on."""

HAS_ISSUER = where("t.issuer_id IS NOT NULL")
NO_ISSUER = where("t.issuer_id IS NULL")


async def mail_is_due(conn: Connection) -> bool:
    return bool(await conn.fetchval(f"SELECT true FROM notices WHERE {_DUE} ORDER BY due_at, id LIMIT 1"))


async def next_to_mail(conn: Connection) -> Notice | None:
    """Returns the next notice that is due, locked so that no other worker takes it."""
    taken = await conn.fetchval(
        f"""UPDATE notices t SET recipient_id = {_LATEST_DETAILS}
            WHERE id = (SELECT id FROM notices WHERE {_DUE} ORDER BY due_at, id
                        LIMIT 1 FOR UPDATE SKIP LOCKED)
            RETURNING id"""
    )
    return (await NOTICES.by_ids(conn, EVERYTHING, [taken]))[taken] if taken else None


async def mailed(conn: Connection, notice_id: int, today: date) -> None:
    await conn.execute("UPDATE notices SET state = 'MAILED', sent_on = $2 WHERE id = $1", notice_id, today)


async def to_the_back(conn: Connection, notice_id: int) -> None:
    await conn.execute("UPDATE notices SET due_at = clock_timestamp() WHERE id = $1", notice_id)


async def put_off(conn: Connection, notice_id: int, seconds: float) -> None:
    sql = """UPDATE notices SET rejections = rejections + 1, due_at = now() + make_interval(secs => $2)
        WHERE id = $1"""
    await conn.execute(sql, notice_id, seconds)


async def print_instead(conn: Connection, notice_id: int) -> None:
    await conn.execute("UPDATE notices SET state = 'TO_PRINT' WHERE id = $1", notice_id)


def to_print(retailer: str | None, *, mail_too: bool) -> Where:
    waiting = where("t.state = 'TO_PRINT' OR t.state = 'TO_MAIL'" if mail_too else "t.state = 'TO_PRINT'")
    return waiting.given(
        "EXISTS (SELECT FROM contracts o WHERE o.id = t.contract_id AND o.retailer = ?)", retailer
    )


async def printed(conn: Connection, ids: Sequence[int], job_id: int, today: date) -> int:
    """Puts locked notices into a batch, and returns how many of them have no postal address."""
    sql = f"""WITH taken AS (
                UPDATE notices t SET state = 'PRINTED', print_job_id = $2, sent_on = $3,
                    recipient_id = {_LATEST_DETAILS}
                WHERE id = ANY($1) RETURNING recipient_id)
            SELECT count(*) FROM taken JOIN customer_details d ON d.id = recipient_id
            WHERE d.address IS NULL"""
    return int(await conn.fetchval(sql, ids, job_id, today))
