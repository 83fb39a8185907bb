"""Collection agents, what they have received, and their payouts."""

from datetime import date

from db.core.connection import Connection
from db.core.repository import STAFF_ONLY, Repository, where
from domain.access.rights import EVERYTHING
from domain.accounting.agents import AgentPayout, CollectionAgent
from domain.collection.statements import LEFT_OUT, EntryKind
from domain.ids import Kind

AGENTS = Repository(CollectionAgent, Kind.COLLECTION_AGENT, "collection_agents", STAFF_ONLY)
AGENT_PAYOUTS = Repository(AgentPayout, Kind.AGENT_PAYOUT, "agent_payouts", STAFF_ONLY)
STANDING = where("t.reversed_on IS NULL")
UNRECORDED = where(
    """t.state = 'EXCLUDED' AND t.reason = ? AND t.paid_on >= (SELECT min(since) FROM collection_agents)
    AND NOT EXISTS (SELECT FROM agent_payouts p WHERE p.reversed_on IS NULL
        AND (p.transfer_id = t.id
            OR p.transfer_id IS NULL AND (p.paid_on, p.amount) = (t.paid_on, t.amount)))""",
    LEFT_OUT[EntryKind.PAYOUT],
)
"""The statement rows that look like payouts, and have not been recorded as any."""


async def every(conn: Connection) -> list[CollectionAgent]:
    return await AGENTS.find(conn, EVERYTHING)


async def receipts(conn: Connection, agent_id: int) -> dict[date, int]:
    """Returns what an agent received on each day, less what it gave back.

    Money that is entered again after a reversal, as when a dispute is won, keeps its first day for the sake
    of interest. For the agent it moves on the day of entry.
    """
    rows = await conn.fetch(
        """SELECT day, sum(yen)::bigint FROM (
               SELECT day, amount FROM tallies WHERE name = 'agent/' || $1::bigint
               UNION ALL SELECT v.* FROM (
                   SELECT DISTINCT again.id, again.paid_on, again.posted_on, again.amount
                   FROM payments r JOIN payments first ON first.id = r.reverses_id
                   CROSS JOIN LATERAL (SELECT * FROM payments
                       WHERE contract_id = r.contract_id AND id > r.id AND reverses_id IS NULL
                           AND (agent_id, paid_on) = (r.agent_id, first.paid_on) OFFSET 0) again
                   WHERE r.agent_id = $1) p, LATERAL (VALUES (paid_on, -amount), (posted_on, amount)) v
           ) moved(day, yen) GROUP BY 1""",
        agent_id,
    )
    return {row[0]: row[1] for row in rows}
