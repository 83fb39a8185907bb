"""Fills accounts with what is open in them, or with their whole history, in a few queries for them all."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date

from db.arrears import ladders
from db.billing.invoices import HEADS
from db.core.connection import Connection
from db.core.repository import where
from db.receivables.ledger import net
from db.receivables.payments import CHARGE_OUTCOMES, DEPOSITS, PAYMENTS, PAYOUTS, WAITING_CHARGES
from domain.access.rights import EVERYTHING
from domain.billing.invoice import Invoice
from domain.billing.stored_inputs import WaitingCharge
from domain.receivables.account import Account
from domain.receivables.records import Debt, Earmark, HeldDeposit, Payment, PaymentKind, Replaced

_Accounts = Mapping[int, Account]
_MONEY = (PaymentKind.PAYMENT, PaymentKind.OPENING_BALANCE, PaymentKind.NEGATIVE_INVOICE)
"""The kinds whose credit can be refunded."""


async def load_holdings(conn: Connection, accounts: _Accounts) -> set[int]:
    """Loads the credits, deposits and waiting charges, which a new invoice can use.

    Returns the accounts that need their history too: those with a refund due, or a reduced bad debt.
    """
    ids = list(accounts)
    [(credit_ids, with_history)] = await conn.fetch(
        f"""SELECT ARRAY(SELECT payment_id FROM open_credits WHERE contract_id = ANY($1)),
                ARRAY(SELECT contract_id FROM ledger
                      WHERE contract_id = ANY($1) AND (debit = 'REFUNDS_DUE' OR credit = 'REFUNDS_DUE')
                      GROUP BY 1 HAVING {net("REFUNDS_DUE")} <> 0
                      UNION SELECT contract_id FROM payments
                      WHERE contract_id = ANY($1) AND kind = 'WRITE_OFF' AND amount < 0)""",
        ids,
    )
    for payment in (await PAYMENTS.by_ids(conn, EVERYTHING, credit_ids)).values():
        accounts[payment.contract_id].credits.append(payment)
    sql = """SELECT contract_id, received_on, amount, return_on FROM held_deposits
        WHERE contract_id = ANY($1) ORDER BY 2"""
    for row in await conn.fetch(sql, ids):
        accounts[row[0]].deposits.append(HeldDeposit(*row[1:]))
    for charge in await WAITING_CHARGES.find(conn, EVERYTHING, where("t.contract_id = ANY(?)", ids)):
        accounts[charge.contract_id].waiting.append(WaitingCharge(*charge[2:], id=charge.id))
    return set(with_history)


async def needing_replay(
    conn: Connection, ids: Collection[int], paid_on: date | None
) -> tuple[set[int], int]:
    """Returns the accounts that must be replayed for a payment of that day, and the id of the last payment
    that release 0.1.0 entered."""
    [(found, last_legacy_payment_id)] = await conn.fetch(
        """SELECT ARRAY(
               SELECT contract_id FROM deposits WHERE contract_id = ANY($1)
               UNION SELECT contract_id FROM payouts WHERE contract_id = ANY($1)
               UNION SELECT contract_id FROM invoices WHERE contract_id = ANY($1) AND cancels_id IS NOT NULL
               UNION SELECT contract_id FROM payments
                   WHERE contract_id = ANY($1) AND (kind <> 'PAYMENT' OR amount < 0)
               UNION SELECT contract_id FROM payments
                   WHERE $2::date IS NOT NULL AND contract_id = ANY($1) AND paid_on > $2
           ), last_legacy_payment_id FROM system""",
        list(ids),
        paid_on,
    )
    return set(found), last_legacy_payment_id


async def load_debts(conn: Connection, accounts: _Accounts) -> None:
    """Loads the open invoices with their payments, or all of both for an account with a `history`."""
    sql = """SELECT invoice_id, due_on, unpaid, act_on, reminded_on, batch_id FROM open_items
        WHERE contract_id = ANY($1)"""
    items = {row[0]: row[1:] for row in await conn.fetch(sql, list(accounts))}
    whole = {key: account for key, account in accounts.items() if account.history}
    invoices = await HEADS.by_ids(conn, EVERYTHING, list(items))
    if whole:
        every = await HEADS.find(conn, EVERYTHING, where("t.contract_id = ANY(?)", list(whole)))
        invoices |= {invoice.id: invoice for invoice in every}
    debts: dict[int, Debt] = {}
    for invoice in sorted(invoices.values()):
        if invoice.total > 0:
            debt = Debt(invoice, *items.get(invoice.id, (invoice.due_on or invoice.issued_on, 0)))
            debt.cancelled = invoice.cancelled
            if earlier := debts.get(invoice.place):
                debt.replaced = [*earlier.replaced, Replaced(earlier.invoice, [])]
            debts[invoice.place] = debt
    for debt in debts.values():
        accounts[invoices[debt.invoice.id].contract_id].debts.append(debt)
    payments = {payment.id: payment for account in accounts.values() for payment in account.credits}
    if whole:
        await _load_histories(conn, whole, payments, debts, invoices)
    if debts:
        await _load_applications(conn, payments, debts, invoices)
        await _load_collections(conn, list(accounts), debts)


async def _load_applications(
    conn: Connection, payments: dict[int, Payment], debts: Mapping[int, Debt], invoices: Mapping[int, Invoice]
) -> None:
    applied = await conn.fetch(
        """SELECT invoice_id, payment_id, sum(amount)::bigint FROM applications WHERE invoice_id = ANY($1)
           GROUP BY 1, 2 ORDER BY 2""",
        [key for key, invoice in invoices.items() if invoice.total > 0],
    )
    payments |= await PAYMENTS.by_ids(conn, EVERYTHING, [row[1] for row in applied if row[1] not in payments])
    for invoice_id, payment_id, amount in applied:
        debt = debts[invoices[invoice_id].place]
        if debt.invoice.id != invoice_id:
            earlier = {one.invoice.id: one.payments for one in debt.replaced}
            earlier[invoice_id].append(payments[payment_id])
        elif amount > 0:
            debt.paid_by[payments[payment_id]] = amount
    sql = """SELECT place, sum(amount)::bigint, (array_agg(yearly_rate ORDER BY id))[1] FROM interest_charges
        WHERE place = ANY($1) GROUP BY 1"""
    for place, charged, yearly_rate in await conn.fetch(sql, list(debts)):
        debts[place].interest_charged, debts[place].interest_rate = charged, yearly_rate


async def _load_collections(conn: Connection, contract_ids: Sequence[int], debts: Mapping[int, Debt]) -> None:
    """Loads each debt's batch. A paid invoice has no open item, but rejoins its batch if reopened."""
    sql = """SELECT unnest(places), batch_id, state = 'PENDING' FROM batch_items
        WHERE contract_id = ANY($1) AND (state = 'PENDING' OR result = 'STOPPED_BY_US')
          AND (state = 'PENDING' OR NOT (SELECT on_request FROM batches WHERE id = batch_id))"""
    for place, batch_id, pending in await conn.fetch(sql, contract_ids):
        if place in debts and pending:
            debts[place].batch_id = batch_id
        elif place in debts:
            debts[place].stopped_by_us = True


