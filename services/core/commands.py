"""The one wrapper around every write: rights, the transaction, idempotency and the audit trail."""

import hashlib
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass, fields, is_dataclass
from enum import Enum
from typing import Any, Generic, NamedTuple, TypeVar

from db.access import attempts, audit, idempotency
from db.core.connection import Deadlock, Duplicate
from domain.access.limits import TOO_MANY_TRIES, Limit
from domain.access.rights import Caller, Right
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.texts import text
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


@dataclass(frozen=True)
class Command(Generic[R]):
    right: Right
    apply: UseCase[R]
    name: str
    """The action in the audit trail, and part of what an idempotency key is compared by."""
    tries: Tries | None = None
    """The limits that each request counts against, whether or not it is then refused."""

    async def __call__(self, runtime: Runtime, caller: Caller, request: R, key: str | None = None) -> Done:
        """Runs the use case in one transaction. If it raises a Refusal, nothing has changed."""
        caller.require(self.right)
        for limit, subject in self.tries(caller, request) if self.tries else ():
            async with runtime.database.connection() as conn:
                if await attempts.count(conn, limit.key(subject), limit.window) > limit.most:
                    raise TOO_MANY_TRIES(minutes=limit.minutes)
        for _ in range(_TRIES):
            try:
                async with runtime.work(caller, self.name) as work:
                    return await self._once(
                        work, request, None if key is None else text(key, "idempotency_key")
                    )
            except (Deadlock, *Duplicate):
                continue  # the next try sees what the other did, and refuses with the real cause
        raise RACED()

    async def _once(self, work: UnitOfWork, request: R, key: str | None) -> Done:
        if key:
            digest = hashlib.sha256(ascii((work.action, _plain(request, hide=PASSWORDS))).encode()).digest()
            if earlier := await idempotency.claim(work.conn, work.caller.id, key, digest):
                if earlier.request != digest:
                    raise KEY_REUSED(field="idempotency_key", key=key)
                return Done(Id(earlier.result) if earlier.result else None, repeated=True)
        entry_id = await audit.watch(work.conn)
        result = await self.apply(work, request)
        about = Kind.CONTRACT.number(getattr(request, "contract_id", None) or result or "")
        work.audit_whole(entry_id, result, _plain(request, hide=PERSONAL), about or None)
        if key:
            await idempotency.keep(work.conn, work.caller.id, key, result)
        return Done(result, work.secret)


def command(
    right: Right, name: str | None = None, *, tries: Tries | None = None
) -> Callable[[UseCase[R]], Command[R]]:
    """Declares a use case. Its name is stored, so give it here rather than leave it to the function's."""
    return lambda use_case: Command(right, use_case, name or use_case.__name__, tries)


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
