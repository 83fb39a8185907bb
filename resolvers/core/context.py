"""One request: who is asking, in which language, and the loaders that batch its reads."""

from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, TypeVarTuple

import strawberry
from strawberry.dataloader import DataLoader

from db.core.connection import Connection
from domain.access.rights import Caller, Scope
from domain.problems import Language
from services.core.runtime import Moment, Runtime, UnitOfWork

T = TypeVar("T")
Ts = TypeVarTuple("Ts")
Fetch = Callable[[Connection, Sequence[int]], Awaitable[Mapping[int, T]]]
Loaders = dict[Hashable, DataLoader[int, Any]]

_SHARED: Loaders = {}
"""The loaders that are gathering keys from all requests. Each lasts for one turn of the event loop."""


@dataclass(eq=False)
class Context:
    runtime: Runtime
    caller: Caller
    moment: Moment
    language: Language = "en"
    request_id: str = ""
    count_again: Callable[[int], Awaitable[None]] | None = None
    """Counts extra requests against the caller's rate limit. None if the caller has no limit."""
    parameters: Mapping[str, str] = field(default_factory=dict)
    """The query string of a download."""
    _loaders: Loaders = field(default_factory=dict)

    @property
    def scope(self) -> Scope:
        return self.caller.scope

    async def read(self, query: Callable[..., Awaitable[T]], *args: object) -> T:
        """Calls a function of `db` with a connection."""
        async with self.runtime.database.connection() as conn:
            return await query(conn, *args)

    async def in_work(self, service: Callable[[UnitOfWork, *Ts], Awaitable[T]], *args: *Ts) -> T:
        """Calls a service, such as a preview, in a unit of work of the caller's."""
        async with self.runtime.work(self.caller) as work:
            return await service(work, *args)

    def load(self, name: Hashable, fetch: Fetch[T], key: int) -> Awaitable[T | None]:
        """Loads one key. Keys asked for under one name in one turn of the event loop are fetched together."""
        return self._loader(self._loaders, name, fetch).load(key)

    def load_with_others(self, name: Hashable, fetch: Fetch[T], key: int) -> Awaitable[T | None]:
        """Like `load`, but also shares the query with other requests of the same scope. So `fetch` must
        depend on nothing of the request but its scope."""
        return self._loader(_SHARED, (self.runtime, self.scope, name), fetch).load(key)

    def _loader(self, waiting: Loaders, name: Hashable, fetch: Fetch[T]) -> DataLoader[int, T | None]:
        if name not in waiting:

            async def batch(keys: list[int]) -> list[T | None]:
                del waiting[name]  # or its results would last until the garbage collector came
                found = await self.read(fetch, list(set(keys)))
                return [found.get(key) for key in keys]

            # No cache, so that a read after a mutation cannot be stale.
            waiting[name] = DataLoader(batch, cache=False)
        return waiting[name]


Info = strawberry.Info[Context, None]
