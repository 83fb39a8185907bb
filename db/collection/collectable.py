"""Finds what a new batch can collect, and marks it as that batch's."""

from collections.abc import Sequence
from typing import NamedTuple

from db.core.connection import Connection
from db.core.records import records
from db.core.repository import Where, where
from domain.collection.batches import NewCode, Selection


class Claim(NamedTuple):
    """One contract's invoices that are due, and in no batch."""

    contract_id: int
    amount: int
    invoice_ids: list[int]
    places: list[int]
    new_code: NewCode
    same_day: bool
    """Whether another batch collects from the contract on that day."""


def owing(selection: Selection, after: int) -> Where:
    """Selects contracts with invoices to collect. `after` is repeated so that both indexes skip ahead."""
    return where(
        """t.id > ? AND t.retailer = ? AND t.payment_method = ? AND t.id IN (
            SELECT contract_id FROM open_items WHERE contract_id > ? AND batch_id IS NULL AND due_on <= ?)""",
        *(after, selection.retailer, selection.method, after, selection.due_by),
    )


async def find(conn: Connection, selection: Selection, contract_ids: Sequence[int]) -> list[Claim]:
    """Returns what can be collected from each contract. Call it with the contracts locked."""
    rows = await conn.fetch(
        """SELECT d.contract_id, due.amount, due.ids, due.places,
               coalesce((SELECT CASE WHEN (e.bank_code, e.branch_code, e.account_type, e.account_number)
                       = (d.bank_code, d.branch_code, d.account_type, d.account_number) THEN 0 ELSE 2 END
                   FROM batch_items t JOIN batches b ON b.id = t.batch_id
                   JOIN payment_details e ON e.id = t.details_id
                   WHERE t.contract_id = d.contract_id AND b.method = $2 AND t.state <> 'CANCELLED'
                     AND coalesce(t.result, '') NOT IN ('NO_ACCOUNT', 'NO_MANDATE')
                   ORDER BY t.batch_id DESC LIMIT 1), 1),
               (SELECT count(*) > 0 FROM batch_items t JOIN batches b ON b.id = t.batch_id
                   WHERE t.contract_id = d.contract_id AND b.collect_on = $3 AND t.state <> 'CANCELLED')
           FROM payment_details d, LATERAL (
               SELECT sum(o.unpaid)::bigint amount, array_agg(i.id ORDER BY i.place) ids,
                   array_agg(i.place) places
               FROM open_items o JOIN invoices i ON i.id = o.invoice_id
               WHERE o.contract_id = d.contract_id AND o.batch_id IS NULL AND o.due_on <= $4
                 AND i.place <> ALL (SELECT unnest(t.places) FROM batch_items t
                     WHERE t.contract_id = d.contract_id AND t.state = 'PENDING')) due
           WHERE d.contract_id = ANY($1) AND d.is_current AND d.method = $2 AND due.amount > 0 ORDER BY 1""",
        *(contract_ids, selection.method, selection.collect_on, selection.due_by),
    )
    return records(Claim, rows)


async def mark(conn: Connection, batch_id: int, claims: Sequence[Claim]) -> None:
    await conn.execute(
        "UPDATE open_items SET batch_id = $1 WHERE contract_id = ANY($2) AND invoice_id = ANY($3)",
        batch_id,
        [claim.contract_id for claim in claims],
        [invoice_id for claim in claims for invoice_id in claim.invoice_ids],
    )
