"""Takes back the reminders, warnings and calls that events have overtaken before they went out."""

from collections.abc import Sequence

from db.arrears.ladders import ARRANGED
from db.collection.slips import PAID_AT_STORE_ON
from db.core.connection import Connection
from db.notices.notices import WAITING

_TO_CHASE = f"""invoices i JOIN open_items o ON (o.contract_id, o.invoice_id) = (i.contract_id, i.id)
    JOIN contracts c ON c.id = i.contract_id AND {PAID_AT_STORE_ON} IS NULL AND NOT {ARRANGED}"""


async def withdraw_outdated(conn: Connection, invoice_ids: Sequence[int]) -> None:
    """Withdraws the waiting letters that ask too much for these invoices, and takes back their steps, so
    that the ladder writes them again if anything is left to chase."""
    if not invoice_ids:
        return
    await conn.execute(
        f"""WITH withdrawn AS (
                UPDATE notices SET state = 'WITHDRAWN' WHERE id IN (
                    SELECT t.id FROM notices t JOIN customer_details d ON d.id = t.recipient_id
                    WHERE {WAITING} AND t.debt_ids && $1 AND t.debt_ids IS NOT NULL AND t.debt_yen > (
                        SELECT coalesce(sum(o.unpaid), 0) FROM {_TO_CHASE}
                        WHERE i.id = ANY(t.debt_ids) AND c.customer_id = d.customer_id)
                    FOR UPDATE OF t SKIP LOCKED)
                RETURNING contract_id, recipient_id, dated_on, debt_yen)
            UPDATE steps_taken s SET withdrawn = true
            FROM withdrawn w JOIN customer_details d ON d.id = w.recipient_id
            JOIN contracts c ON c.id = w.contract_id
            WHERE s.amount = w.debt_yen
                AND (s.customer_id, s.retailer, s.taken_on) = (d.customer_id, c.retailer, w.dated_on)""",
        invoice_ids,
    )
    await conn.execute(
        f"""UPDATE customer_notes SET state = 'DONE' WHERE state = 'OPEN' AND id IN (
                SELECT s.task_id FROM invoices paid JOIN contracts held ON held.id = paid.contract_id
                JOIN steps_taken s USING (customer_id, retailer)
                WHERE paid.id = ANY($1) AND s.task_id IS NOT NULL AND NOT EXISTS (SELECT FROM {_TO_CHASE}
                    WHERE (c.customer_id, c.retailer) = (s.customer_id, s.retailer)
                        AND o.due_on < s.taken_on))""",
        invoice_ids,
    )


async def withdraw_outdated_of(conn: Connection, contract_ids: Sequence[int]) -> None:
    """Does the same for all the unpaid invoices of these contracts."""
    rows = await conn.fetch("SELECT invoice_id FROM open_items WHERE contract_id = ANY($1)", contract_ids)
    await withdraw_outdated(conn, [row[0] for row in rows])
