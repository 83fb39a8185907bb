"""Every place where a customer's personal details land, and what takes them out again.

A new column that can hold a name, a contact, an account or free text belongs in one of the two lists here.
"""

from datetime import date

from db.billing.one_off_charges import IS_AMONG_LINES
from db.core.connection import Connection
from db.receivables.ledger import net
from domain.access.erasure import OpenMatter
from domain.contracts.customers import ERASED_NAME
from domain.ids import Kind

_MARK = f"'{ERASED_NAME}'"

_THEIRS = """WITH
    held AS (SELECT id FROM contracts WHERE customer_id = $1),
    tenures (contract_id, until) AS (
        SELECT id, date 'infinity' FROM held
        UNION SELECT contract_id, handed_over_on FROM payment_details WHERE former_holder_id = $1),
    versions AS (SELECT * FROM customer_details WHERE customer_id = $1),
    means AS (
        SELECT * FROM payment_details WHERE former_holder_id = $1
        UNION ALL SELECT * FROM payment_details
            WHERE former_holder_id IS NULL AND contract_id IN (TABLE held)),
    bills AS (
        SELECT recipient_id, issued_on FROM invoices
        WHERE contract_id IN (SELECT contract_id FROM tenures) AND recipient_id IN (SELECT id FROM versions))
"""


def _in_tenure(day: str) -> str:
    """Returns SQL for a row on one of the customer's contracts, up to the day they handed it over."""
    return f"""t.contract_id = ANY(ARRAY(SELECT contract_id FROM tenures))
        AND EXISTS (SELECT FROM tenures o WHERE o.contract_id = t.contract_id AND {day} <= o.until)"""


def _held_in(table: str, test: str = "true") -> str:
    return f"SELECT contract_id FROM {table} WHERE contract_id IN (TABLE held) AND {test}"


_TRANSFERS = f"""SELECT p.transfer_id, t.contract_id FROM payments t
    JOIN transfer_payments p ON p.payment_id = t.id
    WHERE {_in_tenure("t.posted_on")} AND NOT EXISTS (SELECT FROM payments r WHERE r.reverses_id = t.id)"""

_OPEN = {
    OpenMatter.SUPPLY: """SELECT id FROM contracts
        WHERE customer_id = $1 AND coalesce(supply_end, 'infinity') > greatest($2, supply_start)""",
    OpenMatter.BILLING: f"""SELECT id FROM contracts WHERE customer_id = $1 AND closed_on IS NULL
        UNION ALL {_held_in("billing_queue", "state <> 'EXCLUDED'")}
        UNION ALL {_held_in("waiting_charges")}""",
    OpenMatter.COLLECTION: """SELECT i.contract_id FROM batch_items i
        JOIN means m ON (m.contract_id, m.id) = (i.contract_id, i.details_id) WHERE i.state = 'PENDING'""",
    OpenMatter.DEBT: _held_in("open_items"),
    OpenMatter.DEPOSIT: _held_in("held_deposits"),
    OpenMatter.REFUND: f"""{_held_in("open_credits")}
        UNION ALL {_held_in("ledger")} GROUP BY 1 HAVING {net("REFUNDS_DUE")} <> 0
        UNION ALL {_held_in("card_returns", "state = 'PENDING'")}
        UNION ALL SELECT contract_id FROM refunds
            WHERE state = 'OPEN' AND details_id IN (SELECT id FROM means)
        UNION ALL SELECT p.contract_id FROM ({_TRANSFERS}) p JOIN transfers s ON s.id = p.transfer_id
            WHERE s.unmatched > 0""",
}

_KNOWN_BY = """ARRAY(SELECT DISTINCT said FROM (
        SELECT unnest(ARRAY[name, kana, address, phone, email]) FROM versions
        UNION ALL SELECT site_address FROM contracts WHERE customer_id = $1
        UNION ALL SELECT unnest(ARRAY[account_number, account_holder, card_token, mandate_number]) FROM means
        UNION ALL SELECT unnest(former_numbers || number) FROM customers WHERE id = $1) known(said)
    WHERE said IS NOT NULL)"""
