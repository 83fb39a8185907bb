"""The list of invoices, and an invoice with its working and why it differs from earlier bills."""

from datetime import date, timedelta
from decimal import Decimal

from starlette.responses import Response

from console.kit import Action, Facts, Refused, Visit, Words, fields, nodes, page
from console.kit.visit import retailer_names

LINES = "lines { kind label unitPrice amount clause assumed explanation }"
_FIGURES = "id number billMonth total kwh suppliedFrom suppliedDays plan { code name examplePrices }"
_INVOICE = f"""query($id: ID!) {{ invoice(id: $id) {{ {_FIGURES} {LINES}
    plan {{ tariff {{ digest }} }} pastYearAgo {{ kwh total }} slip {{ lastDay }}
    kind status issuedOn dueOn acceleratedTo tax taxRate points untaxed unpaid unpaidBefore usageBasis
    usageWorking {{ text clause assumed }} assumptions {{ line clause text }} cancels {{ id number }}
    contract {{ id supplyPoint customer {{ name }} }} recipient {{ name address }}
    particulars {{ delivery debitOn printJob {{ id }} }}
    issuer {{ name registrationNumber }} }} }}"""
_COMPARISON = f"""query($id: ID!, $against: EarlierBill!) {{ invoice(id: $id) {{
    comparison(against: $against) {{ earlier {{ {_FIGURES} {LINES} }}
        difference usage prices fuelAndMarket subsidy days otherCharges }} }} }}"""
_SAME_MONTH = """query($filter: InvoiceFilter) { invoices(filter: $filter, first: 20) {
    edges { node { id number kind status total } } } }"""

BILL_MONTH = Words("Bill month", "請求月")
FILTERS = (
    fields.month("billMonth", BILL_MONTH, required=False),
    fields.choice("kind", Words("Kind", "種類"), "InvoiceKind", required=False),
    fields.choice(
        "unpaid",
        Words("Payment", "入金"),
        (("yes", Words("Unpaid", "未収あり")), ("no", Words("Nothing to pay", "未収なし"))),
        required=False,
    ),
    fields.text("partner", Words("Partner", "取次店"), False),
    fields.day("issuedFrom", Words("Issued from", "発行日（から）"), required=False),
    fields.day("issuedTo", Words("Issued until", "発行日（まで）"), required=False),
    fields.yen("totalFrom", Words("Total from", "請求額（から）"), False),
    fields.yen("totalTo", Words("Total up to", "請求額（まで）"), False),
    fields.text("customer", Words("Addressed to", "宛名・お客さま番号"), False),
    fields.hidden("contractId", required=False),
)


@page("/invoices")
async def invoices(visit: Visit) -> Response:
    filters = visit.filters(FILTERS)
    wanted = filters.values | {"unpaid": {"yes": True, "no": False}.get(filters.values.get("unpaid", ""))}
    found = await visit.query(
        """query($filter: InvoiceFilter, $after: String) {
            invoices(filter: $filter, order: NEWEST, first: 30, after: $after) {
                edges { node { id number kind status billMonth issuedOn dueOn total unpaid
                    recipient { name } contract { id customer { name } } } }
                pageInfo { hasNextPage endCursor } } }""",
        filter=wanted,
    )
    return visit.render("billing/invoices/list.html", filters=filters, wanted=wanted, **found)


@page("/invoices/{id}")
async def invoice(visit: Visit) -> Response:
    found = await visit.record(_INVOICE)
    comparisons, related, last_day = {}, [], None
    if found["suppliedFrom"]:
        last_day = date.fromisoformat(found["suppliedFrom"]) + timedelta(found["suppliedDays"] - 1)
        same = {"contractId": found["contract"]["id"], "billMonth": found["billMonth"]}
        month = nodes((await visit.query(_SAME_MONTH, filter=same))["invoices"])
        related = [one for one in month if one["id"] != found["id"]]
    if found["kind"] == "BILL":
        comparisons = {
            against: await _compared(visit, found, against) for against in ("PREVIOUS", "YEAR_AGO")
        }
    return visit.render(
        "billing/invoices/invoice.html",
        invoice=found,
        comparisons=comparisons,
        related=related,
        last_day=last_day,
    )


async def _compared(visit: Visit, bill: Facts, against: str) -> Facts | None:
    """Compares a bill with an earlier one. A refusal becomes a message, so that the page still shows."""
    try:
        found = (await visit.record(_COMPARISON, against=against))["comparison"]
    except Refused as refused:
        return {"trouble": refused.errors[0]["message"]}
    return {**found, "daily": [_daily_kwh(found["earlier"]), _daily_kwh(bill)]} if found else None


def _daily_kwh(bill: Facts) -> Decimal:
    return round(Decimal(bill["kwh"]) / Decimal(bill["suppliedDays"]), 1)


Action(
    path="/invoices/export",
    mutation="exportInvoices",
    title=Words("Export a month's PDFs", "PDFを一括出力"),
    about=Words(
        "Makes one zip of the month's invoices and credit notes, with an index that opens in Excel.",
        "その月の請求書と請求取消通知書を、Excelで開ける一覧とともに1つのzipにまとめます。",
    ),
    done=Words("The export has started.", "出力を開始しました。"),
    back="/invoices",
    fields=(fields.month("billMonth", BILL_MONTH),),
)


async def _retailers(visit: Visit) -> Facts:
    return {"retailers": [*(await retailer_names(visit)).items()]}


Action(
    path="/invoices/print",
    mutation="printInvoices",
    title=Words("Print invoices to post", "郵送する請求書を印刷"),
    about=Words(
        "Makes one zip of the invoices and slips that wait to be posted, with an index for a print shop.",
        "郵送待ちの請求書と払込票を、印刷会社向けの一覧とともに1つのzipにまとめます。",
    ),
    done=Words("The print run has started.", "印刷データを作成しています。"),
    back="/invoices",
    load=_retailers,
    fields=lambda facts: (
        fields.choice("retailer", Words("Retailer", "小売事業者"), facts["retailers"], required=False),
        fields.flag(
            "unmailedToo", Words("Also those that wait to be mailed", "メール送信待ちのものも含める")
        ),
        fields.code(
            "reprintJobId",
            Words("Or make an earlier run again", "以前の印刷を再作成する場合"),
            required=False,
            example="job_42",
            rare=True,
        ),
    ),
)
