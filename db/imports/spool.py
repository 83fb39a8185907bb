"""Reads a whole file before any of it is applied, and hands it back sorted, in flat memory.

So a file that is broken at its end changes nothing, a supply point's rows meet in one transaction
whatever their order, and an interrupted import finds the same rows at the same places.
"""

import pickle
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby, islice
from operator import attrgetter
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
    ties: Sequence[str] = ()
    """What it may have in common with the items of other keys, such as a customer."""


class Cut(NamedTuple):
    """A chunk's items, still packed in their runs."""

    tied: list[bytes]
    """The keys that share a tie with another key of the file, and so must be applied in order."""
    free: list[bytes]
    end: int
    """How many items the spool has up to the end of this chunk."""


def unpack(runs: Iterable[bytes], load: Callable[[bytes], Any] = pickle.loads) -> list[Item]:
    items = map(Item._make, chain.from_iterable(map(load, runs)))
    return sorted(items, key=attrgetter("key", "order"))


class Spool:
    def __init__(self, folder: Path) -> None:
        self._db = sqlite3.connect(folder / "spool", check_same_thread=False)
        self._db.executescript(
            """PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
               CREATE TABLE runs (key, size, weight, items); CREATE TABLE ties (tie, key)"""
        )
        self.rows = self.size = 0
        self._closed = False

    def fill(self, items: Iterable[Item]) -> None:
        self._db.executemany("INSERT INTO runs VALUES (?, ?, ?, ?)", self._runs(items))
        self._db.executescript(
            """CREATE INDEX sorted ON runs (key);
               CREATE TABLE tied (key PRIMARY KEY);
               INSERT OR IGNORE INTO tied SELECT key FROM ties
               WHERE tie IN (SELECT tie FROM ties GROUP BY tie HAVING min(key) <> max(key))"""
        )

    def _runs(self, items: Iterable[Item]) -> Iterator[tuple[str | None, int, int, bytes]]:
        for key, neighbours in groupby(items, _group_key):
            while run := list(islice(neighbours, _RUN_ITEMS)):
                if self._closed:
                    return
                weight = 0
                for item in run:
                    weight += item.weight
                    self.rows += item.rows
                    for tie in item.ties:
                        self._db.execute("INSERT INTO ties VALUES (?, ?)", (tie, key))
                self.size += len(run)
                yield key, len(run), weight, pickle.dumps(list(map(tuple, run)))

    def cuts(self, size: int, skip: int) -> Iterator[Cut]:
        """Yields the chunks in order of key, after skipping the `skip` items that are already done."""
        tied: list[bytes] = []
        free: list[bytes] = []
        position, filled, last_key = 0, 0, None
        runs = self._db.execute("SELECT *, key IN tied FROM runs ORDER BY key, rowid")
        for key, count, weight, items, is_tied in runs:
            if filled >= size and (key is None or key != last_key):
                yield Cut(tied, free, position)
                tied, free, filled = [], [], 0
            position, last_key = position + count, key
            if position > skip:
                (tied if is_tied else free).append(items)
                filled += weight
        if tied or free:
            yield Cut(tied, free, position)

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
