"""The one wrapper around every write: rights, the transaction, idempotency, approval and the audit trail."""

import hashlib
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar, get_type_hints

from pydantic import TypeAdapter

from db.access import attempts, audit, idempotency
from db.access.approvals import REQUESTS
from db.core.connection import Deadlock, Duplicate
from domain.access.approvals import ApprovalMatter, ApprovalState
from domain.access.limits import TOO_MANY_TRIES, Limit
from domain.access.rights import Caller, Right
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.texts import text
from services.core import approvals
from services.core.runtime import Runtime, UnitOfWork

R = TypeVar("R")
UseCase = Callable[[UnitOfWork, R], Awaitable[Id | None]]
Try = tuple[Limit, str]
"""A limit, and the subject that a request is counted for."""
Tries = Callable[[Caller, Any], Iterable[Try]]

PASSWORDS = frozenset({"password", "current_password"})
PASSWORDS |= {"one_time_code", "link", "old_address_code", "new_address_code"}
"""Fields that are also left out of an idempotency digest, since a fast hash would let them be guessed."""
PERSONAL = PASSWORDS | {"name", "kana", "number", "address", "phone", "email"}
PERSONAL |= {"bank_account", "card_token", "payer_code", "secret", "url", "file_name", "text"}
PERSONAL |= {"postal_code", "site_postal_code", "site_address", "mandate_number"}
PERSONAL |= {"return_url", "logo", "search", "customer"}
PERSONAL |= {"old_retailer", "old_customer_number", "old_holder_name"}
"""Fields whose values stay out of the audit trail."""
ASKING = "request_approval"
"""The action in the audit trail when a request is kept."""
_TRIES = 3

KEY_REUSED = Cause(
    "key_reused",
    ErrorCode.CONFLICT,
    "The idempotency key {key!r} was used for another request; use a new key.",
    "冪等キー「{key}」は別の内容で使用済みです。新しいキーを使ってください。",
)
RACED = Cause(
    "raced",
    ErrorCode.CONFLICT,
    "Another request changed the same record at the same moment; look at it again, then retry.",
    "同じ記録が同時に更新されました。内容を確認してからやり直してください。",
)


class Done(NamedTuple):
    id: Id | None
    """The id of the record that was made or changed."""
    secret: str | None = None
    repeated: bool = False
    """True if an earlier request with the same idempotency key had already done the work."""
    awaits: Id | None = None
    """The request that was kept for a second person's approval. Nothing else was done."""


@dataclass(frozen=True)
class Command(Generic[R]):
    right: Right
    apply: UseCase[R]
    name: str
    """The action in the audit trail, and part of what an idempotency key is compared by."""
    tries: Tries | None = None
    """The limits that each request counts against, whether or not it is then refused."""
    approval: ApprovalMatter | None = None
    """The part of the rule on approvals that may hold it back. Its use case then sets `work.stake`."""

    @cached_property
    def codec(self) -> TypeAdapter[R]:
        """Turns a request into JSON to keep, and back."""
        return TypeAdapter(get_type_hints(self.apply)["request"])

    async def __call__(self, runtime: Runtime, caller: Caller, request: R, key: str | None = None) -> Done:
        """Runs the use case in one transaction. If it raises a Refusal, nothing has changed."""
        caller.require(self.right)
        for limit, subject in self.tries(caller, request) if self.tries else ():
            async with runtime.database.connection() as conn:
                if await attempts.count(conn, limit.key(subject), limit.window) > limit.most:
                    raise TOO_MANY_TRIES(minutes=limit.minutes)
        key = None if key is None else text(key, "idempotency_key")
        try:
            return await self._transact(runtime, caller, request, key)
        except approvals.NeedsApproval as needed:
            return await self._transact(runtime, caller, request, key, needed)

    async def _transact(
        self,
        runtime: Runtime,
        caller: Caller,
        request: R,
        key: str | None,
        needed: approvals.NeedsApproval | None = None,
    ) -> Done:
        for _ in range(_TRIES):
            try:
                async with runtime.work(caller, ASKING if needed else self.name) as work:
                    return await self._once(work, request, key, needed)
            except (Deadlock, *Duplicate):
                continue  # the next try sees what the other did, and refuses with the real cause
        raise RACED()

    async def _once(
        self, work: UnitOfWork, request: R, key: str | None, needed: approvals.NeedsApproval | None
    ) -> Done:
        if key:
            digest = hashlib.sha256(ascii((self.name, _plain(request, hide=PASSWORDS))).encode()).digest()
            if earlier := await idempotency.claim(work.conn, work.caller.id, key, digest):
                if earlier.request != digest:
                    raise KEY_REUSED(field="idempotency_key", key=key)
                return await self._repeat(work, earlier.result)
        if needed:
            given = self.codec.dump_python(request, mode="json")
            done = Done(None, awaits=await approvals.keep(work, self.name, given, needed))
        else:
            done = Done(await self.carry_out(work, request), work.secret)
            assert self.approval or not work.stake, f"{self.name} must declare its `approval`"
            if not work.runtime.presumes_approval:
                await approvals.weigh(work)
        if key:
            await idempotency.keep(work.conn, work.caller.id, key, done.awaits or done.id)
        return done

    async def _repeat(self, work: UnitOfWork, result: str | None) -> Done:
        """Returns an earlier result. For a request that was kept, that is what has become of it."""
        if self.approval and result and Kind.APPROVAL_REQUEST.number(result):
            kept = await REQUESTS.get(work.conn, work.scope, result)
            if kept.state is ApprovalState.WAITING:
                return Done(None, repeated=True, awaits=kept.public_id)
            if kept.state is not ApprovalState.APPROVED:
                raise approvals.NOT_APPROVED(id=result)
            result = kept.result
        return Done(Id(result) if result else None, repeated=True)

    async def carry_out(self, work: UnitOfWork, request: R) -> Id | None:
        """Runs the use case under an audit entry of its own."""
        entry_id = await audit.watch(work.conn)
        result = await self.apply(work, request)
        about = Kind.CONTRACT.number(getattr(request, "contract_id", None) or result or "")
        approved = {"approved_by": work.approved_by} if work.approved_by else {}
        work.audit_whole(entry_id, result, _plain(request, hide=PERSONAL) | approved, about or None)
        return result


APPROVABLE: dict[str, Command[Any]] = {}
"""The commands whose requests may be kept, by name."""


def command(
    right: Right,
    name: str | None = None,
    *,
    tries: Tries | None = None,
    approval: ApprovalMatter | None = None,
) -> Callable[[UseCase[R]], Command[R]]:
    """Declares a use case. Its name is stored, so give it here rather than leave it to the function's."""

    def declare(use_case: UseCase[R]) -> Command[R]:
        declared = Command(right, use_case, name or use_case.__name__, tries, approval)
        if approval:
            APPROVABLE[declared.name] = declared
        return declared

    return declare


def _plain(value: Any, *, hide: frozenset[str]) -> Any:
    if isinstance(value, list):
        return [_plain(item, hide=hide) for item in value]
    if isinstance(value, bool | int | Enum):
        return value
    if not is_dataclass(value):
        return ascii(value)[1:-1] if _broken(value) else str(value)
    given = ((f.name, getattr(value, f.name)) for f in fields(value))
    return {k: "***" if k in hide else _plain(v, hide=hide) for k, v in given if v is not None}


def _broken(value: object) -> bool:
    return isinstance(value, str) and any(c == "\0" or "\ud800" <= c <= "\udfff" for c in value)
