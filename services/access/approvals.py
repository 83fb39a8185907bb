"""Sets what needs a second person, and approves, rejects and withdraws the requests that wait for one."""

from dataclasses import replace
from decimal import Decimal

from db.access.approvals import REQUESTS
from db.access.staff import ACTIVE, STAFF
from db.access.tokens import TOKENS
from db.core import system
from db.core.connection import lock
from domain.access.approvals import (
    ApprovalMatter,
    ApprovalRequest,
    ApprovalState,
    Stake,
    compared,
    loosens,
)
from domain.access.rights import EVERYTHING, Caller, Right, Role
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.problems import Cause, ErrorCode, Refusal
from domain.texts import optional_text, text
from services.core.approvals import announce, person_behind
from services.core.commands import APPROVABLE, command
from services.core.runtime import UnitOfWork

_RULE = ("approve_forgiving_above", "approve_refunds_above", "approve_own_accounts")

TOO_FEW_ADMINS = Cause(
    "too_few_admins",
    ErrorCode.CONFLICT,
    "Make a second admin's staff account first; otherwise nobody could approve a change to this rule.",
    "先に管理者を2名以上登録してください。1名では、この設定の変更を承認できる人がいなくなります。",
)
DECIDED = Cause(
    "request_decided",
    ErrorCode.CONFLICT,
    "The request {id} no longer waits; it has been approved, rejected or withdrawn.",
    "承認依頼 {id} は、すでに承認・却下・取下げのいずれかが済んでいます。",
)
OWN_REQUEST = Cause(
    "own_request",
    ErrorCode.FORBIDDEN,
    "The request {id} came from you, or from a token that you made, so someone else must approve it.",
    "承認依頼 {id} は、ご自身かご自身が発行したトークンによるものです。別の担当者が承認してください。",
)
NOT_A_PERSON = Cause(
    "approver_unknown",
    ErrorCode.FORBIDDEN,
    "Only a member of staff can approve: signed in, or with a token that they made to approve in their name.",
    "承認できるのは、ログインした担当者か、担当者が自分の承認用に発行したトークンだけです。",
)
NOT_THE_ASKER = Cause(
    "not_the_asker",
    ErrorCode.CONFLICT,
    "Only whoever made the request {id} can withdraw it; reject it instead.",
    "承認依頼 {id} を取り下げられるのは依頼者だけです。却下してください。",
)
SUM_CHANGED = Cause(
    "approval_sum_changed",
    ErrorCode.CONFLICT,
    "The request was for {asked:,} yen, but it would now come to {now:,} yen, so nothing was done. "
    "Reject it, and have it asked again.",
    "依頼時は {asked:,}円でしたが、現在は {now:,}円になるため、実行していません。"
    "却下して、依頼し直してもらってください。",
)
FACTS_CHANGED = Cause(
    "approval_facts_changed",
    ErrorCode.CONFLICT,
    "The values, contracts or bank accounts that the request concerns have changed since it was made, so "
    "nothing was done. Reject it, and have it asked again.",
    "依頼の後に、対象の設定・契約・口座が変わったため、実行していません。却下して、依頼し直してもらってください。",
)


@api_input("SetApprovalRuleInput")
class SetApprovalRule:
    """The whole rule. What is left out needs no approval."""

    approve_forgiving_above: Decimal | None = None
    """The most yen that one person may write off, waive or credit. With 0, every sum waits."""
    approve_refunds_above: Decimal | None = None
    """The most yen that one person may pay out. With 0, every sum waits."""
    approve_own_accounts: bool | None = None
    """Whether a change to where a retailer is paid waits."""


@command(Right.ADMINISTER, "set_approval_rule", approval=ApprovalMatter.RULE)
async def set_approval_rule(work: UnitOfWork, request: SetApprovalRule) -> None:
    """Sets what needs a second person's approval. Loosening the rule needs that approval too."""
    await lock(work.conn, "policy")
    work.moment = await work.runtime.moment(work.conn)
    before = work.moment.policy
    after = replace(
        before,
        approve_forgiving_above=_limit(request.approve_forgiving_above, "approve_forgiving_above"),
        approve_refunds_above=_limit(request.approve_refunds_above, "approve_refunds_above"),
        approve_own_accounts=bool(request.approve_own_accounts),
    )
    starts = after.asks_for_approvals and not before.asks_for_approvals
    if starts and await STAFF.count(work.conn, EVERYTHING, ACTIVE.equal(role=Role.ADMIN)) < 2:
        raise TOO_FEW_ADMINS()
    if loosens(before, after):
        work.stake = Stake(ApprovalMatter.RULE, particulars=compared(before, after, _RULE))
    await system.set_policy(work.conn, after)
    work.audit(None, before, after)


