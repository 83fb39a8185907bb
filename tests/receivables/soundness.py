"""What must be true of a contract's books, whatever has happened to it."""

from collections import Counter

from db.accounting import months, tax_categories
from domain.accounting.month_close import change
from domain.accounting.tax_categories import INCOME_AND_COSTS, tax_totals
from services.accounting.verification import verify

FIXED = "id number kind issuedOn dueOn total tax untaxed lines { kind label quantity unitPrice amount }"
TABLES = (
    "contracts ledger payments applications interest_charges open_items open_credits held_deposits "
    "waiting_charges invoices notices events steps_taken arrangements slip_issues card_returns"
)


async def total(yakkan, column, rows):
    return (await yakkan.sql(f"SELECT coalesce(sum({column}), 0)::bigint FROM {rows}"))[0][0]


async def faults(system):
    """What `yakkan verify` finds, as each record and its cause."""
    return {(f.record, f.problem.cause.key) for f in (await verify(system.runtime.database)).faults}


async def tamper(system, statement):
    """Runs a statement past the triggers that keep the books from changing."""
    await system.sql(f"DO $$ BEGIN SET LOCAL session_replication_role = replica; {statement}; END $$")


async def check_books(yakkan, contract):
    """For a system that has this contract alone: the books verify, and the API shows what they hold."""
    assert await faults(yakkan) == set()
    ledger = Counter()
    for debit, credit, amount in await yakkan.sql("SELECT debit, credit, amount FROM ledger"):
        ledger[debit] += amount
        ledger[credit] -= amount
    shown = await yakkan.contract(contract, "balance depositBalance refundDue statement { closing }")
    invoiced = await total(yakkan, "total", "invoices")
    received = await total(yakkan, "amount", "payments WHERE kind <> 'NEGATIVE_INVOICE'")
    signed = "amount * ((debit = 'RECEIVABLE')::int - (credit = 'RECEIVABLE')::int)"
    refunded = await total(yakkan, signed, "ledger WHERE movement IN ('REFUND', 'DEPOSIT')")

    assert int(shown["balance"]) == int(shown["statement"]["closing"]) == ledger["RECEIVABLE"]
    assert int(shown["balance"]) == invoiced - received + refunded
    assert int(shown["depositBalance"]) == -ledger["DEPOSITS"]
    assert int(shown["refundDue"]) == -ledger["REFUNDS_DUE"]
    assert min(ledger["BAD_DEBTS"], ledger["WAIVERS"]) >= 0
    assert not await yakkan.sql("SELECT id FROM jobs WHERE status = 'FAILED'")


async def check_tax(yakkan, month):
    """A month's categories come to its postings, and the tax on its sales to that of its invoices."""
    async with yakkan.runtime.database.snapshot() as conn:
        totals = tax_totals(await tax_categories.of_month(conn, month))
        flows, sales = (
            await months.flows(conn, month.first_day, month.last_day),
            await months.sales(conn, month),
        )
    for account in INCOME_AND_COSTS:
        assert sum(one.amount for one in totals if one.account is account) == -change(flows, account)
    assert sum(one.tax for one in totals if one.account == "SALES") == sum(one.tax for one in sales)
    if not await yakkan.sql("SELECT id FROM invoices WHERE kind = 'OPENING_BALANCE'"):
        assert "UNDETERMINED" not in {one.category for one in totals}


async def check_reports(yakkan, month):
    """The balances that are worked back to a month's end, and its returns, agree with its books."""
    for kind in ("RECEIVABLES", "DEPOSITS", "LEVY", "SUBSIDY"):
        fields = "agrees reconciliation { reported books }"
        found = await yakkan.query(f'{{ report(kind: {kind}, month: "{month}") {{ {fields} }} }}')
        assert found["agrees"], (kind, month, found)


async def everything(yakkan):
    each = (f"(SELECT array_agg(t::text ORDER BY t::text) FROM {table} t)" for table in TABLES.split())
    return dict(zip(TABLES.split(), (await yakkan.sql(f"SELECT {', '.join(each)}"))[0], strict=True))
