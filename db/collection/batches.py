"""Batches of debits and card charges, their items, and which of those are outdated and why."""

from collections.abc import Sequence
from datetime import date

from db.core.connection import Connection
from db.core.repository import OF_CONTRACT, STAFF_ONLY, Repository, Where, where
from domain.access.rights import EVERYTHING
from domain.collection.batches import (
    Batch,
    BatchItem,
    CollectionBatchState,
    CollectionResult,
    OutdatedReason,
    Selection,
)
from domain.collection.payment_methods import METHODS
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
    """Locks and returns batches by id. Take this lock before those of the contracts."""
    found = await BATCHES.find(conn, EVERYTHING, where("t.id = ANY(?)", ids), lock=True)
    return {batch.id: batch for batch in found}


async def save(conn: Connection, batch: Batch) -> None:
    await BATCHES.update(conn, [batch])


async def answered_by(
    conn: Connection, today: date, consignor_code: str, day: str, size: int, amount: int, fingerprint: int
) -> Batch | None:
    """Returns the debit batch with just these rows. Of several, the latest whose day has come, and a
    cancelled one only if there is no other."""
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
    """Selects the pending items for an invoice that `amount` would pay or, without it, for any invoice."""
    return where(
        """t.contract_id = ? AND t.state = 'PENDING' AND t.batch_id IN (
            SELECT batch_id FROM (
                SELECT o.batch_id, sum(o.unpaid) OVER (ORDER BY i.place, i.id) - o.unpaid AS older
                FROM open_items o JOIN invoices i ON i.id = o.invoice_id WHERE o.contract_id = ?) debts
            WHERE coalesce(older < ?::bigint, true))""",
        *(contract_id, contract_id, amount),
    )


async def save_items(conn: Connection, items: Sequence[BatchItem]) -> None:
    await conn.execute(
        """UPDATE batch_items t SET state = n.state, result = n.result
            FROM unnest($1::bigint[], $2::text[], $3::text[]) n(id, state, result)
            WHERE t.id = n.id AND t.id = ANY($1)""",
        *([i.id for i in items], [i.state for i in items], [i.result for i in items]),
    )


async def failures(conn: Connection, contract_ids: Sequence[int]) -> dict[int, int]:
    """Returns, by invoice's place, how often collecting it has failed on the customer's side."""
    sql = """SELECT place, count(*) FROM batch_items, unnest(places) place
        WHERE contract_id = ANY($1) AND result NOT IN ('PAID', 'STOPPED_BY_US') GROUP BY 1"""
    return {row[0]: row[1] for row in await conn.fetch(sql, contract_ids)}


_LASTING = ", ".join(f"'{result}'" for result in CollectionResult if result.is_lasting)


def _needs(detail: str) -> str:
    """Returns sQL for whether the item's method draws on this payment detail."""
    methods = ",".join(method for method, facts in METHODS.items() if facts.needs == detail)
    return f"old.method = ANY('{{{methods}}}')"


def _drawn_on(details: str) -> str:
    """Returns SQL for the account or card that a version of the payment details has for the method."""
    account = ", ".join(
        f"{details}.{c}" for c in ("bank_code", "branch_code", "account_type", "account_number")
    )
    return f"CASE WHEN {_needs('card_token')} THEN {details}.card_token ELSE concat_ws(' ', {account}) END"


# In these, `old` is the version of the payment details that the item `t` was made with, and `new` is today's.
_TESTS = {
    OutdatedReason.HOLDER_CHANGED: """old.former_holder_id <> (
        SELECT customer_id FROM contracts WHERE id = t.contract_id)""",
    # Details that were given after a refusal, or a collection that succeeded since, show a new mandate.
    OutdatedReason.MANDATE_WITHDRAWN: f"""(
        SELECT f.result <> 'PAID' FROM batch_items f JOIN payment_details e ON e.id = f.details_id
        WHERE f.contract_id = t.contract_id AND f.result IN ('PAID', {_LASTING}) AND e.id >= old.id
            AND e.method = old.method AND {_drawn_on("e")} = {_drawn_on("old")}
        ORDER BY f.id DESC LIMIT 1)""",
    OutdatedReason.METHOD_CHANGED: "new.method <> old.method",
    OutdatedReason.ACCOUNT_CHANGED: f"""{_needs("bank_account")} AND
        ({_drawn_on("new")}, new.account_holder) IS DISTINCT FROM ({_drawn_on("old")}, old.account_holder)""",
    OutdatedReason.CARD_CHANGED: f"""{_needs("card_token")}
        AND new.card_token IS DISTINCT FROM old.card_token""",
    OutdatedReason.TOO_MUCH: """t.amount > (SELECT coalesce(sum(unpaid), 0) FROM open_items o
        WHERE (o.contract_id, o.batch_id) = (t.contract_id, t.batch_id))""",
}
_CASES = ", ".join(f"CASE WHEN {test} THEN '{reason}' END" for reason, test in _TESTS.items())
_REASONS = f"""(SELECT array_remove(ARRAY[{_CASES}], NULL) FROM payment_details old, payment_details new
    WHERE old.id = t.details_id AND new.contract_id = t.contract_id AND new.is_current)"""

OUTDATED = where(f"t.state = 'PENDING' AND cardinality({_REASONS}) > 0")
"""Selects the pending items that have at least one reason to be outdated."""


async def reasons(conn: Connection, item_ids: Sequence[int]) -> dict[int, list[OutdatedReason]]:
    sql = f"SELECT t.id, {_REASONS} FROM batch_items t WHERE t.id = ANY($1) AND t.state = 'PENDING'"
    return {key: [OutdatedReason(one) for one in found] for key, found in await conn.fetch(sql, item_ids)}
