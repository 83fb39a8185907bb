"""Lets staff set up a second factor: codes from an authenticator app (TOTP), with recovery codes."""

import hmac
import re
import secrets
import unicodedata
from collections.abc import Iterator

import pyotp

from db.access import staff
from db.access.staff import STAFF, StaffMember
from domain.access.limits import Limit
from domain.access.rights import Caller, Right
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.texts import optional_text
from services.access.tokens import digest
from services.core.commands import Try, command
from services.core.runtime import Runtime, UnitOfWork

RECOVERY_CODES = 10
CHANGES = Limit("changes to a second factor", 10, 15)
_LETTERS = "abcdefghjkmnpqrstuvwxyz23456789"  # Sixteen of them are too many to guess from a fast hash.

WRONG_CODE = Cause(
    "wrong_second_factor",
    ErrorCode.UNAUTHENTICATED,
    "The code is wrong or has been used. Wait for the app's next code, and check the phone's clock.",
    "コードが違うか、使用済みです。アプリに次のコードが表示されるのを待ち、端末の時刻も確認してください。",
)
ALREADY_ON = Cause(
    "second_factor_on",
    ErrorCode.CONFLICT,
    "You have a second factor already. To move to another phone, remove it first.",
    "2段階認証は設定済みです。端末を替える場合は、先に解除してください。",
)
NOT_SET_UP = Cause(
    "second_factor_off",
    ErrorCode.CONFLICT,
    "No second factor has been set up. Start again from the beginning.",
    "2段階認証は設定されていません。最初からやり直してください。",
)


@api_input("StartSecondFactorInput")
class StartSecondFactor:
    """The start of setting up a second factor."""

    issuer: str | None = None
    """The name that the app lists it under. Left out: Yakkan."""


@api_input("SecondFactorCodeInput")
class SecondFactorCode:
    """Proof that the signed-in staff member has their second factor."""

    one_time_code: str
    """The six digits that the app shows or, once it is set up, a recovery code."""


def _tried(caller: Caller, _: object) -> Iterator[Try]:
    yield CHANGES, caller.id


@command(Right.READ_BACK_OFFICE, "start_second_factor")
async def start_second_factor(work: UnitOfWork, request: StartSecondFactor) -> Id:
    """Makes a seed for one's own account. The secret is its `otpauth:` URI. It counts once confirmed."""
    member, seed = await _own(work), pyotp.random_base32()
    if member.has_second_factor:
        raise ALREADY_ON()
    await staff.save(work.conn, member._replace(totp_seed=work.runtime.keys.encrypt(seed)))
    issuer = optional_text(request.issuer, "issuer", 60) or "Yakkan"
    work.secret = pyotp.TOTP(seed).provisioning_uri(member.login, issuer_name=issuer)
    return Kind.STAFF.id(member.id)


@command(Right.READ_BACK_OFFICE, "confirm_second_factor", tries=_tried)
async def confirm_second_factor(work: UnitOfWork, request: SecondFactorCode) -> Id:
    """Turns one's second factor on. The secret holds ten recovery codes, one on each line."""
    member = await _own(work)
    if member.has_second_factor:
        raise ALREADY_ON()
    return await _give_recovery_codes(work, proven(work.runtime, member, request.one_time_code))


@command(Right.READ_BACK_OFFICE, "renew_recovery_codes", tries=_tried)
async def renew_recovery_codes(work: UnitOfWork, request: SecondFactorCode) -> Id:
    """Replaces one's recovery codes. The secret holds the new ones."""
    return await _give_recovery_codes(work, proven(work.runtime, await _own(work), request.one_time_code))


@command(Right.READ_BACK_OFFICE, "remove_second_factor", tries=_tried)
async def remove_second_factor(work: UnitOfWork, request: SecondFactorCode) -> Id:
    """Turns one's second factor off. Where the policy requires one, the console then asks for a new one."""
    member = proven(work.runtime, await _own(work), request.one_time_code)
    await staff.save(work.conn, member.without_second_factor())
    return Kind.STAFF.id(member.id)


def proven(runtime: Runtime, member: StaffMember, typed: str) -> StaffMember:
    """Checks a code, and returns the member with that code used up. A recovery code needs no key."""
    code = _plain(typed)
    if member.totp_seed is None:
        raise NOT_SET_UP()
    if digest(code) in member.recovery_digests:
        return member._replace(recovery_digests=[d for d in member.recovery_digests if d != digest(code)])
    totp = pyotp.TOTP(runtime.keys.decrypt(member.totp_seed))
    now = totp.timecode(runtime.now())
    for step in (now - 1, now, now + 1):
        if step > (member.totp_step or 0) and hmac.compare_digest(totp.generate_otp(step), code):
            return member._replace(totp_step=step)
    raise WRONG_CODE(field="one_time_code")


async def _own(work: UnitOfWork) -> StaffMember:
    return await STAFF.get(work.conn, work.scope, work.caller.id, lock=True)


async def _give_recovery_codes(work: UnitOfWork, member: StaffMember) -> Id:
    def group() -> str:
        return "".join(secrets.choice(_LETTERS) for _ in range(4))

    codes = ["-".join(group() for _ in range(4)) for _ in range(RECOVERY_CODES)]
    await staff.save(work.conn, member._replace(recovery_digests=[digest(_plain(code)) for code in codes]))
    work.secret = "\n".join(codes)
    return Kind.STAFF.id(member.id)


def _plain(typed: str) -> str:
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKC", typed[:100]).lower())
