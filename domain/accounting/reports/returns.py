"""The figures for the regulator's returns, the levy's payment and the subsidy's claim."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from domain.accounting.reports.report import (
    AREA,
    KWH,
    TOTAL,
    YEN,
    Cell,
    Column,
    ColumnKind,
    Comparison,
    Contents,
    Figure,
    Table,
    area_name,
    groups,
    half_up,
    summed_table,
)
from domain.accounting.reports.sums import ContractCount, Electricity, Issued
from domain.areas import Area
from domain.problems import Words
from domain.rating.lines import in_sen

_FIRST_LEVY_MONTH = 5
_USES = {"lighting": Words("Lighting", "低圧電灯"), "power": Words("Power", "低圧電力")}
_OWN, _CORRECTIONS = Words("This month", "当月分"), Words("Corrections of earlier months", "過去の月の訂正")
_CARRIED = Words("Carried differences", "差額の精算")
_BILL_MONTH, _PRICE = Words("Bill month", "請求月"), Words("Yen a kWh", "単価（円/kWh）")
_LEVY, _SUBSIDY = Words("Levy, yen", "賦課金（円）"), Words("Subsidy, yen", "補助金（円）")

_COPY = Words(
    "This is not the official form. Copy the figures into the official form, and check them against its "
    "current instructions.",
    "この表は正式な様式ではありません。最新の記載要領を確認のうえ、正式な様式に転記してください。",
)
_NO_FORM = Words(
    "These are supporting figures: Yakkan does not know the form's layout.",
    "Yakkanは様式のレイアウトに対応していないため、根拠となる数字だけを示します。",
)
_BASIS = Words(
    "It counts the invoices issued in this calendar month, by reading period. A reissue of a bill first "
    "issued in an earlier month, and a difference carried to a later invoice, count as corrections.",
    "この暦月に発行した請求書を、検針期間を単位として集計しています。"
    "前月以前に発行した請求書の再発行と、後の請求に繰り越した差額は、訂正として分けています。",
)
_SEVERAL = Words(
    "This adds up several retailers. Each files its own return, so choose one.",
    "複数の小売事業者の合計です。報告は事業者ごとに行うため、事業者を選んでください。",
)
_TRADING = Words(
    "Sales include the fuel adjustment, and leave out the tax, the levy and fees. They are after the "
    "subsidy, which is shown apart because its treatment in the form is not known. Figures are rounded half "
    "up, and α is less than one unit. The layout follows an older edition of the form.",
    "販売額は燃料費調整額を含み、消費税、再エネ賦課金、手数料を含みません。補助金は差し引いた後の額ですが、"
    "様式での扱いが不明なため別に示します。単位未満は四捨五入し、1単位に満たない値は α とします。"
    "レイアウトは旧版の様式によります。",
)
_LEVY_NOTE = Words(
    "A levy year runs from May's bills to April's. The levy is as billed, with tax and after relief. "
    "Rounding on each bill, and minimum charges, make it differ from the kWh times the price.",
    "年度は5月分から翌年4月分までです。賦課金は減免後の請求額（税込）です。"
    "請求ごとの端数処理と最低料金のため、電力量と単価の積とは一致しません。",
)
_SUBSIDY_NOTE = Words(
    "The subsidy is what was taken off the bills, at the unit price that each was billed with. A plan that "
    "subsidises its whole minimum block can have more than the kWh times the price.",
    "補助金は、各請求に適用した単価で値引きした額です。"
    "最低料金の電力量の全体を値引きするプランでは、電力量と単価の積より多くなることがあります。",
)

_Labels = Callable[[Electricity], tuple[Cell, ...]]
_Figures = dict[Words, Callable[[Electricity], Figure]]


def trading(issued: Issued, counts: Sequence[ContractCount]) -> Contents:
    """Makes 電力取引報 第1表, the exact figures behind it, and the way from those to the invoices' total."""

    def place(plan: str) -> tuple[Area, str]:
        rules = issued.catalog.plan(plan).rules
        return rules.area, rules.use

    sold, supplied = (
        groups(issued.electricity, lambda e: place(e.plan)),
        groups(counts, lambda c: place(c.plan)),
    )

    def form_cells(areas: Sequence[Area]) -> list[Cell]:
        cells: list[Cell] = []
        for use in _USES:
            own = [one for area in areas for one in sold.get((area, use), ()) if not one.corrects]
            contracts = sum(one.supplied for area in areas for one in supplied.get((area, use), ()))
            cells += [in_thousands(sum(e.kwh for e in own)), in_thousands(sum(e.net for e in own)), contracts]
        return cells

    units = (
        Words("1,000 kWh", "販売電力量（千kWh）"),
        Words("1,000 yen", "販売額（千円）"),
        Words("Contracts", "契約口数"),
    )
    headings = [Words(f"{use.en}: {one.en}", f"{use.ja} {one.ja}") for use in _USES.values() for one in units]
    form = Table(
        Words("For the form, without corrections", "様式への転記用（訂正を除く）"),
        [Column(AREA, ColumnKind.TEXT), *(Column(one, ColumnKind.FORM) for one in headings)],
        [[area_name(area), *form_cells([area])] for area in Area],
        [TOTAL, *form_cells(list(Area))],
    )
    exact = _own_and_corrections(
        sorted(issued.electricity, key=lambda e: (place(e.plan)[0].code, place(e.plan)[1])),
        [AREA, Words("Use", "区分")],
        lambda e: (area_name(place(e.plan)[0]), _USES[place(e.plan)[1]]),
        {
            KWH: lambda e: e.kwh,
            Words("Sales, yen", "販売額（円）"): lambda e: e.net,
            _SUBSIDY: lambda e: e.subsidy,
        },
    )
    notes = _notes(issued, _TRADING, counts=counts)
    return Contents(notes, [form, *exact, _to_invoices(issued)], _reconciliation(issued))


