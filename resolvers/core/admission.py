"""Admits a request: checks its token, and applies the rate limit of the token or else of the sender."""

import hmac
from dataclasses import replace
from functools import partial

from strawberry.dataloader import DataLoader

from domain.access.limits import network_of
from domain.access.rights import GUEST, Caller, Role
from domain.problems import Cause, ErrorCode, Language, Refusal
from resolvers.core.context import Context
from services.access.credentials import is_sealed
from services.access.tokens import digest, recognise
from services.core.runtime import Moment, Runtime

ENVIRONMENT_ADMIN = Caller("YAKKAN_ADMIN_TOKEN", "YAKKAN_ADMIN_TOKEN", Role.ADMIN)
RATE_SECONDS = 60
MAX_ENDED = 50_000

UNAUTHENTICATED = Cause(
    "unauthenticated",
    ErrorCode.UNAUTHENTICATED,
    "Send a valid token as `Authorization: Bearer …`.",
    "有効なトークンを Authorization: Bearer … で送ってください。",
)
TOO_MANY_REQUESTS = Cause(
    "too_many_requests",
    ErrorCode.LIMIT_EXCEEDED,
    "This token has made more than {limit} requests in a minute, where a costly one counts as several; "
    "wait, and try again.",
    "このトークンのリクエストが1分あたり{limit}回を超えました（コストの高いものは複数回と数えます）。"
    "しばらく待ってください。",
)
TOO_MANY_REFUSED = Cause(
    "too_many_refused",
    ErrorCode.LIMIT_EXCEEDED,
    "More than {limit} requests in a minute have come without a valid token; send a valid one.",
    "有効なトークンのないリクエストが1分あたり{limit}回を超えました。有効なトークンを送ってください。",
)


class Gate:
    def __init__(self, runtime: Runtime, admin_token: str | None, requests_per_minute: int) -> None:
        self.runtime, self._limit = runtime, requests_per_minute
        self._admin = digest(admin_token) if admin_token else b""
        self._ended: set[bytes] = set()
        """The tokens found expired or revoked, which never become valid again."""
        # Requests that arrive together share their round trips. Nothing is cached: each is read anew.
        self._visits = DataLoader(self._recognise, cache=False)
        self._excesses = DataLoader(self._count, cache=False)

    async def admit(
        self,
        authorization: str,
        language: Language,
        request_id: str,
        client: tuple[str, int] | None = None,
        *,
        counted: bool = True,
    ) -> Context:
        scheme, _, secret = authorization.strip().partition(" ")
        secret = secret.strip() if scheme.lower() == "bearer" else ""
        hashed = digest(secret)
        unlimited = self._is_admin(hashed)
        if not (unlimited or is_sealed(self.runtime.seal_key, secret)):
            raise await self._refusal(network_of(client[0] if client else ""))
        visit = None if hashed in self._ended else await self._visits.load(hashed)
        if visit is None:
            if len(self._ended) >= MAX_ENDED:
                self._ended.clear()
            self._ended.add(hashed)
            # Counted alone, so that a neighbour's flood does not hide from an app that it must sign in again.
            raise await self._refusal(hashed[:8].hex())
        caller, moment = visit
        context = Context(self.runtime, _placed(caller, client), moment, language, request_id)
        return await self._counted(context) if counted and not unlimited else context

    async def admit_guest(
        self, language: Language, request_id: str, client: tuple[str, int] | None
    ) -> Context:
        """Admits a visitor to My Page who has not signed in."""
        caller = _placed(GUEST, client)
        await self._count_requests(caller, 1)
        async with self.runtime.database.connection() as conn:
            moment = await self.runtime.moment(conn)
        return Context(
            self.runtime, caller, moment, language, request_id, partial(self._count_requests, caller)
        )

    async def _counted(self, context: Context) -> Context:
        context.count_again = partial(self._count_requests, context.caller)
        await context.count_again(1)
        return context

    async def _count_requests(self, caller: Caller, number: int) -> None:
        """Counts requests against the rate. Only the first must fit, or a low limit would bar costly ones."""
        sender = f"{caller.id} {caller.network}" if caller.role is Role.GUEST else caller.id
        over, *_ = await self._excesses.load_many([sender] * number)
        if over:
            raise TOO_MANY_REQUESTS(limit=self._limit)

    async def _refusal(self, sender: str) -> Refusal:
        over = await self._excesses.load(f"refused:{sender}")
        return TOO_MANY_REFUSED(limit=self._limit) if over else UNAUTHENTICATED()

    async def _recognise(self, digests: list[bytes]) -> list[tuple[Caller, Moment] | None]:
        async with self.runtime.database.connection() as conn:
            moment = await self.runtime.moment(conn)
            callers = {
                hashed: ENVIRONMENT_ADMIN if self._is_admin(hashed) else await recognise(conn, hashed)
                for hashed in set(digests)
            }
        return [(caller, moment) if (caller := callers[hashed]) else None for hashed in digests]

    def _is_admin(self, hashed: bytes) -> bool:
        return hmac.compare_digest(hashed, self._admin)

    async def _count(self, senders: list[str]) -> list[bool]:
        """Returns whether each sender is over the limit. Without Redis none is, so that billing goes on."""
        counts = await self.runtime.queue.count(senders, RATE_SECONDS)
        return [count > self._limit for count in counts] if counts else [False] * len(senders)


def _placed(caller: Caller, client: tuple[str, int] | None) -> Caller:
    """Adds the network of a guest or an applicant, since anyone can be one."""
    public = caller.role in (Role.GUEST, Role.APPLICANT)
    return replace(caller, network=network_of(client[0] if client else "")) if public else caller
