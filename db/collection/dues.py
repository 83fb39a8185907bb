"""Unpaid invoices, with whatever is collecting them or holding them back."""

from collections.abc import Sequence

from db.arrears.ladders import ARRANGED
from db.collection.slips import PAID_AT_STORE_ON
from db.core.connection import Connection
from db.core.records import grouped, records
from db.moving_in.records import KEPT_OUT_OF_DEBIT
from domain.collection.dues import Due, DueState, OpenInvoice
from domain.collection.payment_methods import PaymentMethod

_PENDING = "batch_items t JOIN batches b ON b.id = t.batch_id AND t.state = 'PENDING'"
_NEVER = "EXISTS (SELECT FROM old_arrears a WHERE a.invoice_id = i.id AND a.debit = 'NEVER')"


async def open_invoices(conn: Connection, contract_ids: Sequence[int]) -> dict[int, list[OpenInvoice]]:
    """Returns each contract's unpaid invoices, in the order of payment."""
    rows = await conn.fetch(
        f"""SELECT i.id, i.contract_id, i.place, o.unpaid, o.due_on, p.debit_on, asked.method,
                asked.collect_on, {PAID_AT_STORE_ON}, {ARRANGED}, {_NEVER},
                ({KEPT_OUT_OF_DEBIT}) AND NOT {_NEVER} AND c.payment_method = 'DIRECT_DEBIT'
            FROM open_items o JOIN invoices i ON i.id = o.invoice_id JOIN contracts c ON c.id = o.contract_id
            LEFT JOIN invoice_particulars p ON p.id = i.id
            LEFT JOIN LATERAL (SELECT b.method, b.collect_on FROM {_PENDING}
                WHERE t.contract_id = o.contract_id AND i.place = ANY(t.places) LIMIT 1) asked ON true
            WHERE o.contract_id = ANY($1) ORDER BY i.place, i.id""",
        contract_ids,
    )
    return grouped(records(OpenInvoice, rows), lambda one: one.contract_id)


async def asked_for(conn: Connection, contract_ids: Sequence[int]) -> dict[int, list[Due]]:
    """Returns each contract's pending debits and charges. They stand even if the invoice is paid since."""
    sql = f"""SELECT t.contract_id, t.amount, b.collect_on, b.method FROM {_PENDING}
        WHERE t.contract_id = ANY($1)"""
    found: dict[int, list[Due]] = {}
    for key, amount, day, method in await conn.fetch(sql, contract_ids):
        found.setdefault(key, []).append(Due(DueState.COLLECTING, amount, day, PaymentMethod(method)))
    return found


async def unpaid_at(conn: Connection, customer_id: int, places: Sequence[int]) -> int:
    """Sums what a customer has yet to pay of the invoices in these places."""
    sql = """SELECT coalesce(sum(o.unpaid), 0) FROM contracts c JOIN open_items o ON o.contract_id = c.id
        JOIN invoices i ON i.id = o.invoice_id WHERE c.customer_id = $1 AND i.place = ANY($2)"""
    return int(await conn.fetchval(sql, customer_id, places))
