"""Signs staff in and out."""

import unicodedata
from datetime import timedelta

from db.access import attempts, staff
from db.access.staff import StaffMember
from db.core.connection import Connection
from domain.access.rights import Caller
from domain.ids import Kind
from domain.problems import Cause, ErrorCode
from services.access import credentials
from services.access.credentials import is_sealed, new_secret
from services.access.tokens import digest
from services.core.runtime import Runtime

SESSION_LIFE = timedelta(hours=12)
SESSION_IDLE = timedelta(hours=1)
ATTEMPT_MINUTES = 15
MAX_ATTEMPTS_AT_A_LOGIN = 5
MAX_ATTEMPTS_FROM_AN_ADDRESS = 50
MAX_PASSWORD_CHANGES = 10

WRONG_PASSWORD = Cause(
    "wrong_password",
    ErrorCode.UNAUTHENTICATED,
    "The login or the password is wrong.",
    "ログイン名またはパスワードが違います。",
)
TOO_MANY_ATTEMPTS = Cause(
    "too_many_attempts",
    ErrorCode.LIMIT_EXCEEDED,
    "Too many attempts have failed; wait {minutes} minutes, or have an admin set a new password.",
    "失敗が続いたため、ログインを制限しています。{minutes}分待つか、管理者にパスワードの再設定を依頼してください。",
)
TOO_MANY_CHANGES = Cause(
    "too_many_password_changes",
    ErrorCode.LIMIT_EXCEEDED,
    "There have been too many attempts to change this password; wait {minutes} minutes.",
    "パスワード変更の試行が続いたため、制限しています。{minutes}分待ってからやり直してください。",
)
SPENT_LINK = Cause(
    "spent_link",
    ErrorCode.UNAUTHENTICATED,
    "That link has been used or has expired; sign in with your password.",
    "このリンクは使用済みか期限切れです。パスワードでログインしてください。",
)


def login_key(login: str) -> bytes:
    return digest(f"login {login}")


async def sign_in(runtime: Runtime, typed_login: str, password: str, address: str) -> str:
    """Returns a new session's secret. An attempt is counted before it is checked, to stop bursts."""
    login = unicodedata.normalize("NFKC", typed_login[:100]).strip().lower()
    window, place = timedelta(minutes=ATTEMPT_MINUTES), digest(f"address {address}")
    async with runtime.database.connection() as conn:
        if (
            await attempts.count(conn, place, window) > MAX_ATTEMPTS_FROM_AN_ADDRESS
            or await attempts.count(conn, login_key(login), window) > MAX_ATTEMPTS_AT_A_LOGIN
        ):
            raise TOO_MANY_ATTEMPTS(minutes=ATTEMPT_MINUTES)
        member = await staff.named(conn, login) if login.isprintable() else None
    right = await credentials.matches(member.password_hash if member else None, password)
    if not (member and right) or member.disabled:
        raise WRONG_PASSWORD()
    async with runtime.database.connection() as conn:
        await attempts.uncount(conn, place)
        await attempts.forget(conn, login_key(login))
    return await _open_session(runtime, member)


async def count_password_change(runtime: Runtime, caller: Caller) -> None:
    """Limits attempts to change a password, so that an open session cannot guess the present one."""
    async with runtime.database.connection() as conn:
        key, window = digest(f"change {caller.id}"), timedelta(minutes=ATTEMPT_MINUTES)
        if await attempts.count(conn, key, window) > MAX_PASSWORD_CHANGES:
            raise TOO_MANY_CHANGES(minutes=ATTEMPT_MINUTES)


async def follow_link(runtime: Runtime, secret: str) -> str:
    if not is_sealed(runtime.seal_key, secret):
        raise SPENT_LINK()
    async with runtime.database.connection() as conn:
        member = await staff.spend_link(conn, digest(secret))
    if member is None:
        raise SPENT_LINK()
    return await _open_session(runtime, member)


async def sign_out(runtime: Runtime, secret: str) -> None:
    async with runtime.database.connection() as conn:
        await staff.end_session(conn, digest(secret))


async def recognise_session(conn: Connection, secret: str) -> Caller | None:
    member = await staff.in_session(conn, digest(secret), SESSION_IDLE)
    return _caller(member) if member else None


def _caller(member: StaffMember) -> Caller:
    return Caller(Kind.STAFF.id(member.id), member.name, member.role)


async def _open_session(runtime: Runtime, member: StaffMember) -> str:
    secret = new_secret(runtime.seal_key)
    async with runtime.work(_caller(member), "sign_in") as work:
        await staff.open_session(work.conn, member.id, digest(secret), SESSION_LIFE)
        work.audit(Kind.STAFF.id(member.id), None, None)
    return secret