async def _load_histories(
    conn: Connection,
    accounts: _Accounts,
    payments: dict[int, Payment],
    debts: Mapping[int, Debt],
    invoices: Mapping[int, Invoice],
) -> None:
    """Loads the histories. It adds to `payments`, so that each payment is one object everywhere."""
    ids = list(accounts)
    own = where("t.contract_id = ANY(?)", ids)
    for payment in await PAYMENTS.find(conn, EVERYTHING, own):
        accounts[payment.contract_id].whole.payments.append(payments.setdefault(payment.id, payment))
    standing = own.also("t.reversed_on IS NULL")
    for deposit in await DEPOSITS.find(conn, EVERYTHING, standing):
        accounts[deposit.contract_id].whole.deposits.append(deposit)
    for payout in await PAYOUTS.find(conn, EVERYTHING, standing):
        accounts[payout.contract_id].whole.payouts.append(payout)
    for outcome in await CHARGE_OUTCOMES.find(conn, EVERYTHING, standing):
        outcome.carrier = invoices[outcome.carrier] if isinstance(outcome.carrier, int) else None
        accounts[outcome.contract_id].whole.outcomes.append(outcome)
    await _load_earmarks(conn, accounts, payments, debts)
    await _load_refunds(conn, accounts, payments)
    sql = "SELECT DISTINCT unnest(places) FROM batch_items WHERE contract_id = ANY($1)"
    for (place,) in await conn.fetch(sql, ids):
        if place in debts:
            debts[place].was_collected = True
    for place in await ladders.ever_put_off(conn, list(debts)):
        debts[place].was_arranged = True


async def _load_earmarks(
    conn: Connection, accounts: _Accounts, payments: Mapping[int, Payment], debts: Mapping[int, Debt]
) -> None:
    sql = """SELECT e.* FROM payments p JOIN earmarks e ON e.payment_id = p.id
        WHERE p.contract_id = ANY($1) ORDER BY p.id, e.place"""
    for payment_id, place, *figures in await conn.fetch(sql, list(accounts)):
        payment, debt = payments[payment_id], debts[place]
        history = accounts[payment.contract_id].whole
        history.earmarks.setdefault(payment, {})[debt] = Earmark(*figures)
        if payment.kind is PaymentKind.DEPOSIT_OFFSET:
            history.offset_days.append((payment.paid_on, debt))


async def _load_refunds(conn: Connection, accounts: _Accounts, payments: Mapping[int, Payment]) -> None:
    """Loads the refunds. Any part of a payment that is on no invoice or deposit was set aside for one."""
    sql = """SELECT p.id, sum(a.amount)::bigint FROM payments p JOIN applications a ON a.payment_id = p.id
        WHERE p.contract_id = ANY($1) AND a.invoice_id IS NULL GROUP BY 1 ORDER BY max(a.id)"""
    for payment_id, amount in await conn.fetch(sql, list(accounts)):
        payment = payments[payment_id]
        history = accounts[payment.contract_id].whole
        if payment.stands and payment.kind in _MONEY:
            history.set_aside[payment] = amount - history.made_deposit(payment)
    sql = f"""SELECT contract_id,
            (SELECT coalesce(sum(amount), 0)::bigint FROM refunds r
             WHERE r.contract_id = l.contract_id AND state = 'OPEN'),
            {net("DEPOSITS")}
        FROM ledger l WHERE contract_id = ANY($1) AND (debit = 'REFUNDS_DUE' OR credit = 'REFUNDS_DUE')
        GROUP BY 1"""
    for contract_id, in_batch, released in await conn.fetch(sql, list(accounts)):
        history = accounts[contract_id].whole
        history.in_refund_batch, history.released = in_batch, released
