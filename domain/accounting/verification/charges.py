"""Checks what an invoice charges besides electricity, as far as its own records can settle that."""

from collections.abc import Iterator, Sequence

from domain.accounting.verification.problems import FEE, SURCHARGES
from domain.billing.fees_and_surcharges import fee_on_leaving
from domain.billing.stored_inputs import Inputs
from domain.problems import Problem
from domain.rating import Line, LineKind
from domain.tariffs.tariff import Plan

WITNESSED = frozenset(
    {
        LineKind.LATE_INTEREST,
        LineKind.PENALTY,
        LineKind.CONSTRUCTION,
        LineKind.GRID_SETTLEMENT,
        LineKind.DAMAGE,
    }
)
"""The kinds of charge that arise apart from any invoice, and so have a record of their own."""


def against_fees(lines: Sequence[Line], inputs: Inputs, plan: Plan | None) -> Iterator[Problem]:
    """Checks an invoice's fees and surcharges. `plan` is given only for a bill; no other has any."""
    case, due = inputs.case, {}
    if plan and case:
        due = {
            LineKind.INITIAL_FEE: plan.rules.initial_fee if case.is_first else None,
            LineKind.PAPER_FEE: plan.rules.paper_bill_fee if case.paper_bill else None,
            LineKind.CANCELLATION_FEE: fee_on_leaving(
                plan, case.supply_start, case.supply_end, inputs.end_reason
            ),
        }
    for kind in (LineKind.INITIAL_FEE, LineKind.PAPER_FEE, LineKind.CANCELLATION_FEE):
        found, fee = sum(line.amount for line in lines if line.kind is kind), due.get(kind)
        if found != (expected := fee.amount if fee else 0):
            yield FEE.problem(kind=kind, found=found, expected=expected)
    surcharges = sum(line.kind is LineKind.SURCHARGE for line in lines)
    if surcharges != len(inputs.given_up_on):
        yield SURCHARGES.problem(found=surcharges, expected=len(inputs.given_up_on))
