"""Convenience-store slips."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from resolvers.collection import slips as resolve
from schema import refs
from schema.kit import Payload, field, mutation, output
from services.collection import slips


@output(Right.READ_CONTRACTS)
class Slip:
    """A slip (払込票) for what is unpaid of an invoice. `/slips/INVOICE_ID.pdf` prints it."""

    barcode: str
    """The 44 digits of its GS1-128 barcode."""
    amount: Decimal
    """In yen."""
    last_day: date
    """The last day on which a store takes it."""
    reissued: int
    """How many times it has been reissued."""
    needs_stamp: bool
    """Whether the receipt needs a revenue stamp."""


@output(Right.READ_BACK_OFFICE)
class SlipAgent:
    """A retailer's codes and limits with its agent for convenience stores."""

    retailer: str
    """Whose it is."""
    maker_code: str
    """The agent's own code."""
    company_code: str
    """The code that the agent gave the retailer."""
    days_valid: int
    """How long after the due date, or after a later day of issue, stores take a slip."""
    most_yen: Decimal
    """The most that a slip can be for."""
    stamp_from: Decimal
    """The yen without tax from which a revenue stamp is needed."""
    printed_by_agent: bool
    """Whether the agent prints and posts the slips. If not, they go in the print run and with letters."""


@output(Right.READ_BACK_OFFICE)
class SlipPayload(Payload):
    """The result of issuing a slip."""

    invoice: refs.Invoice | None = field(resolve.invoice_made)
    """Its `slip` is the new one. Null if it was refused."""


@output(None)
class SlipQueries:
    slip_agents: list[SlipAgent] = field(resolve.agents, Right.READ_BACK_OFFICE, items=5)
    """The agents that have been set. A sandbox uses sample codes for the other retailers."""


@output(None)
class SlipMutations:
    set_slip_agent: Payload = mutation(slips.set_slip_agent)
    issue_slip: SlipPayload = mutation(slips.issue_slip)
