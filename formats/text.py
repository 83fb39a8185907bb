"""Decodes a table or a tariff file that a person saved. charset-normalizer finds the encoding."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from charset_normalizer import CharsetMatch, from_bytes

from domain.problems import Cause, ErrorCode, Refusal
from domain.tariffs.file_problems import TariffProblem, refusal
from domain.tariffs.syntax import MAX_BYTES, TOO_LARGE

UNDECODABLE = Cause(
    "undecodable",
    ErrorCode.INVALID_INPUT,
    "The file is not text in UTF-8, Shift_JIS or UTF-16, or its encoding is mixed or damaged; "
    "save it again as CSV UTF-8.",
    "UTF-8、Shift_JIS、UTF-16 のテキストではないか、文字コードが混在・破損しています。"
    "「CSV UTF-8」で保存し直してください。",
)

_BLOCK_BYTES = 65_536
_SAMPLE_BLOCKS = 16


def decoded(content: bytes, *other_encodings: str) -> CharsetMatch:
    """Decodes the content. `str()` of the result is the text, and its `encoding` names the encoding."""
    encodings = ["utf_8", "cp932", "utf_16", "utf_32", *other_encodings]
    # Every byte must fit the encoding, but only the start is scored for how much it looks like prose,
    # and leniently. By default, a row of commas is rejected and ▲500 in UTF-8 is taken for Shift_JIS.
    best = from_bytes(
        content, cp_isolation=encodings, steps=1, chunk_size=32, threshold=3, preemptive_behaviour=False
    ).best()
    if best is None:
        raise UNDECODABLE()
    return best


def table_encoding(path: Path) -> str:
    """Finds a file's encoding from its first block and the next few that hold more than ASCII."""
    with path.open("rb") as file:
        blocks = _blocks(file)
        sample = next(blocks, b"") + b"".join(islice((b for b in blocks if not b.isascii()), _SAMPLE_BLOCKS))
    found = decoded(sample, "utf_16_le", "utf_16_be")
    # Nearly any bytes are valid UTF-16, but a table has separators.
    if not re.search("[\t-~]|^$", str(found)):
        raise UNDECODABLE()
    return "utf_8_sig" if found.encoding == "utf_8" else found.encoding


def _blocks(file: BinaryIO) -> Iterator[bytes]:
    """Yields blocks that end between characters: on a multiple of 4 bytes, the last "9" or lower."""
    while block := file.read(_BLOCK_BYTES):
        while block[-1] > ord("9") and len(block) < 2 * _BLOCK_BYTES and (more := file.read(4)):
            block += more
        yield block


MAX_FILE_BYTES = 2 * MAX_BYTES
"""As UTF-16 needs."""

NOT_TEXT = Cause(
    "tariff_not_text",
    ErrorCode.INVALID_INPUT,
    "A tariff file is plain text in UTF-8, Shift_JIS or UTF-16, and this is not, or is mixed or damaged; "
    "save it again as UTF-8.",
    "料金表ファイルは UTF-8、Shift_JIS、UTF-16 のいずれかのテキストです。このファイルは別の形式か、"
    "文字コードが混在・破損しています。UTF-8 で保存し直してください。",
)


def tariff_text(file: BinaryIO) -> str:
    content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise refusal([TariffProblem((), TOO_LARGE)])
    try:
        return str(decoded(content))
    except Refusal:
        raise NOT_TEXT(field="source") from None
