"""Staff accounts and their sessions, tokens, and the audit trail."""

from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

from db.access import summaries
from db.access.audit import AUDIT, AUDIT_CHANGES, about_contract, about_record, made_by
from db.access.staff import BY_LOGIN, STAFF, StaffMember
from db.access.tokens import TOKENS, VALID
from db.core.repository import ALL, NEWEST_FIRST
from domain.access.rights import Role
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.periods import check_range
from domain.problems import Language
from resolvers.core.context import Context, Info
from resolvers.core.pagination import Page
from resolvers.core.readers import Resolver, by_id, children, linked, load
from services.access.credentials import is_sealed
from services.access.open_id import Answer, address_to_sign_in, identify
from services.access.sign_in import (
    SignedIn,
    caller_for,
    count_password_change,
    follow_link,
    give_code,
    recognise_session,
    sign_in,
    sign_in_as,
    sign_out,
)
from services.core.runtime import Runtime

__all__ = [
    "Answer",
    "SignedIn",
    "address_to_sign_in",
    "admit",
    "count_password_change",
    "follow_link",
    "give_code",
    "identify",
    "member",
    "member_made",
    "members",
    "sign_in",
    "sign_in_as",
    "sign_out",
]

member, member_made = by_id(STAFF), linked(STAFF, "id")
token, token_made = by_id(TOKENS), linked(TOKENS, "id")
audit_changes = children(AUDIT_CHANGES, "audit_id")


def members(info: Info, login: str | None = None, first: int | None = None, after: str | None = None) -> Page:
    return Page(info.context, STAFF, first, after, ALL.equal(login=login), BY_LOGIN)


async def own_account(info: Info) -> StaffMember | None:
    return await load(info.context, STAFF, Kind.STAFF.number(info.context.caller.id))


class Admitted(NamedTuple):
    context: Context
    lacks_second_factor: bool  # The policy requires one, and they have yet to set it up.


async def admit(runtime: Runtime, secret: str, language: Language, request_id: str) -> Admitted | None:
    if not is_sealed(runtime.seal_key, secret):
        return None
    async with runtime.database.connection() as conn:
        if not (found := await recognise_session(conn, secret)):
            return None
        moment = await runtime.moment(conn)
    context = Context(runtime, caller_for(found), moment, language, request_id)
    return Admitted(context, moment.policy.second_factor_required and not found.has_second_factor)


def of_request(name: str) -> Resolver:
    """Makes a resolver that reads an attribute of the request's context, such as `moment.today`."""

    def resolve(info: Info) -> Any:
        return attrgetter(name)(info.context)

    return resolve


def tokens(
    info: Info,
    role: Role | None = None,
    valid_only: bool | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    condition = (VALID if valid_only else ALL).equal(role=role)
    return Page(info.context, TOKENS, first, after, condition, NEWEST_FIRST)


@api_input("AuditFilter")
class AuditFilter:
    """A record must match every field that is given."""

    subject: Id | None = None
    """The record that was made or changed."""
    contract_id: Id | None = None
    """Anything done to one contract."""
    action: str | None = None
    """Such as record_payment."""
    actor: str | None = None
    """The id that an entry's `actor` starts with, such as tok_3."""
    id: Id | None = None
    """One entry."""
    from_day: date | None = None
    """The earliest day, in Japan and by real time."""
    to_day: date | None = None
    """The latest day."""


def audit(
    info: Info, filter: AuditFilter | None = None, first: int | None = None, after: str | None = None
) -> Page:
    f = filter or AuditFilter()
    condition = made_by(f.actor, f.from_day, f.to_day).equal(action=f.action)
    if f.id is not None:
        condition = condition.equal(id=Kind.AUDIT_ENTRY.number(f.id))
    if f.subject is not None:
        condition = condition.both(about_record(f.subject))
    if f.contract_id is not None:
        condition = condition.both(about_contract(Kind.CONTRACT.number(f.contract_id)))
    return Page(info.context, AUDIT, first, after, condition, NEWEST_FIRST)


MOST_RECORDS = 500


async def record_summaries(info: Info, ids: list[Id]) -> list[summaries.Summary]:
    check_range(len(ids), "ids", 0, MOST_RECORDS)
    return await info.context.read(summaries.of_ids, ids)
