"""Figures for each half hour of a day, in whole units: JEPX's prices in sen, and usage in Wh."""

import sys
import zlib
from array import array
from base64 import b64decode, b64encode
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from domain.areas import Area

SLOTS = 48
_WIDTH = 4


class SpotDay(NamedTuple):
    area: Area
    day: date
    sen: tuple[int, ...]
    """The 48 prices, in sen a kWh, without tax."""


@dataclass(frozen=True, slots=True)
class HalfHours:
    """The Wh of each half hour of a period's supplied days, packed, as a bill run holds thousands."""

    packed: bytes
    spread_days: int = 0
    """The days on which some were not measured, but are an even share of the rest of the period's kWh."""

    @classmethod
    def of(cls, wh: Iterable[int], spread_days: int = 0) -> "HalfHours":
        return cls(array("i", wh).tobytes(), spread_days)

    @property
    def wh(self) -> "array[int]":
        return array("i", self.packed)

    def stored(self) -> tuple[str, int]:
        """Compresses the values for storage. Bytes are grouped by rank, as the high ones are mostly 0."""
        planes = b"".join(self.packed[place::_WIDTH] for place in _LOWEST_FIRST)
        return b64encode(zlib.compress(planes, 1)).decode(), self.spread_days

    @classmethod
    def read(cls, text: str, spread_days: int) -> "HalfHours":
        try:
            planes = zlib.decompress(b64decode(text))
        except zlib.error as error:
            raise ValueError("the half hours are damaged") from error
        packed, count = bytearray(len(planes)), len(planes) // _WIDTH
        for plane, place in enumerate(_LOWEST_FIRST):
            packed[place::_WIDTH] = planes[plane * count : (plane + 1) * count]
        return cls(bytes(packed), spread_days)


_LOWEST_FIRST = range(_WIDTH)[:: 1 if sys.byteorder == "little" else -1]
