"""Reads a whole file before any of it is applied, and hands it back sorted, in flat memory.

So a file that is broken at its end changes nothing, a supply point's rows meet in one transaction
whatever their order, and an interrupted import finds the same rows at the same places.
"""

import pickle
import sqlite3
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any, NamedTuple

from domain.problems import Problem

_RUN_ITEMS = 64
"""Neighbours with the same key are stored together, which is much quicker than one by one."""


class Item(NamedTuple):
    key: str
    """Items with the same key are applied together."""
    order: str
    line: int | None
    cells: list[str] | None
    value: Any
    problem: Problem | None = None
    rows: int = 1
    """How many of the file's rows it stands for."""
    weight: int = 1
    """How much of a chunk it takes up."""


class Spool:
    def __init__(self, folder: Path) -> None:
        self._db = sqlite3.connect(folder / "spool", check_same_thread=False)
        self._db.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; CREATE TABLE runs (key, size, items)"
        )
        self.rows = 0
        self._closed = False

    def fill(self, items: Iterable[Item]) -> None:
        def runs() -> Iterator[tuple[str | None, int, bytes]]:
            for key, neighbours in groupby(items, _group_key):
                while run := list(islice(neighbours, _RUN_ITEMS)):
                    if self._closed:
                        return
                    self.rows += sum(item.rows for item in run)
                    yield key, len(run), pickle.dumps(list(map(tuple, run)))

        self._db.executemany("INSERT INTO runs VALUES (?, ?, ?)", runs())
        self._db.execute("CREATE INDEX sorted ON runs (key)")

    def chunks(self, size: int, skip: int) -> Iterator[list[Item]]:
        """Yields the items in sorted chunks, after skipping the `skip` items that are already done."""
        chunk: list[Item] = []
        weight = 0
        for runs in self._groups():
            if skip > 0:
                skip -= sum(run[1] for run in runs)
                continue
            items = [Item._make(item) for run in runs for item in pickle.loads(run[2])]
            chunk += sorted(items, key=attrgetter("order"))
            weight += sum(item.weight for item in items)
            if weight >= size:
                yield chunk
                chunk, weight = [], 0
        if chunk:
            yield chunk

    def _groups(self) -> Iterator[list[tuple[str | None, int, bytes]]]:
        for key, runs in groupby(self._db.execute("SELECT * FROM runs ORDER BY key, rowid"), itemgetter(0)):
            if key is None:
                yield from ([run] for run in runs)
            else:
                yield list(runs)

    def close(self) -> None:
        """Also stops a `fill` that is still running in another thread."""
        self._closed = True
        self._db.interrupt()


def _group_key(item: Item) -> str | None:
    """Returns the key to group by, or None for a refused row without one: a whole file may be such rows."""
    return None if item.problem and not item.key else item.key


class Claims:
    """Remembers which row of a file was the first to use a number.

    This is checked while the file is read, because a dry run takes back each chunk before it sees the next.
    """

    def __init__(self) -> None:
        self._db = sqlite3.connect("", check_same_thread=False)  # a temporary file, so memory stays flat
        self._db.execute(
            "CREATE TABLE claims (kind, number, claim, PRIMARY KEY (kind, number)) WITHOUT ROWID"
        )

    def first(self, kind: str, number: str, line: int | None, owner: Any) -> tuple[int | None, Any]:
        """Returns the line and owner given with the number's first use, which may be this one."""
        row = (kind, number, pickle.dumps((line, owner)))
        if not self._db.execute("INSERT OR IGNORE INTO claims VALUES (?, ?, ?)", row).rowcount:
            (claim,) = self._db.execute(
                "SELECT claim FROM claims WHERE kind = ? AND number = ?", row[:2]
            ).fetchone()
            line, owner = pickle.loads(claim)
        return line, owner

    def close(self) -> None:
        self._db.close()
