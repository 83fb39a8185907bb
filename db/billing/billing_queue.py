"""The periods that wait for an invoice."""

from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from db.core.connection import Connection, copy
from db.core.records import records
from db.core.repository import among_pairs
from db.jobs import exception_queue
from db.metering.periods import COLUMNS
from domain.metering.usage import MeterPeriod
from domain.months import Month

_IN_RUN = (
    "q.state <> 'EXCLUDED' AND (q.bill_month = $1 OR ((q.reissue OR q.with_next) AND q.bill_month < $1))"
)


class DueState(StrEnum):
    DUE = "DUE"
    HELD = "HELD"
    RELEASED = "RELEASED"
    """Billed although it looks unusual, provided that it still comes to the total that was released."""
    EXCLUDED = "EXCLUDED"


class Due(NamedTuple):
    period: MeterPeriod
    reissue: bool
    """True if the period may have a bill already, which the run replaces if it differs."""
    reprice: bool
    """True to rate it at today's prices instead of those that its bill recorded."""
    state: DueState
    recorded: MeterPeriod
    """The period with its real usage, whereas `period` keeps to a settled estimate."""
    released_total: int | None = None


class Decision(NamedTuple):
    """What a person has decided about a held period."""

    contract_id: int
    period_id: int
    state: DueState
    released_total: int | None = None


async def add(conn: Connection, periods: Sequence[MeterPeriod]) -> None:
    rows = ((period.contract_id, period.id, period.bill_month.first_day, False) for period in periods)
    await copy(conn, "billing_queue", "contract_id period_id bill_month reissue", rows)


async def requeue(
    conn: Connection, period_ids: Sequence[int], *, changed: bool = False, reprice: bool = False
) -> None:
    """Queues periods for the next run to check. `changed` usage also undoes a release or an exclusion."""
    if period_ids:
        await conn.execute(
            """INSERT INTO billing_queue AS q (contract_id, period_id, bill_month, reissue, reprice)
               SELECT contract_id, id, bill_month, true, $3 FROM meter_periods WHERE id = ANY($1)
               ON CONFLICT (contract_id, period_id) DO UPDATE
               SET bill_month = excluded.bill_month, reprice = q.reprice OR $3,
                   state = CASE WHEN $2 THEN 'DUE' ELSE q.state END,
                   released_total = CASE WHEN NOT $2 THEN q.released_total END""",
            period_ids,
            changed,
            reprice,
        )
        await exception_queue.outdate_holds(conn, period_ids)


async def with_next(conn: Connection, periods: Sequence[MeterPeriod]) -> None:
    """Marks periods to be taken by a later month's run too."""
    sql = f"UPDATE billing_queue SET with_next = true WHERE {among_pairs('period_id')}"
    await conn.execute(sql, [p.contract_id for p in periods], [p.id for p in periods])


async def batches(conn: Connection, month: Month, size: int) -> list[tuple[int, int, int]]:
    """Splits a run into ranges of contracts: the first id, the last id and the number of periods."""
    rows = await conn.fetch(
        f"""SELECT min(contract_id), max(contract_id), count(*) FROM (
                SELECT contract_id, (dense_rank() OVER (ORDER BY contract_id) - 1) / $2 batch
                FROM billing_queue q WHERE {_IN_RUN}) due GROUP BY batch ORDER BY batch""",
        month.first_day,
        size,
    )
    return [(row[0], row[1], row[2]) for row in rows]


async def contracts_between(conn: Connection, month: Month, first: int, last: int) -> list[int]:
    sql = f"""SELECT array_agg(DISTINCT contract_id) FROM billing_queue q WHERE contract_id BETWEEN $2
        AND $3 AND {_IN_RUN}"""
    return await conn.fetchval(sql, month.first_day, first, last) or []


_STATES = {state.value: state for state in DueState}


