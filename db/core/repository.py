"""Reads and writes one kind of record. Every read is within a caller's scope."""

import re
from collections.abc import AsyncIterator, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum
from functools import lru_cache
from typing import Any, Generic, NamedTuple, Self, TypeVar, get_type_hints

from db.core.connection import Connection, copy
from db.core.records import records, rows_of
from domain.access.rights import EVERYTHING, Scope
from domain.ids import Kind
from domain.months import Month

T = TypeVar("T")
Position = tuple[int | str | date, int]
"""A row's place in an order: its sort key and its id."""


@dataclass(frozen=True, slots=True)
class Where:
    """Conditions on the table `t`. A `?` takes the next value, which never enters the SQL's text."""

    clauses: tuple[str, ...] = ()
    values: tuple[object, ...] = ()

    def also(self, clause: str, *values: object) -> Self:
        stored = (
            v.first_day if isinstance(v, Month) else v.value if isinstance(v, Enum) else v for v in values
        )
        return type(self)((*self.clauses, f"({clause})"), (*self.values, *stored))

    def both(self, other: Self) -> Self:
        return type(self)((*self.clauses, *other.clauses), (*self.values, *other.values))

    def given(self, clause: str, value: object) -> Self:
        """Adds the clause unless the value is None."""
        return self if value is None else self.also(clause, value)

    def equal(self, **columns: object) -> Self:
        """Adds an equality test for each column whose value is not None."""
        where = self
        for column, value in columns.items():
            where = where.given(f"t.{column} = ?", value)
        return where

    def among(self, column: str, values: Sequence[object] | None) -> Self:
        return self.given(f"t.{column} = ANY(?)", values)

    def within(self, column: str, first: object, last: object = None) -> Self:
        """Limits a column to a range. Both ends are included, and None leaves that end open."""
        return self.given(f"t.{column} >= ?", first).given(f"t.{column} <= ?", last)

    def after(self, last_id: int) -> Self:
        return self.also("t.id > ?", last_id)


ALL = Where()


def where(clause: str, *values: object) -> Where:
    return ALL.also(clause, *values)


NOTHING = where("false")


class Order(NamedTuple):
    key: str = "t.id"
    key_type: type[int | str | date] = int
    descending: bool = False


OLDEST_FIRST = Order()
NEWEST_FIRST = Order(descending=True)


class Owners(NamedTuple):
    """The conditions under which a row is a partner's, a customer's and an applicant's."""

    partner: str
    customer: str
    applicant: str = "?::text IS NULL"


OF_CONTRACT = Owners(
    "EXISTS (SELECT FROM contracts o WHERE o.id = t.contract_id AND o.partner = ?)",
    "EXISTS (SELECT FROM contracts o WHERE o.id = t.contract_id AND o.customer_id = ?)",
)
STAFF_ONLY = Owners("?::text IS NULL", "?::bigint IS NULL")


def of_partner(partner: str) -> Where:
    """Selects the rows of the contracts that a partner brought."""
    return where(OF_CONTRACT.partner, partner)


def among_pairs(column: str) -> str:
    """Returns SQL for the rows whose `contract_id` and `column` are one of the pairs in the arrays $1 and $2.

    The index is searched by contract alone, and `IS TRUE` keeps the pairs a hashed filter. As a join, or as
    a second `= ANY`, they can have it searched for every combination of the two arrays' values.
    """
    pairs = "SELECT * FROM unnest($1::bigint[], $2::bigint[])"
    return f"contract_id = ANY($1) AND ((contract_id, {column}) IN ({pairs})) IS TRUE"


