"""The sales report: kWh, yen, the mean unit price, and contracts gained and lost."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from domain.accounting.month_close import Sales
from domain.accounting.reports.report import (
    AREA,
    KWH,
    TOTAL,
    Cell,
    Comparison,
    Contents,
    Table,
    area_name,
    columns,
    groups,
    half_up,
)
from domain.accounting.reports.sums import ContractCount, PlanSales
from domain.months import Month
from domain.problems import Words
from domain.tariffs.catalog import Catalog

_MONTHS_SHOWN = 12
_YEN = Words("Yen, without tax", "売上（税抜、円）")
_FIGURES = (
    KWH,
    _YEN,
    Words("Yen a kWh", "平均単価（円/kWh）"),
    Words("Gained", "新規"),
    Words("Lost", "解約"),
    Words("Contracts at the end", "月末の契約数"),
)
_NOTES = (
    Words(
        "Sales are the invoices issued in the calendar month, net of credit notes. They include the levy and "
        "taxed fees, are after the subsidy, and leave out the tax and untaxed charges.",
        "売上は、その暦月に発行した請求書から取消分を差し引いた額です。"
        "再エネ賦課金と課税対象の手数料を含み、補助金を差し引いた後の額です。"
        "消費税と課税対象外の請求は含みません。",
    ),
    Words(
        "A contract is gained when its supply starts and lost when it ends. A closed month keeps its counts, "
        "so a start or an ending that is entered after its month was closed is shown as entered late.",
        "供給開始を新規、供給終了を解約として数えます。締めた月の契約数は変わらないため、"
        "締めた後に入力した供給開始・終了は「締め後の入力」に示します。",
    ),
)


class SalesMonth(NamedTuple):
    month: Month
    books: Sequence[Sales]
    counts: Sequence[ContractCount]


def months_shown(last: Month) -> list[Month]:
    return list(last.plus(1 - _MONTHS_SHOWN).through(last))


def sales(catalog: Catalog, sold: Sequence[PlanSales], months: Sequence[SalesMonth]) -> Contents:
    """`months` has each month to show, the report's own last."""
    _, books, counts = months[-1]

    def cells(some: Sequence[PlanSales], contracts: Sequence[ContractCount]) -> list[Cell]:
        return [*_sold(sum(s.kwh for s in some), sum(s.yen for s in some)), *_contracts(contracts)]

    def table(
        title: Words, heading: Words, key: Callable[[PlanSales | ContractCount], tuple[str, Cell]]
    ) -> Table:
        some, contracts = groups(sold, key), groups(counts, key)
        rows = [
            [one[1], *cells(some.get(one, ()), contracts.get(one, ()))]
            for one in sorted({*some, *contracts}, key=lambda one: one[0])
        ]
        return Table(title, columns([heading], _FIGURES), rows, [TOTAL, *cells(sold, counts)])

    def area(one: PlanSales | ContractCount) -> tuple[str, Cell]:
        found = catalog.plan(one.plan).rules.area
        return found.code, area_name(found)

    direct = Words("No partner", "取次店なし")
    tables = [
        _by_month(months),
        table(
            Words("By plan", "プラン別"),
            Words("Plan", "プラン"),
            lambda one: (one.plan, f"{catalog.plan(one.plan).name} ({one.plan})"),
        ),
        table(Words("By area", "エリア別"), AREA, area),
        table(
            Words("By partner", "取次店別"),
            Words("Partner", "取次店"),
            lambda one: (one.partner or "", one.partner or direct),
        ),
    ]
    kwh, yen = _totals(books)
    agreed = [Comparison(KWH, sum(s.kwh for s in sold), kwh), Comparison(_YEN, sum(s.yen for s in sold), yen)]
    return Contents(_NOTES, tables, agreed)


def _by_month(months: Sequence[SalesMonth]) -> Table:
    """Its last column has what the gains and losses do not explain of the change from the month before."""
    counts = [_contracts(one.counts) for one in months]
    late = [now - before - gained + lost for (_, _, before), (gained, lost, now) in pairwise(counts)]
    rows: list[list[Cell]] = [
        [str(one.month), *_sold(*_totals(one.books)), *contracts, entered_late or None]
        for one, contracts, entered_late in zip(months, counts, (0, *late), strict=True)
    ]
    headings = columns([Words("Month", "月")], [*_FIGURES, Words("Entered late", "締め後の入力")])
    return Table(Words("By month", "月別"), headings, rows)


def _contracts(counts: Sequence[ContractCount]) -> tuple[int, int, int]:
    return sum(c.gained for c in counts), sum(c.lost for c in counts), sum(c.supplied for c in counts)


def _totals(books: Sequence[Sales]) -> tuple[int, int]:
    return sum(one.kwh for one in books), sum(one.taxable - one.tax for one in books)


def _sold(kwh: int, yen: int) -> list[Cell]:
    return [kwh, yen, half_up(Decimal(yen) / kwh, 2) if kwh > 0 else None]
