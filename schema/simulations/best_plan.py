"""Plans side by side."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.months import Month
from resolvers.simulations import best_plan as resolve
from schema.kit import field, output, path
from schema.kit.declarations import UserError
from schema.tariffs.plans import EVERYONE, Line, Plan, Quote

OWN = Right.READ_CONTRACTS


@output(EVERYONE)
class _Offer:
    plan: Plan
    """In the version of the terms that was used."""
    needs_qualification: bool
    """Whether it takes one of `plan.qualifications` that the customer is not known to hold."""
    closed: bool
    """Whether it is closed to applications today."""
    other_use: bool
    """Whether it is for power (動力) where the plan compared with is for lighting (電灯), or the reverse."""


@output(EVERYONE)
class PlanQuote(_Offer):
    """One plan's charge for a period."""

    quote: Quote
    """As the `quote` query gives it."""
    deferred: Decimal
    """What the plan would leave for later bills, in yen. It is not in the quote's total."""
    without_half_hours: bool = path("quote.spread")
    """True where the plan goes by the half hour and the usage was spread evenly, so that it is a guess."""


@output(EVERYONE)
class LeftOutPlan:
    """A plan that belongs in a comparison, and could be the cheapest, but cannot be rated."""

    plan: Plan
    """The plan."""
    reason: UserError = field(resolve.reason)
    """Such as a missing index."""


@output(OWN)
class PlanCost(_Offer):
    """What a contract's periods would have cost on one plan, in yen."""

    current: bool
    """Whether the contract is on it."""
    by_period: list[Decimal]
    """The electricity charge of each of `billMonths`, with any instalments that it gives rise to."""
    charges: Decimal
    """Their sum."""
    without_half_hours: bool
    """True where the plan goes by the half hour and some usage was spread evenly, so that it is a guess."""
    switching_lines: list[Line]
    """The fees and surcharges for leaving the present plan, and another retailer's initial fee."""
    switching_cost: Decimal
    """Their sum."""
    total: Decimal
    """The charges and the switching cost."""


@output(OWN)
class PlanComparison:
    """A contract's last twelve periods on each plan's present terms, at their own months' index values."""

    bill_months: list[Month]
    """Oldest first; fewer than twelve where no more are recorded."""
    switch_on: date
    """The next reading day, for which the switching cost is worked out."""
    plans: list[PlanCost] = field(items=25)
    """The lowest total first."""
    left_out: list[LeftOutPlan] = field(items=25)
    """The plans that cannot be rated, or that the contract cannot move to."""


@output(None)
class BestPlanQueries:
    compare_plans: list[PlanQuote] = field(resolve.compare_plans, EVERYONE, cost=500, items=25)
    """Quotes every plan in force in the input plan's area that takes the same capacity in the same unit,
    cheapest first. It refuses as `quote` does; another plan that cannot be quoted is in `plansLeftOut`.
    Sample plans are included only when the input plan is one."""
    plans_left_out: list[LeftOutPlan] = field(resolve.plans_left_out, EVERYONE, cost=500, items=25)
    """The plans that `comparePlans` cannot quote for this input, and why."""
    compare_contract_plans: PlanComparison | None = field(resolve.compare_contract_plans, OWN, cost=25_000)
    """The same plans over a contract's last twelve periods, with the cost of leaving. It changes nothing."""