def supply(issued: Issued) -> Contents:
    def area(one: Electricity) -> Area:
        return issued.catalog.plan(one.plan).rules.area

    tables = _own_and_corrections(
        sorted(_by_month(issued), key=lambda one: area(one).code),
        [AREA, _BILL_MONTH],
        lambda one: (area_name(area(one)), _bill_month(one)),
        {KWH: lambda one: one.kwh},
    )
    return Contents(_notes(issued, _NO_FORM), tables, _reconciliation(issued))


def levy(issued: Issued) -> Contents:
    def year(one: Electricity) -> Cell:
        month = one.bill_month
        return str(month.plus(1 - _FIRST_LEVY_MONTH).first_day.year) if month else _CARRIED

    figures: _Figures = {
        KWH: lambda one: one.kwh,
        _LEVY: lambda one: one.levy,
        Words("kWh with relief", "うち減免対象（kWh）"): lambda one: one.relieved_kwh,
        Words("Relief, yen", "減免額（円）"): lambda one: one.relief,
    }
    labels = [Words("Levy year", "年度"), _PRICE]
    tables = _own_and_corrections(
        _by_month(issued), labels, lambda e: (year(e), _price(e.levy_price)), figures
    )
    agreed = Comparison(_LEVY, sum(e.levy for e in issued.electricity), sum(s.levy for s in issued.books))
    return Contents(_notes(issued, _NO_FORM, _LEVY_NOTE), tables, [agreed, *_reconciliation(issued)])


def subsidy(issued: Issued) -> Contents:
    tables = _own_and_corrections(
        _by_month(issued),
        [_BILL_MONTH, _PRICE],
        lambda one: (_bill_month(one), _price(one.subsidy_price)),
        {KWH: lambda one: one.kwh, _SUBSIDY: lambda one: one.subsidy},
    )
    passed_on = sum(one.subsidy for one in issued.electricity)
    agreed = Comparison(_SUBSIDY, passed_on, sum(one.subsidy for one in issued.books))
    return Contents(_notes(issued, _NO_FORM, _SUBSIDY_NOTE), tables, [agreed, *_reconciliation(issued)])


def in_thousands(figure: Figure) -> Cell:
    """Writes a figure as the form does."""
    return "α" if figure and -1_000 < figure < 1_000 else half_up(Decimal(figure) / 1_000)


def _own_and_corrections(
    electricity: Sequence[Electricity], headings: Sequence[Words], labels: _Labels, figures: _Figures
) -> list[Table]:
    def table(title: Words, corrects: bool) -> Table:
        alike = groups((one for one in electricity if one.corrects is corrects), labels)
        rows = [
            [*key, *(_exact(sum(map(figure, own))) for figure in figures.values())]
            for key, own in alike.items()
        ]
        return summed_table(title, headings, list(figures), rows)

    return [table(_OWN, corrects=False), table(_CORRECTIONS, corrects=True)]


def _exact(figure: Figure) -> Figure:
    """Keeps a whole number whole, and gives any other to the sen."""
    return figure if isinstance(figure, int) else half_up(figure, 2)


def _to_invoices(issued: Issued) -> Table:
    billed = issued.electricity
    own, corrections = (_exact(sum(e.net for e in billed if e.corrects is kind)) for kind in (False, True))
    tax = sum(one.yen - one.levy for one in billed) - own - corrections
    rows: list[list[Cell]] = [
        [Words("Sales of this month", "当月分の販売額"), own],
        [_CORRECTIONS, corrections],
        [Words("Consumption tax on those", "上記の消費税"), tax],
        [Words("Levy, with its tax", "再エネ賦課金（税込）"), sum(one.levy for one in billed)],
        [
            Words("Fees, interest and other charges", "手数料、延滞利息など"),
            sum(s.other for s in issued.sums),
        ],
    ]
    return summed_table(
        Words("From sales to the invoices' total", "請求額との関係"), [Words("Part", "内訳")], [YEN], rows
    )


def _reconciliation(issued: Issued) -> list[Comparison]:
    """Compares with the month's figures: the ledger's where it can, since that knows no retailers."""
    billed, books = issued.electricity, issued.books
    invoiced = sum(one.yen for one in billed) + sum(one.other for one in issued.sums)
    posted = sum(one.taxable + one.untaxed for one in books) if issued.retailer else issued.figures.billed
    return [
        Comparison(KWH, sum(one.kwh for one in billed), sum(one.kwh for one in books)),
        Comparison(
            Words("Invoices less credit notes, yen", "請求額（取消分を差引後、円）"), invoiced, posted
        ),
    ]


def _notes(issued: Issued, *own: Words, counts: Sequence[ContractCount] = ()) -> list[Words]:
    several = len({one.retailer for one in issued.books} | {one.retailer for one in counts}) > 1
    return [_COPY, *([_SEVERAL] if several else []), *own, _BASIS]


def _by_month(issued: Issued) -> list[Electricity]:
    return sorted(
        issued.electricity, key=lambda e: (not e.bill_month, str(e.bill_month), e.subsidy_price or 0)
    )


def _bill_month(one: Electricity) -> Cell:
    return str(one.bill_month) if one.bill_month else _CARRIED


def _price(price: Decimal | None) -> Cell:
    return None if price is None else str(in_sen(price))