def _limit(given: Decimal | None, field: str) -> int | None:
    return None if given is None else whole_yen(given, field, low=0)


@api_input("ApproveRequestInput")
class ApproveRequest:
    """A request to carry out."""

    approval_request_id: Id
    """One that waits."""


@command(Right.OPERATE, "approve_request")
async def approve_request(work: UnitOfWork, request: ApproveRequest) -> Id:
    """Carries out someone else's request, on today's facts. It needs the right that the request needed, and
    is refused if the sum or the values are no longer those that were asked for."""
    found = await _waiting(work, request.approval_request_id)
    asked = APPROVABLE[found.action]
    work.caller.require(asked.right)
    if await _approver(work, asked.right) == found.asker:
        raise OWN_REQUEST(id=found.public_id)
    asker = Caller(found.asked_by, found.asked_by, work.caller.role)
    own = UnitOfWork(work.runtime, work.conn, asker, work.moment, found.action, approved_by=str(work.caller))
    try:
        result = await asked.carry_out(own, asked.codec.validate_python(found.input))
    except Refusal as refusal:
        said = refusal.problem.prefixed("It can no longer be carried out. ", "現在は実行できません。")
        raise Refusal(said) from None
    _check_same(found, own.stake)
    await own.flush()
    work.job_ids += own.job_ids
    work.task_ids += own.task_ids
    return await _decide(work, found._replace(state=ApprovalState.APPROVED, result=result))


async def _approver(work: UnitOfWork, right: Right) -> str:
    """Returns the caller's staff id. Any other token, and the command line, could be the asker's."""
    caller = work.caller
    if Kind.TOKEN.number(caller.id) and not (await TOKENS.get(work.conn, EVERYTHING, caller.id)).approves:
        raise NOT_A_PERSON()
    person = await person_behind(work.conn, caller)
    found = await STAFF.find(work.conn, EVERYTHING, ACTIVE.equal(id=Kind.STAFF.number(person)))
    if not (found and found[0].role in right.roles):
        raise NOT_A_PERSON()
    return person


def _check_same(asked: ApprovalRequest, now: Stake | None) -> None:
    amount = now.amount if now else 0
    if asked.amount is not None and amount != asked.amount:
        raise SUM_CHANGED(asked=asked.amount, now=amount)
    if not now or now.fingerprint != asked.fingerprint:
        raise FACTS_CHANGED()


@api_input("RejectRequestInput")
class RejectRequest:
    """A request to turn down."""

    approval_request_id: Id
    """One that waits."""
    reason: str
    """The reason, which the asker sees."""


@command(Right.OPERATE, "reject_request")
async def reject_request(work: UnitOfWork, request: RejectRequest) -> Id:
    """Turns a request down for good. It needs the right that the request needed."""
    reason = text(request.reason, "reason")
    found = await _waiting(work, request.approval_request_id)
    work.caller.require(APPROVABLE[found.action].right)
    return await _decide(work, found._replace(state=ApprovalState.REJECTED, decision_reason=reason))


@api_input("WithdrawRequestInput")
class WithdrawRequest:
    """A request of one's own."""

    approval_request_id: Id
    """One that waits."""
    reason: str | None = None
    """Why it is no longer wanted."""


@command(Right.OPERATE, "withdraw_request")
async def withdraw_request(work: UnitOfWork, request: WithdrawRequest) -> Id:
    """Takes back one's own request."""
    reason = optional_text(request.reason, "reason")
    found = await _waiting(work, request.approval_request_id)
    if await person_behind(work.conn, work.caller) != found.asker:
        raise NOT_THE_ASKER(id=found.public_id)
    return await _decide(work, found._replace(state=ApprovalState.WITHDRAWN, decision_reason=reason))


async def _waiting(work: UnitOfWork, public_id: Id) -> ApprovalRequest:
    found = await REQUESTS.get(work.conn, work.scope, public_id, lock=True)
    if found.state is not ApprovalState.WAITING:
        raise DECIDED(id=public_id)
    return found


async def _decide(work: UnitOfWork, request: ApprovalRequest) -> Id:
    decided = request._replace(input=None, decided_by=str(work.caller), decided_at=work.runtime.now())
    names = ("input", "state", "decided_by", "decided_at", "decision_reason", "result")
    await REQUESTS.update(work.conn, [decided], *names)
    announce(work, decided)
    return decided.public_id
