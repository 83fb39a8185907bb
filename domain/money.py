"""Named ways to round, and how figures are printed. Money is a Decimal or whole yen, never a float."""

from decimal import ROUND_DOWN, ROUND_HALF_UP, ROUND_UP, Decimal
from enum import StrEnum
from typing import Literal

from domain.problems import Cause, ErrorCode

ZERO = Decimal(0)
ONE = Decimal(1)
SEN = Decimal("0.01")
_RIN = Decimal("0.001")
LARGEST_AMOUNT = 10_000_000_000
"""Far above any low-voltage account, and far below what a sum in the ledger can hold."""

BAD_AMOUNT = Cause(
    "bad_amount",
    ErrorCode.INVALID_INPUT,
    "{field} must be whole yen from {low} to {limit:,}, not {value}.",
    "{field} は{low}円以上{limit:,}円以下の整数にしてください（{value}）。",
)


class Rounding(StrEnum):
    """Each works on the magnitude: a cut is toward zero, and -0.125 half up is -0.13.

    A sen is 0.01 yen and a rin 0.001. `none` keeps nine decimals."""

    CUT_SEN = "cut_sen"
    CUT_YEN = "cut_yen"
    HALF_UP_SEN = "half_up_sen"
    HALF_UP_YEN = "half_up_yen"
    UP_SEN = "up_sen"
    UP_YEN = "up_yen"
    CUT_RIN = "cut_rin"
    HALF_UP_RIN = "half_up_rin"
    NONE = "none"

    def apply(self, amount: Decimal) -> Decimal:
        step, mode, _ = _ROUNDINGS[self]
        return amount.quantize(step, mode) + ZERO  # adding 0 turns -0.00 into 0.00

    @property
    def japanese(self) -> str:
        return _ROUNDINGS[self][2]


_ROUNDINGS = {
    Rounding.CUT_SEN: (SEN, ROUND_DOWN, "銭未満切捨て"),
    Rounding.CUT_YEN: (ONE, ROUND_DOWN, "円未満切捨て"),
    Rounding.HALF_UP_SEN: (SEN, ROUND_HALF_UP, "銭未満四捨五入"),
    Rounding.HALF_UP_YEN: (ONE, ROUND_HALF_UP, "円未満四捨五入"),
    Rounding.UP_SEN: (SEN, ROUND_UP, "銭未満切上げ"),
    Rounding.UP_YEN: (ONE, ROUND_UP, "円未満切上げ"),
    Rounding.CUT_RIN: (_RIN, ROUND_DOWN, "厘未満切捨て"),
    Rounding.HALF_UP_RIN: (_RIN, ROUND_HALF_UP, "厘未満四捨五入"),
    Rounding.NONE: (Decimal("1e-9"), ROUND_HALF_UP, "端数処理なし"),
}

LineRounding = Literal[
    Rounding.CUT_SEN,
    Rounding.CUT_YEN,
    Rounding.HALF_UP_SEN,
    Rounding.HALF_UP_YEN,
    Rounding.UP_SEN,
    Rounding.UP_YEN,
]
"""The roundings for an amount, which is kept in whole sen."""

ToWhole = Literal["half_up", "cut", "up"]
"""The roundings for a count, such as kWh or points."""
_TO_WHOLE = {"half_up": ROUND_HALF_UP, "cut": ROUND_DOWN, "up": ROUND_UP}


def to_whole(quantity: Decimal, rounding: ToWhole) -> int:
    return int(quantity.to_integral_value(_TO_WHOLE[rounding]))


def half_up(quantity: Decimal) -> int:
    return int(quantity.to_integral_value(ROUND_HALF_UP))


def plain(number: Decimal) -> str:
    """Writes a number without an exponent or trailing zeros: 30, 0.5."""
    return f"{number.normalize():f}"


def percent(share: Decimal) -> str:
    return f"{plain(share * 100)}%"


def whole_yen(amount: Decimal | int, field: str, *, low: int = 1) -> int:
    value = Decimal(amount)
    if not (value.is_finite() and low <= value <= LARGEST_AMOUNT and value == int(value)):
        raise BAD_AMOUNT(field=field, low=low, limit=LARGEST_AMOUNT, value=str(amount)[:40])
    return int(value)


def yen_range(low: Decimal | None, high: Decimal | None, name: str) -> tuple[int | None, int | None]:
    """Checks the ends of a filter's range, `NAME_from` and `NAME_to`. None leaves an end open."""

    def end(amount: Decimal | None, field: str) -> int | None:
        return None if amount is None else whole_yen(amount, field, low=-LARGEST_AMOUNT)

    return end(low, f"{name}_from"), end(high, f"{name}_to")
