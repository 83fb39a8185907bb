"""An open table: each row parsed into its values, or refused alone."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from itertools import dropwhile, islice, pairwise, repeat
from operator import itemgetter
from typing import Any, NamedTuple

from domain.problems import Cause, ErrorCode, Problem, Refusal
from formats.limits import MAX_ROWS
from formats.normalization import bare
from formats.tables.headings import HeadingFinder, Headings
from formats.tables.layout import Column, Record

ADDED_HEADINGS = ("yakkan_line", "yakkan_problem")
"""The columns that a file of refused rows gains, which need no warning when it comes back."""
MANY_ROWS = Cause(
    "many_rows",
    ErrorCode.LIMIT_EXCEEDED,
    "The file has more than {limit:,} rows; split it.",
    "{limit:,}行を超えています。ファイルを分割してください。",
)
BLANK_CELL = Cause(
    "blank_cell",
    ErrorCode.INVALID_INPUT,
    "The value is missing; fill it in.",
    "空欄です。値を入力してください。",
)
FORMULA_ERROR = Cause(
    "formula_error",
    ErrorCode.INVALID_INPUT,
    "The cell holds an Excel error or a formula without a result; put the value in its place.",
    "セルが Excel のエラー値か、計算結果のない数式です。値に置き換えてください。",
)
EXTRA_CELLS = Cause(
    "extra_cells",
    ErrorCode.INVALID_INPUT,
    "The row has more cells than the {count} headings; put quotes round a value with a comma in it, "
    "or give the last column a heading.",
    "セルの数が見出し（{count}列）より多い行です。カンマを含む値を引用符で囲むか、列に見出しを付けてください。",
)
SPLIT_NUMBER = Cause(
    "split_number",
    ErrorCode.INVALID_INPUT,
    "{value} seems to be one number, which its comma has split into two cells; put quotes round it, or take "
    "the comma out. If they are two values, write the first as {first}.0.",
    "{value} は1つの数値がカンマで2つのセルに分かれたようです。引用符で囲むか、カンマを取り除いてください。"
    "別々の値であれば、先の値を {first}.0 と書いてください。",
)
OTHER_HEADINGS = Cause(
    "other_headings",
    ErrorCode.INVALID_INPUT,
    "A table with other headings starts on line {line}; import it as a file of its own.",
    "{line}行目から見出しの異なる表が始まっています。別のファイルにして取り込んでください。",
)
DOUBTFUL_NUMBER = Cause(
    "doubtful_number",
    ErrorCode.INVALID_INPUT,
    "In a file with semicolons, {value!r} may mean thousands or decimals; save it with commas or as .xlsx.",
    "セミコロン区切りのファイルでは「{value}」が桁区切りか小数か分かりません。カンマ区切りか .xlsx で"
    "保存してください。",
)

_EXCEL_ERROR = re.compile(r"#(N/A|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!|NAME\?|###+)")
_THOUSANDS_OR_DECIMALS = re.compile(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*")
_SPLIT_NUMBER = re.compile(r"\D?[1-9]\d{0,2},\d{3}(\.\d+)?")
_SPLIT_SMALL_NUMBER = re.compile(r"[1-9][0-9]?,[0-9]{3}(\.[0-9]+)? ?(?i:kwh)?")
_BATCH_ROWS = 128
_REMEMBERED_CELLS = 16_384

TupleRow = tuple[int, list[str], tuple[Any, ...], Problem | None]
"""As a Row, with the values in the layout's order."""


class Row(NamedTuple):
    line: int
    cells: list[str]
    """The cells as they are in the file, account numbers included."""
    values: dict[str, Any]
    """Every column of the layout: None where it is blank, absent or unreadable."""
    problem: Problem | None


class _Remembered(dict[str, Any]):
    """The values of cells already read. It is nearly twice as quick as `lru_cache`, which keeps an order."""

    def __init__(self, read: Callable[[str], Any]) -> None:
        self._read = read

    def __missing__(self, cell: str) -> Any:
        if len(self) >= _REMEMBERED_CELLS:
            self.clear()
        value = self[cell] = self._read(cell)
        return value