_QUOTES_THEM = (
    f"EXISTS (SELECT FROM unnest({_KNOWN_BY}) said WHERE strpos(words[2], '「' || said || '」') > 0)"
)
_ENTRIES = f"""ARRAY(
    SELECT id FROM audit WHERE contract_id = ANY(ARRAY(SELECT contract_id FROM tenures))
    UNION SELECT audit_id FROM audit_changes
        WHERE contract_id = ANY(ARRAY(SELECT contract_id FROM tenures))
    UNION SELECT audit_id FROM audit_changes
        WHERE record IN (SELECT '{Kind.ARRANGEMENT}_' || id FROM arrangements WHERE customer_id = $1))"""
_SENT = f"""SELECT transfer_id FROM ({_TRANSFERS}) paid
    UNION SELECT id FROM transfers WHERE state IN ('RETURNED', 'EXCLUDED', 'CANCELLED')
        AND payer_key(payer_name) IN (
            SELECT payer_key(coalesce(kana, name)) FROM versions
            UNION SELECT payer_key(account_holder) FROM means)"""
_SENT_IDS = f"ARRAY(SELECT '{Kind.TRANSFER}_' || id FROM ({_SENT}) sent(id))"
_SENT_ENTRIES = f"ARRAY(SELECT audit_id FROM audit_changes WHERE record = ANY({_SENT_IDS}))"
_REFUSED_ROWS = """SELECT id FROM exceptions WHERE kind = 'REFUSED_ROW' AND reason IS NOT NULL
    AND split_part(key, ':', 2) IN (SELECT supply_point FROM contracts WHERE id IN (TABLE held))"""
_ROW_ENTRIES = f"""ARRAY(SELECT audit_id FROM audit_changes
    WHERE record IN (SELECT '{Kind.EXCEPTION}_' || id FROM ({_REFUSED_ROWS}) refused))"""
_REQUESTS = f"""SELECT id FROM approval_requests t
    WHERE ({_in_tenure("t.asked_on")}) OR transfer_ids && ARRAY({_SENT})"""
_UPLOADS = f"""(id IN (SELECT job_id FROM import_changes WHERE customer_id = $1)
    OR '{Kind.JOB}_' || id IN (SELECT subject FROM audit WHERE id = ANY({_ENTRIES} || {_SENT_ENTRIES})))"""
_DROP_NOTES = f"""UPDATE one_off_charges t
    SET line = jsonb_set(line::jsonb, '{{7}}', to_jsonb(regexp_replace(line ->> 7, '^.*(?=: )', {_MARK})))
    WHERE line ->> 7 LIKE '%: %' AND {_in_tenure("t.entered_on")}"""
"""A one-off charge's explanation is its note, a colon, and a working that has none."""

