"""The checks on applications, changes and endings."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.tariffs.check_rules import Outcome
from resolvers.contracts import checks as resolve
from schema.kit import field, output
from schema.kit.declarations import UserError


@output(Right.READ_CONTRACTS)
class Finding:
    """A check that a request fails."""

    outcome: Outcome
    """What that means for the request."""
    problem: UserError = field(resolve.problem)
    """As the mutation, or the exception queue, would put it."""


@output(Right.READ_CONTRACTS)
class Verdict:
    """What would become of a request if it were submitted now."""

    accepted: bool
    """Whether it would go ahead as it is, with any `overrideReason` that it has."""
    outcome: Outcome | None
    """The outcome of the gravest finding; null if there is none."""
    findings: list[Finding] = field(items=3)
    """Gravest first. Input that cannot be checked further gives one refusal alone."""
    effective_on: date | None
    """The day on which supply would start, the change apply, or supply end; null if that is not known."""
    capacity: Decimal | None
    """The capacity that an application or change comes to, such as that of its breaker."""
    complete: bool
    """False for a partner or customer: it looked only at their own contracts, and submitting looks at all."""


@output(Right.READ_BACK_OFFICE)
class Override:
    """A check that an operator set aside."""

    cause: str
    """The check's key, such as over_site_limit."""
    clause: str
    """The clause behind it."""
    message: str = field(resolve.override_message)
    """What it found."""
    reason: str
    """Why it was set aside."""
    given_by: str
    """Who did so."""
    given_on: date
    """When."""


@output(None)
class CheckQueries:
    application_check: Verdict = field(resolve.application_check, Right.SIGN_UP, cost=500)
    """What `createContract` would say. It changes nothing."""
    change_check: Verdict = field(resolve.change_check, Right.MANAGE_CONTRACTS, cost=500)
    """What `changeContract` would say. It changes nothing."""
    termination_check: Verdict = field(resolve.termination_check, Right.MANAGE_CONTRACTS, cost=500)
    """What `terminateContract` would say. It changes nothing."""
