"""From a cell's text to a value. Each parser reads the text exactly, or raises a Refusal.

Only parsers of dates, amounts and supply points quote what they refuse, so that account numbers and
card tokens stay out of messages.
"""

import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, TypeVar

from domain import areas
from domain.billing.delivery import BillDelivery
from domain.collection.payment_methods import METHODS
from domain.contracts.applications import EarlierUse
from domain.contracts.breakers import Wiring
from domain.problems import Cause, ErrorCode
from formats import dates
from formats.limits import MAX_NUMBER_DIGITS, MAX_TEXT_CHARACTERS
from formats.normalization import bare, folded, narrow

T = TypeVar("T")
day, month = dates.day, dates.month

BAD_NUMBER = Cause(
    "bad_number",
    ErrorCode.INVALID_INPUT,
    "{value!r} is not a number; write it like 1230.5 or -1,230.5, with a point before any decimals, any "
    "minus in front, and no exponent.",
    "「{value}」は数値として読めません。1230.5 や -1,230.5 のように書いてください（小数点はピリオド、"
    "マイナスは先頭に付け、括弧や指数は使えません）。",
)
NOT_WHOLE = Cause(
    "not_whole",
    ErrorCode.INVALID_INPUT,
    "{value!r} is not a whole number; write it without decimals.",
    "「{value}」は整数ではありません。小数を付けずに書いてください。",
)
LONG_TEXT = Cause(
    "long_text",
    ErrorCode.INVALID_INPUT,
    "The text is longer than {limit} characters; shorten it.",
    "{limit}文字を超えています。短くしてください。",
)
BAD_CHARACTER = Cause(
    "bad_character",
    ErrorCode.INVALID_INPUT,
    "The text holds a line break, a control character or a garbled one (U+{point:04X}); remove it.",
    "改行、制御文字または文字化けした文字（U+{point:04X}）があります。取り除いてください。",
)
EXCEL_DAMAGE = Cause(
    "excel_damage",
    ErrorCode.INVALID_INPUT,
    "Excel has treated this as a number and lost some of its digits. Go back to the original, and keep the "
    "column as text: open it with Data > From Text/CSV, or format the column as Text before pasting.",
    "Excel が数値として扱ったため、桁が失われています。元のデータを「データ > テキストまたはCSVから」で"
    "開くか、列の表示形式を「文字列」にしてから貼り付け直してください。",
)
BAD_DIGITS = Cause(
    "bad_digits",
    ErrorCode.INVALID_INPUT,
    "Give up to {length} digits and nothing else.",
    "{length}桁までの数字だけで書いてください。",
)
BAD_CHOICE = Cause(
    "bad_choice",
    ErrorCode.INVALID_INPUT,
    "Give one of {choices}.",
    "{choices} のいずれかを指定してください。",
)
BAD_EMAIL = Cause(
    "bad_email",
    ErrorCode.INVALID_INPUT,
    "Give one e-mail address, such as name@example.com.",
    "メールアドレスを name@example.com の形で1つ書いてください。",
)

_NUMBER = re.compile(r"([-+▲△]?) ?((?:[1-9][0-9]{0,2}(?:,[0-9]{3})+|[0-9]+)(?:\.[0-9]+)?|\.[0-9]+)")
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]+)?[Ee]\+[0-9]+|[0-9][.,][0-9]+[Ee][0-9]+")
# Excel keeps 15 digits and no leading zero. Zeros at the end alone prove nothing: real numbers have them.
_ROUNDED_POINT = re.compile(r"(?:[1-9][0-9]{20}|[1-9][0-9]{14}0{5,7})(?:\.0+)?")
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffd-\uffff]")
# A Japanese code page has the yen sign where ASCII has the backslash.
_YEN_SIGN = re.compile(r"^([-+▲△]?)[¥￥\\] ?| ?円$")
_CAPACITY_UNITS = {"kva": "kVA", "kw": "kW", "a": "A", "アンペア": "A"}


def number(text: str) -> Decimal:
    found = _NUMBER.fullmatch(text) or _NUMBER.fullmatch(narrow(text))
    if found:
        figures = found[2].replace(",", "")
        if len(figures) - ("." in figures) <= MAX_NUMBER_DIGITS:
            value = Decimal(figures)
            return value.copy_negate() if value and found[1] not in ("", "+") else value
    raise BAD_NUMBER(value=text[:40])


def integer(text: str) -> int:
    value = number(text)
    if value != int(value):
        raise NOT_WHOLE(value=text[:40])
    return int(value)


def equipment(text: str) -> dict[str, object]:
    """Parses an item and its quantity, such as `lamp-10w=2`, into a quote's input. A bare item is one."""
    item, equals, quantity = narrow(text).partition("=")
    return {"item": item, "quantity": number(quantity) if equals else Decimal(1)}


def yen(text: str) -> int:
    """Parses whole yen, with or without ¥ or 円."""
    return integer(_YEN_SIGN.sub(r"\1", narrow(text)))


def amount(text: str) -> Decimal:
    """Parses yen that may have sen."""
    return number(_YEN_SIGN.sub(r"\1", narrow(text)))


def measured_in(unit: str, parse: Callable[[str], T]) -> Callable[[str], T]:
    """Returns a parser that allows this unit, and no other, after the number."""
    ending = re.compile(rf"(?<=[0-9]) ?{re.escape(unit)}$", re.IGNORECASE)

    def measured(text: str) -> T:
        return parse(text if text[-1:].isdigit() else ending.sub("", narrow(text)))

    return measured


def numbers(text: str) -> tuple[Decimal, ...]:
    """Parses numbers with spaces between them."""
    return tuple(number(part) for part in narrow(text).split())


