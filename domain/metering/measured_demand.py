"""Contract power from measured demand (実量制)."""

from collections.abc import Iterable
from decimal import Decimal

from domain.money import half_up
from domain.problems import Cause, ErrorCode
from domain.tariffs.price_rules import HALF_KW

LOW_VOLTAGE_KW = 50

MISSING_DEMAND = Cause(
    "missing_demand",
    ErrorCode.INVALID_INPUT,
    "The plan bills on measured demand, but the period of {month} has none; "
    "record it again with max_demand_kw.",
    "実量制のプランですが、{month} 分の最大需要電力がありません。最大需要電力を付けて登録し直してください。",
)
HIGH_DEMAND = Cause(
    "high_demand",
    ErrorCode.AGAINST_TERMS,
    "The contract power has reached {power} kW, beyond low voltage ({clause}); it was billed, but review it.",
    "契約電力が {power} kW に達し、低圧の範囲を超えました（{clause}）。請求は行いました。"
    "契約を見直してください。",
)


def contract_power(demands: Iterable[Decimal]) -> Decimal:
    highest = max(demands)
    return HALF_KW if highest <= HALF_KW else Decimal(half_up(highest))
