"""Works out again the charges that rest on other bills: adjustments, true-ups, surcharges and 違約金."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from domain.accounting.verification.problems import ADJUSTMENTS, PENALTY, SURCHARGE, TRUE_UP
from domain.billing.adjustments import Charged, IssuedBill, Standing
from domain.billing.capacity_surcharge import surcharge
from domain.billing.estimate_true_ups import Estimated
from domain.billing.invoice import Invoice
from domain.billing.penalties import Assessed, reassessed
from domain.billing.prices import Prices
from domain.contracts.capacity_changes import surcharged_reductions
from domain.contracts.contract import Contract, PlanChange
from domain.contracts.facts import Fact
from domain.months import Month
from domain.problems import Problem
from domain.rating import LineKind


class ChargesByInvoice(NamedTuple):
    """The charges made so far, keyed by the `place` of the invoice that they arose from."""

    adjustments: Mapping[int, Charged]
    true_ups: Mapping[int, Charged]
    penalties: Mapping[int, Charged]


class Billing(NamedTuple):
    """One contract's bills, and what its other charges depend on."""

    contract: Contract
    changes: Sequence[PlanChange]
    facts: Sequence[Fact]
    bills: Sequence[IssuedBill]
    """The bills that are not cancelled, in order of bill month."""
    cancelled: Sequence[Invoice]
    penalties: Sequence[Assessed]

    @property
    def standing(self) -> dict[Month, Standing]:
        return {one.invoice.bill_month: one.standing for one in self.bills if one.invoice.bill_month}


def against_bills(billing: Billing, arisen: ChargesByInvoice, current: Prices) -> Iterator[Problem]:
    yield from _adjustments(billing.bills, arisen.adjustments)
    yield from _true_ups(billing.bills, arisen.true_ups)
    yield from _surcharges(billing, current)
    for one in reassessed(billing.penalties, billing.standing, current):
        if (
            found := one.penalty.total + arisen.penalties.get(one.penalty.id, Charged()).amount
        ) != one.amount:
            yield PENALTY.problem(invoice=one.penalty.number, found=found, expected=one.amount)
    yield from _fixed_penalties(billing, current)


def _adjustments(bills: Sequence[IssuedBill], arisen: Mapping[int, Charged]) -> Iterator[Problem]:
    for bill in bills:
        charged = arisen.get(bill.invoice.place, Charged())
        if (bill.settlements or charged.amount) and (due := bill.standing.adjustment_due(charged)):
            month = bill.invoice.bill_month
            yield ADJUSTMENTS.problem(month=month, found=charged.amount, expected=charged.amount + due)


def _true_ups(bills: Sequence[IssuedBill], arisen: Mapping[int, Charged]) -> Iterator[Problem]:
    """Checks true-ups. Release 0.1.0 did not record a waived one's bill, so any bill may account for it."""
    own = [arisen.get(bill.invoice.place, Charged()) for bill in bills]
    waived = [yen for charged in own for yen in charged.waived]
    extremes = (0, sum(yen for yen in waived if yen > 0), sum(yen for yen in waived if yen < 0))
    for bill, charged in zip(bills, own, strict=True):
        if bill.real_kwh is None and not charged.amount:
            continue
        whole = bill.whole_true_up
        allowed = [whole - Estimated(bill.invoice.place, yen).forgiven(whole) for yen in extremes]
        if not min(allowed) <= charged.amount <= max(allowed):
            expected = min(allowed, key=lambda yen: abs(yen - charged.amount))
            yield TRUE_UP.problem(month=bill.invoice.bill_month, found=charged.amount, expected=expected)


def _surcharges(billing: Billing, current: Prices) -> Iterator[Problem]:
    bearing = [(one.invoice, days) for one in billing.bills if (days := one.invoice.inputs.given_up_on)]
    if not bearing:
        return
    catalog, contract = current.catalog, billing.contract
    charges = [(month, one.charge) for month, one in billing.standing.items()]
    given_up = surcharged_reductions(catalog, contract, billing.changes)
    for invoice, days in bearing:
        lines = (
            surcharge(catalog, contract, billing.facts, one, charges) for one in given_up if one.on in days
        )
        expected = sum(int(line.amount) for line in lines if line)
        found = sum(int(line.amount) for line in invoice.lines if line.kind is LineKind.SURCHARGE)
        if found != expected:
            yield SURCHARGE.problem(invoice=invoice.number, found=found, expected=expected)


def _fixed_penalties(billing: Billing, current: Prices) -> Iterator[Problem]:
    """Checks the 違約金 that no correction moves: for a wheeling charge, or assessed by 0.1.0.

    A month that was claimed before counted from a figure that a later waiver can hide, so it is left out.
    """
    every = sorted([*billing.cancelled, *(one.invoice for one in billing.bills)], key=lambda bill: bill.id)
    claimed: set[Month] = set()
    for one in billing.penalties:
        months = {claim.month for claim in one.claims if claim.month}
        rule = current.catalog.on(one.plan, one.issued_on).rules.penalty
        if rule and claimed.isdisjoint(months) and not any(claim.true for claim in one.claims):
            then = {bill.bill_month: bill.charge for bill in every if bill.id < one.id}
            evaded = sum(claim.yen - (then[claim.month] if claim.month else 0) for claim in one.claims)
            if one.total != (expected := int(evaded * rule.multiple)):
                yield PENALTY.problem(invoice=one.number, found=one.total, expected=expected)
        claimed |= months
