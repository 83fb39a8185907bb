"""Staff accounts, and the way in for their sessions."""

from db.access.staff import BY_LOGIN, STAFF
from db.core.repository import ALL
from domain.problems import Language
from resolvers.core.context import Context, Info
from resolvers.core.pagination import Page
from resolvers.core.readers import by_id, linked
from services.access.seals import is_sealed
from services.access.sign_in import count_password_change, follow_link, recognise_session, sign_in, sign_out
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

member, member_made = by_id(STAFF), linked(STAFF, "id")


def members(info: Info, login: str | None = None, first: int | None = None, after: str | None = None) -> Page:
    return Page(info.context, STAFF, first, after, ALL.equal(login=login), BY_LOGIN)


async def admit(runtime: Runtime, secret: str, language: Language, request_id: str) -> Context | None:
    if not is_sealed(runtime.seal_key, secret):
        return None
    async with runtime.database.connection() as conn:
        caller = await recognise_session(conn, secret)
        return Context(runtime, caller, await runtime.moment(conn), language, request_id) if caller else None
