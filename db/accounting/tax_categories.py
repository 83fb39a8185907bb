"""Reads postings together with the invoices that give them their tax categories."""

from collections.abc import Sequence
from typing import Any

from db.core.connection import Connection
from db.core.records import grouped, records
from domain.accounting.tax_categories import (
    Applied,
    Composition,
    Forgiving,
    JournalLine,
    Posted,
    TaxPart,
    forgiven_parts,
    journal_lines,
)
from domain.months import Month
from domain.rating import LineKind, TaxClass
from domain.receivables.ledger import LedgerAccount, Movement
from domain.webhooks.events import EventType

_EXEMPT_KINDS = ", ".join(f"'{kind}'" for kind in LineKind if kind.tax_class is TaxClass.EXEMPT)
_EXEMPT = f"""(SELECT coalesce(sum((line ->> 4)::numeric), 0)::bigint
    FROM json_array_elements(i.lines) line WHERE line ->> 0 IN ({_EXEMPT_KINDS}))"""
_ITS_EXEMPT = f"(SELECT {_EXEMPT} FROM invoices i WHERE id = substr(l.subject, 5)::bigint)"
"""Looks the invoice up again, so that a month's sums do not carry every invoice's lines through a sort."""
_POSTED = f"""l.movement, l.debit, l.credit, sum(l.amount)::bigint, i.tax_rate,
    coalesce(sum(i.tax), 0)::bigint,
    sum(CASE WHEN 'UNTAXED_INCOME' IN (l.debit, l.credit) THEN {_ITS_EXEMPT} ELSE 0 END)::bigint,
    l.posted_on"""
_ITS_INVOICE = """LEFT JOIN invoices i
    ON i.id = CASE WHEN l.movement IN ('INVOICE', 'CREDIT_NOTE') THEN substr(l.subject, 5)::bigint END"""
_FORGIVES = "l.movement IN ('WRITE_OFF', 'WAIVER')"
_LOWERED_BY_FIRST_RELEASE = """(SELECT max(o.id) FROM payments o JOIN applications a ON a.payment_id = o.id
    WHERE p.amount < 0 AND (o.contract_id, o.kind) = (p.contract_id, p.kind) AND o.id < p.id
        AND a.invoice_id IS NULL AND (a.amount, a.posted_on) = (-p.amount, p.posted_on))"""
"""A row with which release 0.1.0 lowered a write-off or a waiver does not name it."""


async def compositions(conn: Connection, invoice_ids: Sequence[int]) -> dict[int, Composition]:
    rows = await conn.fetch(
        f"""SELECT id, total, untaxed, CASE untaxed WHEN 0 THEN 0 ELSE {_EXEMPT} END,
                CASE WHEN kind <> 'OPENING_BALANCE' THEN tax_rate END
            FROM invoices i WHERE id = ANY($1)""",
        invoice_ids,
    )
    return {row[0]: Composition(*row[1:]) for row in rows}


async def parts_of(conn: Connection, posting_ids: Sequence[int]) -> dict[int, list[TaxPart]]:
    """Returns the parts of each posting."""
    rows = await conn.fetch(
        f"""SELECT {_POSTED}, l.id, CASE WHEN {_FORGIVES} THEN l.contract_id END AS forgiven
            FROM ledger l {_ITS_INVOICE} WHERE l.id = ANY($1) GROUP BY l.id, i.tax_rate""",
        posting_ids,
    )
    forgiven = await _forgiven(conn, [row["forgiven"] for row in rows if row["forgiven"]])
    return {
        row["id"]: forgiven.get(row["id"], posted.parts)
        for row, posted in zip(rows, records(Posted, rows), strict=True)
    }


async def of_month(conn: Connection, month: Month) -> list[JournalLine]:
    """Returns a month's postings as each day's sums by retailer and category."""
    rows: Any = await conn.fetch(
        f"""SELECT {_POSTED}, c.retailer, l.agent_id,
                CASE WHEN {_FORGIVES} OR l.movement = '{Movement.AGENT_FEE}' THEN l.id END AS own,
                CASE WHEN {_FORGIVES} THEN l.contract_id END AS forgiven
            FROM ledger l {_ITS_INVOICE} AND i.issued_on BETWEEN $1 AND $2
            LEFT JOIN contracts c ON c.id = l.contract_id WHERE l.posted_on BETWEEN $1 AND $2
            GROUP BY l.movement, l.debit, l.credit, i.tax_rate, l.posted_on, c.retailer, l.agent_id,
                own, forgiven""",
        month.first_day,
        month.last_day,
    )
    forgiven = await _forgiven(conn, [row["forgiven"] for row in rows if row["forgiven"]])
    return journal_lines(
        JournalLine(posted.posted_on, row["retailer"], *posted[:3], part, row["agent_id"])
        for row, posted in zip(rows, records(Posted, rows), strict=True)
        for part in forgiven.get(row["own"], posted.parts)
    )


async def _forgiven(conn: Connection, contract_ids: Sequence[int]) -> dict[int, list[TaxPart]]:
    """Returns the parts of every write-off's and waiver's posting on these contracts."""
    if not contract_ids:
        return {}
    postings = await conn.fetch(
        f"""SELECT l.id, l.movement, l.posted_on,
                CASE l.credit WHEN '{LedgerAccount.RECEIVABLE}' THEN l.amount ELSE -l.amount END,
                l.movement = '{Movement.WRITE_OFF}' AND p.amount < 0 AND EXISTS (
                    SELECT FROM events e WHERE (e.contract_id, e.type, e.subject)
                        = (l.contract_id, '{EventType.DEBT_RECOVERED}', l.subject)),
                coalesce(p.reverses_id, p.adjusts_id, {_LOWERED_BY_FIRST_RELEASE}, p.id) AS first
            FROM ledger l
            JOIN payments p ON p.id = CASE WHEN {_FORGIVES} THEN substr(l.subject, 5)::bigint END
            WHERE l.contract_id = ANY($1) AND {_FORGIVES} ORDER BY l.id""",
        list(set(contract_ids)),
    )
    by_first = grouped(postings, lambda row: row["first"])
    applied = await conn.fetch(
        """SELECT invoice_id, posted_on, amount, payment_id FROM applications
           WHERE payment_id = ANY($1) AND invoice_id IS NOT NULL ORDER BY id""",
        list(by_first),
    )
    invoices = await compositions(conn, [row["invoice_id"] for row in applied])
    by_payment = grouped(applied, lambda row: row["payment_id"])
    return {
        key: parts
        for first, own in by_first.items()
        for key, parts in forgiven_parts(
            records(Forgiving, own), records(Applied, by_payment.get(first, [])), invoices
        )
    }
