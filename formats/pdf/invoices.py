"""What an invoice says. The template decides only where it goes on the page."""

from collections.abc import Mapping
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from domain.billing.invoice import Invoice, InvoiceKind
from domain.billing.issuers import Issuer
from domain.billing.particulars import Particulars
from domain.collection.instructions import contact
from domain.contracts.addresses import Address
from domain.metering.usage import UsageBasis
from domain.money import plain
from domain.months import Month
from domain.notices.figures import written
from domain.rating import Line, LineKind, RatingInput, TaxClass
from domain.rating.lines import total_of
from domain.tariffs.tariff import Plan
from formats.pdf.payment_advice import deductions, how_to_pay, replacement
from formats.pdf.renderer import figure, page_count, sender, typeset, yen

CHART_MONTHS = 12

_UNTAXED = {TaxClass.EXEMPT: "非課税", TaxClass.OUT_OF_SCOPE: "不課税"}
_HEADINGS = {
    InvoiceKind.BILL: ("電気料金請求書", "適格請求書", "ご請求金額"),
    InvoiceKind.CHARGES: ("請求書", "適格請求書", "ご請求金額"),
    InvoiceKind.CREDIT_NOTE: ("請求取消通知書", "適格返還請求書", "取消金額"),
    InvoiceKind.OPENING_BALANCE: ("繰越残高のお知らせ", "適格請求書ではありません", "繰越残高"),
}
_USAGE = {
    UsageBasis.ESTIMATED: ("推定", "ご使用量は、検針値ではなく推定によるものです。"),
    UsageBasis.APPORTIONED: ("按分", "ご使用量は、複数の期間にわたる検針値を按分したものです。"),
    UsageBasis.AGREED: ("協定", "ご使用量は、計量値によらず、協議によって定めたものです。"),
}


class Statement(NamedTuple):
    """An invoice with all else that is printed on it, each as it was on the day of issue."""

    invoice: Invoice
    issuer: Issuer | None
    name: str
    address: str | None
    supply_point: str
    plan: Plan | None
    """None without a meter period, when no tariff version is recorded."""
    cancels: Invoice | None
    usage: Mapping[Month, int]
    """The kWh billed in this bill month and those before it."""
    wheeling: Decimal | None
    """The wheeling charge to show for reference, in yen per kWh."""
    postal_code: str | None = None
    particulars: Particulars | None = None
    """None on an invoice from before they were recorded, which prints as it did then."""
    replaces: Invoice | None = None


def invoice_pdf(statement: Statement) -> bytes:
    """Renders an invoice. It blocks, so call it off the event loop."""
    invoice = statement.invoice
    title, standing, total_label = _HEADINGS[invoice.kind]
    taxed = invoice.kind is not InvoiceKind.OPENING_BALANCE
    month = invoice.bill_month
    content: dict[str, object] = {
        "title": title,
        "standing": standing,
        "month": month and f"{month.first_day.year}年{month.first_day.month}月分",
        "number": invoice.number,
        "issued": written(invoice.issued_on),
        "recipient": {
            "name": statement.name,
            "address": Address(statement.postal_code, statement.address).printed,
        },
        "sender": sender(statement.issuer, registered=taxed),
        "total_label": total_label,
        "total": yen(invoice.total),
        "tax": f"うち消費税等 {yen(invoice.tax)}" if taxed else None,
        "due": written(invoice.due_on) if invoice.due_on and invoice.total > 0 else None,
        "lead": _lead(statement),
        "facts": _facts(statement),
        "rows": _rows(invoice),
        "taxes": _taxes(invoice) if taxed else [],
        "chart": _chart(statement),
        "payment": _payment(statement),
        "notes": _notes(statement),
        "for_window": statement.particulars is not None,
        "deductions": [],
    }
    content |= _left_to_pay(statement)
    pdf = typeset("invoice", content | {"one_page": True})
    return pdf if page_count(pdf) == 1 else typeset("invoice", content | {"one_page": False})


def _left_to_pay(statement: Statement) -> dict[str, object]:
    """Puts what is left to pay in the place of the total, where something has settled part of it."""
    invoice, particulars = statement.invoice, statement.particulars
    if not (particulars and (rows := deductions(invoice, particulars))):
        return {}
    return {
        "deductions": rows,
        "total_label": "お支払いいただく金額",
        "total": yen(particulars.unpaid),
        "tax": None,
        "due": written(invoice.due_on) if particulars.unpaid else None,
    }


def _lead(statement: Statement) -> str | None:
    if cancelled := statement.cancels:
        return f"{written(cancelled.issued_on)}発行の請求書 {cancelled.number} の全額を取り消します。"
    if statement.invoice.kind is InvoiceKind.OPENING_BALANCE:
        return "以前にご請求した金額のうち、未払いの残高です。消費税は元の請求書をご覧ください。"
    invoice, particulars = statement.invoice, statement.particulars
    said = [replacement(statement.replaces, invoice)] if statement.replaces else []
    if invoice.total < 0:
        said.append("お支払いは不要です。この金額は、未払いの料金や今後のご請求から差し引くか、返金します。")
    elif particulars and not particulars.unpaid:
        said.append("この請求書について、お支払いは不要です。")
    return "\n".join(said) or None


