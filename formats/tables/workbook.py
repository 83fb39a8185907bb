"""Reads the sheets of an xlsx workbook as rows of text, so that one set of parsers serves every format.

The XML is surveyed first. calamine allocates whatever a file asks for, and ends the process if it cannot. It
also reads a failed or uncalculated formula as a blank, which would pass for a value left out.
"""

import zlib
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path, PurePosixPath
from xml.parsers import expat
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from domain.problems import Cause, ErrorCode
from formats.limits import MAX_SHEET_CELLS, MAX_UNZIPPED_BYTES, MAX_XML_DEPTH, MEGABYTE
from formats.tables.layout import Record
from formats.zips import open_zip

LARGE_WORKBOOK = Cause(
    "large_workbook",
    ErrorCode.LIMIT_EXCEEDED,
    "The workbook unzips to more than {megabytes} MB, or a sheet spans more than {cells:,} cells; "
    "save the table as CSV.",
    "ブックの展開後の大きさが {megabytes} MB を超えるか、シートの範囲が{cells:,}セルを超えています。"
    "CSV で保存してください。",
)
DEEP_WORKBOOK = Cause(
    "deep_workbook",
    ErrorCode.LIMIT_EXCEEDED,
    f"The workbook's XML has more than {MAX_XML_DEPTH} levels; save it again, or save the table as CSV.",
    f"ブックの XML が{MAX_XML_DEPTH}階層を超えています。保存し直すか、CSV で保存してください。",
)

Place = tuple[int, int]
"""A cell's row from 1 and column from 0."""
_Attributes = dict[str, str]


def survey(archive: ZipFile) -> dict[str, set[Place]]:
    """Returns the cells without a result, by sheet name. Refuses a workbook that is too large."""
    _check_size(size=sum(member.file_size for member in archive.infolist()))
    parts = {name.lower(): name for name in archive.namelist()}
    if len(parts) != len(archive.namelist()):
        raise ValueError("two parts have one name")
    strings = _Strings()
    if shared := parts.get("xl/sharedstrings.xml"):
        _parse(archive, shared, strings.start, strings.text)
    links = _elements(archive, parts["xl/_rels/workbook.xml.rels"], "Relationship")
    targets = {link["Id"]: link["Target"] for link in links}
    by_part: dict[str, set[Place]] = {}
    failed = {}
    for entry in _elements(archive, parts["xl/workbook.xml"], "sheet"):
        target = targets[entry["id"]].lower()
        part = parts[str(PurePosixPath("/xl", target.removeprefix("xl/")))[1:]]
        if part not in by_part:
            sheet = _Sheet(strings.lengths)
            _parse(archive, part, sheet.start, sheet.text)
            by_part[part] = sheet.failed
        failed[entry["name"]] = by_part[part]
    return failed


