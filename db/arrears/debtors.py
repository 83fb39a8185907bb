"""Finds the customers who are overdue, and loads where each stands."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from db.arrears import ladders
from db.arrears.ladders import ACTIVE, ARRANGED, ARRANGEMENTS
from db.collection.slips import PAID_AT_STORE_ON
from db.core.connection import Connection
from db.core.records import grouped, records
from db.core.repository import STAFF_ONLY, Repository, Where, where
from domain.access.rights import EVERYTHING
from domain.arrears.arrangements import Arrangement, ArrangementKind
from domain.arrears.debtors import Debtor, Key, Overdue
from domain.arrears.ladder import StepTaken


class OldestDebt(NamedTuple):
    """A customer's oldest unpaid invoice with a retailer, which stands for the debtor in a list."""

    id: int
    customer_id: int
    retailer: str


OLDEST_DEBTS = Repository(
    OldestDebt,
    None,
    """(SELECT o.invoice_id AS id, c.customer_id, c.retailer, o.due_on AS falls_due
        FROM open_items o JOIN contracts c ON c.id = o.contract_id
        WHERE NOT EXISTS (SELECT FROM contracts d JOIN open_items p ON p.contract_id = d.id
            WHERE (d.customer_id, d.retailer) = (c.customer_id, c.retailer)
              AND (p.due_on, p.invoice_id) < (o.due_on, o.invoice_id)))""",
    STAFF_ONLY,
)


def under(kind: ArrangementKind) -> Where:
    """Selects the debtors whose active arrangement is of this kind."""
    return where(
        "(t.customer_id, t.retailer) IN "
        "(SELECT customer_id, retailer FROM arrangements WHERE state = 'ACTIVE' AND kind = ?)",
        kind,
    )


async def customers_to_watch(conn: Connection, today: date) -> list[int]:
    """Returns the customers who are overdue or have an active arrangement."""
    sql = """SELECT c.customer_id FROM open_items o JOIN contracts c ON c.id = o.contract_id
        WHERE o.due_on < $1 UNION SELECT customer_id FROM arrangements WHERE state = 'ACTIVE' ORDER BY 1"""
    return [row[0] for row in await conn.fetch(sql, today)]


async def contracts_of(conn: Connection, customer_ids: Sequence[int]) -> list[int]:
    """Returns the contracts whose locks guard these customers' steps and arrangements."""
    sql = "SELECT id FROM contracts WHERE customer_id = ANY($1) ORDER BY id"
    return [row[0] for row in await conn.fetch(sql, customer_ids)]


async def load(conn: Connection, customer_ids: Collection[int], today: date) -> dict[Key, Debtor]:
    """Loads these customers with each retailer that they owe or have an active arrangement with."""
    ids = list(customer_ids)
    rows = await conn.fetch(
        f"""SELECT c.customer_id, c.retailer, c.id, i.id, i.prefix, i.serial, o.due_on, o.unpaid,
                  coalesce(o.reminded_on, o.act_on, o.due_on + 1),
                  coalesce(b.collect_on, {PAID_AT_STORE_ON}),
                  c.supply_end IS NULL, i.place
           FROM contracts c JOIN open_items o ON o.contract_id = c.id JOIN invoices i ON i.id = o.invoice_id
           LEFT JOIN batches b ON b.id = o.batch_id
           WHERE c.customer_id = ANY($1) AND o.due_on < $2 ORDER BY o.due_on, i.id""",
        ids,
        today,
    )
    debts = grouped(records(Overdue, rows), _key)
    sql = """SELECT DISTINCT ON (customer_id, retailer) * FROM steps_taken WHERE customer_id = ANY($1)
        AND NOT withdrawn ORDER BY customer_id, retailer, taken_on DESC"""
    taken = {_key(one): one for one in records(StepTaken, await conn.fetch(sql, ids))}
    active = await ARRANGEMENTS.find(conn, EVERYTHING, ACTIVE.among("customer_id", ids))
    paused = {_key(one): one for one in active}
    arranged = await _arranged(conn, [one.customer_id for one in active]) if active else {}
    steps = await ladders.steps_by_retailer(conn)
    return {
        key: Debtor(
            *key,
            today,
            debts.get(key, ()),
            steps(key[1]),
            taken.get(key),
            paused.get(key),
            arranged.get(key, 0),
        )
        for key in sorted({*debts, *paused})
    }


async def _arranged(conn: Connection, customer_ids: Sequence[int]) -> dict[Key, int]:
    sql = f"""SELECT c.customer_id, c.retailer, sum(o.unpaid)::bigint
        FROM contracts c JOIN open_items o ON o.contract_id = c.id JOIN invoices i ON i.id = o.invoice_id
        WHERE c.customer_id = ANY($1) AND ({ARRANGED} OR o.unpaid < i.total) GROUP BY 1, 2"""
    return {(row[0], row[1]): row[2] for row in await conn.fetch(sql, customer_ids)}


def _key(one: Overdue | StepTaken | Arrangement) -> Key:
    return one.customer_id, one.retailer
