"""A quarter's reports, against figures worked out by hand from the bills in `tests.support.journeys`.

Haluene's bills for 200, 300 and 400 kWh are 6,042, 8,956 and 12,113 yen, with levies of 698, 1,047 and 1,396.
January has a subsidy of 2.50 yen a kWh.
"""

import csv
import io
from datetime import date
from decimal import Decimal

import pytest

from domain.accounting.reports.report import ReportKind
from domain.accounting.reports.returns import in_thousands
from domain.accounting.unbilled import Reading, Supply, at_plan_means, unbilled_of
from tests.receivables.soundness import faults
from tests.support.commands import commands
from tests.support.console import signed_in
from tests.support.half_hours import provisional, steady
from tests.support.journeys import DECEMBER, HALUENE, JANUARY, haluene_customer, refusal, set_index

REPORT = """query($k: ReportKind!, $m: Month!, $r: String) { report(kind: $k, month: $m, retailer: $r) {
    notes tables { rows total } reconciliation { reported books } agrees } }"""


async def report(yakkan, kind, month, retailer=None):
    found = await yakkan.query(REPORT, k=kind, m=month, r=retailer)
    assert found["agrees"], found
    return found


async def tables(yakkan, kind, month, retailer=None):
    """Each table's rows as text, without the rows that have only zeros."""
    found = await report(yakkan, kind, month, retailer)
    return [
        [" | ".join(cell or "" for cell in row) for row in table["rows"] if set(row[1:]) - {"0", None}]
        for table in found["tables"]
    ]


async def december(yakkan):
    """Four bills: 8,956 of which 5,000 is paid; 11,415 with half the levy relieved; 8,956 on an estimate; and
    Air Water's 9,491, overpaid by 509. A fifth contract starts on the 22nd."""
    corrected = await haluene_customer(yakkan, partner="mihon")
    relieved, estimated = await haluene_customer(yakkan), await haluene_customer(yakkan)
    overpaid = await yakkan.sign_up()
    await yakkan.sign_up(HALUENE, "30", "2024-12-22")
    relief = {"kind": "LEVY_RELIEF", "firstDay": "2024-03-01", "reduction": "0.5"}
    await yakkan.mutate("recordFact", contractId=relieved, **relief)
    await yakkan.record(corrected, *DECEMBER, 300)
    await yakkan.record(relieved, *DECEMBER, 400)
    dates = {"periodStart": DECEMBER[0], "periodEnd": DECEMBER[1]}
    await yakkan.mutate("estimateUsage", contractId=estimated, previousKwh="300", **dates)
    await yakkan.bill(overpaid, "2024-11-08", "2024-12-09", 230)
    await yakkan.pay(corrected, 5_000)
    await yakkan.pay(overpaid, 10_000)
    await yakkan.mutate("recordDeposit", contractId=overpaid, amount="10000")
    await yakkan.advance("2025-01-10")
    return corrected, relieved, estimated, overpaid


