"""The sums behind the reports. Each reads one month's invoices, or works back from what is open today."""

from datetime import date

from db.core.connection import Connection
from db.core.records import records
from db.receivables.ledger import net
from domain.accounting.reports.balances import Held, Unpaid
from domain.accounting.reports.sums import ContractCount, InvoiceSums, PlanSales
from domain.months import Month
from domain.rating import LineKind
from domain.tariffs.indexes import IndexName

_ISSUED = """i.issued_on BETWEEN $1 AND $2 AND i.kind <> 'OPENING_BALANCE'
    AND ($3::text IS NULL OR split_part(i.plan, '/', 1) = $3)"""
_LATER_CHANGE = """LEFT JOIN (SELECT DISTINCT ON (contract_id) contract_id, former FROM partner_changes
    WHERE changed_on > $2 ORDER BY contract_id, id) later ON later.contract_id = c.id"""
_PARTNER = "CASE WHEN later.contract_id IS NULL THEN c.partner ELSE later.former END"
_HAS_RELIEF = """strpos(i.inputs::text, '"levy_reduction"') > 0"""
_RELIEF = "replace(substring(line ->> 7 FROM '減免[^の]*の ([0-9,.]+)円を除いて'), ',', '')::numeric"
"""An invoice records the yen of the relief only in the working of its levy's line."""


def over_lines(figure: str, *kinds: LineKind) -> str:
    """Returns SQL that adds up a figure over some kinds of `line` of the invoice `i`."""
    names = ", ".join(f"'{kind}'" for kind in kinds)
    return f"""(SELECT coalesce(sum({figure}), 0)
        FROM json_array_elements(i.lines) line WHERE line ->> 0 IN ({names}))"""


def _price(name: IndexName) -> str:
    return f"""(SELECT (value ->> 3)::numeric FROM rating_bases b, json_array_elements(b.indexes) value
        WHERE b.id = basis AND value ->> 0 = '{name}' LIMIT 1)"""


async def invoice_sums(conn: Connection, month: Month, retailer: str | None) -> list[InvoiceSums]:
    """Sums the invoices issued in a month. It opens the lines of only the few that need it."""
    rows = await conn.fetch(
        f"""SELECT plan, bill_month, tax_rate, corrects,
                {_price(IndexName.LEVY)}, {_price(IndexName.SUBSIDY)},
                kwh, charge, levy, subsidy, relieved_kwh, relief,
                adjusted_kwh, adjusted, adjusted_levy, adjusted_subsidy, total - charge - adjusted
            FROM (
                SELECT plan, bill_month, tax_rate,
                    CASE WHEN revision > 1 THEN (SELECT issued_on < $1 FROM invoices
                        WHERE period_id = i.period_id AND revision = 1) ELSE false END AS corrects,
                    CASE WHEN cancels_id IS NULL THEN basis_id
                        ELSE (SELECT basis_id FROM invoices WHERE id = i.cancels_id) END AS basis,
                    sum(kwh) AS kwh, sum(charge)::bigint AS charge, sum(total)::bigint AS total,
                    sum(levy_sen)::bigint AS levy, sum(subsidy_sen)::bigint AS subsidy,
                    sum(CASE WHEN {_HAS_RELIEF} THEN kwh ELSE 0 END) AS relieved_kwh,
                    sum(CASE WHEN {_HAS_RELIEF} THEN {over_lines(_RELIEF, LineKind.LEVY)}
                        * CASE kind WHEN 'BILL' THEN 1 ELSE -1 END ELSE 0 END) AS relief,
                    sum(CASE WHEN strpos(lines::text, '"{LineKind.ADJUSTMENT}"') = 0 THEN 0
                        ELSE {over_lines("(line ->> 4)::numeric", LineKind.ADJUSTMENT)} END
                    )::bigint AS adjusted,
                    coalesce(sum(trued_up[1]), 0)::bigint AS adjusted_kwh,
                    coalesce(sum(trued_up[2]), 0)::bigint AS adjusted_levy,
                    coalesce(sum(trued_up[3]), 0)::bigint AS adjusted_subsidy
                FROM invoices i WHERE {_ISSUED} GROUP BY 1, 2, 3, 4, 5) sums
            ORDER BY 5, 6""",
        *(month.first_day, month.last_day, retailer),
    )
    return records(InvoiceSums, rows)


