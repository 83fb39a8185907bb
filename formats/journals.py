"""Journals in the import formats of 弥生会計 and マネーフォワード クラウド会計."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from domain.problems import Cause, ErrorCode
from formats.normalization import FORMULA_STARTS

YAYOI_ENCODING = "cp932"
_MOST_YEN = 999_999_999
_NAME_BYTES, _SUMMARY_BYTES = 24, 64
_MONEYFORWARD = (
    "取引No,取引日,借方勘定科目,借方補助科目,借方部門,借方取引先,借方税区分,借方インボイス,借方金額(円),借方税額,"
    "貸方勘定科目,貸方補助科目,貸方部門,貸方取引先,貸方税区分,貸方インボイス,貸方金額(円),貸方税額,"
    "摘要,仕訳メモ,タグ,MF仕訳タイプ,決算整理仕訳,作成日時,作成者,最終更新日時,最終更新者"
)

NAME_TOO_LONG = Cause(
    "journal_name_too_long",
    ErrorCode.CONFLICT,
    "弥生 takes names of up to 12 full-width or 24 half-width characters; shorten {name!r}.",
    "弥生の科目名は全角12文字（半角24文字）までです。「{name}」を短くしてください。",
)
NOT_SHIFT_JIS = Cause(
    "journal_name_not_shift_jis",
    ErrorCode.CONFLICT,
    "弥生's files are in Shift_JIS, which has no {character!r}; change the name {name!r}.",
    "弥生のファイル（Shift_JIS）では「{character}」を使えません。「{name}」を変更してください。",
)
LIKE_A_FORMULA = Cause(
    "journal_name_like_a_formula",
    ErrorCode.INVALID_INPUT,
    "A spreadsheet would run the name {name!r} as a formula; start it with another character.",
    "「{name}」は表計算ソフトで数式として実行されます。先頭の文字を変更してください。",
)


class Side(NamedTuple):
    account: str
    sub_account: str
    category: str
    tax: int


class JournalEntry(NamedTuple):
    """One debit and one credit of the same amount, which is positive and includes its tax."""

    day: date
    debit: Side
    credit: Side
    amount: int
    summary: str


def yayoi(entries: Iterable[JournalEntry]) -> bytes:
    """Writes 弥生インポート形式. It refuses a long name, since a shortened one would match nothing."""

    def side(one: Side, amount: int) -> tuple[object, ...]:
        names = (_checked(one.account, _NAME_BYTES), _checked(one.sub_account, _NAME_BYTES))
        return (*names, "", _checked(one.category), amount, one.tax)

    rows = (
        (
            *(2000, number, "", f"{one.day:%Y/%m/%d}"),
            *side(one.debit, one.amount),
            *side(one.credit, one.amount),
            one.summary.encode(YAYOI_ENCODING, "replace")[:_SUMMARY_BYTES].decode(YAYOI_ENCODING, "ignore"),
            *("", "", 0, "", "", 0, 0, "no"),
        )
        for number, one in enumerate(_in_nine_digits(entries), 1)
    )
    return _written(rows).encode(YAYOI_ENCODING)


def moneyforward(entries: Iterable[JournalEntry]) -> bytes:
    def side(one: Side, amount: int) -> tuple[object, ...]:
        return (plain(one.account), plain(one.sub_account), "", "", plain(one.category), "", amount, one.tax)

    rows = (
        (
            *(number, f"{one.day:%Y/%m/%d}"),
            *side(one.debit, one.amount),
            *side(one.credit, one.amount),
            one.summary,
            *[""] * 8,
        )
        for number, one in enumerate(entries, 1)
    )
    return _written([_MONEYFORWARD.split(","), *rows]).encode("utf-8-sig")


def _in_nine_digits(entries: Iterable[JournalEntry]) -> Iterator[JournalEntry]:
    """Divides a large entry into equal ones, whose amounts and taxes add up to its own."""
    for entry in entries:
        count = -(-entry.amount // _MOST_YEN)
        for at in range(count):
            yield entry._replace(
                debit=entry.debit._replace(tax=(entry.debit.tax + at) // count),
                credit=entry.credit._replace(tax=(entry.credit.tax + at) // count),
                amount=(entry.amount + at) // count,
                summary=f"{entry.summary} {at + 1}/{count}" if count > 1 else entry.summary,
            )


def plain(name: str, field: str | None = None) -> str:
    """Refuses a name that looks like a formula. An apostrophe to guard it would be imported as part of it."""
    if name.startswith(tuple(FORMULA_STARTS)):
        raise LIKE_A_FORMULA(field=field, name=name)
    return name


def _checked(name: str, most_bytes: int | None = None) -> str:
    try:
        size = len(name.encode(YAYOI_ENCODING))
    except UnicodeEncodeError as error:
        raise NOT_SHIFT_JIS(name=name, character=name[error.start]) from None
    if most_bytes and size > most_bytes:
        raise NAME_TOO_LONG(name=name)
    return plain(name)


def _written(rows: Iterable[Sequence[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\r\n").writerows(rows)
    return buffer.getvalue()
