"""Card requests and results. Processors share no format, so these two tables are Yakkan's own."""

import csv
import io
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import BinaryIO

from stdnum import luhn

from domain.collection.batches import CollectionResult
from domain.collection.payment_details import card_digits
from domain.ids import Kind
from domain.problems import Cause, ErrorCode
from formats import values
from formats.normalization import bare, narrow
from formats.tables import Column, Layout, open_table

BAD_REFERENCE = Cause(
    "bad_reference",
    ErrorCode.INVALID_INPUT,
    "Give the reference that the request file has for this charge, such as col_12.",
    "請求ファイルの reference（例: col_12）をそのまま書いてください。",
)
HOLDS_CARD_NUMBERS = Cause(
    "holds_card_numbers",
    ErrorCode.INVALID_INPUT,
    "Column {column} seems to hold card numbers, which Yakkan never stores; remove it and try again.",
    "{column}列目はカード番号のようです。カード番号は保存できません。列を削除して送り直してください。",
)

REQUEST_HEADINGS = ("reference", "card_token", "amount", "charge_on")


def _reference(text: str) -> int:
    if number := Kind.BATCH_ITEM.number(narrow(text).lower()):
        return number
    raise BAD_REFERENCE()


_result = values.one_of(
    {
        CollectionResult.PAID: ("paid", "成功", "OK", "success", "売上確定"),
        CollectionResult.DECLINED: ("declined", "失敗", "NG", "failed", "否認", "限度額超過"),
        CollectionResult.INVALID_CARD: ("invalid_card", "カード無効", "expired", "有効期限切れ"),
        CollectionResult.STOPPED_BY_US: ("stopped", "請求停止"),
    }
)

CARD_RESULTS = Layout(
    "card-results",
    (
        Column("reference", _reference, True, ("請求ID", "オーダーID", "order_id"), "col_0"),
        Column("amount", values.yen, True, ("金額", "請求金額", "決済金額"), "9491"),
        Column("result", _result, True, ("結果", "決済結果"), "paid"),
        Column("paid_on", values.day, False, ("入金日",), "2025-01-31"),
    ),
    unread=REQUEST_HEADINGS,
)


def request_rows(rows: Iterable[Sequence[object]]) -> bytes:
    """Writes plain CSV for the card processor, which needs each token without a spreadsheet's marks."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\r\n").writerows(rows)
    return buffer.getvalue().encode()


def refuse_card_numbers(content: BinaryIO) -> None:
    """Refuses a file with a column of card numbers. One in ten long serial numbers passes a card's check
    digit, so a column is judged by most of its cells."""
    balance: dict[int, int] = {}
    with NamedTemporaryFile(prefix="yakkan-") as copy:
        content.seek(0)
        shutil.copyfileobj(content, copy)
        copy.flush()
        with open_table(Path(copy.name), CARD_RESULTS) as table:
            for row in table:
                for column, cell in enumerate(row.cells, 1):
                    if digits := card_digits(narrow(bare(cell))):
                        is_card = digits[0] in "23456" and luhn.is_valid(digits)
                        balance[column] = balance.get(column, 0) + (1 if is_card else -1)
    if suspect := [column for column, votes in balance.items() if votes > 0]:
        raise HOLDS_CARD_NUMBERS(column=suspect[0])
