"""Saves changed accounts: new rows for the books, and the differences for the working tables."""

from collections.abc import Collection, Sequence
from dataclasses import fields
from datetime import date
from typing import Any, NamedTuple

from db.core.connection import Connection, copy, next_ids
from db.core.repository import among_pairs
from db.receivables import ledger
from db.receivables.payments import PAYMENTS
from domain.billing.invoice import Draft
from domain.billing.stored_inputs import stored_line
from domain.rating import Line
from domain.receivables.account import Account
from domain.receivables.records import ChargeOutcome, Deposit, Journal, Payout

Row = tuple[Any, ...]


class OpenRows(NamedTuple):
    """Some accounts' rows in the working tables; each row starts with its contract."""

    open_items: set[Row]
    open_credits: set[Row]
    held_deposits: list[Row]
    waiting_ids: set[int]


def open_rows(accounts: Collection[Account]) -> OpenRows:
    return OpenRows(
        {
            (a.contract.id, d.invoice.id, d.unpaid, d.batch_id, d.due_on, d.reminded_on, d.act_on)
            for a in accounts
            for d in a.debts
            if d.unpaid
        },
        {(a.contract.id, p.id, p.remaining) for a in accounts for p in a.credits if p.remaining},
        [(a.contract.id, *deposit) for a in accounts for deposit in a.deposits],
        {charge.id for a in accounts for charge in a.waiting if charge.id},
    )


def lessened(accounts: Collection[Account], before: OpenRows, today: date) -> list[int]:
    """Returns the overdue invoices that have been paid, forgiven or cancelled, in whole or in part."""
    overdue = {row[1]: row[2] for row in before.open_items if row[4] < today}
    now = {d.invoice.id: d.unpaid for a in accounts for d in a.debts} if overdue else {}
    return [key for key, unpaid in overdue.items() if now.get(key, 0) < unpaid]


async def assign_ids(conn: Connection, journal: Journal) -> None:
    for draft, number in zip(
        journal.invoices, await next_ids(conn, "invoices", len(journal.invoices)), strict=True
    ):
        draft.id, draft.place = number, draft.place or number
    new = [payment for payment in journal.payments if not payment.id]
    for payment, number in zip(new, await next_ids(conn, "payments", len(new)), strict=True):
        payment.id = number


async def save_money(conn: Connection, journal: Journal) -> None:
    today = journal.today
    await PAYMENTS.insert(conn, journal.payments, with_ids=True)
    applied = (
        (payment.id, invoice and invoice.id, amount, today)
        for payment, invoice, amount in journal.applications
    )
    await copy(conn, "applications", "payment_id invoice_id amount posted_on", applied)
    interest = ((invoice.place, invoice.id, today, *figures) for invoice, *figures in journal.interest)
    await copy(conn, "interest_charges", "place invoice_id arose_on amount due_on yearly_rate", interest)
    await ledger.post(conn, journal.postings, today)
    earmarks = (
        (payment.id, debt.invoice.place, *earmark)
        for payment, debts in journal.earmarks.items()
        for debt, earmark in debts.items()
    )
    await copy(conn, "earmarks", "payment_id place amount paid_before", earmarks)
    await _save_reversible(conn, "deposits", journal.deposits)
    await _save_reversible(conn, "payouts", journal.payouts)
    await _save_reversible(conn, "charge_outcomes", journal.outcomes)


async def _save_reversible(
    conn: Connection, table: str, entries: Sequence[Deposit | Payout | ChargeOutcome]
) -> None:
    """Inserts the entries that have no id, and marks the others as reversed."""
    if new := [entry for entry in entries if not entry.id]:
        names = [field.name for field in fields(new[0])][1:]
        rows = ([_stored(getattr(entry, name)) for name in names] for entry in new)
        await copy(conn, table, " ".join(names), rows)
    if old := [(entry.id, entry.reversed_on) for entry in entries if entry.id]:
        await conn.executemany(f"UPDATE {table} SET reversed_on = $2 WHERE id = $1", old)


def _stored(value: object) -> object:
    if isinstance(value, Draft):
        return value.place
    return stored_line(value) if isinstance(value, Line) else value


async def save_open(conn: Connection, accounts: Collection[Account], before: OpenRows) -> None:
    after = open_rows(accounts)
    items = "contract_id invoice_id unpaid batch_id due_on reminded_on act_on"
    await _replace(conn, "open_items", items, before.open_items, after.open_items)
    await _replace(
        conn, "open_credits", "contract_id payment_id remaining", before.open_credits, after.open_credits
    )
    if after.held_deposits != before.held_deposits:
        holders = {row[0] for row in before.held_deposits}
        await conn.execute("DELETE FROM held_deposits WHERE contract_id = ANY($1)", list(holders))
        await copy(conn, "held_deposits", "contract_id received_on amount return_on", after.held_deposits)
    if gone := before.waiting_ids - after.waiting_ids:
        await conn.execute("DELETE FROM waiting_charges WHERE id = ANY($1)", list(gone))
    new = (
        (
            a.contract.id,
            stored_line(c.line),
            c.bears_interest,
            c.returns,
            c.arose_on or a.journal.today,
            c.place,
        )
        for a in accounts
        for c in a.waiting
        if not c.id
    )
    await copy(conn, "waiting_charges", "contract_id line bears_interest returns arose_on place", new)


async def _replace(conn: Connection, table: str, columns: str, before: set[Row], after: set[Row]) -> None:
    """Writes the difference between two sets of rows. A row's key is its contract and its next column."""
    if gone := before - after:
        await conn.execute(
            f"DELETE FROM {table} WHERE {among_pairs(columns.split()[1])}",
            [row[0] for row in gone],
            [row[1] for row in gone],
        )
    await copy(conn, table, columns, sorted(after - before, key=lambda row: row[:2]))
