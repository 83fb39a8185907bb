"""Queries for what is wrong in the books. Each row names a record, and then gives its cause's parameters."""

from collections import Counter
from collections.abc import AsyncIterator, Mapping

from db.core.connection import Connection
from db.receivables.ledger import net
from domain.accounting.verification import problems
from domain.accounting.verification.invoices import RECORDED_KINDS
from domain.accounting.verification.problems import RecordProblem
from domain.months import Month
from domain.problems import Cause
from domain.receivables.records import SOURCES
from domain.webhooks.events import EventType

_LAST_ID = 2**63 - 1
_OWN = "contract_id BETWEEN $1 AND $2"
_STANDS = "NOT EXISTS (SELECT FROM payments WHERE reverses_id = p.id)"
_SOURCES = ", ".join(f"('{kind}', '{movement}', '{source}')" for kind, (movement, source) in SOURCES.items())


def _differing(keys: str, rows: str, shown: str) -> str:
    """Returns SQL for keys whose sums differ. `rows` selects the keys, a found and an expected amount."""
    return f"""SELECT {shown}, sum(found)::bigint AS found, sum(expected)::bigint AS expected
        FROM ({rows}) sides({keys}, found, expected)
        GROUP BY {keys} HAVING sum(found) <> sum(expected) ORDER BY {keys}"""


def _of_contract(found: str, expected: str) -> str:
    rows = f"SELECT contract_id, {found}, 0 FROM ledger WHERE {_OWN} GROUP BY 1 UNION ALL {expected}"
    return _differing("contract_id", rows, "'ct_' || contract_id")