async def plan_sales(conn: Connection, month: Month, retailer: str | None) -> list[PlanSales]:
    """Sums a month's invoices by plan, and by the partner that each contract had at the month's end."""
    rows = await conn.fetch(
        f"""SELECT i.plan, {_PARTNER}, sum(kwh + coalesce(trued_up[1], 0))::bigint,
                sum(total - untaxed - tax)::bigint
            FROM invoices i JOIN contracts c ON c.id = i.contract_id {_LATER_CHANGE}
            WHERE {_ISSUED} GROUP BY 1, 2""",
        *(month.first_day, month.last_day, retailer),
    )
    return records(PlanSales, rows)


async def contract_counts(conn: Connection, month: Month) -> list[ContractCount]:
    """Returns the counts that were kept when a month was closed, or else counts the contracts now."""
    kept = await conn.fetchval("SELECT counts FROM month_contracts WHERE month = $1", month.first_day)
    if kept is not None:
        return records(ContractCount, kept)
    rows = await conn.fetch(
        f"""SELECT c.plan, {_PARTNER}, count(*) FILTER (WHERE supply_start >= $1),
                count(*) FILTER (WHERE supply_end <= $2),
                count(*) FILTER (WHERE supply_end IS NULL OR supply_end > $2)
            FROM contracts c {_LATER_CHANGE}
            WHERE supply_start <= $2 AND (supply_end IS NULL OR supply_end >= $1)
                AND supply_end IS DISTINCT FROM supply_start
            GROUP BY 1, 2""",
        *(month.first_day, month.last_day),
    )
    return records(ContractCount, rows)


async def keep_contract_counts(conn: Connection, month: Month) -> None:
    """Fixes a month's counts as they are now, unless they are fixed already."""
    counts = [list(one) for one in await contract_counts(conn, month)]
    sql = "INSERT INTO month_contracts VALUES ($1, $2) ON CONFLICT DO NOTHING"
    await conn.execute(sql, month.first_day, counts)


async def unpaid_on(conn: Connection, day: date) -> list[Unpaid]:
    """Returns what was unpaid at the end of a day: what is open now, with what was settled since put back."""
    # OFFSET 0 keeps the planner from reading every invoice that was ever issued.
    rows = await conn.fetch(
        """SELECT i.due_on, count(*), sum(yen)::bigint FROM (
               SELECT invoice_id, sum(yen) AS yen FROM (
                   SELECT invoice_id, unpaid FROM open_items
                   UNION ALL SELECT invoice_id, amount FROM applications WHERE posted_on > $1
                   UNION ALL SELECT cancels_id, -total FROM invoices WHERE issued_on > $1 AND total < 0
               ) parts(invoice_id, yen) GROUP BY 1 HAVING sum(yen) <> 0 ORDER BY 1) owed,
           LATERAL (SELECT coalesce(due_on, issued_on) AS due_on FROM invoices
               WHERE id = owed.invoice_id AND issued_on + 0 <= $1 OFFSET 0) i
           GROUP BY 1""",
        day,
    )
    return records(Unpaid, rows)


async def credit_on(conn: Connection, day: date) -> int:
    """Returns the money that had been received and not applied to an invoice by the end of a day."""
    credit: int = await conn.fetchval(
        """SELECT coalesce(sum(remaining), 0)::bigint FROM (
               SELECT remaining FROM open_credits
               UNION ALL SELECT amount FROM applications WHERE posted_on > $1
               UNION ALL SELECT -amount FROM payments
                   WHERE posted_on > $1 AND amount > 0 AND adjusts_id IS NULL) parts""",
        day,
    )
    return credit


async def deposits_on(conn: Connection, day: date) -> list[Held]:
    rows = await conn.fetch(
        f"""SELECT c.retailer, count(*), sum(yen)::bigint FROM (
                SELECT contract_id, sum(amount) AS yen FROM (
                    SELECT contract_id, amount FROM held_deposits
                    UNION ALL SELECT contract_id, {net("DEPOSITS")} FROM ledger
                        WHERE posted_on > $1 AND 'DEPOSITS' IN (debit, credit) GROUP BY 1
                ) parts GROUP BY 1 HAVING sum(amount) <> 0) held
            JOIN contracts c ON c.id = held.contract_id GROUP BY 1 ORDER BY 1""",
        day,
    )
    return records(Held, rows)
