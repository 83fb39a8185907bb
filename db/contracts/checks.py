"""Overrides and endings, and what the checks read about other contracts."""

from collections.abc import Sequence
from datetime import date

from db.contracts.contracts import CONTRACTS
from db.core.connection import Connection
from db.core.records import records
from db.core.repository import STAFF_ONLY, Repository, where
from domain.access.rights import Scope
from domain.contracts.checks import Override
from domain.contracts.contract import Contract
from domain.contracts.end_reasons import EndReason
from domain.contracts.endings import Ending

OVERRIDES = Repository(Override, None, "overrides", STAFF_ONLY)

_ENDING = ", ".join(("asked_for", *Ending._fields[1:]))


async def save_ending(conn: Connection, contract_id: int, ending: Ending) -> None:
    await conn.execute("DELETE FROM endings WHERE contract_id = $1", contract_id)
    sql = f"INSERT INTO endings (contract_id, {_ENDING}) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)"
    await conn.execute(sql, contract_id, *ending)


async def ending_of(conn: Connection, contract_id: int) -> Ending | None:
    rows = await conn.fetch(f"SELECT {_ENDING} FROM endings WHERE contract_id = $1", contract_id)
    return next(iter(records(Ending, rows)), None)


async def at_sites(conn: Connection, scope: Scope, sites: Sequence[str]) -> list[Contract]:
    return await CONTRACTS.find(conn, scope, where("t.site = ANY(?)", sites))


async def overdue_of(
    conn: Connection, scope: Scope, customer_ids: Sequence[int], today: date
) -> list[Contract]:
    overdue = "EXISTS (SELECT FROM open_items i WHERE i.contract_id = t.id AND i.due_on < ?)"
    return await CONTRACTS.find(
        conn, scope, where("t.customer_id = ANY(?)", customer_ids).also(overdue, today)
    )


async def left_for_other_terms(conn: Connection, scope: Scope, customer_ids: Sequence[int]) -> list[Contract]:
    left = where("t.customer_id = ANY(?)", customer_ids).equal(end_reason=EndReason.OTHER_TERMS)
    return await CONTRACTS.find(conn, scope, left)
