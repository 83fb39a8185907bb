"""The sums past which households want to be told where their bill is heading."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from db.core.connection import Connection

_IN_FORCE = "FROM bill_alerts a JOIN contracts c ON (c.id, c.customer_id) = (a.contract_id, a.customer_id)"


class BillAlert(NamedTuple):
    amount: int
    told_for: date | None  # The start of the last period that a notice was sent for.


async def of_contracts(conn: Connection, contract_ids: Sequence[int]) -> dict[int, BillAlert]:
    rows = await conn.fetch(f"SELECT c.id, amount, told_for {_IN_FORCE} WHERE c.id = ANY($1)", contract_ids)
    return {row[0]: BillAlert(row[1], row[2]) for row in rows}


async def watched(conn: Connection, today: date) -> list[int]:
    """Returns the supplied contracts that have an alert."""
    sql = f"""SELECT c.id {_IN_FORCE}
        WHERE c.supply_start <= $1 AND $1 < coalesce(c.supply_end, 'infinity') ORDER BY c.id"""
    return [row[0] for row in await conn.fetch(sql, today)]


async def save(conn: Connection, contract_id: int, customer_id: int, amount: int) -> None:
    """Stores a sum. Another sum than before can cause another notice in the same period."""
    sql = """INSERT INTO bill_alerts AS t VALUES ($1, $2, $3) ON CONFLICT (contract_id)
        DO UPDATE SET customer_id = $2, amount = $3, told_for = NULL
        WHERE (t.customer_id, t.amount) <> ($2, $3)"""
    await conn.execute(sql, contract_id, customer_id, amount)


async def remove(conn: Connection, contract_id: int) -> None:
    await conn.execute("DELETE FROM bill_alerts WHERE contract_id = $1", contract_id)


async def told(conn: Connection, contract_id: int, period_start: date) -> None:
    await conn.execute(
        "UPDATE bill_alerts SET told_for = $2 WHERE contract_id = $1", contract_id, period_start
    )