_OF_CONTRACTS = {
    # A payment may come from the bank or from suspense; the check of suspense tells them apart.
    problems.POSTINGS: _differing(
        "contract_id, subject, movement, day, account",
        f"""SELECT contract_id, subject, movement, posted_on, CASE account WHEN 'SUSPENSE' THEN 'BANK'
                WHEN 'IN_TRANSIT' THEN concat(account, ' agt_', agent_id) ELSE account END, yen, 0
            FROM ledger, LATERAL (VALUES (debit, amount), (credit, -amount)) v(account, yen)
            WHERE {_OWN} AND subject IS NOT NULL
        UNION ALL
        SELECT contract_id, 'inv_' || id,
            CASE WHEN kind IN ('BILL', 'CHARGES') THEN 'INVOICE' ELSE kind END, issued_on, account, 0, yen
            FROM invoices, LATERAL (VALUES ('RECEIVABLE', total), ('SALES', untaxed - total),
                (CASE kind WHEN 'OPENING_BALANCE' THEN 'OPENING' ELSE 'UNTAXED_INCOME' END, -untaxed)
            ) v(account, yen) WHERE {_OWN}
        UNION ALL
        SELECT contract_id, 'pay_' || id, movement, posted_on, account, 0, yen
            FROM payments JOIN (VALUES {_SOURCES}) s(kind, movement, source) USING (kind),
            LATERAL (VALUES (coalesce('IN_TRANSIT agt_' || agent_id, source), amount),
                ('RECEIVABLE', -amount)) v(account, yen) WHERE {_OWN}""",
        "subject, movement, day, account, 'ct_' || contract_id AS contract",
    ),
    # The release of a deposit has no table of its own, so its events bear witness.
    problems.MOVEMENTS: _differing(
        "contract_id, movement",
        f"""SELECT contract_id, movement, CASE WHEN (movement, debit) IN (
                ('DEPOSIT', 'DEPOSITS'), ('DEPOSIT_RELEASE', 'REFUNDS_DUE'), ('REFUND', 'BANK'),
                ('REFUND', 'IN_TRANSIT')
            ) THEN -amount ELSE amount END, 0 FROM ledger
            WHERE {_OWN} AND subject IS NULL AND (movement <> 'REFUND' OR 'RECEIVABLE' NOT IN (debit, credit))
        UNION ALL SELECT contract_id, 'DEPOSIT', 0, amount FROM deposits WHERE {_OWN} AND reversed_on IS NULL
        UNION ALL SELECT contract_id, 'REFUND', 0, amount FROM payouts WHERE {_OWN} AND reversed_on IS NULL
        UNION ALL SELECT contract_id, 'DEPOSIT_RELEASE', 0, sign * (data ->> 'amount')::bigint FROM events
            JOIN (VALUES ('{EventType.DEPOSIT_RELEASED}', 1), ('{EventType.DEPOSIT_RETAINED}', -1))
                m(type, sign) USING (type) WHERE {_OWN}""",
        "'ct_' || contract_id, movement",
    ),
    problems.BALANCE: _of_contract(
        net("RECEIVABLE"),
        f"""SELECT contract_id, 0, unpaid FROM open_items WHERE {_OWN}
            UNION ALL SELECT contract_id, 0, -remaining FROM open_credits WHERE {_OWN}""",
    ),
    problems.DEPOSITS: _of_contract(
        f"-{net('DEPOSITS')}", f"SELECT contract_id, 0, amount FROM held_deposits WHERE {_OWN}"
    ),
    problems.OVER_REFUNDED: f"""SELECT 'ct_' || contract_id, {net("REFUNDS_DUE")} AS amount FROM ledger
        WHERE {_OWN} AND (debit = 'REFUNDS_DUE' OR credit = 'REFUNDS_DUE')
        GROUP BY contract_id HAVING {net("REFUNDS_DUE")} > 0""",
    problems.REFUNDED_IN_DEBT: f"""SELECT 'ct_' || contract_id, amount, effective_on AS day, owed FROM (
            SELECT *, sum(change) OVER (PARTITION BY contract_id ORDER BY id)::bigint AS owed,
                sum(change) OVER (PARTITION BY contract_id) AS owed_now
            FROM ledger, LATERAL (SELECT amount * ((debit IN ('RECEIVABLE', 'BAD_DEBTS'))::int
                - (credit IN ('RECEIVABLE', 'BAD_DEBTS'))::int)) c(change)
            WHERE contract_id IN (SELECT contract_id FROM payouts WHERE {_OWN})) l
        WHERE movement = 'REFUND' AND credit IN ('BANK', 'IN_TRANSIT') AND owed > 0 AND owed_now > 0
        AND EXISTS (
            SELECT FROM payouts p WHERE (p.contract_id, p.amount, p.entered_on)
                = (l.contract_id, l.amount, l.posted_on) AND reversed_on IS NULL)""",
    problems.UNSPENT_CREDIT: f"""SELECT 'ct_' || contract_id, sum(remaining)::bigint AS credit, unpaid
        FROM open_credits c, LATERAL (
            SELECT sum(unpaid)::bigint FROM open_items WHERE contract_id = c.contract_id) o(unpaid)
        WHERE {_OWN} AND unpaid > 0 GROUP BY contract_id, unpaid""",
    problems.OPEN_ITEM: _differing(
        "contract_id, invoice_id",
        f"""SELECT contract_id, invoice_id, unpaid, 0 FROM open_items WHERE {_OWN}
        UNION ALL SELECT contract_id, invoice_id, a.amount, 0 FROM payments p
            JOIN applications a ON a.payment_id = p.id WHERE {_OWN} AND invoice_id IS NOT NULL
        UNION ALL SELECT contract_id, id, 0, total FROM invoices WHERE {_OWN} AND total > 0
        UNION ALL SELECT contract_id, cancels_id, 0, total FROM invoices
            WHERE {_OWN} AND total < 0 AND cancels_id IS NOT NULL""",
        "'inv_' || invoice_id, 'ct_' || contract_id AS contract",
    ),
    problems.OPEN_CREDIT: _differing(
        "contract_id, payment_id",
        f"""SELECT contract_id, payment_id, remaining, 0 FROM open_credits WHERE {_OWN}
        UNION ALL SELECT contract_id, p.id, a.amount, 0 FROM payments p
            JOIN applications a ON a.payment_id = p.id WHERE {_OWN}
        UNION ALL SELECT contract_id, id, 0, amount FROM payments
            WHERE {_OWN} AND amount > 0 AND adjusts_id IS NULL""",
        "'pay_' || payment_id, 'ct_' || contract_id AS contract",
    ),
    # A period that waits for its first bill has none, and neither has one that was removed.
    problems.LIVE_INVOICES: f"""SELECT 'mp_' || period_id, sum(live) AS live FROM (
            SELECT period_id, CASE kind WHEN 'BILL' THEN 1 ELSE -1 END, false, false FROM invoices
                WHERE {_OWN} AND period_id IS NOT NULL
            UNION ALL SELECT id, 0, true, false FROM meter_periods WHERE {_OWN}
            UNION ALL SELECT period_id, 0, true, true FROM billing_queue WHERE {_OWN}
        ) p(period_id, live, recorded, queued) GROUP BY period_id
        HAVING sum(live) <> bool_or(recorded)::int AND (bool_or(live <> 0) OR NOT bool_or(queued))""",
}

