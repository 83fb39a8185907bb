"""Signs staff in and out: by password, link or provider, and then by second factor if they have one.

Wrong passwords are counted for each place that they come from, and never for a login as a whole, so that a
stranger cannot lock anyone out. A browser that has signed in before is a place of its own.
"""

import hashlib
import hmac
import unicodedata
from datetime import timedelta
from typing import NamedTuple

from db.access import attempts, staff
from db.access.staff import STAFF, StaffMember
from db.core.connection import Connection
from db.core.repository import ALL
from domain.access.limits import network_of
from domain.access.rights import EVERYTHING, Caller
from domain.ids import Kind
from domain.problems import Cause, ErrorCode
from services.access import credentials, second_factor
from services.access.credentials import is_sealed, new_secret
from services.access.open_id import Identity
from services.access.tokens import digest
from services.core.runtime import Runtime

SESSION_LIFE = timedelta(hours=12)
SESSION_IDLE = timedelta(hours=1)
CODE_WAIT = timedelta(minutes=10)
ATTEMPT_MINUTES = 15
MAX_ATTEMPTS_AT_A_LOGIN = 5
MAX_ATTEMPTS_FROM_AN_ADDRESS = 50
MAX_WRONG_CODES = 5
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
SIGN_IN_EXPIRED = Cause(
    "sign_in_expired",
    ErrorCode.UNAUTHENTICATED,
    "That took too long; sign in again.",
    "時間切れです。もう一度ログインしてください。",
)
NO_ACCOUNT = Cause(
    "no_account_for_identity",
    ErrorCode.UNAUTHENTICATED,
    "Your company knows you, but no account here matches you. Ask an admin for one whose login is your "
    "verified mail address or user name at the company.",
    "会社での認証はできましたが、対応する担当者が登録されていません。"
    "会社の確認済みメールアドレスまたはユーザー名をログイン名とする登録を、管理者に依頼してください。",
)


class SignedIn(NamedTuple):
    secret: str  # The session's.
    awaits_code: bool
    mark: str  # For the browser to keep once it is in, as proof that it has signed in to this account.


async def sign_in(
    runtime: Runtime, typed_login: str, password: str, address: str, marks: list[str]
) -> SignedIn:
    """Checks a password. An attempt is counted before it is checked, to stop bursts."""
    login = unicodedata.normalize("NFKC", typed_login[:100]).strip().lower()
    async with runtime.database.connection() as conn:
        member = await staff.named(conn, login) if login.isprintable() else None
        hashed, place, network = member and member.password_hash, network_of(address), None
        if member and any(hmac.compare_digest(_mark(runtime, member), one) for one in marks):
            place = "a known browser"
        else:
            network = digest(f"address {place}")
            await _count(conn, network, MAX_ATTEMPTS_FROM_AN_ADDRESS)
        guesses = digest(f"login {login} {hashed} from {place}")  # so a new password starts a new count
        await _count(conn, guesses, MAX_ATTEMPTS_AT_A_LOGIN)
    if not (await credentials.matches(hashed, password) and member) or member.disabled:
        raise WRONG_PASSWORD()
    async with runtime.database.connection() as conn:
        if network:
            await attempts.uncount(conn, network)
        await attempts.forget(conn, guesses)
    return await _open_session(runtime, member)


async def sign_in_as(runtime: Runtime, identity: Identity) -> SignedIn:
    """Signs in someone whom the provider has identified. The first time ties their account to that identity,
    so a mail address that later passes to another person does not pass the account on."""
    async with runtime.database.transaction() as conn:
        found = await STAFF.find(conn, EVERYTHING, ALL.equal(provider_subject=identity.subject))
        member = next(iter(found), None)
        if not member and identity.login and identity.login.isascii() and identity.login.isprintable():
            member = await staff.link_to_provider(conn, identity.login.lower(), identity.subject)
    if not member or member.disabled:
        raise NO_ACCOUNT()
    return await _open_session(runtime, member)


async def give_code(runtime: Runtime, secret: str, code: str) -> SignedIn:
    """Finishes a sign-in that awaits the second factor. The session gets a new secret."""
    if not is_sealed(runtime.seal_key, secret):
        raise SIGN_IN_EXPIRED()
    async with runtime.database.connection() as conn:
        if not (member := await staff.awaiting_code(conn, digest(secret))):
            raise SIGN_IN_EXPIRED()
        guesses = digest(f"code {member.id} {member.password_hash}")
        await _count(conn, guesses, MAX_WRONG_CODES)
    async with runtime.database.transaction() as conn:
        member = await STAFF.get(conn, EVERYTHING, Kind.STAFF.id(member.id), lock=True)
        await staff.save(conn, second_factor.proven(runtime, member, code))
        await staff.end_session(conn, digest(secret))
        await attempts.forget(conn, guesses)
    return await _open_session(runtime, member, gave_code=True)


async def count_password_change(runtime: Runtime, caller: Caller) -> None:
    """Limits attempts to change a password, so that an open session cannot guess the present one."""
    async with runtime.database.connection() as conn:
        key, window = digest(f"change {caller.id}"), timedelta(minutes=ATTEMPT_MINUTES)
        if await attempts.count(conn, key, window) > MAX_PASSWORD_CHANGES:
            raise TOO_MANY_CHANGES(minutes=ATTEMPT_MINUTES)


async def follow_link(runtime: Runtime, secret: str) -> SignedIn:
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


async def recognise_session(conn: Connection, secret: str) -> StaffMember | None:
    return await staff.in_session(conn, digest(secret), SESSION_IDLE)


def caller_for(member: StaffMember) -> Caller:
    return Caller(Kind.STAFF.id(member.id), member.name, member.role)


async def _open_session(runtime: Runtime, member: StaffMember, *, gave_code: bool = False) -> SignedIn:
    secret, awaits_code = new_secret(runtime.seal_key), member.has_second_factor and not gave_code
    async with runtime.work(caller_for(member), "sign_in") as work:
        life = CODE_WAIT if awaits_code else SESSION_LIFE
        await staff.open_session(work.conn, member.id, digest(secret), life, awaits_code=awaits_code)
        if not awaits_code:
            work.audit(Kind.STAFF.id(member.id), None, None)
    return SignedIn(secret, awaits_code, _mark(runtime, member))


async def _count(conn: Connection, key: bytes, most: int) -> None:
    if await attempts.count(conn, key, timedelta(minutes=ATTEMPT_MINUTES)) > most:
        raise TOO_MANY_ATTEMPTS(minutes=ATTEMPT_MINUTES)


def _mark(runtime: Runtime, member: StaffMember) -> str:
    marked = f"browser of {member.id} {member.password_hash}".encode()
    return hashlib.blake2s(marked, key=runtime.seal_key, digest_size=16).hexdigest()
