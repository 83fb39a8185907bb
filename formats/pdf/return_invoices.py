"""What a return invoice (適格返還請求書) says."""

from typing import NamedTuple

from domain.accounting.return_invoices import ReturnInvoice
from domain.billing.invoice import Invoice, InvoiceKind
from domain.billing.issuers import Issuer
from domain.notices.figures import written
from domain.rating import TaxClass
from formats.pdf.renderer import sender, typeset, yen


class ReturnStatement(NamedTuple):
    """A return invoice with all else that is printed on it."""

    own: ReturnInvoice
    invoice: Invoice
    issuer: Issuer
    name: str
    address: str | None
    supply_point: str
    replaces: ReturnInvoice | None


def return_invoice_pdf(statement: ReturnStatement) -> bytes:
    """Renders a return invoice. It blocks, so call it off the event loop."""
    own, invoice = statement.own, statement.invoice
    taxes = [(f"{own.tax_rate}%対象", yen(own.taxable), yen(own.tax))]
    if own.untaxed:
        taxes.append(("非課税・不課税", yen(own.untaxed), "―"))
    content = {
        "title": "返還請求書の取消" if own.cancels else "適格返還請求書",
        "number": own.number,
        "issued": written(own.issued_on),
        "recipient": {"name": statement.name, "address": statement.address},
        "sender": sender(statement.issuer, registered=True),
        "lead": _lead(statement),
        "total_label": "取消後の返還額" if own.cancels else "返還額（税込）",
        "total": yen(own.total),
        "facts": [
            ("返還の年月日", written(own.returned_on)),
            ("もとの取引の年月日", "～".join(map(written, dict.fromkeys((own.sold_from, own.sold_through))))),
            ("内容", _subject(statement)),
            ("対象の請求書", f"{invoice.number}（{written(invoice.issued_on)}発行）"),
            ("供給地点特定番号", statement.supply_point),
        ],
        "taxes": taxes,
    }
    return typeset("return_invoice", content)


def _lead(statement: ReturnStatement) -> list[str]:
    own, said = statement.own, []
    if old := statement.replaces:
        change = "を取り消します。" if own.cancels else "を、本書のとおり修正します。"
        said.append(f"{written(old.issued_on)}発行の {old.number}（{yen(old.total)}）{change}")
    if own.cancels:
        return said
    if own.payment_id:
        return [*said, "下記の請求額を減額しました。本書によるお支払いやお手続きは不要です。"]
    return [
        *said,
        "下記の請求書で差し引いた金額について、消費税をお知らせします。重ねての減額ではありません。",
    ]


def _subject(statement: ReturnStatement) -> str:
    invoice = statement.invoice
    taxed = [line for line in invoice.lines if line.kind.tax_class is TaxClass.TAXABLE]
    if not statement.own.payment_id:
        labels = dict.fromkeys(line.label for line in taxed if line.amount < 0)
        return f"電気料金等の減額（{'、'.join(labels)}）"
    if invoice.kind is InvoiceKind.BILL:
        return "電気料金等の免除"
    return f"{'、'.join(dict.fromkeys(line.label for line in taxed))}の免除"
