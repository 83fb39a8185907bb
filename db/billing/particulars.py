"""The particulars of invoices, and the queue of those that go out on paper."""

from collections.abc import Sequence
from typing import NamedTuple

from db.billing.invoices import ANY_CANCELLED
from db.core.connection import Connection
from db.core.records import records
from db.core.repository import OF_CONTRACT, Repository
from domain.billing.delivery import BillDelivery
from domain.billing.particulars import Particulars
from domain.ids import Kind

PARTICULARS = Repository(Particulars, Kind.INVOICE, "invoice_particulars", OF_CONTRACT)


class Recipient(NamedTuple):
    """A version of a customer's details, with what is true of that customer now."""

    id: int
    customer_id: int
    name: str
    address: str | None
    number: str | None
    bill_delivery: BillDelivery
    latest_id: int
    has_email: bool
    erased: bool


async def recipients(conn: Connection, details_ids: Sequence[int]) -> dict[int, Recipient]:
    rows = await conn.fetch(
        """SELECT d.id, d.customer_id, d.name, d.address, u.number, u.bill_delivery, latest.id AS latest_id,
               latest.email IS NOT NULL AS has_email, latest.erased_on IS NOT NULL AS erased
           FROM customer_details d JOIN customers u ON u.id = d.customer_id
           JOIN customer_details latest ON latest.id = u.details_id WHERE d.id = ANY($1)""",
        details_ids,
    )
    return {one.id: one for one in records(Recipient, rows)}


async def unpaid_by_invoice(conn: Connection, contract_ids: Sequence[int]) -> dict[int, dict[int, int]]:
    """Returns, for each contract, what is unpaid on each of its open invoices."""
    unpaid: dict[int, dict[int, int]] = {key: {} for key in contract_ids}
    sql = "SELECT contract_id, invoice_id, unpaid FROM open_items WHERE contract_id = ANY($1)"
    for contract_id, invoice_id, yen in await conn.fetch(sql, contract_ids):
        unpaid[contract_id][invoice_id] = yen
    return unpaid


async def post_instead(conn: Connection, invoice_ids: Sequence[int]) -> None:
    await conn.execute("UPDATE invoice_particulars SET delivery = 'PAPER' WHERE id = ANY($1)", invoice_ids)


async def take_to_print(conn: Connection, job_id: int, retailer: str | None) -> list[int]:
    """Puts the uncancelled invoices that wait for paper into a print run. Returns the contracts of those
    that go on waiting because their customer has no address."""
    rows = await conn.fetch(
        f"""WITH waiting AS (
                SELECT p.id, p.contract_id, d.address IS NOT NULL AS addressed
                FROM invoice_particulars p JOIN invoices t ON t.id = p.id
                JOIN contracts c ON c.id = p.contract_id JOIN customers u ON u.id = p.customer_id
                JOIN customer_details d ON d.id = u.details_id
                WHERE p.delivery = 'PAPER' AND p.print_job_id IS NULL AND d.erased_on IS NULL
                    AND c.retailer = coalesce($2, c.retailer) AND NOT ({ANY_CANCELLED})
                FOR UPDATE OF p SKIP LOCKED),
            taken AS (UPDATE invoice_particulars SET print_job_id = $1
                WHERE id IN (SELECT id FROM waiting WHERE addressed))
            SELECT DISTINCT contract_id FROM waiting WHERE NOT addressed ORDER BY 1""",
        job_id,
        retailer,
    )
    return [row[0] for row in rows]


class Piece(NamedTuple):
    """An invoice or its slip in a print run."""

    invoice_id: int
    is_slip: bool
    customer_id: int


async def in_print_run(conn: Connection, job_id: int) -> list[Piece]:
    """Returns what a print run holds by postal code, with each customer's together. A slip follows its
    invoice, and goes to whoever holds the contract now."""
    rows = await conn.fetch(
        """SELECT p.* FROM (
               SELECT id AS invoice_id, false AS is_slip, customer_id FROM invoice_particulars
               WHERE delivery = 'PAPER' AND print_job_id = $1
               UNION ALL SELECT i.id, true, c.customer_id FROM slips_sent s
               JOIN invoices i ON i.id = s.invoice_id JOIN contracts c ON c.id = i.contract_id
               WHERE s.print_job_id = $1) p
           JOIN customers u ON u.id = p.customer_id JOIN customer_details d ON d.id = u.details_id
           WHERE d.address IS NOT NULL ORDER BY d.postal_code, u.id, p.invoice_id, p.is_slip""",
        job_id,
    )
    return records(Piece, rows)


async def give_back(conn: Connection, job_id: int) -> None:
    """Has the invoices of a print run wait for paper again."""
    sql = "UPDATE invoice_particulars SET print_job_id = NULL WHERE delivery = 'PAPER' AND print_job_id = $1"
    await conn.execute(sql, job_id)
