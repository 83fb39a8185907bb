"""What a bill comes to once later facts count, and the adjustment that brings its invoice to that.

An invoice keeps its own prices and its estimate. A settled repricing makes other prices a fact of the bill,
so the difference is worked out afresh, on the real usage, whenever the bill or its prices change.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from domain.billing.invoice import Invoice
from domain.billing.prices import Prices, as_billed, merge_prices, whole_amount
from domain.billing.stored_inputs import WaitingCharge
from domain.rating import Charge, Line, LineKind, RatingInput


class PriceLevel(NamedTuple):
    """The prices that a bill was issued at, or that a repricing settled on."""

    prices: Prices
    refund_unit: Decimal | None
    extra: int = 0
    """The yen to add to the rated amount, where 0.1.0 rated wrongly or kept only a repricing's sum."""
    extra_kwh: int = 0
    """The usage that `extra` was for, which it is scaled by."""


class Settlement(NamedTuple):
    """A settled repricing."""

    before: PriceLevel
    after: PriceLevel | None
    """None if it reissued the bill, whose own prices are then the settled ones."""
    amount: int
    """The yen that the repricing added or waived."""
    waived: bool


class Charged(NamedTuple):
    """The adjustments that arose from one bill, in yen."""

    amount: int = 0
    """The sum that is invoiced, or waiting to be."""
    waived: Sequence[int] = ()
    """Each line that was waived, whether at once or while it waited."""


class Standing(NamedTuple):
    """A bill as it stands now: on its real usage, with the repricings that were settled since."""

    prices: Prices
    """The prices that the invoice was issued at."""
    case: RatingInput
    settlements: Sequence[Settlement] = ()
    """Oldest first."""
    issued: int | None = None
    """The invoice's charge, if that was for this usage. Release 0.1.0 rated some bills wrongly."""

    @property
    def own(self) -> int:
        """The whole amount at the invoice's own prices, and as it was really issued."""
        charge = self.prices.rate(self.case)
        return whole_amount(charge) + (0 if self.issued is None else self.issued - charge.total)

    @property
    def amount(self) -> int:
        """The whole amount at the settled prices."""
        return self.amount_at(self.level) if self.settlements and self.settlements[-1].after else self.own

    @property
    def level(self) -> PriceLevel:
        """The prices that apply now: those of the last settlement, or else the invoice's own."""
        settled = self.settlements[-1].after if self.settlements else None
        return settled or PriceLevel(self.prices, self.case.refund_unit)

    @property
    def charge(self) -> Charge:
        """The charge at the settled prices, which is what a surcharge or 違約金 rests on."""
        return self.rate(self.case)

    def rate(self, case: RatingInput, level: PriceLevel | None = None) -> Charge:
        level = level or self.level
        prices = self.prices if level.prices == self.prices else merge_prices(level.prices, self.prices, case)
        return prices.rate(replace(case, refund_unit=level.refund_unit))

    def amount_at(self, level: PriceLevel) -> int:
        charge = self.rate(self.case, level)
        extra = round(Decimal(level.extra) * charge.kwh / level.extra_kwh) if level.extra_kwh else level.extra
        return whole_amount(charge) + extra

    def adjustment_due(self, charged: Charged, settled: int | None = None) -> int:
        """Returns the yen to add to the adjustments so far, which is negative for a credit.

        `settled` supposes a further repricing, which makes the bill that many yen.
        """
        settled = self.amount if settled is None else settled
        return settled - self.own - self._forgiven(settled, charged.waived) - charged.amount

    def _forgiven(self, settled: int, waived: Sequence[int]) -> int:
        """Returns the waived yen that still count. A waiver counts only while the difference that it
        waived is still there, so it is never credited. The reverse holds for a dropped credit."""
        if not self.settlements:
            return 0
        gaps = [(yen, settled - self.amount_at(self._source_of(yen).before)) for yen in waived]
        return _covered(gaps) - _covered([(-yen, -gap) for yen, gap in gaps])

    def _source_of(self, waived: int) -> Settlement:
        """Finds the repricing that a waived line came from. For any other line it returns the first."""
        same = [one for one in reversed(self.settlements) if one.amount == waived]
        return max(same, key=lambda one: one.waived, default=self.settlements[0])


def _covered(gaps: Sequence[tuple[int, int]]) -> int:
    """Returns the yen that waivers cover. A gap pairs one with the bill's rise since its repricing."""
    standing = [(yen, gap) for yen, gap in gaps if yen > 0 and gap > 0]
    return min(sum(min(pair) for pair in standing), max((gap for _, gap in standing), default=0))


class IssuedBill(NamedTuple):
    invoice: Invoice
    prices: Prices
    """The prices that the invoice was rated with."""
    settlements: Sequence[Settlement] = ()
    real_kwh: Decimal | None = None
    """The real usage, if the bill went out on an estimate that has been settled since."""

    @property
    def standing(self) -> Standing:
        case = self.invoice.inputs.case
        assert case
        issued = self.invoice.charge if self.real_kwh is None else None
        return Standing(self.prices, on_real_usage(case, self.real_kwh), self.settlements, issued)

    @property
    def whole_true_up(self) -> int:
        """What the real usage adds to the estimate, at the invoice's own prices."""
        real, billed = self.prices.rate(self.standing.case), as_billed(self.invoice, self.prices)
        return whole_amount(real) - whole_amount(billed)


def on_real_usage(case: RatingInput, real_kwh: Decimal | None) -> RatingInput:
    return case if real_kwh is None else replace(case, kwh=real_kwh)


def adjustment(bill: Invoice, amount: int, working: str) -> WaitingCharge:
    label, explanation = f"料金の差額精算（{bill.bill_month}分）", f"{working} = {amount:,}円"
    clause = f"請求書 {bill.number} の訂正"
    line = Line(LineKind.ADJUSTMENT, label, None, None, Decimal(amount), clause, False, explanation)
    return WaitingCharge(line, place=bill.place)
