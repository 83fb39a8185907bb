"""Batches of debits and card charges: what a new one can collect, their items, and which are outdated."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from db.arrears.ladders import ARRANGED
from db.collection.slips import PAID_AT_STORE_ON
from db.core.connection import Connection
from db.core.records import records
from db.core.repository import OF_CONTRACT, STAFF_ONLY, Repository, Where, among_pairs, where
from db.moving_in.records import KEPT_OUT_OF_DEBIT
from domain.access.rights import EVERYTHING
from domain.collection import yucho
from domain.collection.batches import (
    SPARE_NUMBERS,
    Batch,
    BatchItem,
    CollectionBatchState,
    CollectionResult,
    NewCode,
    OutdatedReason,
    Selection,
)
from domain.collection.payment_methods import METHODS
from domain.ids import Kind

BATCHES = Repository(Batch, Kind.BATCH, "batches", STAFF_ONLY)
FILLED = where("t.state <> 'PREPARING'")
ITEMS = Repository(BatchItem, Kind.BATCH_ITEM, "batch_items", OF_CONTRACT)
PENDING = where("t.state = 'PENDING'")
_ON_REQUEST = "(SELECT on_request FROM batches WHERE id = t.batch_id)"
ON_REQUEST = where(_ON_REQUEST)
"""Selects the items that are payments by card on request."""


async def add(conn: Connection, selection: Selection, remitter_id: int | None, today: date) -> int:
    sql = """INSERT INTO batches
        (retailer, method, collect_on, due_by, online, bank_code, remitter_id, made_on)
        VALUES ($1, $2, $3, $4, $5, $6, $7, $8) RETURNING id"""
    return int(await conn.fetchval(sql, *selection, remitter_id, today))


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


async def last_sent_for(conn: Connection, today: date, consignor_code: str, day: str) -> list[Batch]:
    """Returns the debit batches that were sent for a day (MMDD) within the past half year."""
    sent = where(
        """t.remitter_id IN (SELECT id FROM remitters WHERE consignor_code = ?) AND t.size > 0
            AND to_char(t.collect_on, 'MMDD') = ? AND ?::date - t.collect_on BETWEEN 0 AND 183
            AND t.state IN ('SENT', 'CLOSED')""",
        *(consignor_code, day, today),
    )
    return await BATCHES.find(conn, EVERYTHING, sent)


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
    sql = f"""SELECT place, count(*) FROM batch_items t, unnest(places) place
        WHERE contract_id = ANY($1) AND result NOT IN ('PAID', 'STOPPED_BY_US') AND NOT {_ON_REQUEST}
        GROUP BY 1"""
    return {row[0]: row[1] for row in await conn.fetch(sql, contract_ids)}


_LASTING = ", ".join(f"'{result}'" for result in CollectionResult if result.is_lasting)


def _needs(detail: str) -> str:
    """Returns sQL for whether the item's method draws on this payment detail."""
    methods = ",".join(method for method, facts in METHODS.items() if facts.needs == detail)
    return f"old.method = ANY('{{{methods}}}')"


def _account(details: str) -> str:
    """Returns SQL for a `BankAccount.key`."""
    parts = ("bank_code", "branch_code", "account_type", "account_number")
    return f"concat_ws(' ', {', '.join(f'{details}.{part}' for part in parts)})"


def _drawn_on(details: str) -> str:
    """Returns SQL for the account or card that a version of the payment details has for the method."""
    account = f"{_account(details)}, {details}.yucho_symbol, {details}.mandate_number"
    return f"CASE WHEN {_needs('card_token')} THEN {details}.card_token ELSE concat_ws(' ', {account}) END"


_COLLECTED = """FROM open_items o JOIN invoices i ON i.id = o.invoice_id
    WHERE (o.contract_id, o.batch_id) = (t.contract_id, t.batch_id)"""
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
    OutdatedReason.TOO_MUCH: f"""t.amount > (
        SELECT coalesce(sum(o.unpaid), 0) {_COLLECTED} AND {PAID_AT_STORE_ON} IS NULL)""",
    OutdatedReason.ARRANGED: f"EXISTS (SELECT {_COLLECTED} AND {ARRANGED})",
}
# A payment on request has its own card, whatever becomes of the contract's way of paying.
_ALWAYS = (OutdatedReason.HOLDER_CHANGED, OutdatedReason.TOO_MUCH)
_CASES = ", ".join(
    f"CASE WHEN ({test}) AND {'true' if reason in _ALWAYS else f'NOT {_ON_REQUEST}'} THEN '{reason}' END"
    for reason, test in _TESTS.items()
)
_REASONS = f"""(SELECT array_remove(ARRAY[{_CASES}], NULL) FROM payment_details old, payment_details new
    WHERE old.id = t.details_id AND new.contract_id = t.contract_id AND new.is_current)"""

