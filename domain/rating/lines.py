"""The explained lines of a quote or an invoice."""

import tomllib
from collections.abc import Iterable
from decimal import Decimal
from enum import StrEnum
from importlib.resources import files
from operator import attrgetter
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from domain.money import ZERO
from domain.problems import Words
from domain.tariffs.price_rules import Roundings


class TaxClass(StrEnum):
    """How consumption tax treats an amount: included (課税), exempt (非課税) or outside it (不課税)."""

    TAXABLE = "TAXABLE"
    EXEMPT = "EXEMPT"
    OUT_OF_SCOPE = "OUT_OF_SCOPE"


class KindFacts(NamedTuple):
    """One table of `line_kinds.toml`, which explains these fields."""

    name: Words
    group: Literal["OWN_PRICE", "MARKET", "OTHER_ELECTRICITY", "FEE"]
    headings: str = ""
    tax: TaxClass = TaxClass.TAXABLE
    credit: bool = False
    rule: str | None = None


class LineKind(StrEnum):
    """What a line charges for. Those from BASIC to LEVY make up the electricity charge."""

    BASIC = "BASIC"
    MINIMUM = "MINIMUM"
    ENERGY = "ENERGY"
    MARKET = "MARKET"
    FUEL = "FUEL"
    ISLAND = "ISLAND"
    PROCUREMENT = "PROCUREMENT"
    SPIKE_REFUND = "SPIKE_REFUND"
    WHEELING = "WHEELING"
    CAPACITY = "CAPACITY"
    DISCOUNT = "DISCOUNT"
    SUBSIDY = "SUBSIDY"
    LEVY = "LEVY"
    INITIAL_FEE = "INITIAL_FEE"
    PAPER_FEE = "PAPER_FEE"
    LATE_INTEREST = "LATE_INTEREST"
    CANCELLATION_FEE = "CANCELLATION_FEE"
    SURCHARGE = "SURCHARGE"
    PENALTY = "PENALTY"
    ADJUSTMENT = "ADJUSTMENT"
    CONSTRUCTION = "CONSTRUCTION"
    GRID_SETTLEMENT = "GRID_SETTLEMENT"
    DAMAGE = "DAMAGE"
    OPENING_BALANCE = "OPENING_BALANCE"

    @property
    def facts(self) -> KindFacts:
        return _FACTS[self]

    @property
    def tax_class(self) -> TaxClass:
        return _FACTS[self].tax

    @property
    def is_electricity(self) -> bool:
        return _FACTS[self].group != "FEE"


_FACTS = TypeAdapter(dict[LineKind, KindFacts]).validate_python(
    tomllib.loads((files("domain.rating") / "line_kinds.toml").read_text(encoding="utf-8"))
)


class Line(NamedTuple):
    kind: LineKind
    label: str  # In Japanese, as the invoice prints it.
    quantity: Decimal | None  # The kWh, capacity or count; None for a lump sum.
    unit_price: Decimal | None  # In yen; None where no single price applies.
    amount: Decimal  # In yen, with any tax. It may have sen, and is negative for a credit.
    clause: str  # Where the terms provide for it.
    assumed: bool  # Whether the amount depends on a setting that the terms do not give.
    explanation: str  # The calculation, in Japanese.


def worked_line(
    kind: LineKind,
    label: str,
    quantity: Decimal | None,
    unit_price: Decimal | None,
    exact: Decimal,
    working: str,
    clause: str,
    assumed: bool,
    rounding: Roundings,
) -> Line:
    """Makes a line by rounding an exact sum, and says so in the explanation if that changed it."""
    amount = rounding.line.apply(exact)
    if amount == exact:
        return Line(kind, label, quantity, unit_price, amount, clause, assumed, f"{working} = {amount:,}円")
    explanation = f"{working} = {amount:,}円（{rounding.line.japanese}）"
    return Line(
        kind, label, quantity, unit_price, amount, clause, assumed or bool(rounding.assumed), explanation
    )


_amount = attrgetter("amount")


def total_of(lines: Iterable[Line]) -> Decimal:
    return sum(map(_amount, lines), ZERO)
