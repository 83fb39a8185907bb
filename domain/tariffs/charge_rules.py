"""The costs that are passed on to a customer, and the matters that only flag or notify."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from domain.contracts.end_reasons import EndReason
from domain.tariffs.rule import Positive, Rule, Table, Text


class PassedOn(Rule):
    """A cost that someone else works out, and that the customer bears."""

    label: Text
    """The line's name."""
    bears_interest: bool = False
    """Whether `late_interest` applies to it, net of its tax."""
    beforehand: bool = False
    """Whether it is collected before the work starts, and so by default on an invoice of its own."""


class GridSettlement(PassedOn):
    """What the grid operator claims when capacity is given up soon after it was set or raised."""

    within_years: Positive = 1
    """For how many years after capacity is set or raised this applies."""
    free_reasons: tuple[EndReason, ...] = ()
    """The endings that give rise to none. NOT_AT_FAULT also spares a reduction after a disaster."""
    free_if_equipment_stays: bool = False
    """Whether it is spared when the grid operator keeps the equipment in place."""
    counts_earlier_use: bool = False
    """Whether use of the same equipment before the contract began counts toward `within_years`."""


class Charges(Table):
    """The costs that can be passed on. Each can be charged only if the tariff has its rule."""

    construction: PassedOn | None = None
    construction_settlement: PassedOn | None = None
    """The difference between what was collected for construction and its final cost."""
    withdrawn_application: PassedOn | None = None
    """The costs of an application that was withdrawn or changed before supply began."""
    grid_settlement: GridSettlement | None = None
    damage: PassedOn | None = None


class UnsuitableCapacity(Rule):
    """適正契約の保持."""

    ends_after_days: Positive | None = None
    """The retailer may end the contract on this ground, this many days after its notice."""


class LoadFactor(Rule):
    """A bill's kWh over its hours and its contract power."""

    most_percent: Annotated[Decimal, Field(gt=0, le=100, decimal_places=2)]
    """A higher load factor is flagged."""


class Concerns(Table):
    """The matters that change no bill. Each is recorded or watched for only if the tariff has its rule."""

    unsuitable_capacity: UnsuitableCapacity | None = None
    uncured_suspension: Rule | None = None
    """A ground for termination, as are the next three."""
    seizure: Rule | None = None
    insolvency: Rule | None = None
    other_arrears: Rule | None = None
    """Arrears on another contract with the retailer, such as for gas."""
    lapsed_qualification: Rule | None = None
    arrears_reported: Rule | None = None
    """Arrears that are reported to other retailers."""
    start_delayed: Rule | None = None
    load_factor: LoadFactor | None = None
    late_deposit: Rule | None = None
    """A deposit that is no top-up, taken once supply has started."""