async def test_a_quarter_with_corrections_a_subsidy_and_a_write_off_is_reported_as_worked_by_hand(yakkan):
    corrected, relieved, estimated, overpaid = await december(yakkan)
    await yakkan.run("closeMonth", month="2024-12")
    closed = {kind: await report(yakkan, kind, "2024-12") for kind in ReportKind}

    await set_index(yakkan, "SUBSIDY", "2025-01", "2.5")
    await yakkan.record(corrected, *DECEMBER, 200)
    await yakkan.record(estimated, *DECEMBER, 400)
    for contract, kwh in ((corrected, 300), (relieved, 400), (estimated, 300)):
        await yakkan.record(contract, *JANUARY, kwh)
    await yakkan.run("startBillRun", billMonth="2025-01")
    await yakkan.mutate("recordDeposit", contractId=overpaid, amount="3000")
    await yakkan.mutate("terminateContract", contractId=overpaid, on="2025-01-20", reason="SWITCH")
    await yakkan.advance("2025-02-20")
    await yakkan.run("closeMonth", month="2025-01")
    await yakkan.mutate("writeOff", contractId=relieved, reason="見本")
    await yakkan.pay(relieved, 1_000)

    assert {kind: await report(yakkan, kind, "2024-12") for kind in ReportKind} == closed
    # (8,956 + 11,415 + 8,956 - 2,792 of levy) / 1.1 = 24,122.73, and (9,491 - 802) / 1.1 = 7,899.09.
    form, exact, corrections, _ = await tables(yakkan, "TRADING", "2024-12")
    assert form == ["Hokkaido | α | 8 | 1 | 0 | 0 | 0", "Kyushu | 1 | 24 | 4 | 0 | 0 | 0"]
    assert exact == [
        "Hokkaido | Lighting | 230 | 7899.09 | 0.00",
        "Kyushu | Lighting | 1000 | 24122.73 | 0.00",
    ]
    assert corrections == []

    # January's bills are 8,206, 10,415 and 8,206. The reissue takes off 2,914, and the true-up adds 3,157.
    assert await tables(yakkan, "TRADING", "2025-01", "haluene") == [
        ["Kyushu | 1 | 22 | 4 | 0 | 0 | 0"],
        ["Kyushu | Lighting | 1000 | 21850.00 | 2500.00"],
        ["Kyushu | Lighting | 0 | 220.91 | 0.00"],
        [
            "Sales of this month | 21850.00",
            "Corrections of earlier months | 220.91",
            "Consumption tax on those | 2207.09",
            "Levy, with its tax | 2792.00",
        ],
    ]
    assert await tables(yakkan, "SUPPLY", "2025-01") == [
        ["Kyushu | 2025-01 | 1000"],
        ["Kyushu | 2024-12 | -100", "Kyushu | Carried differences | 100"],
    ]
    assert await tables(yakkan, "LEVY", "2025-01") == [
        ["2024 | 3.49 | 1000 | 2792.00 | 400 | 698.00"],
        ["2024 | 3.49 | -100 | -349.00 | 0 | 0.00", "Carried differences |  | 100 | 349.00 | 0 | 0.00"],
    ]
    assert (await tables(yakkan, "SUBSIDY", "2025-01"))[0] == ["2025-01 | 2.50 | 1000 | 2500.00"]

    # December's tax is 814 + 1,037 + 814 + 862. January has 746 + 549 - 814 (partner) and 946 + 1,033.
    by_month, _, by_area, by_partner = await tables(yakkan, "SALES", "2025-01")
    assert by_month[-3:] == [
        "2024-11 | 0 | 0 |  | 1 | 0 | 4",
        "2024-12 | 1230 | 35291 | 28.69 | 1 | 0 | 5",
        "2025-01 | 1000 | 24610 | 24.61 | 0 | 1 | 4",
    ]
    assert by_area == ["Hokkaido | 0 | 0 |  | 0 | 1 | 0", "Kyushu | 1000 | 24610 | 24.61 | 0 | 0 | 4"]
    assert by_partner == [
        "No partner | 800 | 19799 | 24.75 | 0 | 1 | 3",
        "mihon | 200 | 4811 | 24.06 | 0 | 0 | 1",
    ]

    # December's bills are due on 31 January, and January's on 28 February.
    credit = "Less customers' credit |  | -509"
    assert await tables(yakkan, "RECEIVABLES", "2024-12") == [["Not overdue | 3 | 24327", credit]]
    assert await tables(yakkan, "RECEIVABLES", "2025-01") == [["Not overdue | 6 | 51397", credit]]
    assert await tables(yakkan, "DEPOSITS", "2024-12") == [["airwater | Not ended | 1 | 10000"]]
    assert await tables(yakkan, "DEPOSITS", "2025-01") == [["airwater | Ended | 1 | 13000"]]
    # The written-off bills are gone, whatever is recovered. 1,042 and 8,956 are 20 days late.
    assert await tables(yakkan, "RECEIVABLES", "2025-02") == [
        ["Not overdue | 2 | 19569", "1 to 30 days | 2 | 9998", credit]
    ]

    saved = await yakkan.get("/reports/subsidy_2025-01_haluene.csv", **{"Accept-Language": "ja"})
    rows = list(csv.reader(io.StringIO(saved.content.decode("utf-8-sig"))))
    assert (rows[0], "正式な様式に転記" in rows[1][0]) == (["補助金の請求", "2025-01", "haluene"], True)
    assert ["2025-01", "2.50", "1000", "2500.00"] in rows
    for wanted, cause in (
        (("LEVY", "2025-03"), "month_not_begun"),
        (("DEPOSITS", "2025-01", "haluene"), "report_of_whole_books"),
        (("LEVY", "2025-01", "nobody"), "unknown_retailer"),
    ):
        assert (await refusal(report(yakkan, *wanted))).cause == cause
    assert (await yakkan.get("/reports/profit_2025-01.csv")).status_code == 400
    desk = await signed_in(yakkan, "VIEWER")
    for kind in ReportKind:
        assert (
            kind.heading.en in (await desk.get(f"/reports/2025-01?kind={kind.lower()}&retailer=haluene")).text
        )


