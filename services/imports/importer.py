"""What each kind of import provides."""

from collections.abc import Awaitable, Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from db.imports.spool import Item
from domain.problems import Problem
from formats.tables import Layout, Table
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
    """Earlier refusals that it puts right, besides those of its own items."""

    def refuse(self, item: Item, problem: Problem) -> None:
        self.refused.append(item._replace(problem=problem.at_row(item.line) if item.line else problem))


Facts = dict[str, Any]
"""What a reader learns about its file, for the job's totals."""


class Importer(NamedTuple):
    read: Callable[[Path, Facts], Iterator[Item]]
    """Runs in a thread. A Refusal from it refuses the whole file."""
    apply: Callable[[Chunk], Awaitable[None]]
    layouts: tuple[Layout, ...] = ()
    """Each has a template."""
    tables: tuple[str, ...] = ()
    """Those that it can fill enough to change how they should be queried."""
    screen: Callable[[BinaryIO], None] | None = None
    """Runs in a thread, and refuses a file that must not even be stored."""
    only_compares: bool = False
    """It changes nothing, so it has no dry run, and its problems stay out of the exception queue."""


def table_items(
    table: Table, facts: Facts, key: str | None = None, order: str | None = None
) -> Iterator[Item]:
    """Without a key column, the whole table is applied in one transaction, in its own order."""
    facts.update(headings=table.headings, ignored_columns=table.ignored)
    for line, cells, values, problem in table:
        sort = str(values[order] or "") if order else ""
        yield Item(
            str(values[key] or "") if key else "", sort, line, cells, None if problem else values, problem
        )
