"""Writes CSV that Japanese Excel opens unharmed, and that `open_table` reads back."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from enum import Enum

from domain.months import Month
from formats.normalization import FORMULA_STARTS
from formats.tables.layout import Layout

_CHUNK_CHARACTERS = 65_536
# Excel drops leading zeros, and from 12 digits shows, and then saves, an exponent.
_FRAGILE_DIGITS = re.compile(r"0[0-9]+|[0-9]{12,}")


def write_table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """Writes UTF-8 with a BOM, in pieces. None is a blank, and a tuple is joined with spaces."""
    yield codecs.BOM_UTF8 + b"".join(write_rows([headings]))
    yield from write_rows(rows)


def write_rows(rows: Iterable[Sequence[object]]) -> Iterator[bytes]:
    """Writes more rows for a table that has been begun."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\r\n")
    for row in rows:
        writer.writerow(map(_cell, row))
        if buffer.tell() >= _CHUNK_CHARACTERS:
            yield _drain(buffer)
    if buffer.tell():
        yield _drain(buffer)


def template(layout: Layout) -> bytes:
    """Returns a file to fill in: every heading, and one sample row."""
    columns = layout.columns
    return b"".join(write_table([c.name for c in columns], [[c.example for c in columns]]))


def _drain(buffer: io.StringIO) -> bytes:
    written = buffer.getvalue().encode()
    buffer.seek(0)
    buffer.truncate()
    return written


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Decimal):
        return f"{value:f}"
    if isinstance(value, Enum) and not isinstance(value, str | int):
        return value.name
    if isinstance(value, int | Month):
        return str(value)
    text = (" ".join(map(str, value)) if isinstance(value, tuple | list) else str(value)).strip()
    if _FRAGILE_DIGITS.fullmatch(text):
        return f'="{text}"'
    # An apostrophe of the text's own is doubled, since reading takes one away.
    return f"'{text}" if text and text[0] in f"{FORMULA_STARTS}'" else text
