"""Dated facts about contracts."""

from collections.abc import Sequence
from datetime import date

from db.core.connection import Connection
from db.core.records import grouped
from db.core.repository import OF_CONTRACT, STAFF_ONLY, Order, Repository, where
from domain.access.rights import EVERYTHING
from domain.contracts.facts import Fact, FactKind
from domain.ids import Kind

FACTS = Repository(Fact, Kind.FACT, "contract_facts", OF_CONTRACT)


async def standing(conn: Connection, contract_ids: Sequence[int]) -> dict[int, list[Fact]]:
    """Returns the facts that are not withdrawn, ended or not, by contract in order of first day."""
    own = where("t.contract_id = ANY(?) AND t.withdrawn_on IS NULL", contract_ids)
    return grouped(await FACTS.find(conn, EVERYTHING, own, Order("t.first_day")), lambda f: f.contract_id)


async def standing_of(conn: Connection, contract_id: int) -> list[Fact]:
    return (await standing(conn, [contract_id])).get(contract_id, [])


async def add(conn: Connection, fact: Fact) -> Fact:
    """Adds a fact, and returns it with its id."""
    return fact._replace(id=await FACTS.insert_one(conn, fact))


async def save(conn: Connection, fact: Fact) -> None:
    """Writes a fact's ending or withdrawal."""
    await FACTS.update(conn, [fact], "end_day", "withdrawn_on")


async def negotiated(conn: Connection, retailer: str, since: date) -> dict[int, list[Fact]]:
    """Returns the negotiated prices of contracts supplied from that day on, by contract in order of first
    day. Those for a plan that the contract had left by then are left out."""
    own = where(
        """t.kind = 'NEGOTIATED_PRICES' AND t.withdrawn_on IS NULL AND EXISTS (
            SELECT FROM contracts k WHERE k.id = t.contract_id AND k.retailer = ?
                AND coalesce(k.supply_end > ?, true) AND (k.plan = t.figures ->> 'plan' OR EXISTS (
                    SELECT FROM contract_changes n WHERE n.contract_id = k.id AND n.withdrawn_on IS NULL
                        AND coalesce(n.applied_on > ?, true))))""",
        retailer,
        since,
        since,
    )
    return grouped(await FACTS.find(conn, EVERYTHING, own, Order("t.first_day")), lambda f: f.contract_id)


CONCERNS = Repository(Fact, Kind.FACT, "contract_facts", STAFF_ONLY)
IS_CONCERN = where("t.kind = ?", FactKind.CONCERN)
