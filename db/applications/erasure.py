"""Takes the personal details out of applications, and out of what was recorded about them."""

from collections.abc import Sequence
from datetime import date

from db.core.connection import Connection
from domain.contracts.customers import ERASED_NAME
from domain.ids import Kind

_MARK = f"'{ERASED_NAME}'"
_CLEARED = """kana postal_code address phone email site_postal_code site supply_point bank_account card_token
    old_retailer old_customer_number old_holder_name override_reason digest"""

_THEIRS = f"""WITH
    theirs AS (SELECT * FROM supply_applications WHERE id = ANY($1)),
    known AS (SELECT DISTINCT said FROM theirs, unnest(ARRAY[name, kana, address, site_address, phone, email,
        supply_point, old_customer_number, old_holder_name, card_token,
        bank_account ->> 'account_holder']) said
        WHERE said <> {_MARK}),
    records(record) AS (SELECT '{Kind.APPLICATION}_' || id FROM theirs
        UNION ALL SELECT '{Kind.GRID_FILING}_' || id FROM grid_filings WHERE application_id = ANY($1)),
    entries AS (SELECT id FROM audit WHERE subject IN (TABLE records)
        UNION SELECT audit_id FROM audit_changes WHERE record IN (TABLE records)),
    uploads AS (SELECT id, params, status FROM jobs
        WHERE '{Kind.JOB}_' || id IN (SELECT subject FROM audit WHERE id IN (TABLE entries)))
"""
_QUOTES_THEM = "EXISTS (SELECT FROM known WHERE strpos(words[2], '「' || said || '」') > 0)"

_STATEMENTS = (
    "UPDATE job_problems SET cells = NULL WHERE cells::jsonb ?| ARRAY(TABLE known)",
    f"UPDATE job_problems SET words = ARRAY[{_MARK}, {_MARK}] WHERE line IS NOT NULL AND {_QUOTES_THEM}",
    f"UPDATE exceptions SET words = ARRAY[{_MARK}, {_MARK}] WHERE kind = 'REFUSED_ROW' AND {_QUOTES_THEM}",
    # A row that changed nothing left no trace, so every file of these kinds that has been applied goes.
    f"""DELETE FROM files WHERE '{Kind.FILE}_' || id IN (SELECT params ->> 'file' FROM jobs
        WHERE kind = 'IMPORT' AND params ->> 'kind' IN ('applications', 'grid-results')
            AND params ->> 'dry_run' = 'false'
        EXCEPT SELECT params ->> 'file' FROM jobs WHERE status <> 'SUCCEEDED')""",
    f"""UPDATE jobs SET params = (params::jsonb || jsonb_build_object('file_name', {_MARK}::text))::json
        WHERE status = 'SUCCEEDED' AND params ->> 'file' IN (SELECT params ->> 'file' FROM uploads)""",
    f"""UPDATE audit SET remarks = to_json({_MARK}::text)
        WHERE id IN (TABLE entries) AND json_typeof(remarks) = 'object'""",
    "DELETE FROM tokens WHERE applicant IN (SELECT lower(email) FROM theirs)",
    "DELETE FROM account_mails WHERE email IN (SELECT lower(email) FROM theirs)",
    f"UPDATE application_steps SET reason = {_MARK} WHERE application_id = ANY($1) AND reason IS NOT NULL",
    "UPDATE grid_filings SET reason = NULL, supply_point = NULL WHERE application_id = ANY($1)",
    f"""UPDATE supply_applications SET name = {_MARK}, site_address = {_MARK}, reason = NULL,
        {", ".join(f"{column} = NULL" for column in _CLEARED.split())} WHERE id = ANY($1)""",
)


async def erase(conn: Connection, application_ids: Sequence[int], today: date) -> None:
    for statement in _STATEMENTS:
        await conn.execute(_THEIRS + statement, application_ids)
    sql = "UPDATE supply_applications SET erased_on = $2 WHERE id = ANY($1) AND erased_on IS NULL"
    await conn.execute(sql, application_ids, today)
