"""Streams a message's XML as nested records, within the limits and without DTDs or entities."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple
from xml.parsers import expat

from domain.problems import Cause, ErrorCode
from formats.limits import (
    MAX_TEXT_CHARACTERS,
    MAX_XML_DEPTH,
    MAX_XML_NAMES,
    MAX_XML_REPEATS,
    MAX_XML_TEXT,
)

BAD_XML = Cause(
    "bad_xml",
    ErrorCode.INVALID_INPUT,
    "The XML of {name} is damaged, cut short or in an unknown encoding (line {line}); fetch it again.",
    "{name} の XML が壊れているか、途中で切れているか、文字コードが不明です（{line}行目）。"
    "取得し直してください。",
)
XML_DOCTYPE = Cause(
    "xml_doctype",
    ErrorCode.INVALID_INPUT,
    "The XML of {name} has a DTD, which is not read; send the grid operator's message as it came.",
    "{name} の XML に DTD があり、読み込めません。送配電事業者のファイルをそのまま送ってください。",
)
LARGE_XML = Cause(
    "large_xml",
    ErrorCode.LIMIT_EXCEEDED,
    f"The XML of {{name}} has more than {MAX_XML_DEPTH} levels, {MAX_XML_NAMES:,} names, "
    f"{MAX_XML_TEXT:,} characters in one text or {MAX_XML_REPEATS} days or half hours in one record; "
    "send the grid operator's message as it came.",
    f"{{name}} の XML が上限（{MAX_XML_DEPTH}階層、名前{MAX_XML_NAMES:,}種類、"
    f"テキスト{MAX_XML_TEXT:,}文字、繰り返し{MAX_XML_REPEATS}件）を超えています。"
    "送配電事業者のファイルをそのまま送ってください。",
)

MESSAGE, ENTRY, POINT, DAY, HALF_HOUR = "JPTRM", "JPMR00010", "JPMR00011", "JPMR00013", "JPMR00014"
KIND = "JP00002"
GARBLED = "<…>"
"""Replaces a field that is given twice with different texts, is too long or has elements in it."""

_RANKS = {tag: rank for rank, tag in enumerate((MESSAGE, ENTRY, POINT, DAY, HALF_HOUR), 1)}
_USED = frozenset((KIND, *(f"JP06{n}" for n in (116, 122, 125, 219, 400, 401, 405, 423, 424, 426, 445))))
_SHIFT_JIS = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["'](shift.jis|x-sjis|windows-31j|cp932)""", re.I)

Fields = dict[str, Any]
"""Texts by tag. Under DAY and HALF_HOUR are lists of such records."""


class Record(NamedTuple):
    tag: str
    number: int
    """Its place among the file's messages, entries and points."""
    fields: Fields
    parent: "Record | None"
    """The enclosing record. It is still being read, so it may lack fields that come later."""


def records(pieces: Iterable[bytes], name: str) -> Iterator[Record]:
    """Yields each message, entry and point, as it ends."""
    encoding, content = _readable(iter(pieces))
    names: dict[str, Any] = {}
    parser, builder = expat.ParserCreate(encoding, intern=names), _Builder(name)
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = builder.text.append, builder.doctype
    fed = 0
    try:
        for piece in content:
            parser.Parse(piece)
            fed += len(piece)
            # expat holds back a tag or a comment until it has all of it.
            held = max(fed - parser.CurrentByteIndex, sum(map(len, builder.text)))
            if held > MAX_XML_TEXT or len(names) > MAX_XML_NAMES:
                raise LARGE_XML(name=name)
            yield from builder.ended
            builder.ended.clear()
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError, ValueError):
        raise BAD_XML(name=name, line=parser.CurrentLineNumber) from None
    yield from builder.ended


def _readable(pieces: Iterator[bytes]) -> tuple[str | None, Iterator[bytes]]:
    """Converts Shift_JIS to UTF-8 for expat, which reads only UTF-8 and UTF-16 itself."""
    head = next(pieces, b"")
    whole = chain([head], pieces)
    if _SHIFT_JIS.match(head):
        return "UTF-8", map(str.encode, codecs.iterdecode(whole, "cp932"))
    return None, whole


class _Builder:
    """Keeps only the fields that are used, so that no record can be large."""

    def __init__(self, name: str) -> None:
        self.text: list[str] = []
        self.ended: list[Record] = []
        self._name, self._leaf = name, False
        self._depth = self._count = 0
        self._current: Record | None = None
        self._fields: Fields = {}
        self._own_depth = self._rank = 0
        self._outer: list[tuple[Fields, int, int]] = []

    def start(self, tag: str, _: object) -> None:
        self._depth = depth = self._depth + 1
        if depth > MAX_XML_DEPTH:
            raise LARGE_XML(name=self._name)
        self._leaf = True
        self.text.clear()
        if tag in _RANKS:
            if _RANKS[tag] <= self._rank:
                raise ValueError("a record within one of its own kind")
            self._outer.append((self._fields, self._own_depth, self._rank))
            self._fields, self._own_depth, self._rank = {}, depth, _RANKS[tag]
            if tag not in (HALF_HOUR, DAY):
                self._count += 1
                self._current = Record(tag, self._count, self._fields, self._current)

    def end(self, tag: str) -> None:
        self._depth = depth = self._depth - 1
        if depth < self._own_depth:
            inner = self._fields
            self._fields, self._own_depth, self._rank = self._outer.pop()
            if tag in (HALF_HOUR, DAY):
                siblings = self._fields.setdefault(tag, [])
                siblings.append(inner)
                if len(siblings) > MAX_XML_REPEATS:
                    raise LARGE_XML(name=self._name)
            elif self._current:
                self.ended.append(self._current)
                self._current = self._current.parent
        elif depth == self._own_depth and tag in _USED:
            value = "".join(self.text).strip() if self._leaf else GARBLED
            if len(value) > MAX_TEXT_CHARACTERS or self._fields.setdefault(tag, value) != value:
                self._fields[tag] = GARBLED
        self._leaf = False

    def doctype(self, *_: object) -> None:
        raise XML_DOCTYPE(name=self._name)
