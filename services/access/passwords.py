"""Argon2 passwords. Hashing is slow on purpose, so it runs beside the event loop, two at a time."""

import asyncio
import unicodedata
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from domain.problems import Cause, ErrorCode

SHORTEST, LONGEST = 12, 200

WEAK_PASSWORD = Cause(
    "weak_password",
    ErrorCode.INVALID_INPUT,
    "A password has {shortest} to {longest} characters, at least five of them different.",
    "パスワードは5種類以上の文字を使い、{shortest}～{longest}文字にしてください。",
)

_HASHER = PasswordHasher()
_THREADS = ThreadPoolExecutor(2, "passwords")


async def hashed(password: str) -> str:
    if not SHORTEST <= len(password) <= LONGEST or len(set(password)) < 5:
        raise WEAK_PASSWORD(field="password", shortest=SHORTEST, longest=LONGEST)
    return await asyncio.get_running_loop().run_in_executor(_THREADS, _HASHER.hash, _normal(password))


async def matches(password_hash: str | None, password: str) -> bool:
    """Checks a password. It takes as long without a hash, so timing does not reveal which logins exist."""
    return await asyncio.get_running_loop().run_in_executor(_THREADS, _verify, password_hash, password)


def _verify(password_hash: str | None, password: str) -> bool:
    try:
        return _HASHER.verify(password_hash or _decoy(), _normal(password)) and password_hash is not None
    except VerificationError:
        return False


@cache
def _decoy() -> str:
    return _HASHER.hash("")


def _normal(password: str) -> bytes:
    """Normalises a password, so that it matches even if the input method was left on full width."""
    return unicodedata.normalize("NFKC", password[: LONGEST + 1]).encode(errors="replace")
