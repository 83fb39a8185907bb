"""The charges that arose from an issued invoice, and the contracts that have any."""

from collections.abc import Sequence

from db.core.connection import Connection
from domain.billing.adjustments import Charged
from domain.rating import LineKind


async def charged(
    conn: Connection, contract_ids: Sequence[int], kind: LineKind, *, true_up: bool = False
) -> dict[int, Charged]:
    """Returns the charges of one kind, by the place of the invoice that they arose from."""
    rows = await conn.fetch(
        """SELECT place, coalesce(sum(yen) FILTER (WHERE NOT waived), 0)::bigint,
               coalesce(array_agg(yen) FILTER (WHERE waived), '{}')
           FROM (SELECT contract_id, place, line, returns, false FROM waiting_charges
                 UNION ALL SELECT contract_id, place, line, returns, carrier IS NULL FROM charge_outcomes
                 WHERE reversed_on IS NULL) c(contract_id, place, line, returns, waived),
               LATERAL (SELECT (line ->> 4)::numeric::bigint) amount(yen)
           WHERE contract_id = ANY($1) AND line ->> 0 = $2 AND (returns IS NOT NULL) = $3
               AND place IS NOT NULL
           GROUP BY place""",
        contract_ids,
        kind,
        true_up,
    )
    return {place: Charged(amount, waived) for place, amount, waived in rows}


async def contracts_to_verify(conn: Connection, first: int, last: int) -> list[int]:
    """Returns a range's contracts with a charge that depends on a bill, unless a reissue is queued."""
    own = "contract_id BETWEEN $1 AND $2"
    rows = await conn.fetch(
        f"""SELECT contract_id FROM invoices
                WHERE {own} AND (inputs -> 'given_up_on' IS NOT NULL OR inputs -> 'claims' IS NOT NULL)
            UNION SELECT contract_id FROM repricings WHERE {own} AND decision IS NOT NULL
            UNION SELECT contract_id FROM meter_periods WHERE {own} AND billed_estimate IS NOT NULL
            UNION SELECT contract_id FROM waiting_charges WHERE {own} AND line ->> 0 = 'ADJUSTMENT'
            UNION SELECT contract_id FROM charge_outcomes WHERE {own} AND line ->> 0 = 'ADJUSTMENT'
            EXCEPT SELECT contract_id FROM billing_queue WHERE {own} AND reissue
            ORDER BY 1""",
        first,
        last,
    )
    return [row[0] for row in rows]
