"""Requests for a second person's approval."""

from db.access.approvals import REQUESTS
from db.core.repository import ALL, NEWEST_FIRST, OLDEST_FIRST
from domain.access.approvals import ApprovalRequest, ApprovalState, Particular
from domain.access.rights import Right
from domain.ids import Id, Kind
from resolvers.core.context import Info
from resolvers.core.pagination import Page
from resolvers.core.readers import by_id, linked
from services.core.approvals import person_behind
from services.core.commands import APPROVABLE

_MASKED = ("account_number", "yucho_symbol")

request, request_decided = by_id(REQUESTS), linked(REQUESTS, "id")


def requests(
    info: Info, state: ApprovalState | None = None, first: int | None = None, after: str | None = None
) -> Page:
    order = OLDEST_FIRST if state is ApprovalState.WAITING else NEWEST_FIRST
    return Page(info.context, REQUESTS, first, after, ALL.equal(state=state), order)


def particulars(root: ApprovalRequest, info: Info) -> list[Particular]:
    if info.context.caller.may(Right.READ_BANK_DETAILS):
        return root.particulars
    return [
        one._replace(value=one.value and "****", before=one.before and "****") if one.name in _MASKED else one
        for one in root.particulars
    ]


def transfer_ids(root: ApprovalRequest) -> list[Id]:
    return [Kind.TRANSFER.id(number) for number in root.transfer_ids]


def needs_admin(root: ApprovalRequest) -> bool:
    return APPROVABLE[root.action].right is Right.ADMINISTER


async def is_own(root: ApprovalRequest, info: Info) -> bool:
    return root.asker == await info.context.read(person_behind, info.context.caller)
