"""Return invoices, and the waivers and credits that they report."""

from collections.abc import Sequence

from db.core.connection import Connection, lock
from db.core.repository import OF_CONTRACT, Repository, where
from domain.accounting.return_invoices import ReturnInvoice
from domain.ids import Kind

_REPLACED = "EXISTS (SELECT FROM return_invoices r WHERE r.replaces_id = t.id)"
RETURN_INVOICES = Repository(
    ReturnInvoice,
    Kind.RETURN_INVOICE,
    "return_invoices",
    # After a change of holder, the new one must not read what was addressed to the old one.
    OF_CONTRACT._replace(
        customer=f"""{OF_CONTRACT.customer}
            AND EXISTS (SELECT FROM customer_details d WHERE d.id = t.recipient_id AND d.customer_id = ?)"""
    ),
    replaced=_REPLACED,
)
LATEST = where(f"NOT {_REPLACED}")


async def next_serial(conn: Connection, prefix: str) -> int:
    """Returns the next number. Other issuers wait until this transaction ends, so numbers have no gaps."""
    await lock(conn, "return invoices")
    sql = "SELECT coalesce(max(serial), 0) + 1 FROM return_invoices WHERE prefix = $1"
    return int(await conn.fetchval(sql, prefix))


async def waived(conn: Connection, payment_ids: Sequence[int]) -> list[tuple[int, int, int]]:
    """Returns each waiver with an invoice and what it takes off that now. Of an invoice and its reissues, it
    gives the last that the waiver was applied to."""
    rows = await conn.fetch(
        """SELECT a.payment_id, max(a.invoice_id), sum(a.amount)::bigint
           FROM applications a JOIN invoices i ON i.id = a.invoice_id
           WHERE a.payment_id = ANY($1) GROUP BY a.payment_id, i.place ORDER BY 1, 2""",
        payment_ids,
    )
    return [(row[0], row[1], row[2]) for row in rows]


async def origins(conn: Connection, invoice_id: int) -> list[int]:
    """Returns the invoices whose sales a credit lowers: those that it arose from, or else the latest bill."""
    rows = await conn.fetch(
        """SELECT coalesce(o.place, (SELECT max(b.id) FROM invoices b
               WHERE b.contract_id = i.contract_id AND b.id <= i.id AND b.kind = 'BILL'), i.id)
           FROM invoices i
           LEFT JOIN charge_outcomes o ON (o.contract_id, o.carrier) = (i.contract_id, i.place)
               AND (o.line ->> 4)::numeric < 0 AND o.line ->> 0 <> 'LATE_INTEREST'
           WHERE i.id = $1""",
        invoice_id,
    )
    return [row[0] for row in rows]
