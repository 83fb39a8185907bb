"""Collection agents and their payouts."""

from db.accounting.agents import AGENT_PAYOUTS, AGENTS, UNRECORDED
from db.collection.transfers import TRANSFERS
from domain.accounting.agents import AgentStanding, CheckedPayout, CollectionAgent
from domain.periods import check_range
from resolvers.core.context import Info
from resolvers.core.readers import linked, paged
from services.accounting import agents as service

agent_made, payout_made = linked(AGENTS, "id"), linked(AGENT_PAYOUTS, "id")
transfer, unrecorded = linked(TRANSFERS, "transfer_id"), paged(TRANSFERS, condition=UNRECORDED)


async def agents(info: Info) -> list[CollectionAgent]:
    return await info.context.read(AGENTS.find, info.context.scope)


async def standing(root: CollectionAgent, info: Info) -> AgentStanding:
    return await info.context.read(service.standing_of, root)


def payouts(root: AgentStanding, latest: int = 20) -> list[CheckedPayout]:
    check_range(latest, "latest", 0, 1_000)
    return [one for at, one in enumerate(root.payouts) if at < latest or not one.agrees]
