"""Contracts, their plan changes, and their payment details."""

from collections.abc import Mapping, Sequence
from datetime import date

from db.core.connection import Connection
from db.core.records import grouped, rows_of
from db.core.repository import OF_CONTRACT, Order, Owners, Repository, where
from db.metering import expected_readings
from domain.access.rights import EVERYTHING, Scope
from domain.collection.payment_details import PaymentDetails, PaymentInstrument
from domain.contracts.contract import Contract, PlanChange
from domain.ids import Kind

CONTRACTS = Repository(
    Contract,
    Kind.CONTRACT,
    "contracts",
    Owners("t.partner = ?", "t.customer_id = ?"),
    recipient_id="(SELECT details_id FROM customers WHERE id = t.customer_id)",
)
BY_SUPPLY_POINT, BY_SUPPLY_START = Order("t.supply_point", str), Order("t.supply_start", date)
CHANGES = Repository(PlanChange, Kind.CHANGE, "contract_changes", OF_CONTRACT)
PAYMENT_DETAILS = Repository(PaymentDetails, None, "payment_details", OF_CONTRACT)


async def locked(conn: Connection, ids: Sequence[int]) -> list[Contract]:
    """Locks contracts in order of id. All work on a contract's periods and money takes this lock first."""
    return await CONTRACTS.find(conn, EVERYTHING, where("t.id = ANY(?)", ids), lock=True)


async def at_points(
    conn: Connection, supply_points: Sequence[str], *, lock: bool, scope: Scope = EVERYTHING
) -> dict[str, list[Contract]]:
    found = await CONTRACTS.find(conn, scope, where("t.supply_point = ANY(?)", supply_points), lock=lock)
    return grouped(found, lambda contract: contract.supply_point)


async def save(conn: Connection, contracts: Sequence[Contract], *columns: str) -> None:
    """Writes the named fields of each contract."""
    await CONTRACTS.update(conn, contracts, *columns)
    if "supply_end" in columns:
        await expected_readings.refresh(conn, [contract.id for contract in contracts])


async def save_attended(conn: Connection, contracts: Sequence[Contract]) -> None:
    """Writes what the daily job changes, in one statement, so that the running sums are added to once."""
    if contracts:
        await conn.execute(
            """UPDATE contracts t SET plan = n.plan, capacity = n.capacity,
                   attended_on = n.done, attend_on = n.due
               FROM unnest($1::bigint[], $2::text[], $3::numeric[], $4::date[], $5::date[])
                   n(id, plan, capacity, done, due) WHERE t.id = n.id""",
            *zip(*rows_of(contracts, ("id", "plan", "capacity", "attended_on", "attend_on")), strict=True),
        )


async def changes_of(conn: Connection, contract_ids: Sequence[int]) -> dict[int, list[PlanChange]]:
    standing = where("t.contract_id = ANY(?) AND t.withdrawn_on IS NULL", contract_ids)
    return grouped(
        await CHANGES.find(conn, EVERYTHING, standing, Order("t.asked_on")), lambda c: c.contract_id
    )


async def changes_of_one(conn: Connection, contract_id: int) -> list[PlanChange]:
    return (await changes_of(conn, [contract_id])).get(contract_id, [])


async def save_changes(conn: Connection, changes: Sequence[PlanChange]) -> None:
    await CHANGES.update(conn, changes, "applied_on", "withdrawn_on", "awaits_grid", "grid_completed_on")


async def payment_details_of(conn: Connection, contract_ids: Sequence[int]) -> dict[int, PaymentDetails]:
    current = where("t.contract_id = ANY(?) AND t.is_current", contract_ids)
    return {details.contract_id: details for details in await PAYMENT_DETAILS.find(conn, EVERYTHING, current)}


async def add_instruments(conn: Connection, instrument: Mapping[int, PaymentInstrument], today: date) -> None:
    await PAYMENT_DETAILS.insert(conn, (one.as_details(key, today) for key, one in instrument.items()))


async def replace_instrument(
    conn: Connection, contract_id: int, instrument: PaymentInstrument, today: date
) -> None:
    await conn.execute("UPDATE payment_details SET is_current = false WHERE contract_id = $1", contract_id)
    await conn.execute(
        "UPDATE contracts SET payment_method = $2 WHERE id = $1", contract_id, instrument.method
    )
    await add_instruments(conn, {contract_id: instrument}, today)


async def leave_instruments_behind(conn: Connection, contract: Contract, today: date) -> None:
    """Marks the payment details so far as the outgoing holder's, when a contract changes hands."""
    sql = """UPDATE payment_details SET former_holder_id = $2, handed_over_on = $3
        WHERE contract_id = $1 AND former_holder_id IS NULL"""
    await conn.execute(sql, contract.id, contract.customer_id, today)


async def payer_codes(conn: Connection, codes: Sequence[str]) -> dict[str, int]:
    """Returns the id of the contract that each payer code belongs to."""
    sql = "SELECT payer_code, contract_id FROM payment_details WHERE is_current AND payer_code = ANY($1)"
    return {row[0]: row[1] for row in await conn.fetch(sql, codes)} if codes else {}


async def payer_codes_of(conn: Connection, contract_ids: Sequence[int]) -> dict[int, str]:
    """Returns the payer code of each contract that has one."""
    sql = """SELECT contract_id, payer_code FROM payment_details
        WHERE contract_id = ANY($1) AND is_current AND payer_code IS NOT NULL"""
    return {row[0]: row[1] for row in await conn.fetch(sql, contract_ids)}


async def due_for_daily_job(conn: Connection, today: date) -> list[int]:
    """Returns the contracts with something due. It reads three indexes, so a quiet day is cheap."""
    ids: list[int] | None = await conn.fetchval(
        """SELECT array_agg(id ORDER BY id) FROM (
               SELECT id FROM contracts WHERE attend_on <= $1
               UNION SELECT contract_id FROM open_items WHERE act_on <= $1 AND batch_id IS NULL
               UNION SELECT contract_id FROM held_deposits WHERE return_on <= $1) due""",
        today,
    )
    return ids or []
