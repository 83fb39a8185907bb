"""Finds the row of headings, and which layout and columns it stands for."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from domain.problems import Cause, ErrorCode
from formats.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from formats.normalization import bare, folded
from formats.tables.layout import Column, Layout, Record

NO_HEADINGS = Cause(
    "no_headings",
    ErrorCode.INVALID_INPUT,
    "No row of headings was found in the first {limit} rows; the file needs the columns {wanted}.",
    "先頭の{limit}行に見出しの行がありません。{wanted} の列が必要です。",
)
MISSING_COLUMNS = Cause(
    "missing_columns",
    ErrorCode.INVALID_INPUT,
    "The headings on line {line} lack {wanted}; add the column or correct its heading.",
    "{line}行目の見出しに {wanted} がありません。列を追加するか、見出しを直してください。",
)
DUPLICATE_COLUMN = Cause(
    "duplicate_column",
    ErrorCode.INVALID_INPUT,
    "The headings {first!r} and {second!r} both mean {field}; remove or rename one.",
    "見出し「{first}」と「{second}」はどちらも {field} を指します。一方を削除するか名前を変えてください。",
)
AMBIGUOUS_LAYOUT = Cause(
    "ambiguous_layout",
    ErrorCode.INVALID_INPUT,
    "The headings fit both {first} and {second}; keep the columns of only one.",
    "見出しが {first} と {second} の両方に当てはまります。どちらか一方の列だけにしてください。",
)
SCALED_COLUMN = Cause(
    "scaled_column",
    ErrorCode.INVALID_INPUT,
    "The heading {heading!r} has a unit that is not converted; give the values in kWh, kW or yen.",
    "見出し「{heading}」の単位は換算できません。kWh、kW、円のいずれかの値にしてください。",
)
MANY_COLUMNS = Cause(
    "many_columns",
    ErrorCode.LIMIT_EXCEEDED,
    "The table has more than {limit} columns; remove those that are not needed.",
    "列が{limit}を超えています。不要な列を削除してください。",
)

_MAX_NAMED = 12
_BRACKETED = re.compile(r"[(\[【〔]([^()\[\]【】〔〕]*)[)\]】〕]")
_SCALED_UNIT = re.compile(r"(.*/)?[mg]?wh?|(千|万|百万)(円|kwh?).*|銭.*")
_UNIT = re.compile(rf"(円|yen|kwh|kw|kva|kl|[at%/,])*|{_SCALED_UNIT.pattern}")


@dataclass(frozen=True, slots=True)
class Headings:
    """A row, taken as the headings of one layout."""

    layout: Layout
    line: int
    cells: list[str]
    found: list[tuple[int, Column]]

    @property
    def missing(self) -> list[Column]:
        names = {column.name for _, column in self.found}
        return [column for column in self.layout.columns if column.required and column.name not in names]

    @property
    def fit(self) -> tuple[bool, int]:
        return not self.missing, len(self.found)


class HeadingFinder:
    def __init__(self, layouts: Sequence[Layout]) -> None:
        self._layouts = [
            (layout, {folded(name): c for c in layout.columns for name in (c.name, *c.aliases)})
            for layout in layouts
        ]

    def readings(self, line: int, cells: list[str]) -> list[Headings]:
        """Reads the row as each layout's headings, the best fit first."""
        cells = [bare(cell) for cell in cells]
        readings = []
        for layout, known in self._layouts:
            columns = (_column(cell, known) for cell in cells)
            found = [(at, column) for at, column in enumerate(columns) if column]
            plain = {column.name for at, column in found if not _is_qualified(cells[at], known)}
            found = [(at, c) for at, c in found if not (c.name in plain and _is_qualified(cells[at], known))]
            readings.append(Headings(layout, line, cells, found))
        return sorted(readings, key=lambda headings: headings.fit, reverse=True)

    def search(self, records: Iterable[Record]) -> Headings | None:
        """Finds the first row with every required heading, or else the nearest miss."""
        nearest = None
        for _, (line, cells, _problem) in zip(range(MAX_TITLE_ROWS + 1), records, strict=False):
            best, *others = self.readings(line, cells)
            if best.found and not best.missing:
                if others and others[0].fit == best.fit:
                    raise AMBIGUOUS_LAYOUT(first=best.layout.name, second=others[0].layout.name)
                return best
            if best.found and (nearest is None or best.fit > nearest.fit):
                nearest = best
        return nearest

    def choose(self, candidates: Iterable[Headings | None]) -> Headings:
        """Picks the best of several searches, and refuses it unless it names every column beyond doubt."""
        best = max(filter(None, candidates), key=lambda headings: headings.fit, default=None)
        if best is None:
            wanted = " / ".join(
                _names(c for c in layout.columns if c.required) for layout, _ in self._layouts
            )
            raise NO_HEADINGS(limit=MAX_TITLE_ROWS, wanted=wanted)
        if missing := best.missing:
            raise MISSING_COLUMNS(field=missing[0].name, line=best.line, wanted=_names(missing))
        if any(best.cells[MAX_COLUMNS:]):
            raise MANY_COLUMNS(limit=MAX_COLUMNS)
        seen: dict[str, str] = {}
        for at, column in best.found:
            heading = best.cells[at][:60]
            if column.name in seen:
                raise DUPLICATE_COLUMN(field=column.name, first=seen[column.name], second=heading)
            if any(map(_SCALED_UNIT.fullmatch, _in_brackets(heading))):
                raise SCALED_COLUMN(field=column.name, heading=heading)
            seen[column.name] = heading
        return best


def _column(heading: str, known: dict[str, Column]) -> Column | None:
    # With its brackets first, so that 需要家名(カナ) is not taken for 需要家名.
    return known.get(folded(heading)) or known.get(
        folded(_BRACKETED.sub("", unicodedata.normalize("NFKC", heading)))
    )


def _in_brackets(heading: str) -> list[str]:
    return [folded(words) for words in _BRACKETED.findall(unicodedata.normalize("NFKC", heading))]


def _is_qualified(heading: str, known: dict[str, Column]) -> bool:
    """Tells whether brackets hold more than a unit: 使用量(前年) is not 使用量(kWh)."""
    return folded(heading) not in known and not all(map(_UNIT.fullmatch, _in_brackets(heading)))


def _names(columns: Iterable[Column]) -> str:
    names = [f"{c.name} ({c.aliases[0]})" if c.aliases else c.name for c in columns]
    return ", ".join(names if len(names) <= _MAX_NAMED else [*names[:4], "…", names[-1]])
