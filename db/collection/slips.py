"""Slips' agents, the invoices that have slips, and the payments that stores report."""

from collections.abc import Callable, Sequence
from datetime import date

from db.core.connection import Connection
from db.core.repository import OF_CONTRACT, STAFF_ONLY, Repository, Where, where
from domain.access.rights import EVERYTHING
from domain.collection.slips import Payable, Slip, SlipAgent, SlipPayment, sample_agent, slip_of
from domain.ids import Kind

AGENTS = Repository(SlipAgent, Kind.SLIP_AGENT, "slip_agents", STAFF_ONLY)
IN_FORCE = where("t.id IN (SELECT max(id) FROM slip_agents GROUP BY retailer)")
SLIP_PAYMENTS = Repository(SlipPayment, None, "slip_payments", STAFF_ONLY)
PAID_AT_STORE_ON = """(SELECT min(p.paid_on) FROM slip_payments p
    WHERE (p.contract_id, p.place) = (i.contract_id, i.place) AND p.state = 'NOTIFIED')"""
"""SQL for the day of a payment of the invoice `i` that a store has reported but not confirmed, or null."""
PAYABLES = Repository(
    Payable,
    Kind.INVOICE,
    f"""(SELECT o.invoice_id AS id, o.contract_id, c.retailer, i.prefix, i.serial, o.due_on,
            o.unpaid, i.total, i.tax, coalesce(s.issued_on, i.issued_on) AS issued_on,
            coalesce(s.reissued, CASE WHEN c.payment_method = 'CONVENIENCE_STORE'
                AND i.kind <> 'OPENING_BALANCE' THEN 0 END) AS reissued
        FROM open_items o JOIN contracts c ON c.id = o.contract_id JOIN invoices i ON i.id = o.invoice_id
        LEFT JOIN slip_issues s ON s.invoice_id = o.invoice_id
        WHERE o.batch_id IS NULL AND {PAID_AT_STORE_ON} IS NULL)""",
    OF_CONTRACT,
)
"""The unpaid invoices that no batch is collecting and no store has reported as paid. An opening balance
gets a slip only on request, since the old system has sent one."""
WITH_SLIP = where("t.reissued IS NOT NULL")
UNSENT = WITH_SLIP.also(
    "NOT EXISTS (SELECT FROM slips_sent s WHERE (s.invoice_id, s.reissued) = (t.id, t.reissued))"
)


async def agents(conn: Connection, *, sandbox: bool) -> Callable[[str], SlipAgent | None]:
    """Returns a function that gives a retailer's agent."""
    found = {one.retailer: one for one in await AGENTS.find(conn, EVERYTHING, IN_FORCE)}
    return lambda retailer: found.get(retailer) or (sample_agent(retailer) if sandbox else None)


async def current(
    conn: Connection, invoice_ids: Sequence[int], today: date, *, sandbox: bool
) -> dict[int, Slip]:
    """Returns, by invoice, the slips that a store would take today."""
    agent_of = await agents(conn, sandbox=sandbox)
    found = await PAYABLES.find(conn, EVERYTHING, WITH_SLIP.among("id", invoice_ids))
    made = (slip_of(one, agent_of(one.retailer)) for one in found)
    return {slip.invoice.id: slip for slip in made if slip and slip.last_day >= today}


async def mark_sent(conn: Connection, sent: Sequence[Slip], print_job_id: int | None = None) -> None:
    await conn.execute(
        """INSERT INTO slips_sent SELECT *, $3::bigint FROM unnest($1::bigint[], $2::int[])
           ON CONFLICT DO NOTHING""",
        *([one.invoice.id for one in sent], [one.reissued for one in sent], print_job_id),
    )


async def give_back(conn: Connection, print_job_id: int) -> None:
    await conn.execute("DELETE FROM slips_sent WHERE print_job_id = $1", print_job_id)


async def without_address(conn: Connection, contract_ids: Sequence[int]) -> set[int]:
    """Returns those of the contracts whose holder cannot be reached by post."""
    sql = """SELECT c.id FROM contracts c JOIN customers u ON u.id = c.customer_id
        JOIN customer_details d ON d.id = u.details_id WHERE c.id = ANY($1) AND d.address IS NULL"""
    return {row[0] for row in await conn.fetch(sql, contract_ids)}


def unconfirmed(paid_by: date) -> Where:
    """Selects the payments up to a day that still await their 確報, and keep an invoice from being chased."""
    return where(
        """t.state = 'NOTIFIED' AND t.paid_on <= ? AND EXISTS (
            SELECT FROM open_items o JOIN invoices i ON i.id = o.invoice_id
            WHERE (o.contract_id, i.place) = (t.contract_id, t.place))""",
        paid_by,
    )


async def issue(conn: Connection, invoices: Sequence[Payable], day: date) -> None:
    await conn.executemany(
        """INSERT INTO slip_issues VALUES ($1, $2, $3)
           ON CONFLICT (invoice_id) DO UPDATE SET reissued = $2, issued_on = $3""",
        [(one.id, one.issued_anew(day).reissued, day) for one in invoices],
    )


async def notified(conn: Connection, contract_ids: Sequence[int]) -> set[int]:
    """Returns the places of the invoices that a store has reported as paid, but not yet confirmed."""
    sql = "SELECT place FROM slip_payments WHERE contract_id = ANY($1) AND state = 'NOTIFIED'"
    return {row[0] for row in await conn.fetch(sql, contract_ids)}
