"""Reads the sheets of an xlsx workbook as rows of text, so that one set of parsers serves every format."""

import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from domain.problems import Cause, ErrorCode
from formats.tables.layout import Record
from formats.tables.workbook_limits import Place, survey
from formats.zips import open_zip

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
