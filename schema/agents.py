"""Money in transit: what card processors and collection agents owe, and their payouts."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.accounting.agents import ReceiptRoute
from domain.ids import Kind
from resolvers import agents as resolve
from schema.collection.transfers import Transfer
from schema.kit import Connection, Payload, field, mutation, output
from services.accounting import agents

STAFF = Right.READ_BACK_OFFICE


@output(STAFF, Kind.AGENT_PAYOUT)
class AgentPayout:
    """Money that an agent handed over, with the fees that it kept. Amounts are in yen."""

    paid_on: date
    """The day on which it reached the bank."""
    through: date
    """The last day of the receipts that it is for."""
    amount: Decimal
    """What reached the bank."""
    fee: Decimal
    """The taxed fees, with their tax."""
    exempt_fee: Decimal
    """The fees that bear no tax."""
    booked_before: Decimal
    """The receipts in it that had been posted straight to the bank."""
    cleared: Decimal
    """What it takes off the agent's debt: amount + fee + exemptFee - bookedBefore."""
    transfer: Transfer | None = field(resolve.transfer)
    """Its row on a bank statement. Null if it was entered by hand."""
    entered_on: date
    """The day of its postings."""
    reversed_on: date | None
    """Null while it stands."""


@output(STAFF)
class CheckedPayout:
    """A payout, compared with the receipts since the payout before it."""

    payout: AgentPayout
    """The payout."""
    difference: Decimal
    """What it cleared, less those receipts. Payouts that run through the same day share one difference."""
    agrees: bool
    """Whether there is no difference, or another payout has made it good."""


@output(STAFF)
class AgentStanding:
    """What an agent holds."""

    owed: Decimal
    """Its receipts, less reversals, refunds and what its payouts cleared."""
    oldest_unpaid_on: date | None
    """The first day with receipts that no payout is for."""
    payouts: list[CheckedPayout] = field(resolve.payouts, items=20)
    """The `latest` payouts that stand, and every earlier one that disagrees."""


@output(STAFF, Kind.COLLECTION_AGENT)
class CollectionAgent:
    """A card processor or a collection agent (収納代行), which holds receipts until it pays them out."""

    name: str
    """Also its sub-account in the journal."""
    retailer: str | None
    """Null if it serves every retailer that has no agent of its own."""
    routes: list[ReceiptRoute]
    """The receipts that go to it now."""
    since: date
    """The day on which it was first set."""
    standing: AgentStanding = field(resolve.standing, cost=1_000)
    """What it owes, and how its payouts compare."""


@output(STAFF)
class CollectionAgentPayload(Payload):
    """The result of setting an agent."""

    agent: CollectionAgent | None = field(resolve.agent_made)
    """Null if it was refused."""


@output(STAFF)
class AgentPayoutPayload(Payload):
    """The result of recording or reversing a payout."""

    payout: AgentPayout | None = field(resolve.payout_made)
    """Null if it was refused."""


@output(None)
class AgentQueries:
    collection_agents: list[CollectionAgent] = field(resolve.agents, STAFF, items=5)
    """The agents that staff have set. Without any, every receipt is posted straight to the bank."""
    unrecorded_payouts: Connection[Transfer] = field(resolve.unrecorded, STAFF)
    """The statement rows since the first agent was set that look like payouts and are not recorded."""


@output(None)
class AgentMutations:
    set_collection_agent: CollectionAgentPayload = mutation(agents.set_collection_agent)
    record_agent_payout: AgentPayoutPayload = mutation(agents.record_agent_payout)
    reverse_agent_payout: AgentPayoutPayload = mutation(agents.reverse_agent_payout)
