"""A quarter's reports and journals, against arithmetic that uses nothing of the code.

The bills are those of `tests.support.journeys`. January has a subsidy of 2.50 yen a kWh.
"""

import csv
from collections import Counter
from decimal import ROUND_HALF_UP, Decimal

from domain.accounting.reports.report import ReportKind
from tests.accounting.test_agents import differences, owed, set_agent
from tests.accounting.test_reports import december, report
from tests.accounting.test_return_invoices import issued
from tests.receivables.soundness import faults
from tests.support import slips
from tests.support.journeys import DECEMBER, FEBRUARY, JANUARY, set_index

KWH_200, KWH_300, KWH_400, AIR_WATER = 6_042, 8_956, 12_113, 9_491
LEVY_200, LEVY_300, LEVY_400, LEVY_230 = 698, 1_047, 1_396, 802
RELIEVED_200, RELIEVED_400 = KWH_200 - LEVY_200 // 2, KWH_400 - LEVY_400 // 2
TRUE_UP = KWH_400 - KWH_300
DECEMBERS = (KWH_300, RELIEVED_400, KWH_300)  # Haluene's: corrected, relieved and estimated
CANCELLED, REISSUED = (KWH_300, RELIEVED_400), (KWH_200, RELIEVED_200)
JANUARYS = (KWH_300 - 750, RELIEVED_400 - 1_000, KWH_300 - 750 + TRUE_UP)
WRITTEN_OFF, WAIVED, RECOVERED = (RELIEVED_200, JANUARYS[1]), (KWH_300, JANUARYS[2]), 1_000
EXEMPT, OUT_OF_SCOPE, FEE, EXEMPT_FEE = 109, 400, 220, 110


