"""Statements made without a database."""

from datetime import date
from decimal import Decimal

from domain.billing.invoice import Invoice, InvoiceKind
from domain.billing.issuers import sample_issuer
from domain.months import Month
from domain.rating import LineKind
from domain.tariffs.catalog import shipped
from domain.tax import tax_in
from formats.pdf import Statement

DAY, MONTH = date(2024, 12, 10), Month.parse("2024-12")
ISSUER = sample_issuer("airwater", DAY)._replace(creditor="見本債権株式会社", phone="011-000-0000")


def line(kind, label, amount):
    return [kind, label, None, None, amount, "第1条", False, f"見本の計算 = {amount}円"]


def statement(lines, kind=InvoiceKind.BILL, name="見本 太郎", **inputs):
    total = int(sum(Decimal(stored[4]) for stored in lines))
    untaxed = sum(int(stored[4]) for stored in lines if LineKind(stored[0]).tax_class != "TAXABLE")
    plan, billed = shipped().plan("airwater/example-b"), kind is InvoiceKind.BILL
    if billed:
        inputs["period"] = ("2024-11-08", "2024-12-09", "2024-12")
        inputs["case"] = {"plan": plan.code, "capacity": "30", "kwh": "230"}
    invoice = Invoice(*[None] * len(Invoice._fields))._replace(
        kind=kind,
        prefix="AW",
        serial=1,
        bill_month=MONTH if billed else None,
        kwh=230,
        issued_on=DAY,
        due_on=date(2025, 1, 8),
        stored_lines=lines,
        stored_inputs=inputs,
        total=total,
        untaxed=untaxed,
        tax_rate=10,
        tax=tax_in(total - untaxed, 10),
    )
    usage = {MONTH.plus(-back): 230 + back * 97 % 400 for back in range(11) if billed}
    address = "見本県見本市見本町1-2-3"
    return Statement(
        invoice, ISSUER, name, address, "01" + "0" * 20, plan if billed else None, None, usage, None
    )
