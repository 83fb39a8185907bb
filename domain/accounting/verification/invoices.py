"""Checks one invoice against its own lines, the invoice that it cancels, and a new rating.

Only figures are compared. A later release may reword a label, a clause or a working without being wrong.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import zip_longest

from domain.accounting.verification.problems import CREDIT_NOTE, RERATING, TOTALS
from domain.billing.invoice import Invoice
from domain.billing.stored_inputs import Returns
from domain.money import ZERO
from domain.problems import Problem
from domain.rating import Charge, Line, LineKind, TaxClass
from domain.rating.lines import total_of
from domain.tax import tax_in


def against_lines(invoice: Invoice, lines: Sequence[Line]) -> Iterator[Problem]:
    """Checks an invoice's totals against its lines. `against_rating` checks the electricity charge."""
    others = [line for line in lines if not line.kind.is_electricity]
    charge = invoice.charge if len(others) < len(lines) else ZERO
    expected = {
        "total": charge + total_of(others),
        "untaxed": total_of(line for line in others if line.kind.tax_class is not TaxClass.TAXABLE),
        "tax": tax_in(invoice.total - invoice.untaxed, invoice.tax_rate),
    }
    for figure, amount in expected.items():
        if (found := getattr(invoice, figure)) != amount:
            yield TOTALS.problem(figure=figure, found=found, expected=amount)


def against_cancelled(note: Invoice, cancelled: Invoice | None) -> Iterator[Problem]:
    def figures(one: Invoice, sign: int) -> object:
        sums = (one.total, one.untaxed, one.charge, one.kwh, one.levy_sen, one.subsidy_sen)
        return (
            (one.contract_id, one.period_id, one.tax_rate),
            [sign * figure for figure in (*sums, one.spike_refund_sen, *(one.trued_up or Returns()))],
            [(line.kind, sign * line.amount) for line in one.lines],
        )

    if cancelled is None or figures(note, -1) != figures(cancelled, 1):
        yield CREDIT_NOTE.problem()


def against_rating(bill: Invoice, lines: Sequence[Line], charge: Charge) -> Iterator[Problem]:
    """Rates a bill again and yields the first difference, from which the others mostly follow."""
    billed = (_figures(line) for line in lines if line.kind.is_electricity)
    for number, (was, now) in enumerate(zip_longest(billed, map(_figures, charge.lines)), 1):
        if was != now:
            yield RERATING.problem(figure=f"line {number}", found=_shown(was), expected=_shown(now))
            return
    sums = {
        "charge": charge.total,
        "kwh": charge.kwh,
        "tax_rate": charge.tax_rate,
        "levy_sen": int(charge.levy * 100),
        "subsidy_sen": int(charge.subsidy * 100),
    }
    for figure, expected in sums.items():
        if (found := getattr(bill, figure)) != expected:
            yield RERATING.problem(figure=figure, found=found, expected=expected)
            return


_Figures = tuple[LineKind, Decimal | None, Decimal | None, Decimal]


def _figures(line: Line) -> _Figures:
    return line.kind, line.quantity, line.unit_price, line.amount


def _shown(figures: _Figures | None) -> str:
    if figures is None:
        return "-"
    kind, quantity, price, amount = figures
    return f"{kind} {amount:,}" + ("" if None in (quantity, price) else f" ({quantity} × {price})")
