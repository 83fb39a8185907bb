"""What unbilled revenue is worked out from, its sums, and the entries that put it in the books."""

from collections.abc import Sequence
from datetime import date

from db.accounting.reports import over_lines
from db.core.connection import Connection, copy
from db.core.records import grouped, records
from domain.accounting.unbilled import Accrual, Reading, Supply, Unbilled
from domain.jobs.job import JobStatus
from domain.months import Month
from domain.rating import LineKind

_FIRST = "greatest(p.period_start, c.supply_start)"
_UNTIL = "least(p.period_end, c.supply_end)"


def _billed_period(issued: str, order: str, needed: str = "true") -> str:
    """Returns SQL for a period of the contract `c` whose latest invoice, among those `issued`, is a bill."""
    return f"""SELECT i.id, {_UNTIL} AS until, {_UNTIL} - {_FIRST} AS days FROM meter_periods p, LATERAL (
            SELECT id, kind FROM invoices WHERE period_id = p.id AND {issued}
            ORDER BY revision DESC LIMIT 1) i
        WHERE {needed} AND p.contract_id = c.id AND i.kind = 'BILL' ORDER BY p.bill_month {order} LIMIT 1"""


async def batches(conn: Connection, month: Month, size: int) -> list[tuple[int, int, int]]:
    """Cuts the contracts that may have unbilled days into ranges, as the first id, the last and a count."""
    rows = await conn.fetch(
        """SELECT min(id), max(id), count(*) FROM (
               SELECT id, (row_number() OVER (ORDER BY id) - 1) / $2 AS batch FROM contracts
               WHERE supply_start <= $1 AND (closed_on IS NULL OR closed_on > $1)) c
           GROUP BY batch ORDER BY 1""",
        *(month.last_day, size),
    )
    return [tuple(row) for row in rows]


async def last_invoice_before(conn: Connection, month: Month) -> int:
    """Returns an id that is lower than that of any invoice issued after a month."""
    found: int = await conn.fetchval(
        """SELECT coalesce((SELECT min(id + 0) - 1 FROM invoices WHERE issued_on > $1),
               (SELECT max(id) FROM invoices), 0)""",
        month.last_day,
    )
    return found


async def supplies(conn: Connection, month: Month, first: int, last: int) -> list[Supply]:
    fixed = over_lines("(line ->> 4)::numeric", LineKind.BASIC, LineKind.MINIMUM)
    rows = await conn.fetch(
        f"""SELECT c.id, c.plan, least(c.supply_end, $3::date + 1),
                coalesce(latest.until, c.bill_from, c.supply_start), coalesce(latest.days, since.days), bill.*
            FROM contracts c
            LEFT JOIN LATERAL ({_billed_period("issued_on + 0 <= $3", "DESC")}) latest ON true
            LEFT JOIN LATERAL ({_billed_period("true", "ASC", "latest.id IS NULL")}) since ON true
            LEFT JOIN LATERAL (SELECT kwh, charge, {fixed} FROM invoices i
                WHERE id = coalesce(latest.id, since.id) OFFSET 0) bill ON true
            WHERE c.id BETWEEN $1 AND $2 AND c.supply_start <= $3
                AND (closed_on IS NULL OR closed_on > $3)""",
        *(first, last, month.last_day),
    )
    return records(Supply, rows)


async def readings(
    conn: Connection, month: Month, first: int, last: int, after_invoice: int
) -> dict[int, list[Reading]]:
    """Returns the periods that began by a month's end and were not billed by then, in order."""
    # Comparing the pair keeps the planner from reading all the later invoices for each contract.
    rows = await conn.fetch(
        f"""SELECT c.id, {_FIRST}, {_UNTIL}, p.kwh FROM (
                SELECT period_id FROM billing_queue WHERE contract_id BETWEEN $1 AND $2 AND NOT reissue
                UNION SELECT i.period_id FROM contracts c, LATERAL (
                    SELECT period_id, revision, issued_on FROM invoices
                    WHERE contract_id = c.id AND (contract_id, id) > (c.id, $4) OFFSET 0) i
                WHERE c.id BETWEEN $1 AND $2 AND revision = 1 AND issued_on > $3) waiting,
            LATERAL (SELECT * FROM meter_periods WHERE id = waiting.period_id OFFSET 0) p
            JOIN contracts c ON c.id = p.contract_id AND c.id BETWEEN $1 AND $2
            WHERE {_FIRST} <= $3 AND {_FIRST} < {_UNTIL} ORDER BY 1, 2""",
        *(first, last, month.last_day, after_invoice),
    )
    return grouped(records(Reading, rows), lambda one: one.contract_id)


async def whole_days(conn: Connection, wanted: Sequence[Supply]) -> dict[int, dict[date, int]]:
    """Returns the Wh of each unbilled day that has all its half hours, be they confirmed or provisional."""
    rows = await conn.fetch(
        """SELECT s.id, h.* FROM unnest($1::bigint[], $2::date[], $3::date[]) s(id, first_day, until),
           LATERAL (SELECT array_agg(day) AS days, array_agg(wh) FROM half_hours
               WHERE contract_id = s.id AND day >= s.first_day AND day < s.until AND wh IS NOT NULL) h
           WHERE h.days IS NOT NULL""",
        [one.contract_id for one in wanted],
        [one.billed_until for one in wanted],
        [one.until for one in wanted],
    )
    return {key: dict(zip(days, wh, strict=True)) for key, days, wh in rows}


async def add_estimate(conn: Connection, job_id: int, month: Month) -> None:
    await conn.execute("INSERT INTO unbilled_estimates VALUES ($1, $2)", job_id, month.first_day)


async def add_sums(conn: Connection, job_id: int, sums: Sequence[Unbilled]) -> None:
    columns = " ".join(("estimate_id", *Unbilled._fields))
    await copy(conn, "unbilled_sums", columns, ((job_id, *one) for one in sums))


async def latest_estimate(conn: Connection, month: Month) -> int | None:
    """Returns the last job that worked out all of a month's unbilled revenue."""
    found: int | None = await conn.fetchval(
        "SELECT max(id) FROM unbilled_estimates JOIN jobs USING (id) WHERE month = $1 AND status = $2",
        *(month.first_day, JobStatus.SUCCEEDED),
    )
    return found


async def sums(conn: Connection, job_id: int) -> list[Unbilled]:
    rows = await conn.fetch(
        """SELECT plan, source, sum(contracts), sum(days), sum(kwh), sum(yen)::bigint FROM unbilled_sums
           WHERE estimate_id = $1 GROUP BY 1, 2, yen IS NULL ORDER BY 1, 2""",
        job_id,
    )
    return records(Unbilled, rows)


async def accrual(conn: Connection, month: Month) -> Accrual | None:
    """Returns a month's entry, unless it was undone."""
    sql = """SELECT id, month, estimate_id, amount, entered_on FROM accruals
        WHERE month = $1 AND reversed_on IS NULL"""
    return next(iter(records(Accrual, await conn.fetch(sql, month.first_day))), None)


async def add_accrual(conn: Connection, month: Month, job_id: int, amount: int, today: date) -> None:
    sql = "INSERT INTO accruals (month, estimate_id, amount, entered_on) VALUES ($1, $2, $3, $4)"
    await conn.execute(sql, month.first_day, job_id, amount, today)


async def undo_accrual(conn: Connection, accrual_id: int, today: date) -> None:
    await conn.execute("UPDATE accruals SET reversed_on = $2 WHERE id = $1", accrual_id, today)
