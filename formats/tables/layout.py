"""What a kind of table holds, and the raw rows that a file gives before they are parsed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from domain.problems import Problem

Record = tuple[int, list[str], Problem | None]
"""A row's first line in the file, its cells, and why it could not be split into cells."""


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    parse: Callable[[str], Any]
    """Parses a cell that is not blank, or raises a Refusal."""
    required: bool = True
    """Whether the heading must be there, and every row must fill it."""
    aliases: Sequence[str] = ()
    """Other headings. The first is the one that messages suggest."""
    example: str = ""
    may_be_blank: bool = False
    """For a required column: only its heading is required."""
    under_100: bool = False
    """Whether real values have at most two digits, so that three show a number split at its comma."""

    @property
    def must_be_filled(self) -> bool:
        return self.required and not self.may_be_blank


@dataclass(frozen=True, slots=True)
class Layout:
    name: str
    columns: Sequence[Column]
    unread: Sequence[str] = ()
    """The other headings of a file that Yakkan writes for staff to fill in. They need no warning."""