OUTDATED = where(f"t.state = 'PENDING' AND cardinality({_REASONS}) > 0")
"""Selects the pending items that have at least one reason to be outdated."""


async def reasons(conn: Connection, item_ids: Sequence[int]) -> dict[int, list[OutdatedReason]]:
    sql = f"SELECT t.id, {_REASONS} FROM batch_items t WHERE t.id = ANY($1) AND t.state = 'PENDING'"
    return {key: [OutdatedReason(one) for one in found] for key, found in await conn.fetch(sql, item_ids)}


class Claim(NamedTuple):
    """One contract's invoices that are due, and in no batch."""

    contract_id: int
    amount: int
    invoice_ids: list[int]
    places: list[int]
    new_code: NewCode
    same_day: bool
    """Whether another batch collects from the contract on that day."""
    spare_number: int | None
    lacks_symbol: bool
    """Whether it is a Japan Post Bank account without its 記号, from which no debit has ever been paid."""


def owing(selection: Selection, after: int) -> Where:
    """Selects contracts with invoices to collect. `after` is repeated so that both indexes skip ahead."""
    return where(
        """t.id > ? AND t.retailer = ? AND t.payment_method = ? AND t.id IN (
            SELECT contract_id FROM open_items WHERE contract_id > ? AND batch_id IS NULL AND due_on <= ?)""",
        *(after, selection.retailer, selection.method, after, selection.due_by),
    )


def at_banks(condition: Where, banks: Sequence[str], *, inside: bool) -> Where:
    """Narrows contracts to those whose account is, or is not, at one of these banks."""
    test = """EXISTS (SELECT FROM payment_details d
        WHERE d.contract_id = t.id AND d.is_current AND d.bank_code = ANY(?))"""
    return condition.given(test if inside else f"NOT {test}", banks if banks or inside else None)


_EARLIER = """FROM batch_items t JOIN payment_details e ON e.id = t.details_id
    WHERE t.contract_id = d.contract_id AND e.method = d.method AND t.state <> 'CANCELLED'"""
_SAME_ACCOUNT = f"{_account('e')} = {_account('d')}"
_SAME_MANDATE = """(e.mandate_number, e.mandate_account)
    IS NOT DISTINCT FROM (d.mandate_number, d.mandate_account)"""
_UNKNOWN_TO_BANK = "coalesce(t.result, '') IN ('NO_ACCOUNT', 'NO_MANDATE')"
# The last debit that the bank knew decides. Before any, a mandate number stands for one.
_NEW_CODE = f"""coalesce(
    (SELECT CASE WHEN {_SAME_ACCOUNT} THEN 0 ELSE 2 END {_EARLIER} AND {_SAME_MANDATE}
        AND NOT {_UNKNOWN_TO_BANK} ORDER BY t.batch_id DESC LIMIT 1),
    CASE WHEN d.mandate_account IS NULL OR EXISTS (SELECT {_EARLIER} AND {_SAME_MANDATE}) THEN 1
        WHEN d.mandate_account = {_account("d")} THEN 0 ELSE 2 END)"""
# A contract keeps the number that it was first debited under.
_SPARE_NUMBER = f"""CASE WHEN d.mandate_number IS NULL THEN nullif(coalesce(
    (SELECT coalesce(t.spare_number, 0) {_EARLIER} AND e.mandate_number IS NULL
        ORDER BY t.batch_id DESC LIMIT 1),
    (SELECT d.contract_id + {SPARE_NUMBERS} FROM payment_details m JOIN contracts c ON c.id = m.contract_id
        WHERE m.mandate_number = lpad(d.contract_id::text, 20, '0') AND m.is_current AND c.retailer = $5
        LIMIT 1)), 0) END"""
