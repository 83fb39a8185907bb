"""Keeps the module that release 0.1.0 had for `resolvers.access`, with its functions as they were called.

An account with a second factor cannot sign in through these alone.
"""

from domain.problems import Language
from resolvers import access
from resolvers.access import count_password_change, member, member_made, members, sign_out
from resolvers.core.context import Context
from services.core.runtime import Runtime

__all__ = [
    "admit",
    "count_password_change",
    "follow_link",
    "member",
    "member_made",
    "members",
    "sign_in",
    "sign_out",
]


async def admit(runtime: Runtime, secret: str, language: Language, request_id: str) -> Context | None:
    found = await access.admit(runtime, secret, language, request_id)
    return found.context if found and not found.lacks_second_factor else None


async def sign_in(runtime: Runtime, typed_login: str, password: str, address: str) -> str:
    return (await access.sign_in(runtime, typed_login, password, address, [])).secret


async def follow_link(runtime: Runtime, secret: str) -> str:
    return (await access.follow_link(runtime, secret)).secret
