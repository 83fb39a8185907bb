"""Validates the text that people type, and normalises it for searching."""

import re
import unicodedata
from functools import lru_cache
from typing import overload

from domain.problems import Cause, ErrorCode

LONGEST_TEXT = 200

_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_MARKS = " -‐‑‒–—―−ー()・"
_FOLDED_AWAY = re.compile(rf"[\s{re.escape(_MARKS)}]")
_TO_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
FOLDING = ("".join(map(chr, _TO_KATAKANA)) + _MARKS, "".join(map(chr, _TO_KATAKANA.values())))
"""The arguments with which SQL's `translate` does to kana and marks what `fold` does."""

BAD_TEXT = Cause(
    "bad_text",
    ErrorCode.INVALID_INPUT,
    "{field} must be one line of 1 to {limit} printable characters.",
    "{field} は改行や制御文字を含まない1～{limit}文字で入力してください。",
)
BAD_PARAGRAPHS = Cause(
    "bad_paragraphs",
    ErrorCode.INVALID_INPUT,
    "{field} must be 1 to {limit:,} printable characters, on one line or several.",
    "{field} は改行以外の制御文字を含まない1～{limit:,}文字で入力してください。",
)
BAD_FORM = Cause(
    "bad_form",
    ErrorCode.INVALID_INPUT,
    "{field} is not well formed; it should look like {example}.",
    "{field} の形式が正しくありません（例: {example}）。",
)


def text(value: str, field: str, limit: int = LONGEST_TEXT) -> str:
    value = value.strip()
    if not 0 < len(value) <= limit or _UNPRINTABLE.search(value):
        raise BAD_TEXT(field=field, limit=limit)
    return value


def paragraphs(value: str, field: str, limit: int) -> str:
    value = value.strip().replace("\r\n", "\n").replace("\t", " ")
    if not 0 < len(value) <= limit or _UNPRINTABLE.search(value.replace("\n", "")):
        raise BAD_PARAGRAPHS(field=field, limit=limit)
    return value


def optional_text(value: str | None, field: str, limit: int = LONGEST_TEXT) -> str | None:
    """Checks a text that may be left out. A blank becomes None."""
    return text(value, field, limit) if value and value.strip() else None


@overload
def shaped(value: str, field: str, pattern: str, example: str) -> str: ...
@overload
def shaped(value: None, field: str, pattern: str, example: str) -> None: ...
def shaped(value: str | None, field: str, pattern: str, example: str) -> str | None:
    """Checks a code against a pattern, in half-width. The refusal never repeats it, as it may be secret."""
    if value is None:
        return None
    narrow = unicodedata.normalize("NFKC", value[: LONGEST_TEXT * 2]).strip()
    if not _compiled(pattern).fullmatch(narrow):
        raise BAD_FORM(field=field, example=example)
    return narrow


@lru_cache(maxsize=256)
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.ASCII)


def fold(value: str) -> str:
    """Normalises for searching: ignores width, case, kana script, spaces, hyphens and long vowels."""
    return _FOLDED_AWAY.sub("", unicodedata.normalize("NFKC", value).casefold().translate(_TO_KATAKANA))
