"""A contract's 違約金, invoiced and under way."""

from collections.abc import Sequence

from db.core.connection import Connection
from db.core.records import grouped
from domain.billing.invoice import invoice_number
from domain.billing.penalties import Assessed
from domain.billing.stored_inputs import Claim, read_claims
from domain.ids import Id, Kind
from domain.jobs.job import JobKind


async def assessed(conn: Connection, contract_ids: Sequence[int]) -> dict[int, list[Assessed]]:
    """Returns the invoiced 違約金 by contract id, oldest first."""
    if not contract_ids:
        return {}
    rows = await conn.fetch(
        """SELECT id, contract_id, prefix, serial, plan, total, issued_on, inputs -> 'claims',
               total = (SELECT coalesce(sum(a.amount), 0) FROM applications a
                        JOIN payments p ON p.id = a.payment_id
                        WHERE a.invoice_id = i.id AND p.kind = 'WAIVER')
           FROM invoices i WHERE contract_id = ANY($1) AND kind = 'CHARGES'
               AND inputs -> 'claims' IS NOT NULL
           ORDER BY id""",
        contract_ids,
    )
    found = (
        Assessed(key, owner, invoice_number(prefix, serial), plan, total, day, read_claims(claims), waived)
        for key, owner, prefix, serial, plan, total, day, claims, waived in rows
    )
    return grouped(found, lambda one: one.contract_id)


async def under_way(conn: Connection, contract_id: Id) -> dict[Id, tuple[Claim, ...]]:
    """Returns the claims of a contract's unfinished 違約金 jobs, by job id."""
    sql = """SELECT id, params -> 'claims' FROM jobs
             WHERE finished_at IS NULL AND kind = $1 AND params ->> 'contract_id' = $2"""
    rows = await conn.fetch(sql, JobKind.PENALTY, contract_id)
    return {Kind.JOB.id(key): read_claims(claims) for key, claims in rows}