class Repository(Generic[T]):
    def __init__(
        self, record: type[T], kind: Kind | None, table: str, owners: Owners, joins: str = "", **columns: str
    ) -> None:
        """Maps each field to the column of its name in `table`, unless `columns` gives its SQL."""
        self.record, self.kind, self._owners = record, kind, owners
        self._name, self._stored = table, [name for name in get_type_hints(record) if name not in columns]
        self._from, self._table = f"{table} t {joins}", f"{table} t"
        self._columns = ", ".join(columns.get(name, f"t.{name}") for name in get_type_hints(record))

    async def insert(self, conn: Connection, new: Iterable[T], *, with_ids: bool = False) -> None:
        """Writes every field that is a column. The table gives the ids, unless the records have theirs."""
        names = [name for name in self._stored if with_ids or name != "id"]
        await copy(conn, self._name, " ".join(names), rows_of(new, names))

    async def insert_one(self, conn: Connection, record: T) -> int:
        """Writes one record, and returns its new id."""
        names = [name for name in self._stored if name != "id"]
        marks = ", ".join("?" * len(names))
        sql = f"INSERT INTO {self._name} ({', '.join(names)}) VALUES ({marks}) RETURNING id"
        return int(await conn.fetchval(_numbered(sql), *next(rows_of([record], names))))

    async def update(self, conn: Connection, changed: Iterable[T], *names: str) -> None:
        """Writes the named fields of each record, or all of them."""
        names = names or tuple(name for name in self._stored if name != "id")
        sql = f"UPDATE {self._name} SET {', '.join(f'{name} = ?' for name in names)} WHERE id = ?"
        if rows := list(rows_of(changed, (*names, "id"))):
            await conn.executemany(_numbered(sql), rows)

    async def find(
        self,
        conn: Connection,
        scope: Scope,
        condition: Where = ALL,
        order: Order = OLDEST_FIRST,
        *,
        limit: int | None = None,
        lock: bool = False,
    ) -> list[T]:
        """Returns the matching records. `lock` locks them in order, and reads them once they are locked."""
        if lock:
            ids = await self.lock(conn, scope, condition, order, limit)
            return await self.find(conn, EVERYTHING, where("t.id = ANY(?)", ids), order) if ids else []
        test, values = self._test(scope, condition)
        sql = f"SELECT {self._columns} FROM {self._from} WHERE {test} {_tail(order, limit)}"
        return records(self.record, await conn.fetch(_numbered(sql), *values))

    async def lock(
        self,
        conn: Connection,
        scope: Scope,
        condition: Where,
        order: Order = OLDEST_FIRST,
        limit: int | None = None,
    ) -> list[int]:
        """Locks the rows, and returns only their ids."""
        test, values = self._test(scope, condition)
        sql = f"SELECT t.id FROM {self._table} WHERE {test} {_tail(order, limit)} FOR NO KEY UPDATE"
        return [row[0] for row in await conn.fetch(_numbered(sql), *values)]

    async def by_ids(self, conn: Connection, scope: Scope, ids: Sequence[int]) -> dict[int, T]:
        # PostgreSQL plans a query on an array anew each time, which costs more than reading one record.
        wanted = where("t.id = ?", ids[0]) if len(ids) == 1 else where("t.id = ANY(?)", list(set(ids)))
        found: list[Any] = await self.find(conn, scope, wanted) if ids else []
        return {record.id: record for record in found}

    async def get(self, conn: Connection, scope: Scope, public_id: str, *, lock: bool = False) -> T:
        """Returns one record. It refuses with NOT_FOUND whether the record is missing or out of scope."""
        assert self.kind
        found = await self.find(conn, scope, where("t.id = ?", self.kind.number(public_id)), lock=lock)
        if not found:
            raise self.kind.not_found(public_id)
        return found[0]

    async def chunks(
        self, conn: Connection, scope: Scope, condition: Where = ALL, size: int = 1_000
    ) -> AsyncIterator[list[T]]:
        """Yields every record in chunks, in order of id."""
        last = 0
        while chunk := await self.find(conn, scope, condition.after(last), limit=size):
            yield chunk
            last = chunk[-1].id  # type: ignore[attr-defined]

    async def ranges(
        self, conn: Connection, scope: Scope, condition: Where, column: str, size: int
    ) -> list[dict[str, int]]:
        """Splits the records into batches, each with the `first` and `last` of a column and a `size`."""
        test, values = self._test(scope, condition)
        sql = f"""SELECT min(key) AS first, max(key) AS last, count(*) AS size FROM (
            SELECT t.{column} AS key, (rank() OVER (ORDER BY t.{column}) - 1) / {int(size)} AS batch
            FROM {self._from} WHERE {test}) ranked GROUP BY batch ORDER BY batch"""
        return [dict(row) for row in await conn.fetch(_numbered(sql), *values)]

    async def count(self, conn: Connection, scope: Scope, condition: Where = ALL) -> int:
        test, values = self._test(scope, condition)
        return int(await conn.fetchval(_numbered(f"SELECT count(*) FROM {self._from} WHERE {test}"), *values))

    async def count_and_earliest(
        self, conn: Connection, condition: Where, day: str, limit: int
    ) -> tuple[int, date | None]:
        """Counts up to `limit` records of any owner, and finds the least value of the SQL `day` in them."""
        test, values = self._test(EVERYTHING, condition)
        first = f"SELECT {day} FROM {self._table} WHERE {test} LIMIT {int(limit)}"
        [row] = await conn.fetch(_numbered(f"SELECT count(*), min(day) FROM ({first}) r(day)"), *values)
        return row[0], row[1]

    async def has_more_than(self, conn: Connection, scope: Scope, condition: Where, number: int) -> bool:
        """Says whether more records than this match, without counting them all."""
        test, values = self._test(scope, condition)
        sql = f"SELECT EXISTS (SELECT FROM {self._from} WHERE {test} OFFSET {int(number)})"
        return bool(await conn.fetchval(_numbered(sql), *values))

    async def counts(
        self, conn: Connection, scope: Scope, condition: Where, parent: str, parents: Sequence[int]
    ) -> dict[int, int]:
        test, values = self._test(scope, condition.among(parent, parents))
        sql = f"SELECT t.{parent}, count(*) FROM {self._from} WHERE {test} GROUP BY 1"
        return {row[0]: row[1] for row in await conn.fetch(_numbered(sql), *values)}

    async def pages(
        self,
        conn: Connection,
        scope: Scope,
        condition: Where,
        order: Order,
        *,
        limit: int,
        after: Position | None,
        parent: str | None = None,
        parents: Sequence[int] = (0,),
    ) -> dict[int, list[tuple[T, Position]]]:
        """Returns a page for each parent, in one query. Without `parent`, the one page has the key 0."""
        beyond = "<" if order.descending else ">"
        if after and order.key == "t.id":
            condition = condition.also(f"t.id {beyond} ?", after[1])
        elif after:
            condition = condition.also(f"({order.key}, t.id) {beyond} (?, ?)", *after)
        test, values = self._test(scope, condition.also(f"t.{parent} = parent.id") if parent else condition)
        alone = parent and len(parents) == 1  # as in `by_ids`
        keys = "(SELECT ?::bigint)" if alone else "unnest(?::bigint[])"
        sql = f"""
            SELECT page.*, parent.id FROM {keys} parent(id), LATERAL (
                SELECT {self._columns}, {order.key}, t.id FROM {self._from} WHERE {test} {_tail(order, limit)}
            ) page"""
        rows = await conn.fetch(_numbered(sql), parents[0] if alone else parents, *values)
        pages: dict[int, list[tuple[T, Position]]] = {key: [] for key in parents}
        for row, record in zip(rows, records(self.record, rows), strict=True):
            pages[row[-1]].append((record, (row[-3], row[-2])))
        return pages

    def _test(self, scope: Scope, condition: Where) -> tuple[str, tuple[object, ...]]:
        owners = (scope.partner, scope.customer_id, scope.applicant)
        for clause, owner in zip(self._owners, owners, strict=True):
            if owner is not None:
                condition = condition.also(clause, *[owner] * clause.count("?"))
        return " AND ".join(condition.clauses) or "true", condition.values


def _tail(order: Order, limit: int | None) -> str:
    direction = " DESC" if order.descending else ""
    keys = ", ".join(f"{key}{direction}" for key in dict.fromkeys((order.key, "t.id")))
    return f"ORDER BY {keys} LIMIT {int(limit) if limit else 'ALL'}"


@lru_cache(maxsize=2_048)
def _numbered(sql: str) -> str:
    numbers = iter(range(1, 1_000))
    return re.sub(r"\?", lambda _: f"${next(numbers)}", sql)
