"""The statements that banks offer as tables, known by their headings."""

import hashlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from domain.collection.statements import Entry, EntryKind, StatementLayout, kind_of
from domain.problems import Cause, ErrorCode, Refusal
from formats import values
from formats.normalization import folded, narrow
from formats.tables import Column, Layout, Row, Table, open_table
from formats.tables.headings import MISSING_COLUMNS, NO_HEADINGS
from formats.zengin import names

UNKNOWN_STATEMENT = Cause(
    "unknown_statement",
    ErrorCode.INVALID_INPUT,
    "This is neither a Zengin file of type 01 or 03 nor a statement whose headings Yakkan knows. Name its "
    "columns once, on the console's Bank statements page or with `yakkan statement columns`, "
    "and send it again.",
    "全銀フォーマット（種別 01・03）でも、見出しが登録済みの入出金明細でもありません。"
    "「入出金明細の設定」で列の見出しを登録してから、取り込み直してください。",
)
NOT_ONE_AMOUNT = Cause(
    "not_one_amount",
    ErrorCode.INVALID_INPUT,
    "A row has either money in or money out, and this one has both or neither; download the file again.",
    "入金額と出金額の両方があるか、どちらもない行です。ファイルをダウンロードし直してください。",
)

# Each bank's heading for each column.
_BANKS = {
    "mufg": "day=日付 description=摘要 payer=摘要内容 money_out=支払い金額 money_in=預かり金額 "
    "balance=差引残高",
    "smbc": "day=年月日 money_out=お引出し money_in=お預入れ payer=お取り扱い内容 balance=残高",
    "mizuho": "day=日付 money_out=お引出金額 money_in=お預入金額 balance=残高 payer=お取引内容",
    "yucho": "day=取引日 money_in=受入金額（円） money_out=払出金額（円） description=詳細１ payer=詳細２ "
    "balance=現在（貸付）高",
    "rakuten": "day=取引日 money_in=入出金(円) balance=取引後残高(円) payer=入出金内容",
    "gmo-aozora": "day=日付 payer=摘要 money_in=入金金額 money_out=出金金額 balance=残高",
    "paypay": "year=操作日(年) month=操作日(月) day_of_month=操作日(日) payer=摘要 money_out=お支払金額 "
    "money_in=お預り金額 balance=残高",
    "anser": "account=照会口座 day=勘定日 value_date=（起算日） money_out=出金金額（円） "
    "money_in=入金金額（円） balance=残高（円） description=取引区分 payer=摘要",
}
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("day", "value_date"), values.day),
    **dict.fromkeys(("year", "month", "day_of_month"), values.integer),
    **dict.fromkeys(("money_in", "money_out", "balance"), values.yen),
    **dict.fromkeys(("payer", "description", "account"), values.text),
    "payer_code": values.digits(10),
}
_ALWAYS_FILLED = ("day", "year", "month", "day_of_month")
_BEFORE_THE_NAME = re.compile(r"^(?:\S*(?:振込|送金|入金)(?:[0-9*]*\s+|\*|$|(?![0-9]))|(?:フリコミ|ﾌﾘｺﾐ)\s+)")


class Statement(NamedTuple):
    """An open statement."""

    table: Table
    headings: Mapping[str, str]
    source: str
    """The kind of file. Two files of one source write a transfer in the same way."""

    def entry(self, row: Row) -> Entry | None:
        """Returns what a readable row says, or None for one that only carries the balance forward."""
        cell = {role: row.values[heading] for role, heading in self.headings.items()}
        said = [cell.get(role) or "" for role in ("description", "payer")]
        into, out = cell["money_in"] or 0, cell.get("money_out") or 0
        if not (into or out) and "繰越" in "".join(said):
            return None
        unnamed_out = "money_out" not in cell and self.source not in _BANKS
        if bool(into) == bool(out) and not unnamed_out:
            raise NOT_ONE_AMOUNT(field=self.headings["money_in"])
        kind = kind_of(into > 0, *said)
        if ("money_out" in cell and into < 0) or (self.source in _BANKS and out < 0):
            kind = EntryKind.CORRECTION
        code = cell.get("payer_code")
        return Entry(
            kind=kind,
            account=folded(cell.get("account") or ""),
            reference="" if cell.get("balance") is None else _digest(cell["balance"]),
            paid_on=cell.get("value_date") or cell.get("day") or _day(cell),
            amount=abs(into or out),
            payer_code=code if code and int(code) else None,
            payer_name=names.folded(_BEFORE_THE_NAME.sub("", narrow(said[1]))),
        )


def _day(cell: Mapping[str, Any]) -> date:
    return values.day(f"{cell['year']}-{cell['month']}-{cell['day_of_month']}")


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:8]


def _layout(name: str, headings: Mapping[str, str]) -> Layout:
    columns = [
        Column(heading, _PARSERS[role], may_be_blank=role not in _ALWAYS_FILLED)
        for role, heading in headings.items()
    ]
    return Layout(name, columns)


@contextmanager
def open_statement(path: Path, named: Sequence[StatementLayout] = ()) -> Iterator[Statement]:
    """Opens a statement by the columns that a user has named or, if none fit, as a known bank's."""
    own = {one.name: one.headings for one in named}
    known = {name: dict(pair.split("=") for pair in pairs.split()) for name, pairs in _BANKS.items()}
    with ExitStack() as files:
        for banks in filter(None, (own, known)):
            try:
                table = files.enter_context(open_table(path, *map(_layout, banks, banks.values())))
            except Refusal as refusal:
                if refusal.problem.cause not in (NO_HEADINGS, MISSING_COLUMNS):
                    raise
                continue
            headings = banks[table.layout.name]
            source = f"named-{_digest(headings)}" if banks is own else table.layout.name
            yield Statement(table, headings, source)
            return
    raise UNKNOWN_STATEMENT()