def _facts(statement: Statement) -> list[tuple[str, str]]:
    invoice, plan, inputs = statement.invoice, statement.plan, statement.invoice.inputs
    facts = [("供給地点特定番号", statement.supply_point)]
    if own := statement.particulars:
        known = (("お客さま番号", own.customer_number), ("ご使用場所", own.site_address))
        facts = [*((label, value) for label, value in known if value), *facts]
    if (case := inputs.case) is None:
        return facts + [("取引日", written(invoice.issued_on))] * (invoice.kind is InvoiceKind.CHARGES)
    first, until = case.supplied_from, case.supplied_until
    basis = f"（{_USAGE[inputs.usage_basis][0]}）" if inputs.usage_basis in _USAGE else ""
    if plan:
        facts += [("料金プラン", plan.name), *_capacity(plan, case)]
    return [
        *facts,
        (
            "ご使用期間",
            f"{written(first)}～{written(until - timedelta(days=1))}（{(until - first).days}日間）",
        ),
        ("ご使用量", f"{abs(invoice.kwh):,} kWh{basis}"),
    ]


def _capacity(plan: Plan, case: RatingInput) -> list[tuple[str, str]]:
    """Returns the row for the capacity on the last supplied day."""
    last = case.changes[-1] if case.changes else case
    if last.capacity is None or plan.unit is None:
        return []
    since = f"（{written(case.changes[-1].on)}からのご契約）" if case.changes else ""
    return [("ご契約容量", f"{plain(last.capacity)} {plan.unit}{since}")]


def _rows(invoice: Invoice) -> list[dict[str, object]]:
    """Returns the table's rows. Lines keep their sen, so a row for the rounding makes them add up."""
    lines = invoice.lines
    electricity = [line for line in lines if line.kind.is_electricity]
    others = [line for line in lines if not line.kind.is_electricity]
    rows = [_row(line) for line in electricity]
    if rounding := invoice.total - total_of(lines):
        working = f"上記の計 {yen(total_of(electricity))} を円単位にします。"
        rows.append(_row(Line(LineKind.ADJUSTMENT, "端数処理", None, None, rounding, "", False, working)))
    if electricity and others:
        rows.append({"sum": "電気料金 小計", "amount": figure(invoice.total - int(total_of(others)))})
    return [*rows, *map(_row, others), {"sum": "合計", "amount": figure(invoice.total)}]


def _row(line: Line) -> dict[str, object]:
    untaxed = None if line.kind is LineKind.OPENING_BALANCE else _UNTAXED.get(line.kind.tax_class)
    return {
        "label": line.label,
        "marks": [mark for mark in (untaxed, line.assumed and "※仮定") if mark],
        "quantity": "" if line.quantity is None else figure(line.quantity),
        "price": "" if line.unit_price is None else figure(line.unit_price),
        "amount": figure(line.amount),
        "working": line.explanation,
        "clause": line.clause,
    }


def _taxes(invoice: Invoice) -> list[tuple[str, str, str]]:
    rows = [(f"{invoice.tax_rate}%対象", yen(invoice.total - invoice.untaxed), yen(invoice.tax))]
    for tax_class, label in _UNTAXED.items():
        if lines := [line for line in invoice.lines if line.kind.tax_class is tax_class]:
            rows.append((label, yen(int(total_of(lines))), "―"))
    return rows


def _chart(statement: Statement) -> list[dict[str, object]]:
    last = statement.invoice.bill_month
    if last is None or not statement.usage:
        return []
    bars: list[dict[str, object]] = []
    for month in last.plus(1 - CHART_MONTHS).through(last):
        kwh, first = statement.usage.get(month), month.first_day
        year = str(first.year) if first.month == 1 or not bars else ""
        shown = "―" if kwh is None else figure(kwh)
        bars.append({"month": f"{first.month}月", "year": year, "kwh": kwh or 0, "shown": shown})
    return bars


def _payment(statement: Statement) -> list[tuple[str, str]]:
    issuer = statement.issuer
    if issuer is None:
        return []
    particulars, rows = statement.particulars, []
    enquiries = contact(issuer) if particulars else []
    if statement.cancels:
        return enquiries
    if particulars:
        rows = how_to_pay(statement.invoice, particulars, issuer)
    elif issuer.payment_instructions and statement.invoice.total > 0:
        rows.append(("お振込みの場合", issuer.payment_instructions))
    if issuer.creditor:
        rows.append(("債権の譲渡先", f"この請求に係る債権は {issuer.creditor} に譲渡されています。"))
    return rows + enquiries


def _notes(statement: Statement) -> list[str]:
    invoice, plan, notes = statement.invoice, statement.plan, []
    if usage := _USAGE.get(invoice.inputs.usage_basis):
        notes.append(usage[1])
    if working := invoice.inputs.usage_working:
        marks = f"（{working.clause}）" * bool(working.clause) + "※仮定" * working.assumed
        notes.append(f"ご使用量の算定: {working.text}{marks}")
    itemised = any(line.kind is LineKind.WHEELING for line in invoice.lines)
    if (unit := statement.wheeling) is not None and not itemised:
        notes.append(
            f"託送料金相当額（参考）: {yen(int(unit * invoice.kwh))}（{invoice.kwh:,}kWh × {yen(unit)}）。"
            "電気料金に含まれており、別にお支払いいただくものではありません。"
        )
    if (points := invoice.inputs.points) is not None:
        notes.append(f"この請求によるポイント: {points:,}ポイント")
    if plan and plan.rules.example_prices:
        notes.append("【例示単価】このプランの単価は例示であり、公表された実際の料金ではありません。")
    if any(line.assumed for line in invoice.lines) or (working and working.assumed):
        notes.append("「※仮定」の行は、約款に定めのない単価や計算方法を仮定して算定しています。")
    if plan:
        heading = plan.tariff.heading
        notes.append(f"明細の条項は「{heading.document}」（{heading.version}）によります。")
    return notes
