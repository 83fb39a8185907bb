"""Imports index files and JEPX's spot prices."""

from collections.abc import Iterator
from pathlib import Path

from db.imports.spool import Item
from domain.problems import Cause, ErrorCode, Refusal
from domain.tariffs.indexes import IndexValue, expand
from formats.jepx import JEPX, read_jepx
from formats.layouts import INDEXES
from formats.limits import MAX_INDEX_ROWS, MAX_INDEX_VALUES
from formats.tables import open_table
from services.imports.importer import Chunk, Facts, Importer, table_items
from services.tariffs.indexes import enter

TOO_MANY_VALUES = Cause(
    "too_many_values",
    ErrorCode.LIMIT_EXCEEDED,
    "An index file holds at most {rows:,} rows, and {values:,} monthly values; split it.",
    "指標ファイルは{rows:,}行、月ごとの値で{values:,}件までです。分割してください。",
)


def _read_indexes(path: Path, facts: Facts) -> Iterator[Item]:
    with open_table(path, INDEXES) as table:
        if table.size > MAX_INDEX_ROWS:
            raise TOO_MANY_VALUES(rows=MAX_INDEX_ROWS, values=MAX_INDEX_VALUES)
        yield from table_items(table, facts)


async def _apply_indexes(chunk: Chunk) -> None:
    values: list[IndexValue] = []
    for item in chunk.items:
        row = item.value
        try:
            values += expand(row["index"], row["scope"] or "", row["from"], row["to"], row["value"])
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
        if len(values) > MAX_INDEX_VALUES:
            raise TOO_MANY_VALUES(rows=MAX_INDEX_ROWS, values=MAX_INDEX_VALUES)
    chunk.progress.add(await enter(chunk.work, values))


def _read_jepx(path: Path, facts: Facts) -> Iterator[Item]:
    prices = read_jepx(path)
    facts.update(ignored_columns=prices.ignored)
    yield Item("", "", None, None, (prices.days, prices.means), rows=prices.rows)
    for problem in prices.problems:
        yield Item("", "", problem.row, None, None, problem)


async def _apply_jepx(chunk: Chunk) -> None:
    for days, means in (item.value for item in chunk.items):
        chunk.progress.add(await enter(chunk.work, means, days))


INDEXES_IMPORT = Importer(_read_indexes, _apply_indexes, (INDEXES,))
JEPX_IMPORT = Importer(_read_jepx, _apply_jepx, (JEPX,))
