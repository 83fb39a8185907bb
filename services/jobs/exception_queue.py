"""Resolves and reopens items of the exception queue."""

from db.billing import billing_queue
from db.billing.billing_queue import Decision, DueState
from db.contracts import contracts
from db.core.repository import ALL
from db.jobs import exception_queue
from db.jobs.exception_queue import EXCEPTIONS
from domain.access.approvals import ApprovalMatter
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.billing.holds import RELEASABLE
from domain.ids import Id, Kind
from domain.jobs.exception_queue import MAX_AT_ONCE, ExceptionItem, ExceptionKind, ExceptionState
from domain.problems import Cause, ErrorCode
from domain.texts import text
from services.collection import transfers
from services.contracts.account_closure import review_closing
from services.core.commands import command
from services.core.runtime import UnitOfWork

NAME_THEM = Cause(
    "name_exceptions",
    ErrorCode.INVALID_INPUT,
    "Give either `ids` or `cause`, and an outcome other than OPEN.",
    "ids か cause のどちらかと、OPEN 以外の結果を指定してください。",
)
NEEDS_MENDING = Cause(
    "needs_mending",
    ErrorCode.CONFLICT,
    "{id} cannot be closed that way. Mend its cause and run the month again, or exclude it.",
    "{id} はその方法では解決できません。原因を直して請求を再実行するか、除外してください。",
)
NEEDS_MATCHING = Cause(
    "needs_matching",
    ErrorCode.CONFLICT,
    "{id} is money that has to go somewhere; match its transfer to a contract, return it, or exclude it.",
    "{id} は不明入金です。契約に充当するか、返金または除外してください。",
)
NONE_WITH_CAUSE = Cause(
    "none_with_cause",
    ErrorCode.NOT_FOUND,
    "No open item has the cause {cause!r}.",
    "原因が「{cause}」の未解決の項目はありません。",
)
QUEUE_CHANGED = Cause(
    "queue_changed",
    ErrorCode.CONFLICT,
    "That would close {found:,} items, not {expected:,}. Look at the queue again.",
    "対象は{expected:,}件ではなく{found:,}件です。一覧を確認し直してください。",
)
NOT_CLOSED_BY_A_PERSON = Cause(
    "not_closed_by_a_person",
    ErrorCode.CONFLICT,
    "{id} is open, or closed by itself when its cause went; only a person's decision can be undone.",
    "{id} は未解決か、原因の解消により自動的に閉じた項目です。元に戻せるのは担当者が閉じた項目だけです。",
)
RAISED_AGAIN = Cause(
    "raised_again",
    ErrorCode.CONFLICT,
    "{id} has been raised again, and is open as {newer}.",
    "{id} と同じ内容の項目が、{newer} として未解決のまま残っています。",
)
NO_LONGER_HELD = Cause(
    "no_longer_held",
    ErrorCode.CONFLICT,
    "The bill of {id} has been issued since, or waits for the next run. To change it, correct its usage.",
    "{id} の請求は、発行済みか、次の請求計算を待っています。変更するには使用量を訂正してください。",
)
REOPEN_THE_TRANSFER = Cause(
    "reopen_the_transfer",
    ErrorCode.CONFLICT,
    "{id} is about the transfer {transfer}; use unmatchTransfer or reopenTransfer.",
    "{id} は振込 {transfer} の項目です。unmatchTransfer か reopenTransfer を使ってください。",
)