def _check_size(*, size: int = 0, cells: int = 0) -> None:
    if size > MAX_UNZIPPED_BYTES or cells > MAX_SHEET_CELLS:
        raise LARGE_WORKBOOK(megabytes=MAX_UNZIPPED_BYTES // MEGABYTE, cells=MAX_SHEET_CELLS)


def _parse(
    archive: ZipFile,
    part: str,
    start: Callable[[str, _Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    depth = 0

    def enter(tag: str, attributes: _Attributes) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_XML_DEPTH:
            raise DEEP_WORKBOOK()
        start(tag, attributes)

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse_doctype(*_: object) -> None:
        raise ValueError("a workbook has no DTD")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.CharacterDataHandler = text
    with archive.open(part) as file:
        while chunk := file.read(MEGABYTE):
            parser.Parse(chunk)
    parser.Parse(b"", True)


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _elements(archive: ZipFile, part: str, wanted: str) -> list[_Attributes]:
    _check_size(size=archive.getinfo(part).file_size * 32)
    found = []

    def start(tag: str, attributes: _Attributes) -> None:
        if _local(tag) == wanted:
            found.append({_local(name): value for name, value in attributes.items()})

    _parse(archive, part, start)
    return found


class _Strings:
    """The lengths of the shared strings, which calamine copies into every cell that uses them."""

    def __init__(self) -> None:
        self.lengths = array("I")

    def start(self, tag: str, attributes: _Attributes) -> None:
        if _local(tag) == "si":
            self.lengths.append(0)
        _check_size(cells=max(len(self.lengths), int(attributes.get("uniqueCount", 0))))

    def text(self, text: str) -> None:
        if self.lengths:
            self.lengths[-1] += len(text)


class _Sheet:
    def __init__(self, string_lengths: "array[int]") -> None:
        self.failed: set[Place] = set()
        self._lengths = string_lengths
        self._tag = self._type = ""
        self._row = self._column = self._height = self._width = self._size = self._cells = 0
        self._columns: dict[str, int] = {}

    def start(self, tag: str, attributes: _Attributes) -> None:
        self._tag = tag = _local(tag) if ":" in tag else tag
        if tag == "c":
            self._type = attributes.get("t", "")
            self._move_to(attributes.get("r"))
        elif tag in ("v", "is"):
            self._cells += 1
            self._height = max(self._height, self._row)
            self._width = max(self._width, self._column + 1)
            _check_size(size=self._size, cells=max(self._cells, self._height * self._width))
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), -1
        # A formula whose result is text may rightly have an empty one.
        if (tag == "c" and self._type == "e") or (tag == "f" and self._type != "str"):
            self.failed.add((self._row, self._column))
            _check_size(cells=len(self.failed) * 8)

    def text(self, text: str) -> None:
        if self._tag == "v" and self._type != "e" and not text.isspace():
            if self.failed:
                self.failed.discard((self._row, self._column))
            if self._type == "s":
                self._size += self._lengths[int(text)]

    def _move_to(self, reference: str | None) -> None:
        if reference is None:
            self._column += 1
            return
        letters = reference.rstrip("0123456789")
        if letters not in self._columns:
            if not (len(letters) <= 3 and letters.isascii() and letters.isalpha()):
                raise ValueError("not a cell reference")
            places = enumerate(reversed(letters.upper()))
            self._columns[letters] = sum((ord(letter) - ord("@")) * 26**n for n, letter in places) - 1
        self._row, self._column = int(reference[len(letters) :]), self._columns[letters]


BAD_WORKBOOK = Cause(
    "bad_workbook",
    ErrorCode.INVALID_INPUT,
    "The file is a damaged workbook, or a zip that is not one; save the table as .xlsx or CSV.",
    "ブックが壊れているか、ブックではない zip ファイルです。.xlsx か CSV で保存し直してください。",
)

FAILED_FORMULA = "#VALUE!"
_EXCEL_DIGITS = 15
# zipfile raises RuntimeError for encryption and unknown compression, and OSError for a bad offset.
_DAMAGE = (BadZipFile, CalamineError, EOFError, ExpatError, LookupError, OSError, RuntimeError, ValueError)


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str
    cells: CalamineSheet
    failed: set[Place]

    def records(self) -> Iterator[Record]:
        """Yields the rows that are not empty."""
        if self.cells.start is None:
            return
        failed: dict[int, list[int]] = {}
        for line, column in self.failed:
            failed.setdefault(line, []).append(column)
        # calamine gives the empty rows above the first cell, but not the empty columns to its left.
        margin = [""] * self.cells.start[1]
        for line, row in enumerate(_rows(self.cells), 1):
            cells = margin + [cell if isinstance(cell, str) else _text(cell) for cell in row]
            for column in failed.get(line, ()):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = FAILED_FORMULA
            if "".join(cells).strip():
                yield line, cells, None


def read_sheets(path: Path) -> Iterator[Sheet]:
    """Yields the visible sheets, loaded one at a time."""
    with _refusing_damage():
        with open_zip(path) as archive:
            failed = survey(archive)
        # Given a path, calamine would choose the format by the file's name.
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
            for sheet in workbook.sheets_metadata:
                if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
                    yield Sheet(sheet.name, workbook.get_sheet_by_name(sheet.name), failed[sheet.name])


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (*_DAMAGE, OverflowError, zlib.error):
        raise BAD_WORKBOOK() from None
    except BaseException as error:
        # A panic in calamine, as over an impossible date, has a class that cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise BAD_WORKBOOK() from None


def _rows(sheet: CalamineSheet) -> Iterator[Sequence[object]]:
    with _refusing_damage():
        yield from sheet.iter_rows()


def _text(cell: object) -> str:
    if isinstance(cell, bool):
        return str(cell).upper()
    if not isinstance(cell, int | float):
        return str(cell)
    if not abs(cell) < 10**_EXCEL_DIGITS:
        # Digits are lost, so it is shown as Excel shows it, which the parsers know as damage.
        return f"{cell:.5E}"
    # What lies past Excel's precision is binary noise, as in 0.1 + 0.2.
    shortest = f"{cell:.{_EXCEL_DIGITS}g}"
    return f"{Decimal(shortest):f}" if "e" in shortest else shortest
