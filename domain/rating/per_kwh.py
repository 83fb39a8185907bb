"""A price per kWh, with all of its line that does not depend on the kWh worked out beforehand."""

from decimal import Decimal
from functools import lru_cache

from domain.money import SEN
from domain.rating.lines import Line, LineKind, worked_line
from domain.tariffs.price_rules import Roundings


def in_sen(price: Decimal) -> Decimal:
    """Normalises a price to two decimals, or as many more as it needs, so equal prices print alike."""
    whole_sen = price.quantize(SEN)
    return whole_sen + 0 if whole_sen == price else price.normalize()  # adding 0 turns -0.00 into 0.00


class PerKwh:
    """A price per kWh, with the parts of its line that do not depend on the kWh prepared for speed."""

    __slots__ = (
        "_lead",
        "_needs_rounding",
        "_rounding",
        "_times",
        "assumed",
        "clause",
        "kind",
        "label",
        "price",
    )

    def __init__(
        self,
        kind: LineKind,
        label: str,
        price: Decimal,
        clause: str,
        assumed: bool,
        rounding: Roundings,
        working: str = "",
    ) -> None:
        """Prepares the price. `working` explains how it was found."""
        self.kind, self.label, self.clause, self.assumed = kind, label, clause, assumed
        self.price = in_sen(price)
        self._lead, self._times = working and f"{working}。", f" × {self.price:,}円"
        self._rounding = rounding
        # Whole kWh at a price that is already spelt as a rounded amount come to a rounded amount.
        self._needs_rounding = not rounding.line.apply(self.price).same_quantum(self.price)

    def line(self, kwh: int, how: str = "") -> Line:
        """Returns the line for these kWh, which `how` explains. A line of 0 kWh is never marked assumed."""
        quantity = Decimal(kwh)
        amount, working = quantity * self.price, f"{self._lead}{kwh:,} kWh{how}{self._times}"
        kind, label, price, clause = self.kind, self.label, self.price, self.clause
        if self._needs_rounding or not amount:
            assumed = self.assumed and kwh > 0
            return worked_line(kind, label, quantity, price, amount, working, clause, assumed, self._rounding)
        return Line(kind, label, quantity, price, amount, clause, self.assumed, f"{working} = {amount:,}円")


shared_price = lru_cache(maxsize=2_048)(PerKwh)
"""One object for all the plans that have the same price, so that `shared_line` serves them all."""

shared_line = lru_cache(maxsize=32_768)(PerKwh.line)
"""A month has a few dozen adjustments and a few hundred common usages, so their lines recur."""
