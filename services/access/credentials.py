"""Hashes passwords, and makes the secrets of tokens, sessions and sign-in links.

Argon2 is slow on purpose, so it runs in two threads beside the event loop. A secret carries a seal, so that
a made-up one is turned away with no query. The database still decides whether it is valid, and whose it is.
"""

import asyncio
import hashlib
import hmac
import secrets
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


async def hash_password(password: str) -> str:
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


_SEAL_BYTES = 8


def _seal(key: bytes, body: bytes) -> bytes:
    return hashlib.blake2s(body, key=key, digest_size=_SEAL_BYTES).hexdigest().encode()


def new_secret(key: bytes, prefix: str = "") -> str:
    body = prefix + secrets.token_urlsafe(32)
    return body + _seal(key, body.encode()).decode()


def is_sealed(key: bytes, secret: str) -> bool:
    given = secret.encode(errors="replace")
    return hmac.compare_digest(given[-2 * _SEAL_BYTES :], _seal(key, given[: -2 * _SEAL_BYTES]))
