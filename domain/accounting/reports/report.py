"""What every report is made of: notes, tables, and a reconciliation with the books."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from decimal import ROUND_HALF_UP, Decimal
from enum import StrEnum
from typing import NamedTuple, TypeVar

from domain.areas import Area
from domain.months import Month
from domain.problems import Words

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)
Figure = int | Decimal
Cell = Words | str | Figure | None


class ReportKind(StrEnum):
    """Which report. TRADING is 電力取引報 第1表, and SUPPLY supports 発受電月報."""

    SALES = "SALES"
    RECEIVABLES = "RECEIVABLES"
    DEPOSITS = "DEPOSITS"
    UNBILLED = "UNBILLED"
    TRADING = "TRADING"
    SUPPLY = "SUPPLY"
    LEVY = "LEVY"
    SUBSIDY = "SUBSIDY"

    @property
    def heading(self) -> Words:
        return _HEADINGS[self]

    @property
    def is_by_retailer(self) -> bool:
        """Whether it can be limited to one retailer. The trial balance, and what agrees with it, cannot."""
        return self not in (ReportKind.RECEIVABLES, ReportKind.DEPOSITS, ReportKind.UNBILLED)


_HEADINGS = {
    ReportKind.SALES: Words("Sales", "販売実績"),
    ReportKind.RECEIVABLES: Words("Receivables by age", "売掛金の年齢表"),
    ReportKind.DEPOSITS: Words("Deposits held", "預り保証金"),
    ReportKind.UNBILLED: Words("Unbilled revenue", "未請求売上"),
    ReportKind.TRADING: Words("Trading return", "電力取引報 第1表"),
    ReportKind.SUPPLY: Words("Supply return", "発受電月報"),
    ReportKind.LEVY: Words("Levy return", "再エネ賦課金の納付"),
    ReportKind.SUBSIDY: Words("Subsidy claim", "補助金の請求"),
}
TOTAL = Words("Total", "合計")
AREA = Words("Area", "エリア")
RETAILER = Words("Retailer", "小売事業者")
CONTRACTS = Words("Contracts", "契約数")
YEN = Words("Yen", "金額（円）")
KWH = Words("kWh", "電力量（kWh）")


class ColumnKind(StrEnum):
    """What a column holds. FORM is a figure written as an official form wants it, which may be `α`."""

    TEXT = "TEXT"
    NUMBER = "NUMBER"
    FORM = "FORM"


class Column(NamedTuple):
    heading: Words
    kind: ColumnKind = ColumnKind.NUMBER


class Table(NamedTuple):
    title: Words
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    total: Sequence[Cell] | None = None


class Comparison(NamedTuple):
    """A total of the report beside the same figure in the books."""

    name: Words
    reported: Figure
    books: Figure

    @property
    def difference(self) -> Figure:
        return self.reported - self.books


class Contents(NamedTuple):
    notes: Sequence[Words]
    tables: Sequence[Table]
    reconciliation: Sequence[Comparison]


class Report(NamedTuple):
    kind: ReportKind
    month: Month
    retailer: str | None
    closed: bool
    contents: Contents


def columns(labels: Sequence[Words], figures: Sequence[Words]) -> list[Column]:
    return [*(Column(one, ColumnKind.TEXT) for one in labels), *map(Column, figures)]


def summed_table(
    title: Words, labels: Sequence[Words], figures: Sequence[Words], rows: Sequence[Sequence[Cell]]
) -> Table:
    """Makes a table whose last row adds up each column of figures."""
    sums = [
        sum(cell for row in rows if isinstance(cell := row[place], Figure))
        for place in range(len(labels), len(labels) + len(figures))
    ]
    return Table(title, columns(labels, figures), rows, [TOTAL, *[None] * (len(labels) - 1), *sums])


def groups(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    found: dict[K, list[T]] = {}
    for item in items:
        found.setdefault(key(item), []).append(item)
    return found


def half_up(figure: Figure, places: int = 0) -> Decimal:
    return Decimal(figure).quantize(Decimal(1).scaleb(-places), ROUND_HALF_UP) + 0


def area_name(area: Area) -> Words:
    return Words(area.value.title(), area.japanese)
