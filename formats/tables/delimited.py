"""Splits CSV and TSV into cells.

The csv module cannot resume after a stray quote: it swallows the rows that follow. Here such a quote
costs only its own line.
"""

import re
from collections import deque
from collections.abc import Generator, Iterator
from itertools import compress, count, repeat
from pathlib import Path
from typing import TextIO

from domain.problems import Cause, ErrorCode
from formats.limits import MAX_COLUMNS, MAX_LINE_CHARACTERS, MAX_LINES_IN_A_ROW
from formats.tables.layout import Record
from formats.text import UNDECODABLE

DELIMITERS = ",\t;"
_BLOCK_CHARACTERS = 8_192

BAD_QUOTE = Cause(
    "bad_quote",
    ErrorCode.INVALID_INPUT,
    'A quotation mark (") on this line is not closed at the end of its cell; close or remove it.',
    'この行の引用符（"）がセルの終わりで閉じられていません。閉じるか取り除いてください。',
)
LONG_LINE = Cause(
    "long_line",
    ErrorCode.LIMIT_EXCEEDED,
    "Line {line} is longer than {limit:,} characters; check that the file is a table with a row a line.",
    "{line}行目が{limit:,}文字を超えています。1行に1件の表になっているか確認してください。",
)


def read_records(
    path: Path, encoding: str, delimiter: str, width: int = MAX_COLUMNS
) -> Generator[Record, None, None]:
    """Yields the rows that are not empty. `width` is the number of headings, once that is known."""
    splitter = _Splitter(delimiter, width)
    # DOS programs end a file with 0x1A.
    filler = f'{delimiter} \t"\u3000\u00a0\ufeff\x1a'
    with path.open(encoding=encoding) as file:
        blocks, last = _blocks(file), 0
        for block in blocks:
            if '"' not in (text := "".join(block)):
                if text.strip(filler):
                    filled = list(map(str.strip, block, repeat(filler)))
                    rows = map(str.split, compress(block, filled), repeat(delimiter))
                    yield from zip(compress(count(last + 1), filled), rows, repeat(None))
                last += len(block)
                continue
            ahead = deque(block)
            while ahead:
                line = ahead.popleft()
                first = last = last + 1
                if line[:1] in filler and not line.strip(filler) and not line.count('"') % 2:
                    continue
                if '"' not in line:
                    yield first, line.split(delimiter), None
                elif (cells := splitter.split(line)) is not None:
                    yield first, cells, None
                elif joined := splitter.join(line, ahead, blocks):
                    last += joined[1]
                    yield first, joined[0], None
                else:
                    yield first, line.split(delimiter), BAD_QUOTE.problem()


def _blocks(file: TextIO) -> Iterator[list[str]]:
    """Yields whole lines, many at a time. Only a block's last line can be too long."""
    number = 0
    try:
        while text := file.read(_BLOCK_CHARACTERS):
            lines = (text + file.readline(MAX_LINE_CHARACTERS + 1)).removesuffix("\n").split("\n")
            number += len(lines)
            if len(lines[-1]) > MAX_LINE_CHARACTERS:
                raise LONG_LINE(line=number, limit=MAX_LINE_CHARACTERS)
            yield lines
    except UnicodeError:
        raise UNDECODABLE() from None


class _Splitter:
    def __init__(self, delimiter: str, width: int) -> None:
        self._delimiter = delimiter
        self._width = width
        cell = rf' *"([^"]*(?:""[^"]*)*)" *|(?! *")([^{delimiter}\n]*)'
        self._cell = re.compile(rf"(?:{cell}){delimiter}")

    def split(self, text: str) -> list[str] | None:
        """Returns the cells, or None if a quote is left open or closes in the middle of a cell."""
        text += self._delimiter
        cells, at = [], 0
        while at < len(text):
            found = self._cell.match(text, at)
            if found is None:
                return None
            quoted, plain = found.groups()
            cells.append(plain if quoted is None else quoted.replace('""', '"'))
            at = found.end()
        return cells

    def join(self, text: str, ahead: deque[str], blocks: Iterator[list[str]]) -> tuple[list[str], int] | None:
        """Returns a row of several lines and how many it took. On failure they stay in `ahead`."""
        for taken in range(1, MAX_LINES_IN_A_ROW):
            if len(ahead) < taken:
                if (block := next(blocks, None)) is None:
                    return None
                ahead.extend(block)
            text += "\n" + ahead[taken - 1]
            if len(text) > MAX_LINE_CHARACTERS:
                return None
            if '"' not in ahead[taken - 1]:
                continue
            if (cells := self.split(text)) is not None:
                if self._swallows_rows(cells):
                    return None
                for _ in range(taken):
                    ahead.popleft()
                return cells, taken
            if self.split(text + '"') is None:
                return None
        return None

    def _swallows_rows(self, cells: list[str]) -> bool:
        """Detects two stray quotes that made one cell of the rows between them, by its delimiters."""
        held = max((cell.count(self._delimiter) for cell in cells if "\n" in cell), default=0)
        return held >= max(self._width - 1, 1) or (held >= 2 and len(cells) != self._width)