async def of_contracts(conn: Connection, month: Month | None, contract_ids: Sequence[int]) -> list[Due]:
    """Returns the periods that a month's run takes or, without a month, that any run would."""
    wanted = _IN_RUN if month else "q.state <> 'EXCLUDED' AND $1::date IS NULL"
    rows = await conn.fetch(
        f"""SELECT {COLUMNS}, q.released_total, q.reissue, q.reprice, q.state FROM billing_queue q
            JOIN meter_periods p ON p.id = q.period_id
            WHERE q.contract_id = ANY($2) AND {wanted} ORDER BY q.contract_id, q.bill_month""",
        month and month.first_day,
        contract_ids,
    )
    return [
        Due(p.as_invoiced, row[-3], row[-2], _STATES[row[-1]], p, row[-4])
        for p, row in zip(records(MeterPeriod, rows), rows, strict=True)
    ]


async def unbilled(
    conn: Connection, contract_ids: Sequence[int], *, reissues_too: bool = False
) -> dict[int, list[Month]]:
    """Returns the bill months that each contract has never been billed for, leaving out the excluded."""
    sql = """SELECT contract_id, array_agg(bill_month ORDER BY bill_month) FROM billing_queue
             WHERE contract_id = ANY($1) AND ($2 OR NOT reissue) AND state <> 'EXCLUDED' GROUP BY 1"""
    rows = await conn.fetch(sql, contract_ids, reissues_too) if contract_ids else []
    return {row[0]: [Month.of(day) for day in row[1]] for row in rows}


async def queued(conn: Connection, contract_ids: Sequence[int]) -> dict[int, dict[Month, bool]]:
    """Returns each contract's queued, unexcluded months in order, with whether each is a reissue."""
    sql = """SELECT contract_id, bill_month, reissue FROM billing_queue
             WHERE contract_id = ANY($1) AND state <> 'EXCLUDED' ORDER BY bill_month"""
    found: dict[int, dict[Month, bool]] = {}
    for key, month, reissue in await conn.fetch(sql, contract_ids) if contract_ids else ():
        found.setdefault(key, {})[Month.of(month)] = reissue
    return found


async def months(conn: Connection) -> list[Month]:
    sql = "SELECT DISTINCT bill_month FROM billing_queue WHERE state <> 'EXCLUDED' ORDER BY 1"
    return [Month.of(row[0]) for row in await conn.fetch(sql)]


async def set_state(conn: Connection, periods: Sequence[MeterPeriod], state: DueState) -> None:
    if periods:
        sql = f"UPDATE billing_queue SET state = $3 WHERE {among_pairs('period_id')}"
        await conn.execute(sql, [p.contract_id for p in periods], [p.id for p in periods], state)


async def decide(conn: Connection, decisions: Sequence[Decision]) -> None:
    if decisions:
        await conn.execute(
            """UPDATE billing_queue q SET state = n.state, released_total = n.total
               FROM unnest($1::bigint[], $2::bigint[], $3::text[], $4::bigint[])
                   n(contract_id, period_id, state, total)
               WHERE (q.contract_id, q.period_id) = (n.contract_id, n.period_id)""",
            *zip(*decisions, strict=True),
        )


async def states(conn: Connection, contract_ids: Sequence[int]) -> dict[int, DueState]:
    """Returns the state of each queued period, by period id."""
    sql = "SELECT period_id, state FROM billing_queue WHERE contract_id = ANY($1)"
    return {row[0]: DueState(row[1]) for row in await conn.fetch(sql, contract_ids)}


async def remove(conn: Connection, periods: Sequence[MeterPeriod]) -> None:
    if periods:
        await conn.execute(
            f"DELETE FROM billing_queue WHERE {among_pairs('period_id')}",
            [period.contract_id for period in periods],
            [period.id for period in periods],
        )


async def requeue_last(conn: Connection, contract_ids: Sequence[int]) -> None:
    if contract_ids:
        sql = """SELECT DISTINCT ON (contract_id) id FROM meter_periods WHERE contract_id = ANY($1)
                 ORDER BY contract_id, bill_month DESC"""
        await requeue(conn, [row[0] for row in await conn.fetch(sql, contract_ids)])
