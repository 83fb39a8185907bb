"""A tariff file's text, in whichever encoding it was saved."""

from typing import BinaryIO

from domain.problems import Cause, ErrorCode, Refusal
from domain.tariffs.file_problems import TariffProblem, refusal
from domain.tariffs.syntax import MAX_BYTES, TOO_LARGE
from formats.text import decoded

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
