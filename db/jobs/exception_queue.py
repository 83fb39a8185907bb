"""The exception queue."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from db.core.connection import Connection
from db.core.records import records
from db.core.repository import STAFF_ONLY, Repository, where
from domain.billing.holds import CHANGED_SINCE_HELD, RELEASABLE, shown_total
from domain.ids import Kind
from domain.jobs.exception_queue import ExceptionItem, ExceptionKind, ExceptionState, NewExceptionItem
from domain.jobs.job import in_words
from domain.problems import ErrorCode, Words

EXCEPTIONS = Repository(ExceptionItem, Kind.EXCEPTION, "exceptions", STAFF_ONLY)
OPEN = where("t.state = 'OPEN'")
UNMATCHED = OPEN.also("t.kind = 'UNMATCHED_MONEY'")
OPEN_OR_EXCLUDED_BILL = where("t.state = 'OPEN' OR (t.state = 'EXCLUDED' AND t.kind = 'HELD_BILL')")


class Group(NamedTuple):
    kind: ExceptionKind
    cause: str
    size: int
    words: Words
    code: ErrorCode


async def add(conn: Connection, items: Sequence[NewExceptionItem], today: date) -> None:
    """Adds or updates items in one statement, because the table's triggers run for each statement."""
    unique = {one[:2]: one for one in items}.values()
    rows = [
        (kind, key, p.code, p.cause.key, *in_words(p), p.clause, *about, p.row, shown_total(p))
        for kind, key, p, *about in unique
    ]
    await _close_other_totals(conn, [one for one in unique if one.kind is ExceptionKind.HELD_BILL])
    if rows:
        await conn.execute(
            """INSERT INTO exceptions (kind, key, code, cause, words, clause, contract_id, period_id,
                   job_id, line, total, raised_on)
               SELECT kind, key, code, cause, ARRAY[en, ja], clause, contract_id, period_id, job_id, line,
                   total, $13
               FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[], $6::text[], $7::text[],
                           $8::bigint[], $9::bigint[], $10::bigint[], $11::int[], $12::bigint[])
                   r(kind, key, code, cause, en, ja, clause, contract_id, period_id, job_id, line, total)
               ON CONFLICT (kind, key) WHERE state = 'OPEN' DO UPDATE
               SET code = excluded.code, cause = excluded.cause, words = excluded.words,
                   clause = excluded.clause, job_id = excluded.job_id, line = excluded.line""",
            *zip(*rows, strict=True),
            today,
        )


async def _close_other_totals(conn: Connection, held: Sequence[NewExceptionItem]) -> None:
    """Closes holds whose total has changed, so that an old id never releases a total that nobody saw."""
    if held:
        await conn.execute(
            """UPDATE exceptions e SET state = 'FIXED' FROM unnest($1::text[], $2::bigint[]) n(key, total)
               WHERE e.state = 'OPEN' AND e.kind = 'HELD_BILL' AND e.key = ANY($1) AND e.key = n.key
                 AND e.total IS DISTINCT FROM n.total""",
            [one.key for one in held],
            [shown_total(one.problem) for one in held],
        )


async def outdate_holds(conn: Connection, period_ids: Sequence[int]) -> None:
    """Takes the totals out of these periods' holds, which cannot be released until a run has seen them."""
    problem = CHANGED_SINCE_HELD.problem()
    await conn.execute(
        """UPDATE exceptions SET cause = $3, words = $4, total = NULL
           WHERE state = 'OPEN' AND kind = 'HELD_BILL' AND key = ANY($1) AND cause = ANY($2)""",
        *([str(one) for one in period_ids], RELEASABLE, problem.cause.key, in_words(problem)),
    )


async def close_as_fixed(conn: Connection, kind: ExceptionKind, keys: Sequence[str]) -> None:
    if keys:
        sql = "UPDATE exceptions SET state = 'FIXED' WHERE state = 'OPEN' AND kind = $1 AND key = ANY($2)"
        await conn.execute(sql, kind, keys)


async def close(conn: Connection, ids: Sequence[int], state: ExceptionState, reason: str, by: str) -> None:
    sql = "UPDATE exceptions SET state = $2, reason = $3, closed_by = $4 WHERE id = ANY($1)"
    await conn.execute(sql, ids, state, reason, by)


async def reopen(conn: Connection, ids: Sequence[int]) -> None:
    sql = "UPDATE exceptions SET state = 'OPEN', reason = NULL, closed_by = NULL WHERE id = ANY($1)"
    await conn.execute(sql, ids)


async def groups(conn: Connection) -> list[Group]:
    """Counts the open items by cause. With `cause = g.cause`, the planner may scan every closed item."""
    rows = await conn.fetch(
        """SELECT g.kind, g.cause, g.size, e.words, e.code
           FROM (SELECT split_part(name, '/', 2) kind, split_part(name, '/', 3) cause,
                        sum(amount)::bigint size
                 FROM tallies WHERE name LIKE 'exception/%' GROUP BY name HAVING sum(amount) > 0) g,
               LATERAL (SELECT words, code FROM exceptions WHERE state = 'OPEN' AND cause >= g.cause
                            AND kind = g.kind ORDER BY cause, id LIMIT 1) e
           ORDER BY g.size DESC, g.cause"""
    )
    return records(Group, rows)
