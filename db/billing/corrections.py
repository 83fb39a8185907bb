"""Corrections of issued bills: the repricings that were found and decided, and the charges that arose."""

from collections.abc import Sequence
from decimal import Decimal
from enum import StrEnum
from typing import NamedTuple

from db.core.connection import Connection
from db.core.repository import STAFF_ONLY, Repository, Where, where
from domain.access.rights import EVERYTHING
from domain.billing.adjustments import Charged
from domain.rating import LineKind


class RepricingDecision(StrEnum):
    """REISSUE: a credit note and a new invoice. CARRY: the difference goes on the next bill.
    WAIVE: an undercharge is let go, and an overcharge is carried. SUPERSEDED: a later invoice or decision
    has taken its place."""

    REISSUE = "REISSUE"
    CARRY = "CARRY"
    WAIVE = "WAIVE"
    SUPERSEDED = "SUPERSEDED"


class Repricing(NamedTuple):
    id: int
    job_id: int
    contract_id: int
    invoice_id: int
    period_id: int
    billed: int
    correct: int
    adjustment: int
    """The yen that settling it adds to the account: `difference`, allowing for what was forgiven."""
    decision: RepricingDecision | None = None
    basis_id: int | None = None
    """The prices that it was settled on. None until then, and if release 0.1.0 settled it."""
    refund_unit: Decimal | None = None
    """The spike refund that went with those prices."""

    @property
    def difference(self) -> int:
        return self.correct - self.billed


REPRICINGS = Repository(Repricing, None, "repricings", STAFF_ONLY)
UNDECIDED = where("t.decision IS NULL")


async def add_repricings(conn: Connection, found: Sequence[Repricing]) -> None:
    """Adds repricings, superseding earlier undecided ones so that no difference is settled twice."""
    sql = "UPDATE repricings SET decision = 'SUPERSEDED' WHERE period_id = ANY($1) AND decision IS NULL"
    await conn.execute(sql, [one.period_id for one in found])
    await REPRICINGS.insert(conn, found)


async def undercharges(conn: Connection, job_id: int) -> dict[int, int]:
    """Returns the yen that waiving a job's undecided repricings would give up, by contract."""
    sql = """SELECT contract_id, sum(adjustment)::bigint FROM repricings
        WHERE job_id = $1 AND decision IS NULL AND adjustment > 0 GROUP BY 1"""
    return {row[0]: row[1] for row in await conn.fetch(sql, job_id)}


async def decide_repricings(conn: Connection, decided: Sequence[Repricing]) -> None:
    await REPRICINGS.update(conn, decided, "decision", "basis_id", "refund_unit")


async def settled_repricings(conn: Connection, period_ids: Sequence[int]) -> list[Repricing]:
    """Returns the decided repricings of these periods, oldest first."""
    return await REPRICINGS.find(
        conn, EVERYTHING, where("t.period_id = ANY(?) AND t.decision <> 'SUPERSEDED'", period_ids)
    )


def unlisted(bills: Where, job_id: int, under_kwh: int) -> Where:
    """Selects the bills that a job did not list, and whose billed or real usage is below `under_kwh`."""
    return bills.also(
        """(t.kwh < ? OR (SELECT kwh FROM meter_periods WHERE id = t.period_id) < ?)
           AND NOT EXISTS (SELECT FROM repricings r WHERE r.period_id = t.period_id AND r.job_id = ?)""",
        under_kwh,
        under_kwh,
        job_id,
    )


class Undecided(NamedTuple):
    size: int
    undercharged: int
    overcharged: int


async def undecided(conn: Connection, job_id: int) -> Undecided:
    sql = """SELECT count(*), coalesce(sum(greatest(adjustment, 0)), 0)::bigint,
                 coalesce(sum(greatest(-adjustment, 0)), 0)::bigint
             FROM repricings WHERE job_id = $1 AND decision IS NULL"""
    return Undecided(*(await conn.fetch(sql, job_id))[0])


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