_LACKS_SYMBOL = f"""CASE WHEN d.bank_code = '{yucho.BANK_CODE}' AND d.yucho_symbol IS NULL
    THEN NOT EXISTS (SELECT {_EARLIER} AND {_SAME_ACCOUNT} AND e.yucho_symbol IS NULL AND t.result = 'PAID')
    ELSE false END"""


_ANNOUNCED = """(SELECT p.debit_on FROM invoice_particulars p JOIN issuers s ON s.id = i.issuer_id
    WHERE p.id = i.id AND s.debit_day IS NOT NULL)"""
"""The day on which the invoice `i` says that it is debited, if that is its issuer's debit day."""


async def announced_later(conn: Connection, selection: Selection) -> tuple[int, date | None]:
    """Counts the invoices that a debit batch leaves for the later day that they name, with the first day."""
    row = await conn.fetchrow(
        f"""SELECT count(*), min(day) FROM (SELECT {_ANNOUNCED} AS day
               FROM open_items o JOIN invoices i ON i.id = o.invoice_id
               JOIN contracts c ON c.id = o.contract_id
               WHERE o.batch_id IS NULL AND o.due_on <= $1 AND c.retailer = $2 AND c.payment_method = $3) due
           WHERE day > $4""",
        *(selection.due_by, selection.retailer, selection.method, selection.collect_on),
    )
    assert row
    return row[0], row[1]


async def debit_days(conn: Connection, contract_ids: Sequence[int]) -> dict[int, date]:
    """Returns the debit day that each unpaid invoice of a debited contract names, by the invoice's place."""
    rows = await conn.fetch(
        f"""SELECT i.place, {_ANNOUNCED} FROM open_items o JOIN invoices i ON i.id = o.invoice_id
           JOIN contracts c ON c.id = o.contract_id
           WHERE c.id = ANY($1) AND c.payment_method = 'DIRECT_DEBIT' AND o.reminded_on IS NULL""",
        contract_ids,
    )
    return {place: day for place, day in rows if day}


async def collectable(conn: Connection, selection: Selection, contract_ids: Sequence[int]) -> list[Claim]:
    """Returns what can be collected from each contract. Call it with the contracts locked."""
    rows = await conn.fetch(
        f"""SELECT d.contract_id, due.amount, due.ids, due.places, {_NEW_CODE},
               (SELECT count(*) > 0 FROM batch_items t JOIN batches b ON b.id = t.batch_id
                   WHERE t.contract_id = d.contract_id AND b.collect_on = $3 AND t.state <> 'CANCELLED'
                     AND NOT b.on_request),
               {_SPARE_NUMBER}, {_LACKS_SYMBOL}
           FROM payment_details d, LATERAL (
               SELECT sum(o.unpaid)::bigint amount, array_agg(i.id ORDER BY i.place) ids,
                   array_agg(i.place) places
               FROM open_items o JOIN invoices i ON i.id = o.invoice_id
               WHERE o.contract_id = d.contract_id AND o.batch_id IS NULL AND o.due_on <= $4
                 AND NOT ({KEPT_OUT_OF_DEBIT}) AND {PAID_AT_STORE_ON} IS NULL AND NOT {ARRANGED}
                 AND ($2 <> 'DIRECT_DEBIT' OR coalesce({_ANNOUNCED}, $3) <= $3)
                 AND i.place <> ALL (SELECT unnest(t.places) FROM batch_items t
                     WHERE t.contract_id = d.contract_id AND t.state = 'PENDING')) due
           WHERE d.contract_id = ANY($1) AND d.is_current AND d.method = $2 AND due.amount > 0 ORDER BY 1""",
        *(contract_ids, selection.method, selection.collect_on, selection.due_by, selection.retailer),
    )
    return records(Claim, rows)


async def assign_claims(conn: Connection, batch_id: int, claims: Sequence[Claim]) -> None:
    await conn.execute(
        f"UPDATE open_items SET batch_id = $3 WHERE {among_pairs('invoice_id')}",
        [claim.contract_id for claim in claims for _ in claim.invoice_ids],
        [invoice_id for claim in claims for invoice_id in claim.invoice_ids],
        batch_id,
    )
