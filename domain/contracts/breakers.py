"""A capacity given as the rating of a main breaker (契約主開閉器)."""

from decimal import Decimal
from enum import StrEnum

from domain.api_inputs import api_input
from domain.money import half_up
from domain.periods import check_range
from domain.problems import Cause, ErrorCode
from domain.tariffs.price_rules import HALF_KW, CapacityUnit
from domain.tariffs.tariff import Plan

MAX_AMPERES = 1_000

NO_BREAKER = Cause(
    "no_breaker",
    ErrorCode.AGAINST_TERMS,
    "The plan {plan} does not take its capacity from a main breaker; leave the breaker out.",
    "プラン {plan} の契約容量は主開閉器では決められません。主開閉器は空欄にしてください。",
)
CAPACITY_TWICE = Cause(
    "capacity_twice",
    ErrorCode.INVALID_INPUT,
    "Give either a capacity or a main breaker, not both.",
    "契約容量と主開閉器は、どちらか一方だけを指定してください。",
)


class Wiring(StrEnum):
    """供給電気方式. Single-phase three-wire and three-phase supplies count as 200 V."""

    TWO_WIRE_100V = "TWO_WIRE_100V"
    TWO_WIRE_200V = "TWO_WIRE_200V"
    THREE_WIRE = "THREE_WIRE"
    THREE_PHASE = "THREE_PHASE"


_VOLT_AMPERES = {
    Wiring.TWO_WIRE_100V: Decimal(100),
    Wiring.TWO_WIRE_200V: Decimal(200),
    Wiring.THREE_WIRE: Decimal(200),
    Wiring.THREE_PHASE: 200 * Decimal("1.732"),
}
"""The volt-amperes for each ampere of the breaker's rating."""


@api_input("MainBreakerInput")
class MainBreaker:
    """A main breaker (契約主開閉器), from which a capacity in kVA or kW is worked out."""

    amperes: int
    """Its rated current."""
    wiring: Wiring
    """The supply that it is on."""


def capacity_given(plan: Plan, capacity: Decimal | None, breaker: MainBreaker | None) -> Decimal | None:
    if breaker is None:
        return capacity
    if capacity is not None:
        raise CAPACITY_TWICE(field="breaker")
    sizes = plan.rules.capacity
    if not (plan.rules.breaker and sizes) or plan.measured or sizes.unit is CapacityUnit.AMPERE:
        raise NO_BREAKER(field="breaker", clause=sizes.clause if sizes else None, plan=plan.code)
    check_range(breaker.amperes, "breaker", 1, MAX_AMPERES)
    exact = breaker.amperes * _VOLT_AMPERES[breaker.wiring] / 1_000
    return HALF_KW if exact <= HALF_KW and sizes.allows(HALF_KW) else Decimal(half_up(exact))
