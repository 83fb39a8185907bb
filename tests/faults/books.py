"""The books in a form that two runs can share: by supply point, since ids and numbers depend on timing."""

from collections import Counter

_NO_NUMBERS = r"regexp_replace({}::text, '[A-Z]+-\d{{8}}', '#', 'g')"
_INVOICE = "(SELECT (i.bill_month, i.kind, i.total)::text FROM invoices i WHERE i.id = t.invoice_id)"
_OF_CONTRACTS = {
    "meter_periods": "number, period_start, period_end, bill_month, kwh",
    "billing_queue": "bill_month, state",
    "invoices": f"bill_month, kind, revision, issued_on, due_on, total, tax, {_NO_NUMBERS.format('lines')}",
    "ledger": "amount, posted_on, effective_on, debit, credit, movement",
    "payments": "kind, amount, paid_on, posted_on",
    "open_items": f"{_INVOICE}, unpaid, due_on, reminded_on, act_on",
    "open_credits": "remaining",
    "waiting_charges": f"arose_on, {_NO_NUMBERS.format('line')}",
    "instalments": "from_month, due_number, amount, taken_by IS NULL",
    "notices": "kind, dated_on, state",
    "events": "type, day",
    "exceptions": "kind, cause, state",
    "batch_items": "amount, new_code, state, result",
    "slip_payments": "paid_on, amount, state, payment_id IS NULL",
}
_QUERIES = {
    table: f"SELECT supply_point, {columns} FROM {table} t LEFT JOIN contracts c ON c.id = t.contract_id"
    for table, columns in _OF_CONTRACTS.items()
} | {
    "contracts": "SELECT supply_point, plan, capacity, attended_on, attend_on FROM contracts",
    "customers": "SELECT name, phone FROM customer_details",
    "applications": f"""SELECT supply_point, {_INVOICE}, t.amount, t.posted_on FROM applications t
        JOIN payments p ON p.id = payment_id JOIN contracts c ON c.id = p.contract_id""",
    "transfers": "SELECT paid_on, amount, payer_code, state, unmatched FROM transfers",
    "steps_taken": """SELECT supply_point, taken_on, days, action, amount FROM steps_taken
        JOIN contracts USING (customer_id, retailer)""",
    "batches": "SELECT retailer, collect_on, state, size, amount, paid_amount, failed_amount FROM batches",
    "month_figures": "SELECT t::text FROM month_figures t",
    "month_contracts": "SELECT month, json_array_elements(counts)::text FROM month_contracts",
    "unbilled": """SELECT month, plan, source, sum(contracts), sum(kwh), sum(yen) FROM unbilled_sums
        JOIN unbilled_estimates e ON e.id = estimate_id GROUP BY 1, 2, 3""",
    "files": "SELECT kind, count(*) FROM files JOIN jobs j ON j.id = job_id GROUP BY 1",
    "jobs": "SELECT kind, status, done, failed, total, totals::jsonb::text FROM jobs",
}


async def books(system):
    return {name: Counter(map(tuple, await system.sql(query))) for name, query in _QUERIES.items()}


def differences(one, other):
    """For each table that differs, a few rows that only the one has and a few that only the other has."""
    return {
        name: (list(one[name] - other[name])[:3], list(other[name] - one[name])[:3])
        for name in one
        if one[name] != other[name]
    }


async def check_invoices(sql, periods):
    """Each of that many periods has one invoice, and each series counts from 1 without a gap."""
    counts = await sql(
        "SELECT count(i.id) FROM meter_periods p LEFT JOIN invoices i ON i.period_id = p.id GROUP BY p.id"
    )
    assert Counter(row[0] for row in counts) == {1: periods}
    for prefix, serials, last in await sql(
        """SELECT prefix, array_agg(serial ORDER BY serial), last_serial
           FROM invoices JOIN invoice_series USING (prefix) GROUP BY prefix, last_serial"""
    ):
        assert serials == list(range(1, last + 1)), prefix
