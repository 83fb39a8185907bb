"""Opens a table, telling its format from its content."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from domain.problems import Cause, ErrorCode
from formats import zips
from formats.limits import MAX_FILE_BYTES, MEGABYTE
from formats.tables.delimited import DELIMITERS, read_records
from formats.tables.headings import HeadingFinder, Headings
from formats.tables.layout import Layout
from formats.tables.table import Table
from formats.tables.workbook import Sheet, read_sheets
from formats.text import table_encoding

EMPTY_FILE = Cause(
    "empty_file",
    ErrorCode.INVALID_INPUT,
    "The file is empty; it needs a row of headings and the rows under it.",
    "ファイルが空です。見出しの行とデータの行が必要です。",
)
LARGE_FILE = Cause(
    "large_file",
    ErrorCode.LIMIT_EXCEEDED,
    "The file is larger than {megabytes} MB; split it.",
    "ファイルが {megabytes} MB を超えています。分割してください。",
)
OLD_WORKBOOK = Cause(
    "old_workbook",
    ErrorCode.INVALID_INPUT,
    "The file is an old Excel workbook (.xls) or has a password; save it as .xlsx without one, or as CSV.",
    "旧形式（.xls）かパスワード付きのブックです。パスワードなしの .xlsx か CSV で保存してください。",
)
SEVERAL_SHEETS = Cause(
    "several_sheets",
    ErrorCode.INVALID_INPUT,
    "The sheets {first!r} and {second!r} both hold such a table; keep one a file.",
    "シート「{first}」と「{second}」の両方に表があります。1ファイルに1つにしてください。",
)


@contextmanager
def open_table(path: Path, *layouts: Layout) -> Iterator[Table]:
    """Opens the file as whichever layout its headings match.

    The whole file is looked through first, so a Refusal comes from here and never from among the rows.
    """
    if path.stat().st_size > MAX_FILE_BYTES:
        raise LARGE_FILE(megabytes=MAX_FILE_BYTES // MEGABYTE)
    with path.open("rb") as file:
        magic = file.read(4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise OLD_WORKBOOK()
    finder = HeadingFinder(layouts)
    with ExitStack() as files:
        yield _workbook(path, finder) if magic in zips.MAGIC else _delimited(path, finder, files)


def _delimited(path: Path, finder: HeadingFinder, files: ExitStack) -> Table:
    encoding = table_encoding(path)
    if next(files.enter_context(closing(read_records(path, encoding, ","))), None) is None:
        raise EMPTY_FILE()
    searches = [
        finder.search(files.enter_context(closing(read_records(path, encoding, delimiter))))
        for delimiter in DELIMITERS
    ]
    headings = finder.choose(searches)
    delimiter = DELIMITERS[searches.index(headings)]
    first, second = (
        files.enter_context(closing(read_records(path, encoding, delimiter, len(headings.cells))))
        for _ in range(2)
    )
    return Table(finder, headings, first, second, delimiter=delimiter)


def _workbook(path: Path, finder: HeadingFinder) -> Table:
    searches: list[Headings | None] = []
    chosen: Sheet | None = None
    for sheet in read_sheets(path):
        found = finder.search(sheet.records())
        searches.append(found)
        if found and not found.missing:
            if chosen:
                raise SEVERAL_SHEETS(first=chosen.name, second=sheet.name)
            chosen = sheet
    headings = finder.choose(searches)
    assert chosen is not None
    return Table(finder, headings, chosen.records(), chosen.records())
