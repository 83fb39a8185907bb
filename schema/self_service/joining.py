"""Comparing plans for a home, and applying for one."""

from domain.access.rights import Right
from domain.months import Month
from resolvers.self_service import visitors
from schema.applications import ApplicationPayload
from schema.kit import field, mutation, output
from schema.simulations.best_plan import PlanQuote
from services.self_service import joining

EVERYONE = Right.READ_PLANS


@output(EVERYONE)
class Offers:
    """The plans that a home could take."""

    place: str
    """The start of the address that the postal code stands for."""
    area: str
    """The grid area that the plans are for."""
    other_areas: list[str]
    """The areas that serve other parts of the same prefecture."""
    bill_month: Month
    """The month whose prices are estimated."""
    plans: list[PlanQuote] = field(items=25)
    """Cheapest first. Only open lighting plans that come in that size, of retailers that have an issuer."""


@output(None)
class JoiningQueries:
    offers: Offers | None = field(visitors.offers, EVERYONE, cost=2_000)
    """Estimates a month's bill on each plan that a home could take, with the latest index values."""


@output(None)
class JoiningMutations:
    apply_for_supply: ApplicationPayload = mutation(joining.apply_for_supply)
