"""Queries on unpaid invoices and their age."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from db.core.connection import Connection
from db.core.repository import ALL, OF_CONTRACT, Order, Repository, Where, where
from domain.billing.invoice import Invoice
from domain.contracts.contract import Contract
from domain.ids import Kind

AGES = (1, 31, 61, 91)
"""Each band of arrears starts this many days after the due date."""

_APART = {"id", "contract_id", "unpaid", "cancelled", "stored_lines", "stored_inputs"}
UNPAID = Repository(
    Invoice,
    Kind.INVOICE,
    f"""(SELECT o.invoice_id AS id, o.contract_id, o.unpaid, o.due_on AS falls_due, false AS cancelled,
            i.lines AS stored_lines, i.inputs AS stored_inputs,
            {", ".join(f"i.{name}" for name in Invoice._fields if name not in _APART)}
        FROM open_items o LEFT JOIN invoices i ON i.id = o.invoice_id)""",
    OF_CONTRACT,
)
"""Unpaid invoices. Open items lead the query, so a page reads only its own invoices, and a count none."""
LONGEST_OVERDUE_FIRST = Order("t.falls_due", date)


class AgeBand(NamedTuple):
    from_days: int
    """Days overdue at the start of the band, or 0 for what is not yet due."""
    invoices: int
    amount: int


def overdue(today: date, days: int) -> Where:
    """Selects the contracts with an invoice at least this many days overdue."""
    return where("t.id IN (SELECT contract_id FROM open_items WHERE due_on <= ?::date - ?::int)", today, days)


def aged(today: date, from_days: int | None, to_days: int | None) -> Where:
    """Selects the `UNPAID` invoices that are this many days overdue. One not yet due counts as 0."""
    latest = today - timedelta(from_days) if from_days else None
    earliest = None if to_days is None else today - timedelta(to_days)
    return ALL.given("t.falls_due <= ?", latest).given("t.falls_due >= ?", earliest)


async def customer_owes(
    conn: Connection, contract: Contract, *, due_before: date, bill_grace: int = 0
) -> bool:
    """Returns whether the customer is overdue on any contract with this retailer. An electricity bill counts
    only `bill_grace` days later."""
    return bool(
        await conn.fetchval(
            """SELECT true FROM contracts c JOIN open_items o ON o.contract_id = c.id JOIN invoices i ON
                i.id = o.invoice_id
               WHERE c.customer_id = $1 AND c.retailer = $2 AND o.due_on < $3
                 AND (i.kind NOT IN ('BILL', 'OPENING_BALANCE') OR o.due_on < $3::date - $4::int) LIMIT 1""",
            *(contract.customer_id, contract.retailer, due_before, bill_grace),
        )
    )


async def accelerated(conn: Connection, invoice_ids: Sequence[int]) -> dict[int, date]:
    """Returns the due dates of the open invoices that fall due before the day printed on them."""
    sql = """SELECT i.id, o.due_on FROM invoices i
        JOIN open_items o ON (o.contract_id, o.invoice_id) = (i.contract_id, i.id)
        WHERE i.id = ANY($1) AND o.due_on < i.due_on"""
    return {row[0]: row[1] for row in await conn.fetch(sql, invoice_ids)}


async def by_age(conn: Connection, today: date) -> list[AgeBand]:
    rows = await conn.fetch(
        """SELECT width_bucket($1 - day, $2::int[]), sum(amount * (name = 'open')::int)::bigint,
                  sum(amount * (name = 'unpaid')::int)::bigint
           FROM tallies WHERE name IN ('open', 'unpaid') GROUP BY 1""",
        today,
        AGES,
    )
    found = {row[0]: row[1:] for row in rows}
    return [AgeBand(start, *found.get(band, (0, 0))) for band, start in enumerate((0, *AGES))]


async def unpaid_before(conn: Connection, invoice_ids: Sequence[int]) -> dict[int, int]:
    """Returns, by invoice id, the yen unpaid on the invoices that a payment would settle first."""
    sql = """SELECT t.id, sum(o.unpaid)::bigint FROM invoices t JOIN open_items o USING (contract_id)
        JOIN invoices i ON i.id = o.invoice_id WHERE t.id = ANY($1) AND (i.place, i.id) < (t.place, t.id)
        GROUP BY 1"""
    return {row[0]: row[1] for row in await conn.fetch(sql, invoice_ids)}
