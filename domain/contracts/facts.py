"""A dated fact about a contract, such as a suspension. Some change its bills; others only flag or notify."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Any, NamedTuple

from domain.ids import Id, Kind


class FactKind(StrEnum):
    """What a fact says of its contract."""

    SUSPENSION = "SUSPENSION"
    LEVY_RELIEF = "LEVY_RELIEF"
    NEGOTIATED_PRICES = "NEGOTIATED_PRICES"
    AGREED_CAPACITY = "AGREED_CAPACITY"
    POWER_FACTOR = "POWER_FACTOR"
    DEMAND_INCREASE = "DEMAND_INCREASE"
    AGREED_DEMAND = "AGREED_DEMAND"
    BILLED_ELSEWHERE = "BILLED_ELSEWHERE"
    BUNDLE = "BUNDLE"
    PAPER_BILL = "PAPER_BILL"
    NAME_CHANGE = "NAME_CHANGE"
    CONCERN = "CONCERN"


class Fact(NamedTuple):
    id: int
    contract_id: int
    kind: FactKind
    first_day: date
    end_day: date | None
    """The first day on which it no longer holds."""
    figures: Mapping[str, Any]
    """The fact's figures as JSON holds them, so decimals and days are text."""
    note: str | None
    recorded_on: date
    withdrawn_on: date | None = None

    @property
    def public_id(self) -> Id:
        return Kind.FACT.id(self.id)

    def figure(self, name: str) -> Decimal | None:
        return Decimal(self.figures[name]) if name in self.figures else None

    def holds_on(self, day: date) -> bool:
        return self.first_day <= day and (self.end_day is None or day < self.end_day)

    def overlaps(self, first: date, until: date | None) -> bool:
        return (until is None or self.first_day < until) and (self.end_day is None or first < self.end_day)


def of_kind(facts: Iterable[Fact], *kinds: FactKind) -> list[Fact]:
    return [fact for fact in facts if fact.kind in kinds]
