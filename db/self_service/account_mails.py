"""The mails of households' online accounts, with the digests of their codes and links."""

from db.core.connection import Connection
from db.core.repository import STAFF_ONLY, Repository, Where, where
from domain.access.rights import EVERYTHING
from domain.self_service.account_mails import AccountMail, Purpose

_MAILS = Repository(AccountMail, None, "account_mails", STAFF_ONLY)
_UNEXPIRED = where("t.expires_at > now()")


async def add(
    conn: Connection,
    purpose: Purpose,
    email: str | None,
    customer_id: int | None = None,
    link_digest: bytes | None = None,
) -> None:
    """Queues a mail, unless its link is given. The codes that it replaces stop working, but their links go
    on, so that a stranger's request does not spoil a mail that its owner is about to open."""
    await conn.execute(
        """UPDATE account_mails SET code_digest = NULL, to_send = false
        WHERE purpose = $1 AND email = $2 AND customer_id IS NOT DISTINCT FROM $3""",
        purpose,
        email,
        customer_id,
    )
    sql = """INSERT INTO account_mails (purpose, email, customer_id, link_digest, to_send, expires_at)
        VALUES ($1, $2, $3, $4, $4::bytea IS NULL, now() + $5)"""
    await conn.execute(sql, purpose, email, customer_id, link_digest, purpose.life)


async def any_to_send(conn: Connection) -> bool:
    return bool(await conn.fetchval("SELECT true FROM account_mails WHERE to_send AND expires_at > now()"))


async def next_to_send(conn: Connection) -> AccountMail | None:
    """Locks and returns the mail that expires first, of those that no other worker holds."""
    row = await conn.fetchrow(
        """SELECT id, purpose, email, customer_id FROM account_mails WHERE to_send AND expires_at > now()
        ORDER BY expires_at LIMIT 1 FOR UPDATE SKIP LOCKED"""
    )
    return AccountMail(row[0], Purpose(row[1]), row[2], row[3]) if row else None


async def sent(conn: Connection, mail_id: int, code_digest: bytes, link_digest: bytes) -> None:
    sql = "UPDATE account_mails SET to_send = false, code_digest = $2, link_digest = $3 WHERE id = $1"
    await conn.execute(sql, mail_id, code_digest, link_digest)


async def sign_in_by_link(conn: Connection, digest: bytes) -> AccountMail | None:
    return await _locked(conn, _UNEXPIRED.equal(purpose=Purpose.SIGN_IN, link_digest=digest))


async def by_code(
    conn: Connection, purpose: Purpose, digest: bytes, email: str | None, customer_id: int | None = None
) -> AccountMail | None:
    """Locks and returns the mail that carried this code to an address, or on a customer's behalf."""
    assert email or customer_id
    found = _UNEXPIRED.equal(purpose=purpose, code_digest=digest, email=email, customer_id=customer_id)
    return await _locked(conn, found)


async def spend(conn: Connection, mail: AccountMail) -> None:
    """Removes a mail, and the others that were sent to its address for the same purpose."""
    sql = "DELETE FROM account_mails WHERE id = $1 OR (purpose, email) = ($2, $3)"
    await conn.execute(sql, mail.id, mail.purpose, mail.email)


async def drop_of_customer(conn: Connection, customer_id: int) -> None:
    await conn.execute("DELETE FROM account_mails WHERE customer_id = $1", customer_id)


async def _locked(conn: Connection, condition: Where) -> AccountMail | None:
    return next(iter(await _MAILS.find(conn, EVERYTHING, condition, lock=True)), None)
