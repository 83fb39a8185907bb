"""Which mandates are pending, and who holds each mandate number (口座振替顧客番号)."""

from collections.abc import Sequence

from db.core.connection import Connection, lock
from db.core.repository import where
from domain.collection.payment_details import PaymentDetails

PENDING = where(
    """t.closed_on IS NULL
        AND t.id IN (SELECT contract_id FROM payment_details WHERE is_current AND mandate_pending)"""
)
"""Selects the open contracts whose mandate waits for the bank."""


async def holders(conn: Connection, numbers: Sequence[str]) -> dict[tuple[str, str], int]:
    """Returns the customer's id by retailer and number, and lets nobody else take a number meanwhile."""
    if not numbers:
        return {}
    await lock(conn, "mandate numbers")
    sql = """SELECT c.retailer, d.mandate_number, c.customer_id FROM payment_details d
        JOIN contracts c ON c.id = d.contract_id WHERE d.is_current AND d.mandate_number = ANY($1)"""
    return {(row[0], row[1]): row[2] for row in await conn.fetch(sql, numbers)}


async def contracts_ever_with(conn: Connection, numbers: Sequence[str]) -> list[int]:
    sql = "SELECT DISTINCT contract_id FROM payment_details WHERE mandate_number = ANY($1)"
    return [row[0] for row in await conn.fetch(sql, numbers)]


async def last_debited_as(conn: Connection, details: PaymentDetails) -> int | None:
    """Returns the number under which a contract without a mandate number has debited its present account."""
    number: int | None = await conn.fetchval(
        """SELECT coalesce(t.spare_number, t.contract_id) FROM batch_items t
            JOIN payment_details e ON e.id = t.details_id
        WHERE t.contract_id = $1 AND t.state = 'PAID' AND e.method = 'DIRECT_DEBIT'
            AND e.mandate_number IS NULL AND (e.bank_code, e.branch_code, e.account_number) = ($2, $3, $4)
        ORDER BY t.batch_id DESC LIMIT 1""",
        *(details.contract_id, details.bank_code, details.branch_code, details.account_number),
    )
    return number