_NUMBER = "prefix || '-' || lpad(({0})::text, greatest(8, length(({0})::text)), '0')"
_OF_THE_WHOLE = {
    problems.APPLICATION: """SELECT 'app_' || a.id, a.state FROM supply_applications a
        LEFT JOIN contracts c ON c.id = a.contract_id,
        LATERAL (SELECT coalesce(bool_or(state IN ('DUE', 'FILED')), false),
                coalesce(bool_or(state = 'DONE' AND procedure IN ('MOVE_IN', 'SWITCH_IN')), false)
            FROM grid_filings WHERE application_id = a.id) f(open, confirmed),
        LATERAL (SELECT c.id IS NOT NULL AND c.supply_end IS DISTINCT FROM c.supply_start) s(standing)
        WHERE f.open <> (a.state IN ('ACCEPTED', 'FILED')) OR f.confirmed <> standing
            OR (a.state <> 'COOLED_OFF' AND standing <> (a.state IN ('CONFIRMED', 'SUPPLYING')))
            OR (standing AND c.supply_start <> a.start_on)
            OR a.state IS DISTINCT FROM (
                SELECT state FROM application_steps WHERE application_id = a.id ORDER BY id DESC LIMIT 1)""",
    problems.SLIP_PAYMENT: _differing(
        "contract_id",
        """SELECT s.contract_id, coalesce(p.amount, 0),
                  s.amount * (s.state IN ('CONFIRMED', 'CORRECTED'))::int
           FROM slip_payments s
           LEFT JOIN payments p
               ON (p.id, p.contract_id, p.paid_on) = (s.payment_id, s.contract_id, s.paid_on)""",
        "'ct_' || contract_id",
    ),
    # Money that is matched, taken back and matched again has several payments, of which the last stand.
    problems.TRANSFER: f"""SELECT 'trn_' || t.id FROM transfers t
        LEFT JOIN transfer_payments l ON l.transfer_id = t.id LEFT JOIN payments p ON p.id = l.payment_id
        GROUP BY t.id HAVING bool_or(p.paid_on <> t.paid_on)
            OR (t.state = 'MATCHED' AND count(p.id) = 0)
            OR sum(p.amount) FILTER (WHERE {_STANDS})
                > (t.amount - t.unmatched) * (t.state <> 'CANCELLED')::int""",
    problems.LADDER_STEP: _differing(
        "customer, retailer, day, action, amount",
        f"""SELECT 'cu_' || customer_id, retailer, taken_on, action, amount::text, 1, 0 FROM steps_taken
        UNION ALL SELECT subject, data ->> 'retailer', day, data ->> 'action', data ->> 'amount', 0, 1
            FROM events WHERE type = '{EventType.ARREARS_STEP_TAKEN}'""",
        "customer, day, action",
    ),
    problems.ARRANGEMENT: f"""SELECT coalesce('arr_' || a.id, e.subject) FROM arrangements a FULL JOIN (
            SELECT DISTINCT ON (subject) subject, day, data FROM events
            WHERE type = '{EventType.ARRANGEMENT_CHANGED}' ORDER BY subject, id DESC
        ) e ON e.subject = 'arr_' || a.id,
        LATERAL (SELECT coalesce(sum(yen::numeric), 0) FROM jsonb_path_query(
            stored_instalments::jsonb, '$[*].amount ? (@.type() == "number")') yen) i(agreed)
        WHERE ('cu_' || customer_id, kind, state, coalesce(ended_on, made_on))
                IS DISTINCT FROM (data ->> 'customerId', data ->> 'kind', data ->> 'state', day)
            OR NOT CASE kind WHEN 'INSTALMENTS' THEN agreed = owed
                WHEN 'PROMISE' THEN agreed BETWEEN 1 AND owed ELSE agreed = 0 END""",
    # Invoices from before the first that has particulars were issued by 0.1.0.
    problems.PARTICULARS: """SELECT 'inv_' || coalesce(i.id, p.id)
        FROM invoices i FULL JOIN invoice_particulars p ON p.id = i.id
        WHERE CASE WHEN p.id IS NULL
            THEN i.kind <> 'OPENING_BALANCE' AND i.id > (SELECT min(id) FROM invoice_particulars)
            ELSE (p.contract_id, unpaid + from_credit + from_deposit + forgiven)
                    IS DISTINCT FROM (i.contract_id, greatest(i.total, 0))
                OR least(unpaid, from_credit, from_deposit, forgiven, earlier_unpaid) < 0 END""",
    problems.CONFIRMATION: _differing(
        "rule, confirmed, actor",
        """SELECT rule, confirmed, decided_by, 1, 0 FROM assumption_decisions
        UNION ALL SELECT rule, action = 'confirm_assumptions', actor, 0, 1
            FROM audit, json_array_elements_text(after -> 'rules') rule
            WHERE action IN ('confirm_assumptions', 'withdraw_confirmations')""",
        "rule",
    ),
    problems.COMMISSION: _differing(
        "id",
        "SELECT id, total, 0 FROM commission_statements UNION ALL "
        "SELECT statement_id, 0, amount FROM commission_lines",
        "'com_' || id",
    ),
    # Customers' payments are checked with their contracts. This checks the rest of an agent's postings.
    problems.AGENT_POSTINGS: _differing(
        "record, agent_id, movement, account",
        """SELECT coalesce(subject, 'ct_' || contract_id), agent_id, movement, account, yen, 0
            FROM ledger, LATERAL (VALUES (debit, amount), (credit, -amount)) v(account, yen)
            WHERE agent_id IS NOT NULL AND account <> 'IN_TRANSIT'
                AND (contract_id IS NULL OR subject IS NULL)
        UNION ALL SELECT 'apo_' || id, agent_id, movement, account, 0, yen FROM agent_payouts, LATERAL (VALUES
            ('AGENT_PAYOUT', 'BANK', amount - booked_before), ('AGENT_FEE', 'FEES', fee),
            ('AGENT_FEE', 'EXEMPT_FEES', exempt_fee)) v(movement, account, yen) WHERE reversed_on IS NULL
        UNION ALL SELECT 'ct_' || contract_id, agent_id, 'REFUND', 'REFUNDS_DUE', 0, amount FROM payouts
            WHERE agent_id IS NOT NULL AND reversed_on IS NULL""",
        "record, account",
    ),
    problems.RETURN_INVOICE: """SELECT 'ret_' || r.id FROM (
            SELECT *, row_number() OVER (PARTITION BY prefix ORDER BY serial) AS turn FROM return_invoices) r
        LEFT JOIN invoices i ON (i.id, i.contract_id) = (r.invoice_id, r.contract_id),
        LATERAL (SELECT CASE WHEN r.payment_id IS NOT NULL THEN (
                SELECT sum(amount) FROM applications WHERE (payment_id, invoice_id) = (r.payment_id, i.id))
            WHEN EXISTS (SELECT FROM invoices WHERE contract_id = i.contract_id AND cancels_id = i.id) THEN 0
            ELSE i.untaxed - i.total END) n(reduced)
        WHERE r.serial <> turn OR r.tax <> r.taxable * r.tax_rate / (100 + r.tax_rate)
            OR (r.taxable + r.untaxed IS DISTINCT FROM reduced AND (r.taxable > 0 OR i.untaxed = 0)
                AND NOT EXISTS (SELECT FROM return_invoices WHERE replaces_id = r.id))""",
    problems.STRAY_POSTING: """SELECT 'pst_' || id, movement, debit, credit, amount FROM ledger WHERE CASE
        WHEN (agent_id IS NOT NULL) <> ('IN_TRANSIT' IN (debit, credit)) THEN true
        WHEN contract_id IS NULL AND agent_id IS NOT NULL THEN subject IS NULL
        WHEN contract_id IS NULL THEN subject IS NULL OR (movement, debit, credit) NOT IN (
            ('UNMATCHED', 'BANK', 'SUSPENSE'), ('UNMATCHED', 'SUSPENSE', 'BANK'),
            ('ACCRUAL', 'UNBILLED', 'UNBILLED_SALES'), ('ACCRUAL', 'UNBILLED_SALES', 'UNBILLED'))
        ELSE subject IS NULL AND (movement, least(debit, credit), greatest(debit, credit)) NOT IN (
            ('DEPOSIT', 'BANK', 'DEPOSITS'), ('DEPOSIT', 'DEPOSITS', 'OPENING'),
            ('DEPOSIT', 'DEPOSITS', 'RECEIVABLE'),
            ('DEPOSIT_RELEASE', 'DEPOSITS', 'REFUNDS_DUE'),
            ('REFUND', 'RECEIVABLE', 'REFUNDS_DUE'), ('REFUND', 'BANK', 'REFUNDS_DUE'),
            ('REFUND', 'IN_TRANSIT', 'REFUNDS_DUE')) END""",
    problems.ACCRUAL: _differing(
        "record, day",
        """SELECT subject, posted_on, CASE debit WHEN 'UNBILLED' THEN amount ELSE -amount END, 0
            FROM ledger WHERE 'UNBILLED' IN (debit, credit)
        UNION ALL SELECT 'job_' || estimate_id, (month + interval '1 month')::date + days, 0, yen
            FROM accruals, LATERAL (VALUES (-1, amount), (0, -amount)) v(days, yen)
            WHERE reversed_on IS NULL""",
        "record, day",
    ),
    problems.SUSPENSE: _differing(
        "record",
        """SELECT coalesce('trn_' || t.transfer_id, subject, 'pst_' || l.id),
                CASE credit WHEN 'SUSPENSE' THEN l.amount ELSE -l.amount END, 0
            FROM ledger l LEFT JOIN payments p ON p.id = substring(subject FROM '^pay_([0-9]{1,18})$')::bigint
            LEFT JOIN transfer_payments t ON t.payment_id = coalesce(p.reverses_id, p.id)
            WHERE 'SUSPENSE' IN (debit, credit)
        UNION ALL SELECT 'trn_' || id, 0, unmatched FROM transfers WHERE unmatched > 0""",
        "record",
    ),
    # The counter stands in for the next invoice, so that a gap at the end shows too.
    problems.NUMBER_GAP: f"""SELECT {_NUMBER.format("before + 1")}, serial - before - 1 AS missing FROM (
            SELECT prefix, serial, lag(serial, 1, 0::bigint) OVER (PARTITION BY prefix ORDER BY serial)
            FROM (SELECT prefix, serial FROM invoices
                  UNION ALL SELECT prefix COLLATE "C", last_serial + 1 FROM invoice_series) taken
        ) n(prefix, serial, before) WHERE serial > before + 1""",
    problems.COUNTER_BEHIND: f"""SELECT {_NUMBER.format("highest")}, coalesce(last_serial, 0) AS counter
        FROM (SELECT prefix, max(serial) FROM invoices GROUP BY 1) i(prefix, highest)
        LEFT JOIN invoice_series USING (prefix) WHERE highest > coalesce(last_serial, 0)""",
    problems.SHARED_MANDATE: """SELECT 'ct_' || min(c.id), 'ct_' || max(c.id) AS other
        FROM payment_details d JOIN contracts c ON c.id = d.contract_id
        WHERE d.is_current AND d.mandate_number IS NOT NULL
        GROUP BY c.retailer, d.mandate_number HAVING count(DISTINCT c.customer_id) > 1""",
    problems.CARD_CHARGE: f"""SELECT 'col_' || i.id FROM batch_items i JOIN batches b ON b.id = i.batch_id
        LEFT JOIN card_charges c ON c.id = i.id
        WHERE b.online AND CASE WHEN i.state = 'PAID' THEN i.amount ELSE 0 END > (
            SELECT coalesce(sum(amount), 0) FROM payments
            WHERE contract_id = i.contract_id AND id = ANY(c.payment_ids))
        UNION SELECT 'col_' || c.id FROM card_charges c JOIN batch_items i ON i.id = c.id
        WHERE (SELECT sum(amount) FROM payments p WHERE id = ANY(c.payment_ids) AND {_STANDS})
            > i.amount * (i.state = 'PAID')::int - (SELECT coalesce(sum(amount), 0) FROM card_returns
                WHERE (charge_id, kind, state) = (c.id, 'CHARGEBACK', 'DONE'))
        UNION SELECT 'col_' || r.charge_id FROM card_returns r LEFT JOIN payouts p ON p.id = r.payout_id
        WHERE r.kind = 'REFUND'
            AND (r.amount, r.state = 'UNDONE') IS DISTINCT FROM (p.amount, p.reversed_on IS NOT NULL)""",
    problems.CUSTOMER_NUMBER: """SELECT 'cu_' || t.id FROM customers t
        JOIN customer_details d ON d.id = t.details_id WHERE (t.number IS NULL) = (d.erased_on IS NULL)""",
    problems.TARIFF_TEXT: """SELECT 'trf_' || id FROM tariff_versions
        WHERE digest <> encode(sha256(convert_to(concat(extended, source), 'UTF8')), 'hex')""",
}


