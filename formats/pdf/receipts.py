"""A payment's receipt (領収書), and the statement of a year's bills and payments."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from domain.billing.invoice import Invoice, InvoiceKind
from domain.billing.issuers import Issuer
from domain.collection.payment_methods import METHODS, PaymentMethod
from domain.contracts.contract import Contract
from domain.months import Month
from domain.notices.figures import written
from formats.pdf.renderer import figure, sender, typeset, yen

_SEE_INVOICES = "この書面は適格請求書ではありません。消費税の税率と税額は、各請求書をご確認ください。"


class Heading(NamedTuple):
    """Who a paper is from and for."""

    contract: Contract
    name: str
    issuer: Issuer | None
    made_on: date


def _paper(heading: Heading, facts: Sequence[tuple[str, str]], **content: object) -> bytes:
    contract = heading.contract
    place = [("ご使用場所", contract.site_address), ("供給地点特定番号", contract.supply_point)]
    frame = {
        "recipient": {"name": heading.name, "address": None},
        "sender": sender(heading.issuer, registered=False),
        "facts": [fact for fact in (*facts, *place) if fact[1]],
    }
    return typeset("account_paper", frame | content)


def _subject(invoice: Invoice) -> str:
    if invoice.kind is InvoiceKind.BILL and (month := invoice.bill_month):
        return f"{month.first_day.year}年{month.month}月分 電気料金"
    return "繰越残高" if invoice.kind is InvoiceKind.OPENING_BALANCE else "その他のご請求"


def receipt_pdf(
    heading: Heading,
    number: str,
    paid_on: date,
    amount: int,
    method: PaymentMethod | None,
    paid: Sequence[tuple[Invoice, int]],
) -> bytes:
    """`paid` has the invoices that the money went to. It blocks, so call it off the event loop."""
    rows = [[_subject(invoice), invoice.number, yen(part)] for invoice, part in paid]
    if rest := amount - sum(part for _, part in paid):
        rows.append(["今後のご請求に充てるお預かり金", "", yen(rest)])
    way = METHODS[method].words.ja if method else ""
    return _paper(
        heading,
        [
            ("但し書き", "電気料金等として、上記の金額を領収いたしました。"),
            ("領収日", written(paid_on)),
            ("お支払方法", way),
        ],
        title="領収書",
        references=[f"領収書番号 {number}", f"発行日 {written(heading.made_on)}"],
        headline=["領収金額（税込）", yen(amount)],
        headings=["内容", "請求書番号", "金額"],
        text_columns=2,
        rows=[*rows, ["合計", "", yen(amount)]],
        notes=[_SEE_INVOICES, "同じ番号の領収書は、同じお支払いに対するものです。"],
    )


def year_pdf(
    heading: Heading, year: int, invoices: Sequence[Invoice], payments: Sequence[tuple[date, int]]
) -> bytes:
    """It blocks, so call it off the event loop."""

    def row(name: str, billed: Sequence[Invoice], paid: Sequence[int]) -> list[str]:
        bills = [one for one in billed if one.kind is InvoiceKind.BILL]
        sums = [yen(sum(one.total for one in billed)), yen(sum(one.tax for one in billed))]
        kwh = f"{figure(sum(one.kwh for one in bills))} kWh" if bills else "―"
        return [name, kwh, *(sums if billed else ["―", "―"]), yen(sum(paid)) if paid else "―"]

    rows = [
        row(
            f"{month}月",
            [one for one in invoices if (one.bill_month or Month.of(one.issued_on)).month == month],
            [amount for day, amount in payments if day.month == month],
        )
        for month in range(1, 13)
    ]
    return _paper(
        heading,
        [],
        title=f"{year}年 電気料金の年間明細",
        references=[f"発行日 {written(heading.made_on)}"],
        headline=["ご請求額の合計（税込）", yen(sum(one.total for one in invoices))],
        headings=["月", "ご使用量", "ご請求額（税込）", "うち消費税", "お支払額"],
        text_columns=1,
        rows=[*rows, row("合計", invoices, [amount for _, amount in payments])],
        notes=[
            "ご請求額は請求月ごとの金額で、訂正があった場合は訂正後のものです。",
            "お支払額はお支払いのあった月ごとの金額で、返金した分と保証金は含みません。",
            _SEE_INVOICES,
        ],
    )
