"""The interface that each kind of import implements."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from db.imports.changes import ImportChange
from db.imports.spool import Item
from domain.access.rights import Right
from domain.problems import Problem
from formats.tables import Layout, Table, open_table
from services.core.runtime import UnitOfWork
from services.core.steps import Progress


@dataclass(slots=True)
class Chunk:
    """Some readable items, applied in one transaction."""

    work: UnitOfWork
    items: Sequence[Item]
    progress: Progress
    job_id: int
    refused: list[Item] = field(default_factory=list)
    settled: list[Item] = field(default_factory=list)
    """Earlier refused items that this chunk resolves, besides its own items."""
    changes: list[ImportChange] = field(default_factory=list)
    """What it changes in existing contracts."""

    def refuse(self, item: Item, problem: Problem) -> None:
        self.refused.append(item._replace(problem=problem.at_row(item.line) if item.line else problem))


Facts = dict[str, Any]
"""What a reader learns about its file, for the job's totals."""


Reader = Callable[[Path, Facts], Iterator[Item]]


class Settings(NamedTuple):
    """What staff have said about reading a kind. The job keeps a copy, so that it reads alike every time."""

    load: Callable[[UnitOfWork, str | None], Awaitable[Any]]
    """It is also given the bank account that the file is for, if the user has said."""
    reader: Callable[[Any], Reader]


class Importer(NamedTuple):
    read: Reader
    """Reads the file, in a thread. A Refusal from it refuses the whole file."""
    apply: Callable[[Chunk], Awaitable[None]]
    layouts: tuple[Layout, ...] = ()
    """The table layouts that it accepts. Each has a template to download."""
    tables: tuple[str, ...] = ()
    """The database tables to analyse after a large import, so that their query plans stay right."""
    screen: Callable[[BinaryIO], None] | None = None
    """Runs in a thread, and refuses a file that must not even be stored."""
    only_compares: bool = False
    """True if it changes nothing, so it has no dry run and adds nothing to the exception queue."""
    right: Right = Right.OPERATE
    """The right that an upload needs. A partner's job names the partner in its params."""
    chunk_items: int | None = None
    """How many items one transaction takes, for a kind that is slow with each and so should lock fewer."""
    settings: Settings | None = None
    shared: bool = False
    """True if keys can be applied in any order, apart from those with ties, so that workers share them."""


def table_items(
    table: Table, facts: Facts, key: str | None = None, order: str | None = None
) -> Iterator[Item]:
    """Yields a table's rows as items. Without a key column, all are applied together, in file order."""
    facts.update(headings=table.headings, ignored_columns=table.ignored)
    names = [column.name for column in table.layout.columns]
    for line, cells, parsed, problem in table.tuples():
        values = dict(zip(names, parsed, strict=True))
        sort = str(values[order] or "") if order else ""
        yield Item(
            str(values[key] or "") if key else "", sort, line, cells, None if problem else values, problem
        )


def table_reader(
    layout: Layout, key: str | None = None, order: str | None = None
) -> Callable[[Path, Facts], Iterator[Item]]:
    """Makes the `read` of an importer whose file is one plain table."""

    def read(path: Path, facts: Facts) -> Iterator[Item]:
        with open_table(path, layout) as table:
            yield from table_items(table, facts, key, order)

    return read
