"""Encodes invoices' lines as JSON. Rating shares most line objects among bills, so each is encoded once."""

from collections.abc import Sequence

from db.core.connection import kept_json
from domain.billing.stored_inputs import stored_line
from domain.rating import Line

_MOST_KEPT = 50_000

# By identity, since equal Decimals can be spelt differently. Holding the line keeps its id from being reused.
_kept: dict[int, tuple[bytes, Line]] = {}


def encoded_lines(lines: Sequence[Line]) -> bytes:
    return b"[%b]" % b",".join([(_kept.get(id(line)) or _encode(line))[0] for line in lines])


def _encode(line: Line) -> tuple[bytes, Line]:
    if len(_kept) >= _MOST_KEPT:
        _kept.clear()
    found = _kept[id(line)] = kept_json(stored_line(line)), line
    return found
