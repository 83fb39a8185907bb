"""Makes the usual resolvers for a kind of record. Each reads within the caller's scope."""

from collections.abc import Awaitable, Callable, Sequence
from operator import attrgetter
from typing import Any, TypeVar

from db.core.connection import Connection
from db.core.records import grouped
from db.core.repository import ALL, NEWEST_FIRST, OLDEST_FIRST, Order, Repository, Where
from domain.ids import Id
from resolvers.core.context import Context, Info
from resolvers.core.pagination import Page

T = TypeVar("T")
Resolver = Callable[..., Any]


def load(context: Context, source: Repository[T], number: int) -> Awaitable[T | None]:
    return context.load_with_others(source, lambda conn, ids: source.by_ids(conn, context.scope, ids), number)


def by_id(source: Repository[Any]) -> Resolver:
    async def resolve(info: Info, id: Id) -> Any:
        assert source.kind
        return await load(info.context, source, source.kind.number(id))

    return resolve


def linked(source: Repository[Any], attribute: str) -> Resolver:
    """Makes a resolver for the record whose number, or public id, is in an attribute of the parent."""

    async def resolve(root: Any, info: Info) -> Any:
        key = attrgetter(attribute)(root)
        number = source.kind.number(key) if source.kind and isinstance(key, str) else key
        return await load(info.context, source, number) if number else None

    return resolve


def paged(source: Repository[Any], order: Order = NEWEST_FIRST, condition: Where = ALL) -> Resolver:
    def resolve(info: Info, first: int | None = None, after: str | None = None) -> Page:
        return Page(info.context, source, first, after, condition, order)

    return resolve


def children(
    source: Repository[Any], parent: str, order: Order = OLDEST_FIRST, condition: Where = ALL
) -> Resolver:
    def resolve(
        root: Any, info: Info, first: int | None = None, after: str | None = None, reverse: bool | None = None
    ) -> Page:
        turned = order._replace(descending=not order.descending) if reverse else order
        return Page(info.context, source, first, after, condition, turned, parent, root.id)

    return resolve


def all_children(source: Repository[Any], parent: str, condition: Where = ALL) -> Resolver:
    """Makes a resolver that lists a record's children without paging, for those that are always few."""

    async def resolve(root: Any, info: Info) -> list[Any]:
        async def fetch(conn: Connection, ids: Sequence[int]) -> dict[int, list[Any]]:
            found = await source.find(conn, info.context.scope, condition.among(parent, ids))
            return grouped(found, lambda record: getattr(record, parent))

        return await info.context.load(resolve, fetch, root.id) or []

    return resolve


def in_language(attribute: str) -> Resolver:
    def resolve(root: Any, info: Info) -> str:
        words: str = getattr(root, attribute).of(info.context.language)
        return words

    return resolve