# In this order: the first ones find their rows by the details that the last ones remove.
_AT_ONCE = (
    f"UPDATE job_problems SET cells = NULL WHERE cells::jsonb ?| {_KNOWN_BY}",
    f"UPDATE job_problems SET words = ARRAY[{_MARK}, {_MARK}] WHERE line IS NOT NULL AND {_QUOTES_THEM}",
    f"UPDATE exceptions SET words = ARRAY[{_MARK}, {_MARK}] WHERE kind = 'REFUSED_ROW' AND {_QUOTES_THEM}",
    f"""DELETE FROM files WHERE '{Kind.FILE}_' || id IN (
        SELECT params ->> 'file' FROM jobs WHERE {_UPLOADS}
        EXCEPT SELECT params ->> 'file' FROM jobs WHERE status <> 'SUCCEEDED')""",
    f"""UPDATE jobs SET params = (params::jsonb || jsonb_build_object('file_name', {_MARK}::text))::json
        WHERE status = 'SUCCEEDED' AND params ->> 'file_name' <> {_MARK} AND {_UPLOADS}""",
    f"""UPDATE exceptions SET reason = {_MARK}
        WHERE reason <> {_MARK} AND kind = 'UNMATCHED_MONEY' AND key = ANY({_SENT_IDS})""",
    f"""UPDATE audit SET remarks = to_json({_MARK}::text)
        WHERE id = ANY({_SENT_ENTRIES} || {_ROW_ENTRIES}) AND json_typeof(remarks) = 'object'""",
    f"UPDATE exceptions SET reason = {_MARK} WHERE id IN ({_REFUSED_ROWS})",
    f"""UPDATE audit SET remarks = to_json({_MARK}::text) WHERE json_typeof(remarks) = 'object'
        AND subject = ANY(ARRAY(SELECT '{Kind.APPROVAL_REQUEST}_' || id FROM ({_REQUESTS}) theirs))""",
    f"""UPDATE approval_requests SET input = NULL, state = replace(state, 'WAITING', 'WITHDRAWN'),
            reason = CASE WHEN reason IS NOT NULL THEN {_MARK} END,
            decision_reason = CASE WHEN decision_reason IS NOT NULL THEN {_MARK} END
        WHERE id IN ({_REQUESTS})""",
    f"UPDATE transfers SET payer_name = {_MARK}, payer_code = NULL, reason = NULL WHERE id IN ({_SENT})",
    """UPDATE notices SET state = 'WITHDRAWN' WHERE state IN ('TO_MAIL', 'TO_PRINT')
        AND contract_id IN (SELECT contract_id FROM tenures) AND recipient_id IN (SELECT id FROM versions)""",
    f"""UPDATE notices SET figures = (figures::jsonb || jsonb_build_object('detail', {_MARK}::text))::json
        WHERE contract_id IN (SELECT contract_id FROM tenures) AND recipient_id IN (SELECT id FROM versions)
            AND figures ->> 'detail' <> {_MARK}""",
    "UPDATE grid_filings SET reason = NULL WHERE contract_id IN (TABLE held)",
    f"UPDATE contract_facts t SET note = {_MARK} WHERE note <> {_MARK} AND {_in_tenure('t.recorded_on')}",
    f"UPDATE exceptions t SET reason = {_MARK} WHERE reason <> {_MARK} AND {_in_tenure('t.raised_on')}",
    f"""UPDATE one_off_charges t SET cancel_reason = {_MARK}
        WHERE cancel_reason <> {_MARK} AND {_in_tenure("t.entered_on")}""",
    f"""{_DROP_NOTES} AND cancelled_on IS NOT NULL AND NOT EXISTS (
        SELECT FROM invoices WHERE contract_id = t.contract_id
            AND {IS_AMONG_LINES})""",
    f"UPDATE arrangements SET note = {_MARK} WHERE customer_id = $1 AND note IS NOT NULL",
    f"""UPDATE customer_notes SET text = {_MARK}, state = replace(state, 'OPEN', 'DONE')
        WHERE customer_id = $1""",
    "UPDATE contracts SET site = NULL, site_postal_code = NULL, site_address = NULL WHERE customer_id = $1",
    f"UPDATE overrides t SET reason = {_MARK} WHERE reason <> {_MARK} AND {_in_tenure('t.given_on')}",
    f"""UPDATE audit t SET remarks = to_json({_MARK}::text)
        WHERE id = ANY({_ENTRIES}) AND json_typeof(remarks) = 'object' AND NOT EXISTS (
            SELECT FROM contracts c WHERE c.id = t.contract_id AND c.customer_id <> $1 AND t.id > (
                SELECT max(audit_id) FROM audit_changes
                WHERE record = '{Kind.CONTRACT}_' || c.id AND before ->> 'customer_id' = $1::text))""",
    f"UPDATE tokens SET name = {_MARK}, revoked_at = coalesce(revoked_at, now()) WHERE customer_id = $1",
    "DELETE FROM tokens WHERE applicant IN (SELECT lower(email) FROM versions)",
    "DELETE FROM account_mails WHERE customer_id = $1 OR email IN (SELECT lower(email) FROM versions)",
    f"DELETE FROM idempotency_keys WHERE owner = '{Kind.CUSTOMER}_' || $1",
    """UPDATE payment_details SET bank_code = NULL, branch_code = NULL, account_type = NULL,
        account_number = NULL, account_holder = NULL, card_token = NULL, payer_code = NULL,
        yucho_symbol = NULL, mandate_number = NULL, mandate_account = NULL, mandate_pending = false
        WHERE id IN (SELECT id FROM means)""",
    "DELETE FROM bill_alerts WHERE customer_id = $1",
    "DELETE FROM saved_cards WHERE customer_id = $1",
    """UPDATE invoice_particulars SET customer_number = NULL, site_address = NULL, payer_code = NULL
        WHERE customer_id = $1""",
    "DELETE FROM import_changes WHERE customer_id = $1",
    "UPDATE customers SET number = NULL, former_numbers = '{}' WHERE id = $1",
    "UPDATE customer_details SET kana = NULL, phone = NULL, email = NULL WHERE customer_id = $1",
    f"""UPDATE customer_details SET name = {_MARK}, address = NULL, postal_code = NULL
        WHERE customer_id = $1 AND id NOT IN (SELECT recipient_id FROM bills)""",
)

