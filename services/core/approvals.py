"""Holds a command back for a second person. `services/access/approvals.py` has what they then do."""

from datetime import timedelta
from typing import Any

from db.access import approvals
from db.access.approvals import REQUESTS, WAITING
from db.access.tokens import TOKENS
from db.core.connection import Connection, lock
from domain.access.approvals import (
    COUNTED_DAYS,
    ApprovalRequest,
    ApprovalState,
    Stake,
    is_guarded,
    limit_for,
)
from domain.access.rights import EVERYTHING, Caller
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.webhooks.events import Event, EventType
from services.core.runtime import UnitOfWork

AWAITS_APPROVAL = Cause(
    "awaits_approval",
    ErrorCode.CONFLICT,
    "This needs a second person's approval, so it has not been done. It is kept as the request {id}, and "
    "will be carried out when that is approved; there is no need to send it again.",
    "別の担当者の承認が必要なため、まだ実行していません。承認依頼 {id} として保存しました。"
    "承認されると実行されます。再送信は不要です。",
)
NOT_APPROVED = Cause(
    "not_approved",
    ErrorCode.CONFLICT,
    "This was kept as the request {id}, which was rejected or withdrawn. To ask again, use a new key.",
    "この操作の承認依頼 {id} は、却下または取下げになりました。再度依頼するには新しいキーを使ってください。",
)


class NeedsApproval(Exception):
    """Rolls a command's transaction back, so that its request can be kept instead."""

    def __init__(self, stake: Stake, earlier_amount: int = 0) -> None:
        super().__init__()
        self.stake, self.earlier_amount = stake, earlier_amount


async def weigh(work: UnitOfWork) -> None:
    """Raises NeedsApproval if what the use case did is more than one person may do."""
    stake, policy = work.stake, work.moment.policy
    if not (stake and is_guarded(policy, stake.matter)):
        return
    limit = limit_for(policy, stake.matter)
    if stake.amount is None or limit is None or stake.amount > limit:
        raise NeedsApproval(stake)
    await lock(work.conn, "unapproved sums")
    since = work.today - timedelta(days=COUNTED_DAYS - 1)
    total, earlier = await approvals.highest_running_sum(work.conn, stake.matter, stake.shares, since)
    if total > limit:
        raise NeedsApproval(stake, earlier)
    await approvals.add_unapproved(work.conn, stake.matter, stake.shares, work.today)


async def keep(work: UnitOfWork, action: str, given: dict[str, Any], needed: NeedsApproval) -> Id:
    """Keeps a request. If the same one waits already, as after a client's retry, it returns that."""
    conn, stake = work.conn, needed.stake
    await lock(conn, "approval requests")
    alike = await REQUESTS.find(conn, EVERYTHING, WAITING.equal(action=action, fingerprint=stake.fingerprint))
    asker = await person_behind(conn, work.caller)
    if same := next((one for one in alike if (one.input, one.asker) == (given, asker)), None):
        return same.public_id
    new = ApprovalRequest(
        id=0,
        action=action,
        input=given,
        matter=stake.matter,
        amount=stake.amount,
        contract_id=next(iter(stake.shares)) if len(stake.shares) == 1 else None,
        contract_count=len(stake.shares),
        shares=stake.largest_shares,
        transfer_ids=list(stake.transfer_ids),
        particulars=list(stake.particulars),
        fingerprint=stake.fingerprint,
        earlier_amount=needed.earlier_amount,
        reason=given.get("reason") or given.get("note"),
        asked_by=str(work.caller),
        asker=asker,
        asked_on=work.today,
        asked_at=work.runtime.now(),
    )
    kept = await approvals.add(conn, new)
    announce(work, kept)
    return kept.public_id


def announce(work: UnitOfWork, request: ApprovalRequest) -> None:
    """Adds the event and the audit entry for a request's new state."""
    waits = request.state is ApprovalState.WAITING
    what = EventType.APPROVAL_REQUESTED if waits else EventType.APPROVAL_DECIDED
    told = {"action": request.action, "amount": request.amount, "state": request.state}
    work.events.append(Event(what, None, request.public_id, work.today, told))
    entry = {"requested": request.action, "amount": request.amount, "asked_by": request.asked_by}
    work.audit(request.public_id, None, entry, request.contract_id)


async def person_behind(conn: Connection, caller: Caller) -> str:
    """Returns the id of the member of staff who made the caller's token, or else the caller's own."""
    if Kind.TOKEN.number(caller.id) and (maker := (await TOKENS.get(conn, EVERYTHING, caller.id)).maker_id):
        return Kind.STAFF.id(maker)
    return caller.id
