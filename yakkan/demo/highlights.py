"""Reads the sample's main results, and prints them."""

from decimal import Decimal
from typing import Any, NamedTuple

from domain.tariffs.catalog import shipped
from resolvers.core.pagination import nodes
from yakkan.cli.output import out, print_bill_totals, print_lines, print_table
from yakkan.cli.session import Session
from yakkan.demo.portfolio import LAST_MONTH, SampleContract, portfolio

_CONTRACT = """query($point: String) { contracts(filter: {supplyPoint: $point}, first: 1) { edges { node {
    id customer { id } depositBalance plan { code retailer }
    payments(first: 100) { edges { node { kind amount paidOn } } }
    invoices(first: 20) { edges { node {
        number billMonth total tax lines { kind label amount clause assumed explanation } } } } } } } }"""
_RUNS = """{ jobs(kind: BILL_RUN, first: 100) { edges { node { params totals } } } }"""


class Example(NamedTuple):
    job: str
    contract: str
    yen: Decimal
    clause: str
    working: str


class Highlights(NamedTuple):
    totals: dict[str, dict[str, int]]
    model_invoice: dict[str, Any]
    examples: list[Example]


async def highlights(session: Session) -> Highlights | None:
    """Returns the sample's main results, or None unless the whole sample has been built here."""
    sample = portfolio()
    try:
        runs = nodes(await session.query(_RUNS))
        december = (r for r in runs if r["params"] == {"bill_month": str(LAST_MONTH), "dry_run": False})
        totals: dict[str, Any] = max((run["totals"] for run in december), key=len, default={})
        bills = nodes((await _contract(session, sample.model_household))["invoices"])
        examples = [
            _line("Early cancellation", await _contract(session, sample.early_leaver), "SURCHARGE"),
            _line("違約金", await _contract(session, sample.meter_cheat), "PENALTY"),
            _line("Late interest", await _contract(session, sample.late_payer), "LATE_INTEREST"),
            _offset(await _contract(session, sample.depositor)),
        ]
        return Highlights(totals, {bill["billMonth"]: bill for bill in bills}[str(LAST_MONTH)], examples)
    except LookupError:
        return None


async def household(session: Session) -> str:
    """Returns the id of the customer whose My Page the demo opens."""
    return str((await _contract(session, portfolio().half_hourly[0]))["customer"]["id"])


def show(found: Highlights) -> None:
    out.print()
    print_bill_totals(found.totals, "December 2024")
    invoice = found.model_invoice
    print_lines(invoice, f"{invoice['number']}: Hokkaido Electric's model household, published as 9,491 yen")
    out.print()
    rows = [(e.job, e.contract, e.yen, e.clause) for e in found.examples]
    print_table(("job", "contract", "yen>", "clause"), rows, "Beyond the monthly bill")
    for example in found.examples:
        out.print(f"{example.job}: {example.working}", soft_wrap=True)
    out.print(
        "\nDecember's fuel prices, spot prices and levy are published figures. Loss rates and Cocrea's fuel "
        "unit prices are stand-ins. The customers, their usage and payments, the fuel prices of earlier "
        "bills and the spot prices of January to March are made up."
    )


async def _contract(session: Session, member: SampleContract) -> dict[str, Any]:
    return dict(nodes(await session.query(_CONTRACT, point=member.supply_point))[0])


def _line(job: str, contract: dict[str, Any], kind: str) -> Example:
    lines = [line for bill in nodes(contract["invoices"]) for line in bill["lines"] if line["kind"] == kind]
    line = lines[0]
    return Example(job, _name(contract), Decimal(line["amount"]), line["clause"], line["explanation"])


def _offset(contract: dict[str, Any]) -> Example:
    offsets = [paid for paid in nodes(contract["payments"]) if paid["kind"] == "DEPOSIT_OFFSET"]
    offset, rule = offsets[0], shipped().plan(contract["plan"]["code"]).rules.deposit
    working = (
        f"{offset['paidOn']} に保証金を未払いの料金へ充当。現在の残高 {int(contract['depositBalance']):,}円"
    )
    clause = rule.clause if rule else ""
    return Example("Deposit offset", _name(contract), Decimal(offset["amount"]), clause, working)


def _name(contract: dict[str, Any]) -> str:
    return f"{contract['id']} {contract['plan']['retailer']}"