def tax(*totals):
    """Each invoice's tax is rounded down by itself."""
    return sum(total * 10 // 110 for total in totals)


def rounded(dividend, divisor, unit="0.01"):
    return (Decimal(dividend) / divisor).quantize(Decimal(unit), ROUND_HALF_UP)


def net(yen):
    return rounded(yen * 100, 110)


# Haluene's contracts have 24 days of 30 unbilled, and Air Water's 23 of 31. The newcomer has 10.
UNBILLED_OWN = sum(rounded(bill * 24, 30, "1") for bill in DECEMBERS)
UNBILLED_NEW, UNBILLED_AIR = rounded(UNBILLED_OWN * 10, 72, "1"), rounded(AIR_WATER * 23, 31, "1")
UNBILLED = int(UNBILLED_OWN + UNBILLED_NEW + UNBILLED_AIR)


async def work_the_quarter(yakkan):
    """Returns what each month's reports and journals were when it was closed."""
    kept = {}

    async def close(month):
        await yakkan.run("closeMonth", month=month)
        kept[month] = await papers(yakkan, month)

    agent = await set_agent(yakkan, "見本収納", "SLIP")
    corrected, relieved, estimated, at_stores = await december(yakkan)
    (bill,) = await yakkan.invoices(at_stores)
    await slips.load(yakkan, slips.row("02", await slips.barcode(yakkan, bill)))
    await yakkan.pay(at_stores, 509)
    await yakkan.pay(corrected, 5_000)
    await yakkan.mutate("recordDeposit", contractId=at_stores, amount="10000")
    assert await owed(yakkan) == [AIR_WATER]

    await yakkan.advance("2025-01-10")
    await yakkan.run("estimateUnbilledRevenue", month="2024-12")
    await yakkan.mutate("postUnbilledRevenue", month="2024-12")
    await close("2024-12")
    payout = {"amount": str(AIR_WATER - FEE - EXEMPT_FEE), "fee": str(FEE), "exemptFee": str(EXEMPT_FEE)}
    await yakkan.mutate(
        "recordAgentPayout", agentId=agent, paidOn="2025-01-10", through="2024-12-31", **payout
    )
    await set_index(yakkan, "SUBSIDY", "2025-01", "2.5")
    for contract, again, kwh in ((corrected, 200, 300), (relieved, 200, 400), (estimated, 400, 300)):
        await yakkan.record(contract, *DECEMBER, again)
        await yakkan.record(contract, *JANUARY, kwh)
    await yakkan.run("startBillRun", billMonth="2025-01")
    await yakkan.mutate("recordDeposit", contractId=at_stores, amount="3000")

    await yakkan.advance("2025-02-20")
    await close("2025-01")
    await yakkan.mutate("terminateContract", contractId=at_stores, on="2025-01-20", reason="SWITCH")
    await yakkan.mutate("writeOff", contractId=relieved, reason="見本")
    await yakkan.pay(relieved, RECOVERED)
    await yakkan.mutate("waiveDebt", contractId=estimated, reason="見本")
    for tax_class, yen in (("EXEMPT", EXEMPT), ("OUT_OF_SCOPE", OUT_OF_SCOPE)):
        code = f"own-{yen}"
        await yakkan.mutate("setChargeType", retailer="haluene", code=code, label="見本", taxClass=tax_class)
        charge = {"kind": "OWN", "typeCode": code, "amount": str(yen), "ownInvoice": False}
        await yakkan.mutate("addCharge", contractId=corrected, **charge)
    await yakkan.bill(corrected, *FEBRUARY, 300)

    await yakkan.advance("2025-03-03")
    await close("2025-02")
    await yakkan.pay(corrected, 500, "2025-02-25")
    return kept


async def papers(yakkan, month):
    formats = ("", "yayoi", "moneyforward")
    files = [(await yakkan.get(f"/months/{month}/journal.csv?format={one}")).content for one in formats]
    return files, {kind: await report(yakkan, kind, month) for kind in ReportKind}


def rows(*cells):
    return [[None if cell is None else str(cell) for cell in row] for row in cells]


def figures(report):
    """Each table's rows, without those that have only zeros."""
    return [[row for row in table["rows"] if set(row[1:]) - {"0", None}] for table in report["tables"]]


async def test_every_report_and_journal_of_a_quarter_agrees_with_arithmetic_and_never_changes(yakkan):
    kept = await work_the_quarter(yakkan)

    assert {month: await papers(yakkan, month) for month in kept} == kept
    # Air Water had a contract in January, though no invoice.
    assert "several retailers" in kept["2025-01"][1]["TRADING"]["notes"][1]
    reports = [{kind: figures(one) for kind, one in found.items()} for _, found in kept.values()]
    check_returns(*reports)
    check_sales(reports[1]["SALES"], reports[2]["SALES"])
    check_balances(*reports)
    for (files, _), entries in zip(kept.values(), JOURNALS, strict=True):
        check_journals(*files, entries)
    assert (await owed(yakkan), await differences(yakkan)) == ([0], [(0, True)])
    assert await issued(yakkan) == [("R00000001", JANUARYS[2], tax(JANUARYS[2]), False)]
    assert await faults(yakkan) == set()


def check_returns(dec, jan, feb):
    levy = LEVY_300 + LEVY_400 // 2 + LEVY_300  # in December and January alike
    kyushu, hokkaido = net(sum(DECEMBERS) - levy), net(AIR_WATER - LEVY_230)
    assert dec["TRADING"][:3] == [
        rows(("Hokkaido", "α", 8, 1, 0, 0, 0), ("Kyushu", 1, 24, 4, 0, 0, 0)),
        rows(("Hokkaido", "Lighting", 230, hokkaido, "0.00"), ("Kyushu", "Lighting", 1_000, kyushu, "0.00")),
        [],
    ]
    assert dec["LEVY"] == [rows((2024, "3.49", 1_230, f"{levy + LEVY_230}.00", 400, "698.00")), []]

    own = sum(JANUARYS) - TRUE_UP - levy
    levy_reissued, levy_carried = (LEVY_200 - LEVY_300) + (LEVY_200 - LEVY_400) // 2, LEVY_400 - LEVY_300
    corrections = sum(REISSUED) - sum(CANCELLED) + TRUE_UP - levy_reissued - levy_carried
    assert jan["TRADING"] == [
        rows(("Hokkaido", 0, 0, 1, 0, 0, 0), ("Kyushu", 1, 22, 4, 0, 0, 0)),
        rows(("Kyushu", "Lighting", 1_000, net(own), "2500.00")),
        rows(("Kyushu", "Lighting", -100 - 200 + 100, net(corrections), "0.00")),
        rows(
            ("Sales of this month", net(own)),
            ("Corrections of earlier months", net(corrections)),
            ("Consumption tax on those", own + corrections - net(own) - net(corrections)),
            ("Levy, with its tax", f"{levy + levy_reissued + levy_carried}.00"),
        ),
    ]
    assert jan["SUPPLY"] == [
        rows(("Kyushu", "2025-01", 1_000)),
        rows(("Kyushu", "2024-12", -100 - 200), ("Kyushu", "Carried differences", 100)),
    ]
    assert jan["LEVY"] == [
        rows((2024, "3.49", 1_000, f"{levy}.00", 400, f"{LEVY_400 // 2}.00")),
        rows(
            (2024, "3.49", -300, f"{levy_reissued}.00", 200 - 400, f"{(LEVY_200 - LEVY_400) // 2}.00"),
            ("Carried differences", None, 100, f"{levy_carried}.00", 0, "0.00"),
        ),
    ]
    assert jan["SUBSIDY"][0] == rows(("2025-01", "2.50", 1_000, "2500.00"))

    # Neither a write-off nor a waiver changes a return.
    assert feb["TRADING"][:3] == [
        rows(("Kyushu", "α", 7, 4, 0, 0, 0)),
        rows(("Kyushu", "Lighting", 300, net(KWH_300 - LEVY_300), "0.00")),
        [],
    ]
    assert feb["TRADING"][3][-1] == ["Fees, interest and other charges", str(EXEMPT + OUT_OF_SCOPE)]


def check_sales(jan, feb):
    def sold(kwh, bills, cancelled=()):
        yen = sum(bills) - tax(*bills) - sum(cancelled) + tax(*cancelled)
        return kwh, yen, rounded(yen, kwh)

    january = sold(1_000 - 200, (*JANUARYS, *REISSUED), CANCELLED)
    # Air Water's contract ended in January, but that was entered after the close.
    assert feb[0][-3:] == rows(
        ("2024-12", *sold(1_230, (*DECEMBERS, AIR_WATER)), 1, 0, 5, None),
        ("2025-01", *january, 0, 0, 5, None),
        ("2025-02", *sold(300, [KWH_300]), 0, 0, 4, -1),
    )
    _, by_plan, by_area, by_partner = jan
    assert by_area == rows(("Hokkaido", 0, 0, None, 0, 0, 1), ("Kyushu", *january, 0, 0, 4))
    assert [row[1:] for row in by_plan] == [row[1:] for row in by_area]
    assert by_partner == rows(
        ("No partner", *sold(600, (*JANUARYS[1:], RELIEVED_200), [RELIEVED_400]), 0, 0, 4),
        ("mihon", *sold(200, (JANUARYS[0], KWH_200), [KWH_300]), 0, 0, 1),
    )


def check_balances(dec, jan, feb):
    """December's bills are due on 31 January, and January's on 28 February."""
    credit, left = ("Less customers' credit", None, -509), KWH_200 - 5_000
    assert dec["RECEIVABLES"] == [rows(("Not overdue", 3, sum(DECEMBERS) - 5_000), credit)]
    assert jan["RECEIVABLES"] == [
        rows(("Not overdue", 6, left + RELIEVED_200 + KWH_300 + sum(JANUARYS)), credit)
    ]
    not_due = JANUARYS[0] + KWH_300 + EXEMPT + OUT_OF_SCOPE
    assert feb["RECEIVABLES"] == [rows(("Not overdue", 2, not_due), ("1 to 30 days", 1, left), credit)]
    assert [month["DEPOSITS"] for month in (dec, jan, feb)] == [
        [rows(("airwater", 1, yen))] for yen in (10_000, 13_000, 13_000)
    ]
    assert dec["UNBILLED"][0] == rows(
        ("airwater", 1, 23, rounded(230 * 23, 31, "0.1"), UNBILLED_AIR),
        ("haluene", 4, 3 * 24 + 10, rounded(800 * (72 + 10), 72, "0.1"), UNBILLED_OWN + UNBILLED_NEW),
    )


NONE, SALE, RETURNED = (
    ("対象外", "対象外"),
    ("課税売上込10%", "課税売上 10%"),
    ("課税売返込10%", "課税売上-返還等 10%"),
)
JOURNALS = (
    # The day, the debit, the credit, the category in each system, the yen and the tax.
    [
        ("2024/12/20", "売掛金", "電気料金売上", SALE, AIR_WATER, tax(AIR_WATER)),
        ("2024/12/20", "売掛金", "電気料金売上", SALE, sum(DECEMBERS), tax(*DECEMBERS)),
        ("2024/12/20", "未収入金", "売掛金", NONE, AIR_WATER, 0),
        ("2024/12/20", "普通預金", "売掛金", NONE, 509, 0),
        ("2024/12/20", "普通預金", "売掛金", NONE, 5_000, 0),
        ("2024/12/20", "普通預金", "預り保証金", NONE, 10_000, 0),
        ("2024/12/31", "未収収益", "未請求売上", NONE, UNBILLED, 0),
    ],
    [
        ("2025/01/01", "未請求売上", "未収収益", NONE, UNBILLED, 0),
        ("2025/01/10", "普通預金", "未収入金", NONE, AIR_WATER - FEE - EXEMPT_FEE, 0),
        ("2025/01/10", "支払手数料", "未収入金", ("課対仕入込10%", "課税仕入 10%"), FEE, tax(FEE)),
        ("2025/01/10", "支払手数料", "未収入金", ("非課仕入", "非課税仕入"), EXEMPT_FEE, 0),
        ("2025/01/10", "電気料金売上", "売掛金", RETURNED, sum(CANCELLED), tax(*CANCELLED)),
        ("2025/01/10", "売掛金", "電気料金売上", SALE, sum(REISSUED + JANUARYS), tax(*REISSUED, *JANUARYS)),
        ("2025/01/10", "普通預金", "預り保証金", NONE, 3_000, 0),
    ],
    [
        (
            *("2025/02/20", "貸倒損失", "売掛金", ("課税売倒込10%", "課税売上-貸倒 10%")),
            *(sum(WRITTEN_OFF), tax(*WRITTEN_OFF)),
        ),
        ("2025/02/20", "普通預金", "売掛金", NONE, RECOVERED, 0),
        (
            *("2025/02/20", "売掛金", "貸倒損失", ("課税売回込10%", "課税売上-貸倒回収 10%")),
            *(RECOVERED, tax(RELIEVED_200) - tax(RELIEVED_200 - RECOVERED)),
        ),
        ("2025/02/20", "売上値引", "売掛金", RETURNED, sum(WAIVED), tax(*WAIVED)),
        ("2025/02/20", "売掛金", "電気料金売上", SALE, KWH_300, tax(KWH_300)),
        ("2025/02/20", "売掛金", "雑収入", ("非課売上", "非課税売上"), EXEMPT, 0),
        ("2025/02/20", "売掛金", "雑収入", ("対外売上", "対象外売上"), OUT_OF_SCOPE, 0),
    ],
)


def check_journals(usual, yayoi, moneyforward, entries):
    def read(content, encoding):
        return list(csv.reader(content.decode(encoding).splitlines()))

    def side(account, category, yen, its_tax):
        is_income_or_cost = account in ("電気料金売上", "雑収入", "貸倒損失", "売上値引", "支払手数料")
        return (account, category, yen, its_tax) if is_income_or_cost else (account, "対象外", yen, 0)

    systems = (
        (read(yayoi, "cp932"), 25, (3, 4, 7, 8, 9, 10, 13, 14, 15)),
        (read(moneyforward, "utf-8-sig")[1:], 27, (1, 2, 6, 8, 9, 10, 14, 16, 17)),
    )
    for system, (written, width, columns) in enumerate(systems):
        expected = [
            (day, *side(debit, names[system], *money), *side(credit, names[system], *money))
            for day, debit, credit, names, *money in entries
        ]
        assert sorted([row[at] for at in columns] for row in written) == sorted(rows(*expected))
        assert {len(row) for row in written} == {width}

    left = Counter()
    for day, debit, credit, _, yen, _ in entries:
        left[day.replace("/", "-"), debit, credit] += yen
    for day, debit, yen, credit, *_ in read(usual, "utf-8-sig")[1:]:
        left[day, debit, credit] -= int(yen)
    assert set(left.values()) == {0}
