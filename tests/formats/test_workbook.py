import io
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from zipfile import ZipFile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook  # type: ignore[import-untyped]

from domain.problems import Refusal
from tests.formats.samples import HEAD, POINT, VALUES, outcomes, read, refusal

START = [POINT, date(2024, 11, 8), datetime.fromisoformat("2024-12-09")]
TABLE: list[list[object]] = [[*HEAD.split(",")], [*START, 1230.5]]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(*sheets: list[list[object]]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


BOOK = workbook(TABLE)
SHEET_XML = ZipFile(io.BytesIO(BOOK)).read(SHEET)


def with_sheet(xml: bytes) -> bytes:
    file = io.BytesIO()
    with ZipFile(io.BytesIO(BOOK)) as source, ZipFile(file, "w") as target:
        for name in source.namelist():
            target.writestr(name, xml if name == SHEET else source.read(name))
    return file.getvalue()


def test_finds_the_table_on_any_sheet_and_in_any_place(tmp_path: Path) -> None:
    content = workbook([], [["表紙"]], [[], [], *([None, *row] for row in TABLE)])
    assert [(row.line, row.values, row.problem) for row in read(tmp_path, content)] == [(4, VALUES, None)]


def test_cells(tmp_path: Path) -> None:
    rows: list[list[object]] = [
        [*HEAD.split(","), "max_demand_kw"],
        [*START, 0.1 + 0.2],
        [*START, 230.0],
        [*START, 0.00001],
        [float(POINT), *START[1:], 5],
        [*START, True],
        [*START, 5, "#N/A"],
        [*START, 5, "=1+1"],
        [*START, None],
    ]
    good = [Decimal("0.3"), 230, Decimal("0.00001")]
    bad = ["excel_damage", "bad_number", "formula_error", "formula_error", "blank_cell"]
    assert outcomes(tmp_path, workbook(rows)) == list(enumerate([*good, *bad], 2))


def test_a_formula_gives_its_saved_result(tmp_path: Path) -> None:
    (row,) = read(tmp_path, with_sheet(SHEET_XML.replace(b"<v>1230.5", b"<f>1230+0.5</f><v>1230.5")))
    assert (row.values, row.problem) == (VALUES, None)


def test_an_impossible_date(tmp_path: Path) -> None:
    assert refusal(tmp_path, with_sheet(SHEET_XML.replace(b"<v>45604", b"<v>-1e20"))) == "bad_workbook"


def test_a_second_table_is_not_dropped(tmp_path: Path) -> None:
    assert refusal(tmp_path, workbook(TABLE, TABLE)) == "several_sheets"


def test_limits(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    assert refusal(tmp_path, with_sheet(SHEET_XML.replace(b'r="D2"', b'r="ZZ99999"'))) == "large_workbook"
    monkeypatch.setattr("formats.tables.workbook.MAX_UNZIPPED_BYTES", 1000)
    assert refusal(tmp_path, BOOK) == "large_workbook"


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 100_000), st.sampled_from(b'09-eA"<\xff'), st.booleans())
def test_damage_is_read_or_refused(
    tmp_path_factory: pytest.TempPathFactory, at: int, byte: int, in_the_sheet: bool
) -> None:
    content = bytearray(SHEET_XML if in_the_sheet else BOOK)
    content[at % len(content)] = byte
    with suppress(Refusal):
        read(tmp_path_factory.getbasetemp(), with_sheet(bytes(content)) if in_the_sheet else bytes(content))
