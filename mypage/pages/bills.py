"""A contract's bills, and why one differs from the last."""

from decimal import Decimal

from starlette.responses import Response

from console.kit import Facts, Visit, Words, nodes
from mypage.kit import page
from mypage.pages.home import DUES, contract_with

_HEAD = "id kind billMonth issuedOn dueOn total unpaid status kwh due { state amount on method }"
_REASONS = {
    "usage": (
        Words("You used more each day.", "1日あたりのご使用量が増えました。"),
        Words("You used less each day.", "1日あたりのご使用量が減りました。"),
    ),
    "days": (
        Words("This bill covers more days.", "ご使用の日数が多くなりました。"),
        Words("This bill covers fewer days.", "ご使用の日数が少なくなりました。"),
    ),
    "prices": (
        Words(
            "Prices, the levy or your plan changed.", "単価・再エネ賦課金・ご契約内容の違いによるものです。"
        ),
    )
    * 2,
    "fuelAndMarket": (
        Words("The adjustment for fuel and market prices rose.", "燃料費などの調整額が上がりました。"),
        Words("The adjustment for fuel and market prices fell.", "燃料費などの調整額が下がりました。"),
    ),
    "subsidy": (
        Words("The government's discount was smaller.", "国の支援による値引きが減りました。"),
        Words("The government's discount was larger.", "国の支援による値引きが増えました。"),
    ),
    "otherCharges": (
        Words("There were more fees and other charges.", "手数料など、電気料金以外のご請求が増えました。"),
        Words("There were fewer fees and other charges.", "手数料など、電気料金以外のご請求が減りました。"),
    ),
}
"""For each part of a difference, what to say when it raises the bill and when it lowers it."""
_BILL = f"""query($id: ID!) {{ invoice(id: $id) {{ {_HEAD} number tax suppliedDays usageBasis
    recipient {{ name }} contract {{ id {DUES} }} meterPeriod {{ periodStart periodEnd }} slip {{ lastDay }}
    lines {{ kind label amount explanation clause }}
    comparison(against: PREVIOUS) {{ earlier {{ billMonth total kwh }}
        difference {" ".join(_REASONS)} }} }} }}"""


def reasons(comparison: Facts) -> list[tuple[Words, Decimal]]:
    """Puts the parts of a difference into words, the largest first."""
    parts = {name: yen for name in _REASONS if (yen := Decimal(comparison[name]))}
    return [(_REASONS[name][yen < 0], yen) for name, yen in sorted(parts.items(), key=lambda p: -abs(p[1]))]


@page("/contracts/{id}/bills")
async def bills(visit: Visit) -> Response:
    listed = await visit.query(
        f"""query($id: ID!, $after: String) {{ invoices(filter: {{contractId: $id}}, order: NEWEST, first: 24,
            after: $after) {{ edges {{ node {{ {_HEAD} }} }} pageInfo {{ hasNextPage endCursor }} }} }}""",
        id=visit.id,
    )
    return visit.render("bills.html", **await contract_with(visit), **listed)


@page("/contracts/{id}/receipts")
async def receipts(visit: Visit) -> Response:
    facts = await contract_with(visit)
    listed = await visit.record(
        """query($id: ID!, $after: String) { contract(id: $id) {
            receipts(first: 24, after: $after, reverse: true) {
                edges { node { id paidOn amount } } pageInfo { hasNextPage endCursor } }
            invoices(first: 1) { edges { node { billMonth issuedOn } } } } }"""
    )
    years = [
        year
        for oldest in nodes(listed["invoices"])
        for year in range(visit.today.year, int((oldest["billMonth"] or oldest["issuedOn"])[:4]) - 1, -1)
    ]
    return visit.render("receipts.html", **facts, receipts=listed["receipts"], years=years)


@page("/bills/{id}")
async def bill(visit: Visit) -> Response:
    found = await visit.record(_BILL)
    return visit.render("bill.html", bill=found, reasons=found["comparison"] and reasons(found["comparison"]))