@api_input("ResolveExceptionsInput")
class ResolveExceptions:
    """What to do about some items of the queue."""

    ids: list[Id] | None = None
    """The items. An excluded bill can be named here to release it again."""
    cause: str | None = None
    """Or the oldest 20,000 open items with this cause."""
    kind: ExceptionKind | None = None
    """Only those of this kind."""
    through_id: Id | None = None
    """Only this item and those raised before it."""
    expected_count: int | None = None
    """How many you reviewed. If another number would be closed, none is."""
    outcome: ExceptionState
    """RELEASED lets a held bill go out with the next run, if its `total` is still the same. EXCLUDED leaves
    it out, and also takes unmatched money out of the books. FIXED is for rows and flags."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "resolve_exceptions", approval=ApprovalMatter.REFUND)
async def resolve_exceptions(work: UnitOfWork, request: ResolveExceptions) -> None:
    """Closes items of the exception queue with a reason. A held bill closes by itself once it is billed."""
    reason, outcome = text(request.reason, "reason"), request.outcome
    if (request.ids is None) == (request.cause is None) or outcome is ExceptionState.OPEN:
        raise NAME_THEM(field="ids")
    numbers = None if request.ids is None else [Kind.EXCEPTION.number(one) for one in request.ids]
    states = exception_queue.OPEN_OR_EXCLUDED_BILL if numbers else exception_queue.OPEN
    wanted = states.equal(cause=request.cause, kind=request.kind).among("id", numbers)
    if request.through_id is not None:
        wanted = wanted.within("id", None, Kind.EXCEPTION.number(request.through_id))
    seen = await EXCEPTIONS.find(work.conn, work.scope, wanted, limit=MAX_AT_ONCE)
    owners = await contracts.locked(
        work.conn, [item.contract_id for item in seen if item.period_id and item.contract_id]
    )
    items = await EXCEPTIONS.find(work.conn, work.scope, wanted.among("id", [i.id for i in seen]), lock=True)
    found = {Kind.EXCEPTION.id(item.id) for item in items}
    if gone := [one for one in request.ids or () if one not in found]:
        raise Kind.EXCEPTION.not_found(gone[0], "ids")
    if request.cause is not None and not items:
        raise NONE_WITH_CAUSE(field="cause", cause=request.cause[:40])
    if request.expected_count not in (None, len(items)):
        raise QUEUE_CHANGED(field="expected_count", found=len(items), expected=request.expected_count)
    for item in items:
        _check(item, outcome)
    await billing_queue.decide(work.conn, [one for item in items if (one := _decision(item, outcome))])
    await review_closing(work, owners)
    work.stake = await transfers.exclude(
        work, [i.key for i in items if i.kind is ExceptionKind.UNMATCHED_MONEY], reason
    )
    await exception_queue.close(work.conn, [item.id for item in items], outcome, reason, str(work.caller))


def _check(item: ExceptionItem, outcome: ExceptionState) -> None:
    public_id = Kind.EXCEPTION.id(item.id)
    if item.kind is ExceptionKind.UNMATCHED_MONEY and outcome is not ExceptionState.EXCLUDED:
        raise NEEDS_MATCHING(field="ids", id=public_id)
    releasable = item.cause in RELEASABLE or item.state is ExceptionState.EXCLUDED
    allowed = {
        ExceptionKind.HELD_BILL: outcome is ExceptionState.EXCLUDED
        or (outcome is ExceptionState.RELEASED and releasable),
        ExceptionKind.REFUSED_ROW: outcome is not ExceptionState.RELEASED,
    }
    if not allowed.get(item.kind, True):
        raise NEEDS_MENDING(field="outcome", id=public_id)


def _decision(item: ExceptionItem, outcome: ExceptionState) -> Decision | None:
    if not (item.contract_id and item.period_id):
        return None
    if outcome is ExceptionState.RELEASED and item.cause in RELEASABLE:
        return Decision(item.contract_id, item.period_id, DueState.RELEASED, item.total)
    state = DueState.EXCLUDED if outcome is ExceptionState.EXCLUDED else DueState.DUE
    return Decision(item.contract_id, item.period_id, state)


@api_input("ReopenExceptionInput")
class ReopenException:
    """An item that a person closed by mistake."""

    exception_id: Id
    """The item."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "reopen_exception")
async def reopen_exception(work: UnitOfWork, request: ReopenException) -> None:
    """Puts an item back in the queue. A released or excluded bill is held again, unless it has gone out."""
    text(request.reason, "reason")
    seen = await EXCEPTIONS.get(work.conn, work.scope, request.exception_id)
    owners = await contracts.locked(work.conn, [seen.contract_id] if seen.contract_id else [])
    item = await EXCEPTIONS.get(work.conn, work.scope, request.exception_id, lock=True)
    if item.kind is ExceptionKind.UNMATCHED_MONEY:
        raise REOPEN_THE_TRANSFER(field="exception_id", id=request.exception_id, transfer=item.key)
    if item.closed_by is None:
        raise NOT_CLOSED_BY_A_PERSON(field="exception_id", id=request.exception_id)
    same = ALL.equal(kind=item.kind, key=item.key, state=ExceptionState.OPEN)
    if newer := await EXCEPTIONS.find(work.conn, work.scope, same):
        raise RAISED_AGAIN(
            field="exception_id", id=request.exception_id, newer=Kind.EXCEPTION.id(newer[0].id)
        )
    if item.kind is ExceptionKind.HELD_BILL and item.contract_id and item.period_id:
        state = (await billing_queue.states(work.conn, [item.contract_id])).get(item.period_id)
        if state not in (DueState.RELEASED, DueState.EXCLUDED):
            raise NO_LONGER_HELD(field="exception_id", id=request.exception_id)
        await billing_queue.decide(work.conn, [Decision(item.contract_id, item.period_id, DueState.HELD)])
        await review_closing(work, owners)
    await exception_queue.reopen(work.conn, [item.id])
