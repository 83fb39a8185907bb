"""Reports and unbilled revenue. `test_quarter.py` has the figures of a whole quarter.

Haluene's bills for 300 and 400 kWh are 8,956 and 12,113 yen, with levies of 1,047 and 1,396.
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
from tests.support.journeys import DECEMBER, HALUENE, JANUARY, haluene_customer, refusal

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
    """Four bills: 8,956; 11,415 with half the levy relieved; 8,956 on an estimate; and Air Water's 9,491,
    with a slip. A fifth contract starts on the 22nd."""
    corrected = await haluene_customer(yakkan, partner="mihon")
    relieved, estimated = await haluene_customer(yakkan), await haluene_customer(yakkan)
    at_stores = await yakkan.sign_up(paymentMethod="CONVENIENCE_STORE")
    await yakkan.sign_up(HALUENE, "30", "2024-12-22")
    relief = {"kind": "LEVY_RELIEF", "firstDay": "2024-03-01", "reduction": "0.5"}
    await yakkan.mutate("recordFact", contractId=relieved, **relief)
    await yakkan.record(corrected, *DECEMBER, 300)
    await yakkan.record(relieved, *DECEMBER, 400)
    dates = {"periodStart": DECEMBER[0], "periodEnd": DECEMBER[1]}
    await yakkan.mutate("estimateUsage", contractId=estimated, previousKwh="300", **dates)
    await yakkan.bill(at_stores, "2024-11-08", "2024-12-09", 230)
    return corrected, relieved, estimated, at_stores


async def test_a_report_is_saved_and_shown_for_one_retailer_and_a_wrong_request_is_refused(yakkan):
    await december(yakkan)
    await yakkan.advance("2025-01-10")

    assert (await tables(yakkan, "TRADING", "2024-12", "haluene"))[0] == ["Kyushu | 1 | 24 | 4 | 0 | 0 | 0"]
    saved = await yakkan.get("/reports/levy_2024-12_airwater.csv", **{"Accept-Language": "ja"})
    rows = list(csv.reader(io.StringIO(saved.content.decode("utf-8-sig"))))
    assert rows[0] == ["再エネ賦課金の納付", "2024-12", "airwater"]
    assert "正式な様式に転記" in rows[1][0]
    assert ["2024", "3.49", "230", "802.00", "0", "0.00"] in rows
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
            kind.heading.en in (await desk.get(f"/reports/2024-12?kind={kind.lower()}&retailer=haluene")).text
        )


async def test_unbilled_revenue_is_posted_reversed_and_undone_only_while_its_month_is_open(yakkan):
    corrected, _, metered, _ = await december(yakkan)
    await yakkan.advance("2025-01-10")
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
    await yakkan.record(metered, *JANUARY, 310)
    await yakkan.run("estimateUnbilledRevenue", month="2024-12")  # the close leaves this one unused
    await yakkan.run("closeMonth", month="2024-12")

    assert (
        "A reading, shared out by days | 24 | 120.0 | 3932"
        in (await tables(yakkan, "UNBILLED", "2024-12"))[1]
    )
    assert await balances() == [20_767 + 2_884 + 7_042, 0]  # the newcomer's share falls with the plan's mean
    assert {await refused(f"{step}UnbilledRevenue") for step in ("estimate", "post", "undo")} == {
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