class Capacity(Decimal):
    """A contract's size, with the unit written after it, if any: 30A must not become 30 kVA."""

    unit: str | None = None

    def __reduce__(self) -> Any:
        """Keeps the unit on the way through an import's spool, where a Decimal would drop it."""
        return Capacity, (str(self),), self.unit and {"unit": self.unit}


def capacity(text: str) -> Capacity:
    figures, written = narrow(text), None
    for ending, unit in _CAPACITY_UNITS.items():
        if re.search(rf"[0-9] ?{ending}$", figures, re.IGNORECASE):
            figures, written = figures[: -len(ending)], unit
            break
    size = Capacity(number(figures))
    size.unit = written
    return size


def text(text: str) -> str:
    """Checks text and keeps it as written, since normalising would change names such as ㈱髙橋."""
    text = text.replace("\u00a0", " ").strip()
    if len(text) > MAX_TEXT_CHARACTERS:
        raise LONG_TEXT(limit=MAX_TEXT_CHARACTERS)
    if found := _UNPRINTABLE.search(text):
        raise BAD_CHARACTER(point=ord(found[0]))
    return text


def one_line(lines: str) -> str:
    """Joins text that may be typed over several lines, as an address is."""
    return text(" ".join(line.strip() for line in re.split(r"[\r\n]+", lines)))


def code(written: str) -> str:
    """Parses an identifier, in half-width letters and digits."""
    found = text(narrow(written))
    if _EXPONENT.fullmatch(found):
        raise EXCEL_DAMAGE()
    return found


def words(written: str) -> tuple[str, ...]:
    """Parses lower-case keywords, with spaces or commas between them."""
    found = re.findall(r"[^\s,;、]+", one_line(narrow(written)).lower())
    return tuple(dict.fromkeys(found))


def digits(length: int) -> Callable[[str], str]:
    """Returns a parser of a short code of fixed length, which puts back the zeros that Excel drops."""

    def padded(text: str) -> str:
        found = code(text).removesuffix(".0")
        if not (found.isascii() and found.isdigit() and len(found) <= length):
            raise BAD_DIGITS(length=length)
        return found.zfill(length)

    return padded


def mandate_number(text: str) -> str | None:
    """Parses a 口座振替顧客番号. Exports write zeros for a customer who has none."""
    found = digits(20)(text)
    return found if int(found) else None


def postal_code(text: str) -> str:
    """Puts back the zeros that Excel drops from a postal code. The import judges what is left."""
    found = one_line(narrow(text)).removesuffix(".0")
    return found.zfill(7) if re.fullmatch(r"[1-9][0-9]{4,5}", found) else found


def phone(text: str) -> str:
    found = code(text)
    if re.fullmatch(r"[1-9][0-9]{8,9}(\.0)?", found):
        raise EXCEL_DAMAGE()
    return found


def email(text: str) -> str:
    found = code(text)
    if not re.fullmatch(r"[^@\s,;]+@[^@\s,;]+\.[^@\s,;]+", found):
        raise BAD_EMAIL()
    return found


def supply_point(text: str) -> str:
    if len(text) == 22 and text[0] == "0" and text.isascii() and text.isdigit():
        return text
    written = narrow(bare(text))
    if _EXPONENT.fullmatch(written) or _ROUNDED_POINT.fullmatch(written.replace(",", "")):
        raise EXCEL_DAMAGE(field="supply_point")
    return areas.supply_point(written)


def one_of(spellings: Mapping[T, tuple[str, ...]]) -> Callable[[str], T]:
    """Returns a parser of a choice. A refusal lists each choice's first two spellings."""
    known = {folded(name): choice for choice, names in spellings.items() for name in names}
    choices = ", ".join(" / ".join(names[:2]) for names in spellings.values())

    def chosen(text: str) -> T:
        try:
            return known[folded(text).removesuffix(".0")]
        except KeyError:
            raise BAD_CHOICE(choices=choices) from None

    return chosen


payment_method = one_of({method: (method.value, *of.spellings.split(",")) for method, of in METHODS.items()})
bill_delivery = one_of(
    {
        BillDelivery.MAIL: ("MAIL", "メール"),
        BillDelivery.PAPER: ("PAPER", "郵送", "紙"),
        BillDelivery.WEB: ("WEB", "ウェブ", "Webのみ"),
        BillDelivery.STANDARD: ("STANDARD", "標準"),
    }
)
on_island = one_of({True: ("true", "はい", "yes", "1", "離島"), False: ("false", "いいえ", "no", "0")})
earlier_use = one_of(
    {
        EarlierUse.BACKDATE: ("BACKDATE", "遡及契約"),
        EarlierUse.DEFAULT_SUPPLIER: ("DEFAULT_SUPPLIER", "最終保障供給"),
    }
)
wiring = one_of(
    {
        Wiring.TWO_WIRE_100V: ("TWO_WIRE_100V", "単相2線式100V"),
        Wiring.TWO_WIRE_200V: ("TWO_WIRE_200V", "単相2線式200V"),
        Wiring.THREE_WIRE: ("THREE_WIRE", "単相3線式", "単3"),
        Wiring.THREE_PHASE: ("THREE_PHASE", "三相3線式", "3相3線式", "三相"),
    }
)
account_type = one_of(
    {
        1: ("1", "普通", "普通預金", "普"),
        2: ("2", "当座", "当座預金", "当"),
        3: ("3", "納税準備", "納税準備預金"),
        4: ("4", "貯蓄", "貯蓄預金"),
        9: ("9", "その他"),
    }
)
