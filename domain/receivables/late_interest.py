"""Late interest (延滞利息)."""

from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from domain.billing.invoice import Draft, Invoice
from domain.money import percent
from domain.rating import Line, LineKind
from domain.receivables.records import Debt
from domain.tariffs.contract_rules import LateInterest

DAYS_IN_YEAR = 365


class LatePart(NamedTuple):
    """A part of an invoice that was paid late, with that invoice's total and the base of its interest."""

    amount: int
    days: int
    total: int
    base: int


def late_parts(debt: Debt) -> list[LatePart]:
    """Returns the late payments of an invoice that was never reissued."""
    return [
        LatePart(amount, (payment.paid_on - debt.due_on).days, debt.total, debt.invoice.interest_base)
        for payment, amount in debt.paid_by.items()
        if payment.bears_interest and payment.paid_on > debt.due_on and not debt.stopped_by_us
    ]


def whole_interest(late: Sequence[LatePart], yearly_rate: Decimal) -> int:
    yen_days = sum(Fraction(part.base * part.amount * part.days, part.total) for part in late)
    return int(yen_days * Fraction(yearly_rate) / DAYS_IN_YEAR) if late else 0


def interest_line(rule: LateInterest, debt: Debt, late: Sequence[LatePart], whole: int, earlier: int) -> Line:
    """Returns the line for the whole interest, less what was invoiced or waived. It can be negative."""
    sums = [
        f"対象額 {base:,}円 × 年{percent(rule.yearly_rate)} × ({' + '.join(map(_days, parts))})"
        f" ÷ {DAYS_IN_YEAR}日"
        for base, parts in groupby(late, lambda part: part.base)
    ]
    due = "日数は入金時の請求書の支払期日から" if debt.replaced else f"支払期日 {debt.due_on}"
    explanation = f"{due}。{' + '.join(sums)} = {whole:,}円（円未満切捨て）" if sums else "訂正後の利息は0円"
    amount = whole - earlier
    if earlier:
        explanation += f"。請求済みの {earlier:,}円を除いて {amount:,}円"
    label = f"{rule.label}{'の取消' if amount < 0 else ''}{_about(debt.invoice)}"
    assumed = bool(rule.assumed)
    return Line(LineKind.LATE_INTEREST, label, None, None, Decimal(amount), rule.clause, assumed, explanation)


def _days(part: LatePart) -> str:
    return (
        f"{part.days}日" if part.amount == part.total else f"{part.days}日 × {part.amount:,}/{part.total:,}"
    )


def _about(invoice: Invoice | Draft) -> str:
    if invoice.bill_month:
        return f"（{invoice.bill_month}分）"
    return f"（{invoice.number}）" if isinstance(invoice, Invoice) else ""