class Table:
    """The rows of an open file. Iterate it once, inside the `with` that opened it."""

    def __init__(
        self,
        finder: HeadingFinder,
        headings: Headings,
        first_pass: Iterable[Record],
        second_pass: Iterator[Record],
        *,
        delimiter: str = "",
    ) -> None:
        self.layout = headings.layout
        width = max(at for at, cell in enumerate(headings.cells) if cell) + 1
        self.headings = headings.cells[:width]
        known = dict(headings.found)
        unread = (cell for at, cell in enumerate(self.headings) if cell and at not in known)
        self.ignored = [cell for cell in unread if cell not in (*ADDED_HEADINGS, *self.layout.unread)]
        self.columns = [known[at].name if at in known else None for at in range(width)]
        """The layout's name for each heading."""
        self._finder = finder
        self._head = headings
        self._records = _below(second_pass, headings.line)
        self._other_table: Problem | None = None
        self._semicolons = delimiter == ";"
        self._blank: dict[str, Any] = dict.fromkeys(column.name for column in self.layout.columns)
        self._done = 0
        self._under_100 = [(at, c) for at, c in headings.found if c.under_100 and at and delimiter == ","]
        widths = _widths(_below(first_pass, headings.line))
        self.size = widths.total()
        """The number of filled rows under the headings."""
        self.usual_width = max(sorted(widths), key=widths.__getitem__, default=0)
        """The most common number of cells in a row."""

    @property
    def progress(self) -> float:
        return self._done / self.size if self.size else 1.0

    def __iter__(self) -> Iterator[Row]:
        return self._rows(self._records)

    def tuples(self) -> Iterator[TupleRow]:
        """Yields the rows as tuples, reading by column, which is several times faster where cells repeat."""
        places = {column.name: at for at, column in self._head.found}
        readers = {
            c.parse: _Remembered(partial(self._value, c.parse)).__getitem__ for c in self.layout.columns
        }
        columns = [(places.get(c.name), readers[c.parse], c.must_be_filled) for c in self.layout.columns]
        while batch := list(islice(self._records, _BATCH_ROWS)):
            lines, rows, problems = zip(*batch, strict=True)
            if not (self._other_table or any(problems)) and (values := self._by_column(rows, columns)):
                self._done += len(batch)
                yield from zip(lines, rows, zip(*values, strict=True), repeat(None))
            else:
                for line, cells, named, problem in self._rows(batch):
                    yield line, cells, tuple(named.values()), problem

    def _by_column(
        self, rows: Sequence[list[str]], columns: Sequence[tuple[int | None, Callable[[str], Any], bool]]
    ) -> list[list[Any]] | None:
        """Parses a batch a column at a time. Returns None if any row needs a closer look."""
        if set(map(len, rows)) != {len(self.headings)}:
            return None
        if self._under_100 and any(map(self._check_range, rows)):
            return None
        cells, values = list(zip(*rows, strict=True)), []
        for at, read, must_be_filled in columns:
            try:
                values.append([None] * len(rows) if at is None else list(map(read, cells[at])))
            except Refusal:
                return None
            if must_be_filled and None in values[-1]:
                return None
        return values

    def _rows(self, records: Iterable[Record]) -> Iterator[Row]:
        for line, cells, problem in records:
            self._done += 1
            values = self._blank.copy()
            if not (problem := problem or self._check_width(cells)):
                unreadable = self._parse(cells, values)
                problem = self._check_range(cells) or unreadable
            # Files pasted together repeat their headings, perhaps in another order.
            if problem and (again := self._as_headings(line, cells, values)):
                same = again.found == self._head.found
                self._other_table = None if same else OTHER_HEADINGS.problem(line=line)
                if same:
                    continue
            if self._other_table:
                values, problem = self._blank.copy(), self._other_table
            yield Row(line, cells, values, problem and problem.at_row(line))

    def _as_headings(self, line: int, cells: list[str], values: dict[str, Any]) -> Headings | None:
        if any(value is not None and not isinstance(value, str | tuple) for value in values.values()):
            return None
        best = self._finder.readings(line, cells)[0]
        return best if best.found and not best.missing else None

    def _check_width(self, cells: list[str]) -> Problem | None:
        width = len(self.headings)
        if len(cells) <= width:
            return None
        # An unquoted comma shifts the later cells, and the one pushed past the end may well be blank.
        shifted = len(cells) > len(self._head.cells) and (
            len(cells) != self.usual_width
            or any(_SPLIT_NUMBER.fullmatch(",".join(pair)) for pair in pairwise(cells))
        )
        return EXTRA_CELLS.problem(count=width) if shifted or any(map(bare, cells[width:])) else None

    def _check_range(self, cells: list[str]) -> Problem | None:
        """Refuses the 230 of an unquoted 1,230 in a column whose values are under 100."""
        for at, column in self._under_100:
            if at < len(cells) and len(cells[at]) > 2:
                first, second = map(bare, cells[at - 1 : at + 1])
                if _SPLIT_SMALL_NUMBER.fullmatch(both := f"{first},{second}"):
                    problem = SPLIT_NUMBER.problem(value=both, first=first)
                    return _in_column(problem, column, self.headings[at])
        return None

    def _parse(self, cells: list[str], values: dict[str, Any]) -> Problem | None:
        """Fills in what can be read, and returns the leftmost problem."""
        problem, count = None, len(cells)
        for at, column in self._head.found:
            try:
                values[column.name] = value = self._value(column.parse, cells[at]) if at < count else None
                if value is None and column.must_be_filled:
                    raise BLANK_CELL()
            except Refusal as refusal:
                problem = problem or _in_column(refusal.problem, column, self.headings[at])
        return problem

    def _value(self, parse: Callable[[str], Any], written: str) -> Any:
        cell = bare(written)
        if not cell:
            return None
        if cell[0] == "#" and _EXCEL_ERROR.fullmatch(cell):
            raise FORMULA_ERROR()
        value = parse(cell)
        if self._semicolons and _is_doubtful(cell, value):
            raise DOUBTFUL_NUMBER(value=cell)
        return value


def _below(records: Iterable[Record], heading_line: int) -> Iterator[Record]:
    return dropwhile(lambda record: record[0] <= heading_line, records)


def _widths(records: Iterable[Record]) -> Counter[int]:
    """Counts how many rows have each number of cells."""
    widths = Counter(map(len, map(itemgetter(1), islice(records, MAX_ROWS + 1))))
    if widths.total() > MAX_ROWS:
        raise MANY_ROWS(limit=MAX_ROWS)
    return widths


def _is_doubtful(cell: str, value: object) -> bool:
    """Tells whether a comma or point is ambiguous, as it is in files separated by semicolons."""
    return isinstance(value, Decimal | int) and _THOUSANDS_OR_DECIMALS.fullmatch(cell) is not None


def _in_column(problem: Problem, column: Column, heading: str) -> Problem:
    name = column.name if heading == column.name else f"{heading[:60]!r} ({column.name})"
    return replace(problem.prefixed("Column {column}: ", "列 {column}: ", column=name), field=column.name)
