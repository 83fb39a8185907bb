"""What an invoice tells its reader to do: how much is left to pay and how, and which invoice it replaces."""

from domain.billing.invoice import Invoice
from domain.billing.issuers import Issuer
from domain.billing.particulars import Particulars
from domain.collection.instructions import Rows, instructions
from domain.notices.figures import written
from formats.pdf.renderer import yen


def deductions(invoice: Invoice, particulars: Particulars) -> Rows:
    """Returns the rows that lead from the total to what is left to pay, or none if those are the same."""
    parts = (
        ("ご入金済み・前受金の充当", particulars.from_credit),
        ("保証金の充当", particulars.from_deposit),
        ("お支払いを求めない額", particulars.forgiven),
    )
    rows = [(label, yen(-amount)) for label, amount in parts if amount]
    return [("ご請求金額", yen(invoice.total)), *rows] if rows else []


def how_to_pay(invoice: Invoice, particulars: Particulars, issuer: Issuer) -> Rows:
    day = particulars.debit_on
    debit_day = written(day) if day else f"{written(invoice.due_on)}以降の当社所定の振替日"
    due = particulars.unpaid > 0
    rows = instructions(particulars.method, issuer, particulars.payer_code, debit_day) if due else []
    if earlier := particulars.earlier_unpaid:
        words = f"{yen(earlier)}（発行日現在。この請求書の金額には含みません。行き違いの際はご容赦ください）"
        rows.append(("これまでの未払い残高", words))
    return rows


def replacement(old: Invoice, new: Invoice) -> str:
    return (
        f"{written(old.issued_on)}発行の請求書 {old.number}（{yen(old.total)}）に代わる請求書です。"
        f"\n元の請求書ではお支払いにならないでください。再発行の理由: {'、'.join(_reasons(old, new))}"
    )


def _reasons(old: Invoice, new: Invoice) -> list[str]:
    """Names what differs between the records of the two bills."""
    was, now = old.inputs.case, new.inputs.case
    assert was
    assert now
    same_days = (was.supplied_from, was.supplied_until) == (now.supplied_from, now.supplied_until)
    same_terms = (was.plan, was.capacity, was.changes) == (now.plan, now.capacity, now.changes)
    differences = {
        f"ご使用量の訂正（{old.kwh:,} kWh → {new.kwh:,} kWh）": old.kwh != new.kwh,
        "ご使用量の算定方法の変更": old.inputs.usage_basis != new.inputs.usage_basis,
        "ご使用期間の訂正": not same_days,
        "ご契約内容の訂正": not same_terms,
    }
    if reasons := [words for words, differs in differences.items() if differs]:
        return reasons
    before, after = ({(x.label, x.quantity, x.unit_price, x.amount) for x in one.lines} for one in (old, new))
    changed = sorted({label for label, *_ in before ^ after})
    return [f"{'・'.join(changed) or '記載内容'}の訂正"]
