"""Debit and card batches, and their items."""

from collections.abc import Sequence
from datetime import date

from db.core.connection import Connection
from db.core.repository import OF_CONTRACT, STAFF_ONLY, Repository, Where, where
from domain.access.rights import EVERYTHING
from domain.collection.batches import Batch, BatchItem, CollectionBatchState, Selection
from domain.ids import Kind

BATCHES = Repository(Batch, Kind.BATCH, "batches", STAFF_ONLY)
FILLED = where("t.state <> 'PREPARING'")
ITEMS = Repository(BatchItem, Kind.BATCH_ITEM, "batch_items", OF_CONTRACT)
PENDING = where("t.state = 'PENDING'")


async def add(conn: Connection, selection: Selection, remitter_id: int | None, today: date) -> int:
    sql = """INSERT INTO batches (retailer, method, collect_on, due_by, remitter_id, made_on)
        VALUES ($1, $2, $3, $4, $5, $6) RETURNING id"""
    batch_id: int = await conn.fetchval(sql, *selection, remitter_id, today)
    return batch_id


async def locked(conn: Connection, ids: Sequence[int]) -> dict[int, Batch]:
    """Take this lock before those of the contracts."""
    found = await BATCHES.find(conn, EVERYTHING, where("t.id = ANY(?)", ids), lock=True)
    return {batch.id: batch for batch in found}


async def save(conn: Connection, batch: Batch) -> None:
    await BATCHES.update(conn, [batch])


async def answered_by(
    conn: Connection, today: date, consignor_code: str, day: str, size: int, amount: int, fingerprint: int
) -> Batch | None:
    """The debit batch with just these rows. Of several, the latest whose day has come, and a cancelled one
    only if there is no other."""
    same = where(
        """t.remitter_id IN (SELECT id FROM remitters WHERE consignor_code = ?)
            AND to_char(t.collect_on, 'MMDD') = ? AND (t.size, t.amount, t.fingerprint) = (?, ?, ?)
            AND t.state <> 'PREPARING'""",
        *(consignor_code, day, size, amount, fingerprint),
    )
    return max(
        await BATCHES.find(conn, EVERYTHING, same),
        key=lambda b: (
            b.state is not CollectionBatchState.CANCELLED,
            b.collect_on <= today,
            b.collect_on,
            b.id,
        ),
        default=None,
    )


def items_of(batch_id: int) -> Where:
    return where("t.batch_id = ?", batch_id)


def collecting(contract_id: int, amount: int | None) -> Where:
    """For items: those pending for an invoice that this much money would pay, or without it for any."""
    return where(
        """t.contract_id = ? AND t.state = 'PENDING' AND t.batch_id IN (
            SELECT batch_id FROM (
                SELECT o.batch_id, sum(o.unpaid) OVER (ORDER BY i.place, i.id) - o.unpaid AS older
                FROM open_items o JOIN invoices i ON i.id = o.invoice_id WHERE o.contract_id = ?) debts
            WHERE coalesce(older < ?::bigint, true))""",
        *(contract_id, contract_id, amount),
    )


async def add_items(conn: Connection, items: Sequence[BatchItem]) -> None:
    await ITEMS.insert(conn, items)


async def save_items(conn: Connection, items: Sequence[BatchItem]) -> None:
    await conn.execute(
        """UPDATE batch_items t SET state = n.state, result = n.result
            FROM unnest($1::bigint[], $2::text[], $3::text[]) n(id, state, result)
            WHERE t.id = n.id AND t.id = ANY($1)""",
        *([i.id for i in items], [i.state for i in items], [i.result for i in items]),
    )


async def failures(conn: Connection, contract_ids: Sequence[int]) -> dict[int, int]:
    """By invoice's place, how often collecting it has failed on the customer's side."""
    sql = """SELECT place, count(*) FROM batch_items, unnest(places) place
        WHERE contract_id = ANY($1) AND result NOT IN ('PAID', 'STOPPED_BY_US') GROUP BY 1"""
    return {row[0]: row[1] for row in await conn.fetch(sql, contract_ids)}
