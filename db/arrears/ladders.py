"""Ladders, the steps taken on them, and the arrangements that pause them."""

from collections.abc import Callable, Sequence

from db.core.connection import Connection
from db.core.repository import STAFF_ONLY, Repository, where
from domain.access.rights import EVERYTHING
from domain.arrears.arrangements import Arrangement
from domain.arrears.ladder import Ladder, Step, StepTaken
from domain.ids import Kind

LADDERS = Repository(Ladder, Kind.LADDER, "ladders", STAFF_ONLY)
STEPS_TAKEN = Repository(StepTaken, None, "steps_taken", STAFF_ONLY)
ARRANGEMENTS = Repository(Arrangement, Kind.ARRANGEMENT, "arrangements", STAFF_ONLY)

IN_FORCE = where("t.id IN (SELECT max(id) FROM ladders GROUP BY retailer)")
ACTIVE = where("t.state = 'ACTIVE'")
_COVERED = """SELECT h.id, unnest(a.places) FROM arrangements a JOIN contracts h USING (customer_id, retailer)
    WHERE a.state = 'ACTIVE'"""
ARRANGED = f"((i.contract_id, i.place) IN ({_COVERED}))"
"""SQL for whether an active arrangement covers the invoice `i`."""
_WITH_CUSTOMER = (
    """arrangements a JOIN invoices covered ON covered.id = ANY(a.places) AND a.kind <> 'COLLECTOR'"""
)


async def put_off(conn: Connection, contract_ids: Sequence[int]) -> set[int]:
    """Returns the places of the invoices whose reminder and deposit offset wait for an arrangement.

    They include a covered contract's later bills, since what is paid for those goes to the oldest debt.
    """
    sql = f"""SELECT i.place FROM {_WITH_CUSTOMER}
        JOIN contracts c ON (c.id, c.customer_id) = (covered.contract_id, a.customer_id)
        JOIN open_items o ON o.contract_id = c.id JOIN invoices i ON i.id = o.invoice_id
        WHERE a.state = 'ACTIVE' AND c.id = ANY($1)"""
    return {row[0] for row in await conn.fetch(sql, contract_ids)}


async def ever_put_off(conn: Connection, places: Sequence[int]) -> set[int]:
    """Returns those of some accounts' places that have waited in that way. An arrangement that staff ended
    does not count, since it may have been a mistake."""
    sql = f"""SELECT i.place FROM {_WITH_CUSTOMER} JOIN invoices i ON i.contract_id = covered.contract_id
        WHERE a.places && $1 AND a.state <> 'ENDED' AND (i.place = covered.id
            OR i.due_on >= a.made_on AND i.due_on < coalesce(a.ended_on, 'infinity'))"""
    return {row[0] for row in await conn.fetch(sql, places)}.intersection(places)


async def steps_by_retailer(conn: Connection) -> Callable[[str], list[Step]]:
    """Returns a function that gives a retailer's steps: its own, or else the common ones."""
    found = {one.retailer: one.steps for one in await LADDERS.find(conn, EVERYTHING, IN_FORCE)}
    return lambda retailer: found.get(retailer, found.get(None, []))
