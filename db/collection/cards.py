"""Cards saved at Stripe, their charges, and their refunds and chargebacks."""

from datetime import date

from db.core.connection import Connection
from db.core.repository import OF_CONTRACT, STAFF_ONLY, Repository, Where, where
from domain.collection.cards import CardCharge, CardReturn, SavedCard
from domain.ids import Kind

_IN_USE = """EXISTS (SELECT FROM payment_details d
    WHERE d.contract_id = t.contract_id AND d.is_current AND d.method = 'CARD' AND d.card_token = t.token)"""

SAVED_CARDS = Repository(SavedCard, Kind.SAVED_CARD, "saved_cards", OF_CONTRACT, in_use=_IN_USE)
CHARGES = Repository(CardCharge, None, "card_charges", STAFF_ONLY)
RETURNS = Repository(CardReturn, Kind.CARD_RETURN, "card_returns", STAFF_ONLY)

OF_PRESENT_HOLDER = where("t.customer_id = (SELECT customer_id FROM contracts WHERE id = t.contract_id)")

EVER_IN_FORCE = where(
    """NOT EXISTS (SELECT FROM batch_items i JOIN batches b ON b.id = i.batch_id
        WHERE (i.contract_id, i.details_id) = (t.contract_id, t.id) AND b.on_request)"""
)
"""Selects the versions of payment details other than those made for one payment."""


async def add_for_one_payment(conn: Connection, contract_id: int, token: str, today: date) -> int:
    """Stores a card as a version of the payment details that is never current, and returns its id."""
    sql = """INSERT INTO payment_details (contract_id, method, card_token, since, is_current)
        VALUES ($1, 'CARD', $2, $3, false) RETURNING id"""
    return int(await conn.fetchval(sql, contract_id, token, today))


def expiring(by: date) -> Where:
    """Selects the cards of open contracts that expire by a day, and have not been flagged for it."""
    return where(
        f"""NOT t.expiry_flagged AND t.expires_on <= ? AND {_IN_USE}
            AND (SELECT closed_on IS NULL FROM contracts WHERE id = t.contract_id)""",
        by,
    )


async def any_charge(conn: Connection, batch_id: int) -> bool:
    sql = "SELECT EXISTS (SELECT FROM batch_items JOIN card_charges USING (id) WHERE batch_id = $1)"
    return bool(await conn.fetchval(sql, batch_id))


async def refundable(conn: Connection, contract_id: int) -> dict[int, int]:
    """Returns what has not gone back yet of each charge to the present holder's cards, newest first."""
    rows = await conn.fetch(
        """SELECT i.id, i.amount - (SELECT coalesce(sum(amount), 0)::bigint FROM card_returns
                WHERE charge_id = i.id AND state <> 'UNDONE')
            FROM batch_items i JOIN card_charges USING (id) JOIN payment_details d ON d.id = i.details_id
            WHERE i.contract_id = $1 AND i.state = 'PAID' AND d.former_holder_id IS NULL
            ORDER BY i.id DESC""",
        contract_id,
    )
    return {row[0]: row[1] for row in rows}


async def pass_on(conn: Connection, token: str, old_id: int, new_id: int) -> None:
    """Lists a card under a mover's new contract, so that its expiry is still watched."""
    sql = "UPDATE saved_cards SET contract_id = $3 WHERE token = $1 AND contract_id = $2"
    await conn.execute(sql, token, old_id, new_id)
