"""What a what-if found."""

from decimal import Decimal

from domain.access.rights import Right
from domain.months import Month
from resolvers.contracts import contracts
from resolvers.simulations import what_ifs
from schema import refs
from schema.kit import Connection, field, output

STAFF = Right.READ_BACK_OFFICE


@output(STAFF)
class Revenue:
    """Electricity charges in yen, with tax and without fees. Instalments count in their usage's month."""

    bills: int
    """How many were rated."""
    before: Decimal
    """As billed."""
    after: Decimal
    """Under the what-if's tariff and prices."""
    difference: Decimal
    """Positive for a rise."""


@output(STAFF)
class MonthRevenue(Revenue):
    """The revenue of one bill month."""

    month: Month
    """The bill month."""


@output(STAFF)
class PlanRevenue(Revenue):
    """The revenue of one plan."""

    plan: str
    """Its code."""


@output(STAFF)
class ContractRevenue(Revenue):
    """The revenue of one contract, over all the months."""

    contract: refs.Contract = field(contracts.contract_of)
    """The contract."""
    plan: str
    """The code of its latest bill's plan."""


@output(STAFF)
class ChangeBand:
    """The contracts whose charges change by about as much."""

    from_percent: int | None
    """Included; null for the deepest falls."""
    to_percent: int | None
    """Not included; null for the steepest rises."""
    contracts: int
    """How many."""


@output(STAFF)
class WhatIf:
    """Issued bills beside what they would have been. One that cannot be rated is a problem of the job, and
    is in no sum. `/jobs/ID/changes.csv` has every contract that changes."""

    revenue: Revenue
    """Of all the bills."""
    months: list[MonthRevenue]
    """In order."""
    plans: list[PlanRevenue]
    """The largest change first."""
    unchanged: int
    """The contracts that would pay the same."""
    spread: list[ChangeBand]
    """The other contracts, from the deepest falls to the steepest rises."""
    without_half_hours: int
    """The bills priced by the half hour whose usage had to be spread evenly, so that they are guesses."""
    hardest_hit: Connection[ContractRevenue] = field(what_ifs.hardest_hit)
    """The contracts that would pay more, the largest rise in yen first. They are kept for 30 days."""
    largest_falls: Connection[ContractRevenue] = field(what_ifs.largest_falls)
    """Likewise those that would pay less, the largest fall first."""
