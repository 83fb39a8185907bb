"""The rows are laid out here by hand, so that they are no mirror of the writer."""

import csv
from datetime import date

import pytest

from domain.problems import Refusal
from formats.journals import JournalEntry, Side, yayoi
from tests.accounting.test_tax_categories import mixed_bill
from tests.support.console import signed_in, words
from tests.support.journeys import DECEMBER, refusal

PATH = "/months/2024-12/journal.csv?format="


async def test_a_journal_has_the_users_names_and_the_sum_of_the_invoices_tax(yakkan):
    await mixed_bill(yakkan)
    await yakkan.bill(await yakkan.sign_up(), *DECEMBER, 230)
    desk = await signed_in(yakkan)
    await desk.submit("/settings/journal/account?account=RECEIVABLE", subAccount="電気")
    await desk.submit("/settings/journal/account?account=UNTAXED_INCOME&category=EXEMPT", title="受取利息")
    await desk.submit(
        "/settings/journal/category?format=MONEYFORWARD&category=SALE&taxRate=10", title="課売 10%"
    )
    wrong = yakkan.mutate("setJournalAccount", account="BANK", category="SALE", title="見本")
    assert (await refusal(wrong)).cause == "category_not_of_account"

    file = await yakkan.get(f"{PATH}yayoi")
    assert file.headers["content-type"] == "text/csv; charset=shift_jis"
    start, end = ",,2024/12/20,売掛金,電気,,対象外,", ",請求 airwater,,,0,,,0,0,no\r\n"
    assert file.content.decode("cp932") == (
        f"2000,1{start}18982,0,電気料金売上,,,課税売上込10%,18982,1724{end}"  # 862 twice; the sum holds 1,725
        f"2000,2{start}109,0,受取利息,,,非課売上,109,0{end}"
        f"2000,3{start}400,0,雑収入,,,対外売上,400,0{end}"
    )
    content = (await desk.get(f"/download{PATH}moneyforward")).content
    headings, sales, *_ = csv.reader(content.decode().splitlines())
    assert (len(headings), headings[0]) == (27, "\ufeff取引No")
    assert {name: cell for name, cell in zip(headings[1:], sales[1:], strict=True) if cell} == {
        "取引日": "2024/12/20",
        "借方勘定科目": "売掛金",
        "借方補助科目": "電気",
        "借方税区分": "対象外",
        "借方金額(円)": "18982",
        "借方税額": "0",
        "貸方勘定科目": "電気料金売上",
        "貸方税区分": "課売 10%",
        "貸方金額(円)": "18982",
        "貸方税額": "1724",
        "摘要": "請求 airwater",
    }
    assert "Taxable sale 10% 18,982 1,724" in words(await desk.get("/months/2024-12/journal"))
    assert (await yakkan.get(f"{PATH}freee")).status_code == 400

    for mutation, given in (
        ("setJournalAccount", {"account": "BANK", "subAccount": "=1+1"}),
        ("nameTaxCategory", {"format": "YAYOI", "category": "SALE", "title": "＠見本"}),
        ("setCollectionAgent", {"name": " -見本", "routes": []}),
    ):
        assert (await refusal(yakkan.mutate(mutation, **given))).cause == "journal_name_like_a_formula"
    await yakkan.mutate("nameAccount", account="SALES", title="+売上")  # the usual journal guards it
    for system in ("yayoi", "moneyforward"):
        assert "'+売上' as a formula" in words(await desk.get(f"/download{PATH}{system}"))


def entry(amount=1, tax=0, account="売上", summary="請求"):
    sides = Side("売掛金", "", "対象外", 0), Side(account, "", "課税売上込10%", tax)
    return JournalEntry(date(2025, 1, 6), *sides, amount, summary)


def test_yayoi_gets_no_amount_over_nine_digits_and_no_summary_over_64_bytes():
    entries = [entry(999_999_999, summary="a" + "請" * 40), entry(2_000_000_000, 181_818_001)]
    whole, *parts = csv.reader(yayoi(entries).decode("cp932").splitlines())
    assert (len(whole), whole[8], whole[16]) == (25, "999999999", "a" + "請" * 31)
    assert [(row[8], row[15]) for row in parts] == [
        ("666666666", "60606000"),
        ("666666667", "60606000"),
        ("666666667", "60606001"),
    ]


@pytest.mark.parametrize(("name", "cause"), [("売" * 13, "too_long"), ("𠮷田売上", "not_shift_jis")])
def test_a_name_that_yayoi_cannot_take_is_refused_and_not_altered(name, cause):
    with pytest.raises(Refusal, match=name) as refused:
        yayoi([entry(account=name)])
    assert refused.value.problem.cause.key == f"journal_name_{cause}"