async def contract_ranges(conn: Connection, size: int) -> AsyncIterator[tuple[int, int, int]]:
    """Yields each range's first id, last id and number of contracts. The ranges cover unused ids too."""
    sql = "SELECT max(id), count(*) FROM (SELECT id FROM contracts WHERE id >= $1 ORDER BY id LIMIT $2) c"
    first, count = -_LAST_ID, size
    while count == size:
        [(last, count)] = await conn.fetch(sql, first, size)
        last = last if count == size else _LAST_ID
        yield first, last, count
        first = last + 1


def of_contracts(conn: Connection, first: int, last: int) -> AsyncIterator[RecordProblem]:
    return _found(conn, _OF_CONTRACTS, first, last)


def of_the_whole(conn: Connection) -> AsyncIterator[RecordProblem]:
    return _found(conn, _OF_THE_WHOLE)


async def _found(conn: Connection, checks: Mapping[Cause, str], *values: int) -> AsyncIterator[RecordProblem]:
    for cause, sql in checks.items():
        async for row in conn.cursor(sql, *values, prefetch=500):
            yield RecordProblem(row[0], cause.problem(**dict(list(row.items())[1:])))


async def arisen(conn: Connection, first: int, last: int) -> Counter[tuple[int, str]]:
    """Returns the yen that the charges' records say should be invoiced or waiting, by contract and kind."""
    rows = await conn.fetch(
        f"""SELECT contract_id, kind, sum(yen)::bigint FROM (
            SELECT contract_id, line ->> 0, (line ->> 4)::numeric FROM one_off_charges
                WHERE {_OWN} AND cancelled_on IS NULL
            UNION ALL SELECT contract_id, 'LATE_INTEREST', amount FROM invoices i
                JOIN interest_charges c ON c.place = i.id WHERE {_OWN}
            UNION ALL SELECT contract_id, 'PENALTY', (params -> 'line' ->> 4)::numeric
                FROM jobs, LATERAL (SELECT substr(params ->> 'contract_id', 4)::bigint) j(contract_id)
                WHERE kind = 'PENALTY' AND done > 0 AND {_OWN}
            UNION ALL SELECT contract_id, 'PENALTY', (line ->> 4)::numeric FROM charge_outcomes
                WHERE {_OWN} AND carrier IS NOT NULL AND reversed_on IS NULL AND line ->> 0 = 'PENALTY'
            UNION ALL SELECT contract_id, 'LATE_INTEREST', -(line ->> 4)::numeric FROM charge_outcomes
                WHERE {_OWN} AND carrier IS NULL AND reversed_on IS NULL AND line ->> 0 = 'LATE_INTEREST'
        ) found(contract_id, kind, yen) GROUP BY 1, 2""",
        first,
        last,
    )
    return Counter({(row[0], row[1]): row[2] for row in rows})


async def waiting(conn: Connection, first: int, last: int) -> Counter[tuple[int, str]]:
    sql = f"""SELECT contract_id, line ->> 0, sum((line ->> 4)::numeric)::bigint FROM waiting_charges
        WHERE {_OWN} AND line ->> 0 = ANY($3) GROUP BY 1, 2"""
    return Counter(
        {(row[0], row[1]): row[2] for row in await conn.fetch(sql, first, last, list(RECORDED_KINDS))}
    )


async def invoice_ids(conn: Connection, first: int, last: int) -> list[int]:
    sql = f"SELECT array_agg(id ORDER BY id) FROM invoices WHERE {_OWN}"
    return await conn.fetchval(sql, first, last) or []


async def closed_months(conn: Connection) -> list[Month]:
    """Returns the closed months, except any whose figures a job has yet to store."""
    rows = await conn.fetch(
        """SELECT month FROM closed_months WHERE month IN (SELECT month FROM month_figures)
            OR to_char(month, 'YYYY-MM') NOT IN (
                SELECT params ->> 'month' FROM jobs WHERE kind = 'MONTH_CLOSE' AND done = 0) ORDER BY 1"""
    )
    return [Month.of(row[0]) for row in rows]
