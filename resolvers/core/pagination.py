"""Cursor paging. A page reads only what is asked of it, and the pages of many parents share one query."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import orjson

from db.core.connection import Connection
from db.core.repository import ALL, OLDEST_FIRST, Order, Position, Repository, Where
from domain.problems import Cause, ErrorCode
from resolvers.core.context import Context

DEFAULT_PAGE = 20
LARGEST_PAGE = 100

PAGE_TOO_LARGE = Cause(
    "page_too_large",
    ErrorCode.LIMIT_EXCEEDED,
    f"`first` may be at most {LARGEST_PAGE}; page on with `after`.",
    f"first は{LARGEST_PAGE}以下にしてください。続きは after で取得できます。",
)
NEGATIVE_PAGE = Cause(
    "negative_page",
    ErrorCode.INVALID_INPUT,
    "`first` cannot be negative.",
    "first に負の数は指定できません。",
)
BAD_CURSOR = Cause(
    "bad_cursor",
    ErrorCode.INVALID_INPUT,
    "`after` is not a cursor of this list in this order; pass an `endCursor` as it was given.",
    "after がこの一覧のカーソルではありません。endCursor をそのまま指定してください。",
)


def page_size(first: int | None) -> int:
    if first is not None and not 0 <= first <= LARGEST_PAGE:
        raise (NEGATIVE_PAGE if first < 0 else PAGE_TOO_LARGE)(field="first")
    return DEFAULT_PAGE if first is None else first


def nodes(connection: Mapping[str, Any]) -> list[Any]:
    """Returns the items of a page in a GraphQL response."""
    return [edge["node"] for edge in connection["edges"]]


class Edge(NamedTuple):
    node: Any
    position: Position

    @property
    def cursor(self) -> str:
        """Encodes the position. It holds only a place in the order, so a forged one cannot widen the
        scope."""
        return base64.urlsafe_b64encode(orjson.dumps(self.position)).decode()


def _position(cursor: str, order: Order) -> Position:
    try:
        key, row_id = orjson.loads(base64.urlsafe_b64decode(cursor[:400]))
        key = date.fromisoformat(key) if order.key_type is date else key
    except (ValueError, TypeError):
        raise BAD_CURSOR(field="after") from None
    fits = all(0 <= n < 2**63 for n in (key, row_id) if isinstance(n, int)) and "\0" not in str(key)
    if type(key) is not order.key_type or type(row_id) is not int or not fits:
        raise BAD_CURSOR(field="after")
    return key, row_id


def last_id(cursor: str | None) -> int:
    """Returns the id after which a page in order of id starts."""
    return 0 if cursor is None else _position(cursor, OLDEST_FIRST)[1]


class PageInfo(NamedTuple):
    has_next_page: bool
    end_cursor: str | None


@dataclass
class Page:
    context: Context
    source: Repository[Any]
    first: int | None
    after: str | None
    condition: Where = ALL
    order: Order = OLDEST_FIRST
    parent: str | None = None
    """The column that must equal `parent_id`. None for a list that belongs to no record."""
    parent_id: int = 0
    total: int | None = None
    """The length of the whole list, if `condition` selects only this page of it."""

    def __post_init__(self) -> None:
        self._size = page_size(self.first)
        self._after = None if self.after is None else _position(self.after, self.order)
        self._name = (self.source, repr(self.condition), self.parent)

    async def edges(self) -> list[Edge]:
        return [Edge(*row) for row in (await self._rows())[: self._size]]

    async def page_info(self) -> PageInfo:
        rows = await self._rows()
        shown = rows[: self._size]
        return PageInfo(len(rows) > self._size, Edge(*shown[-1]).cursor if shown else None)

    async def total_count(self) -> int:
        scope, parent = self.context.scope, self.parent
        if self.total is not None:
            return self.total
        if parent is None:
            return await self.context.read(self.source.count, scope, self.condition)

        async def fetch(conn: Connection, parents: Sequence[int]) -> dict[int, int]:
            return await self.source.counts(conn, scope, self.condition, parent, parents)

        return await self.context.load((*self._name, "count"), fetch, self.parent_id) or 0

    async def _rows(self) -> list[tuple[Any, Position]]:
        async def fetch(conn: Connection, parents: Sequence[int]) -> dict[int, list[tuple[Any, Position]]]:
            return await self.source.pages(
                conn,
                self.context.scope,
                self.condition,
                self.order,
                limit=self._size + 1,
                after=self._after,
                parent=self.parent,
                parents=parents,
            )

        return (
            await self.context.load_with_others(
                (*self._name, repr(self.order), self._size, self.after), fetch, self.parent_id
            )
            or []
        )