async def test_unbilled_revenue_is_posted_reversed_and_undone_only_while_its_month_is_open(yakkan):
    corrected, _, metered, _ = await december(yakkan)
    point = (await yakkan.contract(metered, "supplyPoint"))["supplyPoint"]
    await yakkan.upload("usage", provisional(point, steady("2024-12-08", (10, "0.25"))))

    async def balances():
        found = [
            await yakkan.query(f'{{ monthFigures(month: "{month}") {{ accounts {{ account closing }} }} }}')
            for month in ("2024-12", "2025-01")
        ]
        return [
            sum(int(a["closing"]) for a in one["accounts"] if a["account"] == "UNBILLED") for one in found
        ]

    async def refused(mutation, month="2024-12"):
        return (await refusal(yakkan.mutate(mutation, month=month))).cause

    assert await refused("estimateUnbilledRevenue", "2025-01") == "unbilled_too_early"
    assert await refused("postUnbilledRevenue") == "nothing_to_accrue"
    assert await refused("undoUnbilledRevenue") == "not_accrued"
    await yakkan.run("estimateUnbilledRevenue", month="2024-12")
    # 24 of 30 days: 7,165 and 9,132. Air Water has 23 of 31: 7,042. The metered contract has 10 days at
    # 874.80 / 3 + 8,081.20 x 120 / 300 = 3,524, and 14 at 4,179. The newcomer has 24,000 x 10 / 72.
    assert await tables(yakkan, "UNBILLED", "2024-12") == [
        ["airwater | 1 | 23 | 170.6 | 7042", "haluene | 4 | 82 | 933.9 | 27333"],
        [
            "Half hours | 10 | 120.0 | 3524",
            "The last bill's daily mean | 85 | 870.6 | 27518",
            "The plan's daily mean | 10 | 113.9 | 3333",
        ],
    ]
    await yakkan.mutate("postUnbilledRevenue", month="2024-12")
    assert (await balances(), await refused("postUnbilledRevenue")) == ([34_375, 0], "accrued_already")

    # 24 of January's 31 days are 120 kWh, which come to 874.80 x 0.8 + 8,081.20 x 0.4 = 3,932.
    await yakkan.bill(corrected, *JANUARY, 155)
    await yakkan.run("estimateUnbilledRevenue", month="2024-12")
    assert not (await yakkan.query(REPORT, k="UNBILLED", m="2024-12"))["agrees"]
    await yakkan.mutate("undoUnbilledRevenue", month="2024-12")
    assert await balances() == [0, 0]
    await yakkan.mutate("postUnbilledRevenue", month="2024-12")
    await yakkan.run("closeMonth", month="2024-12")

    assert (
        "A reading, shared out by days | 24 | 120.0 | 3932"
        in (await tables(yakkan, "UNBILLED", "2024-12"))[1]
    )
    assert await balances() == [20_767 + 2_884 + 7_042, 0]  # the newcomer's share falls with the plan's mean
    assert {await refused(f"{step}UnbilledRevenue") for step in ("post", "undo")} == {
        "accrual_in_closed_month"
    }
    journals = [(await yakkan.get(f"/months/{month}/journal.csv")).text for month in ("2024-12", "2025-01")]
    assert "2024-12-31,未収収益,65068,未請求売上,65068" in journals[0]
    assert "2025-01-01,未請求売上,65068,未収収益,65068" in journals[1]
    assert await faults(yakkan) == set()
    await yakkan.sql("UPDATE accruals SET reversed_on = '2025-01-10' WHERE reversed_on IS NULL")
    assert {cause for _, cause in await faults(yakkan)} == {"accrual"}


async def test_the_command_line_estimates_posts_shows_and_saves(yakkan, tmp_path, monkeypatch):
    run = commands(yakkan, tmp_path, monkeypatch)
    await yakkan.bill(await haluene_customer(yakkan), *DECEMBER, 300)
    await yakkan.advance("2025-01-06")

    assert "haluene 1 24 240.0 7,165" in await run("report estimate 2024-12")
    assert await run("report accrue 2024-12") == "Posted 7,165 yen on 2024-12-31."
    assert await run("report accrue 2024-12 --undo") == "Undone."
    assert "Kyushu α 7 1" in await run("report show trading 2024-12 --retailer haluene")
    assert await run("report save levy 2024-12") == "Saved levy_2024-12.csv."
    assert "2024,3.49,300,1047.00,0,0.00" in (tmp_path / "levy_2024-12.csv").read_text("utf-8")


def test_a_period_that_was_read_and_not_invoiced_is_unbilled_even_behind_a_later_bill():
    supply = Supply(1, HALUENE, date(2025, 1, 1), date(2024, 12, 22), 30, 300, 9_900, Decimal(900))
    held = Reading(1, date(2024, 10, 22), date(2024, 11, 22), Decimal(100))
    found = unbilled_of(supply, [held], {})
    assert [one[1:] for one in found] == [
        ("READING", 1, 31, 100, 930 + 3_000),
        ("LAST_BILL", 0, 10, 100, 3_300),
    ]


def test_usage_that_no_bill_can_price_has_no_yen_rather_than_zero():
    empty_house = Supply(1, HALUENE, date(2025, 1, 1), date(2024, 12, 31), 30, 0, 450, Decimal(450))
    assert unbilled_of(empty_house, [], {})[0].yen == 15
    assert at_plan_means(unbilled_of(empty_house, [], {date(2024, 12, 31): 5_000}))[0].yen is None


@pytest.mark.parametrize(("figure", "written"), [(0, 0), (999, "α"), (1_000, 1), (1_499, 1), (2_500, 3)])
def test_the_form_rounds_half_up_and_writes_alpha_for_less_than_a_unit(figure, written):
    assert in_thousands(figure) == written
