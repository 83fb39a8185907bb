"""Bearer tokens. Only a digest of each secret is kept."""

from datetime import datetime
from typing import NamedTuple

from db.core.connection import Connection
from db.core.repository import STAFF_ONLY, Repository, where
from domain.access.rights import EVERYTHING, Role, Scope
from domain.ids import Kind


class Token(NamedTuple):
    id: int
    name: str
    role: Role
    partner: str | None
    customer_id: int | None
    created_at: datetime
    expires_at: datetime | None
    revoked_at: datetime | None
    applicant: str | None = None
    signed_in: bool = False
    maker_id: int | None = None  # The member of staff who made it, themselves or through another token.
    approves: bool = False


TOKENS = Repository(Token, Kind.TOKEN, "tokens", STAFF_ONLY)
VALID = where("t.revoked_at IS NULL AND (t.expires_at IS NULL OR t.expires_at > now())")


async def add(
    conn: Connection,
    name: str,
    role: Role,
    scope: Scope,
    digest: bytes,
    seconds: int | None,
    *,
    signed_in: bool = False,
    maker_id: int | None = None,
    approves: bool = False,
) -> int:
    sql = """INSERT INTO tokens (name, role, partner, customer_id, applicant, digest, signed_in, expires_at,
               maker_id, approves)
           VALUES ($1, $2, $3, $4, $5, $6, $7, now() + make_interval(secs => $8), $9, $10) RETURNING id"""
    whose = (scope.partner, scope.customer_id, scope.applicant)
    return int(await conn.fetchval(sql, name, role, *whose, digest, signed_in, seconds, maker_id, approves))


async def end_sessions(conn: Connection, scope: Scope) -> None:
    """Revokes the tokens that a customer or an applicant got by signing in."""
    sql = """UPDATE tokens SET revoked_at = now()
        WHERE signed_in AND revoked_at IS NULL AND expires_at > now()
            AND (customer_id = $1 OR applicant = $2)"""
    await conn.execute(sql, scope.customer_id, scope.applicant)


async def valid(conn: Connection, digest: bytes) -> Token | None:
    return next(iter(await TOKENS.find(conn, EVERYTHING, VALID.also("t.digest = ?", digest))), None)


async def revoke(conn: Connection, token_id: int) -> None:
    await conn.execute("UPDATE tokens SET revoked_at = coalesce(revoked_at, now()) WHERE id = $1", token_id)