_AFTER_RETENTION = (
    f"UPDATE customer_details SET name = {_MARK}, address = NULL, postal_code = NULL WHERE customer_id = $1",
    f"UPDATE payments t SET note = {_MARK} WHERE note <> {_MARK} AND {_in_tenure('t.posted_on')}",
    _DROP_NOTES,
    """UPDATE invoices SET lines = without_erased_notes(lines, contract_id),
            inputs = without_erased_notes(inputs, contract_id)
        WHERE contract_id = ANY(ARRAY(SELECT contract_id FROM tenures))
            AND lines::text <> without_erased_notes(lines, contract_id)::text""",
    "DELETE FROM half_hours WHERE contract_id IN (TABLE held)",
)


async def open_matter(conn: Connection, customer_id: int, today: date) -> tuple[OpenMatter, int] | None:
    """Returns the first matter that is still open for a customer, and its contract's id."""
    each = ", ".join(f"(SELECT min(id) FROM ({_OPEN[matter]}) found(id))" for matter in OpenMatter)
    (row,) = await conn.fetch(f"{_THEIRS} SELECT {each}", customer_id, today)
    return next(((matter, found) for matter, found in zip(OpenMatter, row, strict=True) if found), None)


async def last_entry(conn: Connection, customer_id: int) -> date | None:
    """Returns the day of the customer's last invoice or posting."""
    day: date | None = await conn.fetchval(
        f"""{_THEIRS} SELECT greatest((SELECT max(issued_on) FROM bills),
            (SELECT max(posted_on) FROM ledger t WHERE {_in_tenure("t.posted_on")}))""",
        customer_id,
    )
    return day


async def erase(conn: Connection, customer_id: int, today: date) -> None:
    """Erases all but what the books need. Call it once the customer's current version is blank."""
    for statement in _AT_ONCE:
        await conn.execute(_THEIRS + statement, customer_id)
    sql = "UPDATE customer_details SET erased_on = $2 WHERE customer_id = $1 AND erased_on IS NULL"
    await conn.execute(sql, customer_id, today)


async def keep_rest_until(conn: Connection, customer_id: int, day: date | None) -> None:
    """Sets how long the remaining details are kept. With None, it erases them now."""
    await conn.execute("UPDATE customers SET kept_until = $2 WHERE id = $1", customer_id, day)
    for statement in () if day else _AFTER_RETENTION:
        await conn.execute(_THEIRS + statement, customer_id)
