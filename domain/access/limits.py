"""Limits on how often something may be tried."""

import hashlib
from datetime import timedelta
from ipaddress import IPv6Address, ip_address
from typing import NamedTuple

from domain.problems import Cause, ErrorCode

TOO_MANY_TRIES = Cause(
    "too_many_tries",
    ErrorCode.LIMIT_EXCEEDED,
    "That has been tried too often. Wait for up to {minutes:,} minutes, and try again.",
    "回数の上限に達しました。最大{minutes:,}分ほど時間をおいてから、もう一度お試しください。",
)


class Limit(NamedTuple):
    """At most `most` tries within `minutes` of the first, counted apart for each subject."""

    name: str
    most: int
    minutes: int

    @property
    def window(self) -> timedelta:
        return timedelta(minutes=self.minutes)

    def key(self, subject: str) -> bytes:
        """Returns what a subject is counted under. It is a digest, since subjects are often personal."""
        return hashlib.sha256(f"{self.name} {subject}".encode(errors="replace")).digest()


def network_of(address: str) -> str:
    """Returns the key that a sender is counted under. For IPv6 it is the /64, which one subscriber has."""
    try:
        found = ip_address(address)
    except ValueError:
        return "unknown"
    if isinstance(found, IPv6Address):
        return str(found.ipv4_mapped or found.packed[:8].hex())
    return str(found)
