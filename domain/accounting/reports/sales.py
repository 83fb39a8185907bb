"""The sales report: kWh, yen, the mean unit price, and contracts gained and lost."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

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

MONTHS_SHOWN = 12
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
        "A contract is gained when its supply starts and lost when it ends. Contracts are counted as "
        "they are recorded today, under their present plan.",
        "供給開始を新規、供給終了を解約として数えます。契約数は現在の登録内容と現在のプランによります。",
    ),
)


def sales(
    catalog: Catalog,
    sold: Sequence[PlanSales],
    counts: Sequence[ContractCount],
    books: Mapping[Month, Sequence[Sales]],
    turnover: Mapping[Month, tuple[int, int]],
) -> Contents:
    """`books` has each month to show, the report's own last. `turnover` has their gains and losses."""

    def cells(some: Sequence[PlanSales], contracts: Sequence[ContractCount]) -> list[Cell]:
        moved = (sum(c.gained for c in contracts), sum(c.lost for c in contracts))
        return [
            *_sold(sum(s.kwh for s in some), sum(s.yen for s in some)),
            *moved,
            sum(c.supplied for c in contracts),
        ]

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

    supplied, by_month = sum(one.supplied for one in counts), []
    for month in reversed(list(books)):
        gained, lost = turnover.get(month, (0, 0))
        by_month.append([str(month), *_sold(*_totals(books[month])), gained, lost, supplied])
        supplied -= gained - lost
    direct = Words("No partner", "取次店なし")
    tables = [
        Table(Words("By month", "月別"), columns([Words("Month", "月")], _FIGURES), by_month[::-1]),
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
    kwh, yen = _totals(books[max(books)])
    agreed = [Comparison(KWH, sum(s.kwh for s in sold), kwh), Comparison(_YEN, sum(s.yen for s in sold), yen)]
    return Contents(_NOTES, tables, agreed)


def _totals(books: Sequence[Sales]) -> tuple[int, int]:
    return sum(one.kwh for one in books), sum(one.taxable - one.tax for one in books)


def _sold(kwh: int, yen: int) -> list[Cell]:
    return [kwh, yen, half_up(Decimal(yen) / kwh, 2) if kwh > 0 else None]
