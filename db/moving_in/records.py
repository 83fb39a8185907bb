"""Past periods, old arrears, and the sums of what was moved in."""

from collections.abc import Sequence
from datetime import date

from db.core.connection import Connection
from db.core.records import grouped, records
from db.core.repository import ALL, OF_CONTRACT, Order, Repository
from db.receivables.ledger import net
from domain.access.rights import EVERYTHING
from domain.ids import Kind
from domain.moving_in.records import MovedIn, OldArrears, PastPeriod

PAST_PERIODS = Repository(
    PastPeriod, Kind.PAST_PERIOD, "past_periods", OF_CONTRACT._replace(customer="t.customer_id = ?")
)
OLD_ARREARS = Repository(OldArrears, Kind.OLD_ARREARS, "old_arrears", OF_CONTRACT)
BY_MONTH = Order("t.bill_month", date)

KEPT_OUT_OF_DEBIT = """i.kind = 'OPENING_BALANCE' AND EXISTS (
    SELECT FROM old_arrears a WHERE a.invoice_id = i.id
        AND (a.debit = 'NEVER' OR a.debit = 'LATER' AND NOT EXISTS (
            SELECT FROM batch_items b JOIN batches s ON s.id = b.batch_id AND NOT s.on_request
            WHERE b.contract_id = a.contract_id AND b.state NOT IN ('PENDING', 'CANCELLED'))))"""
"""SQL for whether the invoice `i` is an old debt that no batch may collect yet."""


async def past_of(conn: Connection, contract_ids: Sequence[int]) -> dict[int, list[PastPeriod]]:
    """Returns each contract's past periods, oldest first."""
    if not contract_ids:
        return {}
    found = await PAST_PERIODS.find(conn, EVERYTHING, ALL.among("contract_id", contract_ids), BY_MONTH)
    return grouped(found, lambda one: one.contract_id)


async def latest_past(
    conn: Connection, contract_ids: Sequence[int], count: int
) -> dict[int, list[tuple[int | None, int | None]]]:
    """Returns the charge and the kWh of each contract's last few past periods, the latest first."""
    rows = await conn.fetch(
        """SELECT c.id, array_agg(p.charge), array_agg(round(p.kwh)::int)
           FROM unnest($1::bigint[]) c(id), LATERAL (
               SELECT charge, kwh FROM past_periods WHERE contract_id = c.id
               ORDER BY bill_month DESC LIMIT $2) p
           GROUP BY 1""",
        contract_ids,
        count,
    )
    return {row[0]: list(zip(row[1], row[2], strict=True)) for row in rows}


async def remove_past(conn: Connection, number: int) -> None:
    await conn.execute("DELETE FROM past_periods WHERE id = $1", number)


async def arrears_of(conn: Connection, contract_ids: Sequence[int]) -> dict[int, list[OldArrears]]:
    """Returns each contract's old arrears that are not withdrawn."""
    found = await OLD_ARREARS.find(conn, EVERYTHING, ALL.among("contract_id", contract_ids))
    return grouped((one for one in found if not one.withdrawn_on), lambda one: one.contract_id)


_OPENINGS = f"""SELECT contract_id, sum(balance)::bigint AS balance, sum(deposit)::bigint AS deposit FROM (
        SELECT contract_id, {net("RECEIVABLE")}, -{net("DEPOSITS")} FROM ledger
        WHERE 'OPENING' IN (debit, credit) AND {{0}} GROUP BY 1
        UNION ALL SELECT contract_id, -amount, 0 FROM old_arrears WHERE withdrawn_on IS NULL AND {{0}}
    ) found(contract_id, balance, deposit) GROUP BY 1"""


async def openings(conn: Connection, contract_ids: Sequence[int]) -> dict[int, tuple[int, int]]:
    """Returns the ledger's opening balance, apart from old arrears, and opening deposit of each contract."""
    rows = await conn.fetch(_OPENINGS.format("contract_id = ANY($1)"), contract_ids)
    return {row[0]: (row[1], row[2]) for row in rows}


async def moved_in(conn: Connection) -> MovedIn:
    rows = await conn.fetch(
        f"""SELECT * FROM
            (SELECT count(*) FROM contracts
             WHERE bill_from IS NOT NULL AND supply_end IS DISTINCT FROM supply_start) c,
            (SELECT coalesce(sum(balance), 0)::bigint, coalesce(sum(deposit), 0)::bigint
             FROM ({_OPENINGS.format("true")}) each) o,
            (SELECT count(*), coalesce(sum(amount), 0)::bigint FROM old_arrears WHERE withdrawn_on IS NULL) a,
            (SELECT count(period_start), count(total), coalesce(sum(total), 0)::bigint FROM past_periods) p"""
    )
    return records(MovedIn, rows)[0]
