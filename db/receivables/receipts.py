"""The money that a contract's present holder has paid, and the invoices addressed to them."""

from datetime import date
from typing import NamedTuple

from db.billing.invoices import ANY_CANCELLED
from db.core.connection import Connection
from db.core.repository import OF_CONTRACT, Order, Repository, Where, where
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Kind


class Receipt(NamedTuple):
    id: int  # The payment's.
    contract_id: int
    paid_on: date
    amount: int  # Without what was refunded or became a deposit.
    method: PaymentMethod | None  # None unless a batch collected it.


# A collected payment is of whoever gave the account or card. Any other is the present holder's if it was
# made after the day on which the name was last changed.
RECEIPTS = Repository(
    Receipt,
    Kind.PAYMENT,
    f"""(SELECT p.id, p.contract_id, p.paid_on, kept.amount, d.method
        FROM payments p JOIN contracts c ON c.id = p.contract_id
        LEFT JOIN batch_items i ON i.contract_id = p.contract_id
            AND '{Kind.BATCH}_' || i.batch_id = split_part(p.note, ' ', 2)
        LEFT JOIN payment_details d ON d.id = i.details_id,
        LATERAL (SELECT (p.amount - coalesce(sum(amount), 0))::bigint AS amount FROM applications
            WHERE payment_id = p.id AND invoice_id IS NULL) kept
        WHERE p.kind = 'PAYMENT' AND p.amount > 0 AND kept.amount > 0 AND p.reverses_id IS NULL
          AND NOT EXISTS (SELECT FROM payments r WHERE r.reverses_id = p.id)
          AND CASE WHEN d.id IS NOT NULL THEN coalesce(d.former_holder_id, c.customer_id) = c.customer_id
            ELSE NOT EXISTS (SELECT FROM contract_facts f WHERE f.contract_id = c.id
                AND f.kind = 'NAME_CHANGE' AND f.withdrawn_on IS NULL AND f.recorded_on >= p.paid_on) END)""",
    OF_CONTRACT,
)
BY_DAY = Order("t.paid_on", date)


def billed_to(customer_id: int, contract_id: int, year: int) -> Where:
    """Selects the standing invoices to a customer, by bill month or else by the day of issue."""
    return where(
        f"""t.contract_id = ? AND t.kind NOT IN ('CREDIT_NOTE', 'OPENING_BALANCE') AND NOT ({ANY_CANCELLED})
            AND extract(year FROM coalesce(t.bill_month, t.issued_on))::int = ?
            AND t.recipient_id IN (SELECT id FROM customer_details WHERE customer_id = ?)""",
        *(contract_id, year, customer_id),
    )


async def applied(conn: Connection, payment_id: int) -> dict[int, int]:
    """Returns, by invoice, the yen of a payment that stand against it."""
    sql = """SELECT invoice_id, sum(amount)::bigint FROM applications
        WHERE payment_id = $1 AND invoice_id IS NOT NULL GROUP BY 1 HAVING sum(amount) > 0 ORDER BY 1"""
    return {row[0]: row[1] for row in await conn.fetch(sql, payment_id)}
