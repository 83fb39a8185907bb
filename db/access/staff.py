"""Staff accounts and their sessions."""

import hashlib
from datetime import datetime, timedelta
from typing import NamedTuple

from db.core.connection import Connection
from db.core.repository import STAFF_ONLY, Order, Repository, where
from domain.access.rights import EVERYTHING, Role
from domain.ids import Kind


class StaffMember(NamedTuple):
    id: int
    login: str
    name: str
    role: Role
    password_hash: str | None  # None if they sign in only through the provider.
    disabled: bool
    signed_in_at: datetime | None
    totp_seed: str | None  # Encrypted.
    totp_step: int | None  # The time step of the last code that was taken. None until one confirms the seed.
    recovery_digests: list[bytes]
    provider_subject: str | None

    @property
    def has_second_factor(self) -> bool:
        return self.totp_step is not None

    @property
    def has_password(self) -> bool:
        return self.password_hash is not None

    @property
    def linked_to_provider(self) -> bool:
        return self.provider_subject is not None

    @property
    def recovery_codes_left(self) -> int:
        return len(self.recovery_digests)

    def without_second_factor(self) -> "StaffMember":
        return self._replace(totp_seed=None, totp_step=None, recovery_digests=[])

    @property
    def version(self) -> str:
        return hashlib.sha256(ascii((self.name, str(self.role), self.disabled)).encode()).hexdigest()[:16]


STAFF = Repository(StaffMember, Kind.STAFF, "staff", STAFF_ONLY)
ACTIVE = where("NOT t.disabled")
BY_LOGIN = Order("t.login", str)


async def add(conn: Connection, login: str, name: str, role: Role, password_hash: str | None) -> int:
    sql = "INSERT INTO staff (login, name, role, password_hash) VALUES ($1, $2, $3, $4) RETURNING id"
    return int(await conn.fetchval(sql, login, name, role, password_hash))


async def save(conn: Connection, member: StaffMember) -> None:
    ways_in = ("password_hash", "totp_seed", "totp_step", "recovery_digests", "provider_subject")
    await STAFF.update(conn, [member], "name", "role", "disabled", *ways_in)


async def named(conn: Connection, login: str) -> StaffMember | None:
    return next(iter(await STAFF.find(conn, EVERYTHING, where("t.login = ?", login))), None)


async def link_to_provider(conn: Connection, login: str, subject: str) -> StaffMember | None:
    sql = """UPDATE staff SET provider_subject = $2
             WHERE login = $1 AND provider_subject IS NULL AND NOT disabled RETURNING id"""
    return await _active(conn, await conn.fetchval(sql, login, subject))


async def open_session(
    conn: Connection,
    staff_id: int,
    digest: bytes,
    life: timedelta,
    *,
    is_link: bool = False,
    awaits_code: bool = False,
) -> None:
    await conn.execute("DELETE FROM staff_sessions WHERE expires_at < now()")
    await conn.execute(
        "INSERT INTO staff_sessions VALUES ($1, $2, $3, now(), now() + $4, $5)",
        digest,
        staff_id,
        is_link,
        life,
        awaits_code,
    )
    if not (is_link or awaits_code):
        await conn.execute("UPDATE staff SET signed_in_at = now() WHERE id = $1", staff_id)


async def in_session(conn: Connection, digest: bytes, idle: timedelta) -> StaffMember | None:
    sql = """UPDATE staff_sessions SET seen_at = now()
             WHERE digest = $1 AND NOT is_link AND NOT awaits_code
                AND expires_at > now() AND seen_at > now() - $2::interval
             RETURNING staff_id"""
    return await _active(conn, await conn.fetchval(sql, digest, idle))


async def awaiting_code(conn: Connection, digest: bytes) -> StaffMember | None:
    sql = "SELECT staff_id FROM staff_sessions WHERE digest = $1 AND awaits_code AND expires_at > now()"
    return await _active(conn, await conn.fetchval(sql, digest))


async def spend_link(conn: Connection, digest: bytes) -> StaffMember | None:
    sql = "DELETE FROM staff_sessions WHERE digest = $1 AND is_link AND expires_at > now() RETURNING staff_id"
    return await _active(conn, await conn.fetchval(sql, digest))


async def end_session(conn: Connection, digest: bytes) -> None:
    await conn.execute("DELETE FROM staff_sessions WHERE digest = $1", digest)


async def end_sessions(conn: Connection, staff_id: int) -> None:
    await conn.execute("DELETE FROM staff_sessions WHERE staff_id = $1", staff_id)


async def _active(conn: Connection, staff_id: int | None) -> StaffMember | None:
    found = await STAFF.find(conn, EVERYTHING, ACTIVE.also("t.id = ?", staff_id)) if staff_id else []
    return next(iter(found), None)
