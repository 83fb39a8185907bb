"""Refund batches, and the contracts that have money due to them."""

from collections.abc import Sequence
from datetime import date

from db.contracts.contracts import CONTRACTS
from db.core.connection import Connection, copy
from db.core.repository import STAFF_ONLY, Repository, where
from domain.access.rights import EVERYTHING
from domain.collection.refunds import Refund, RefundBatch, RefundState
from domain.ids import Kind

_OWING = """{0}.state = 'OPEN' AND (
    EXISTS (SELECT FROM open_items WHERE contract_id = {0}.contract_id)
    OR EXISTS (SELECT FROM billing_queue q JOIN contracts c ON c.id = q.contract_id
        WHERE q.contract_id = {0}.contract_id AND q.state <> 'EXCLUDED' AND c.closed_on IS NOT NULL))"""
"""SQL for a refund whose contract now owes something, or has a correction queued."""
_PAID_TO = ("bank_code", "branch_code", "account_type", "account_number", "account_holder")
_ACCOUNT_CHANGED = f"""{{0}}.state = 'OPEN' AND EXISTS (SELECT FROM payment_details old, payment_details new
    WHERE old.id = {{0}}.details_id AND new.contract_id = {{0}}.contract_id AND new.is_current
        AND ({" OR ".join(f"new.{name} IS DISTINCT FROM old.{name}" for name in _PAID_TO)}))"""
_OUTDATED = f"(({_OWING}) OR ({_ACCOUNT_CHANGED}))"


def _count(test: str) -> str:
    return f"(SELECT count(*) FROM refunds r WHERE batch_id = t.id AND {test.format('r')})"


REFUND_BATCHES = Repository(
    RefundBatch,
    Kind.REFUND_BATCH,
    "refund_batches",
    STAFF_ONLY,
    retailer="(SELECT retailer FROM remitters WHERE id = t.remitter_id)",
    size="(SELECT count(*) FROM refunds WHERE batch_id = t.id)",
    amount="(SELECT coalesce(sum(amount), 0)::bigint FROM refunds WHERE batch_id = t.id)",
    failed_count=_count("{0}.state = 'FAILED'"),
    failed_amount="""(SELECT coalesce(sum(amount), 0)::bigint FROM refunds
        WHERE batch_id = t.id AND state = 'FAILED')""",
    outdated_count=_count(_OUTDATED),
    owing_count=_count(_OWING),
)
REFUNDS = Repository(
    Refund,
    None,
    "refunds",
    STAFF_ONLY,
    outdated=_OUTDATED.format("t"),
    account_changed=_ACCOUNT_CHANGED.format("t"),
)
SET_ASIDE = """SELECT split_part(name, '/', 2)::bigint AS contract_id, sum(amount)::bigint AS yen FROM tallies
    WHERE name LIKE 'refund/%' GROUP BY name HAVING sum(amount) > 0"""
"""SQL for each contract's refund due, from the running sums."""
LEFT_OVER = """SELECT * FROM (SELECT contract_id, remaining AS yen,
        (SELECT closed_on FROM contracts WHERE id = o.contract_id) FROM open_credits o) credits
    WHERE closed_on IS NOT NULL"""
"""SQL for the credits of closed contracts. A join could read every contract."""
OWED = where(
    f"""t.id = ANY(ARRAY(
        SELECT contract_id FROM ({SET_ASIDE}) due UNION SELECT contract_id FROM ({LEFT_OVER}) credit))"""
)
"""Selects the contracts with a refund due, or with credit that has no invoice left to go to."""


async def owed(conn: Connection, retailer: str) -> list[int]:
    return [one.id for one in await CONTRACTS.find(conn, EVERYTHING, OWED.equal(retailer=retailer))]


async def standing_credit(conn: Connection, contract_ids: Sequence[int]) -> dict[int, int]:
    sql = """SELECT contract_id, sum(remaining)::bigint FROM open_credits
        WHERE contract_id = ANY($1) GROUP BY 1"""
    return {row[0]: row[1] for row in await conn.fetch(sql, contract_ids)}


async def open_batches(conn: Connection, contract_ids: Sequence[int]) -> dict[int, int]:
    """Returns the id of the open batch that is refunding each contract, if there is one."""
    sql = "SELECT contract_id, batch_id FROM refunds WHERE state = 'OPEN' AND contract_id = ANY($1)"
    return {row[0]: row[1] for row in await conn.fetch(sql, contract_ids)}


async def add_batch(
    conn: Connection, remitter_id: int, pay_on: date, today: date, refunds: Sequence[tuple[int, int, int]]
) -> int:
    """Adds a batch and returns its id. Each refund is a contract id, a payment details id and yen."""
    sql = """INSERT INTO refund_batches (remitter_id, pay_on, made_on, state) VALUES ($1, $2, $3, 'OPEN')
        RETURNING id"""
    batch_id: int = await conn.fetchval(sql, remitter_id, pay_on, today)
    rows = ((batch_id, *refund, RefundState.OPEN) for refund in refunds)
    await copy(conn, "refunds", "batch_id contract_id details_id amount state", rows)
    return batch_id


async def end_batch(conn: Connection, batch_id: int, state: RefundState, failed: Sequence[int] = ()) -> None:
    await conn.execute("UPDATE refund_batches SET state = $2 WHERE id = $1", batch_id, state)
    await conn.execute(
        """UPDATE refunds SET state = CASE WHEN contract_id = ANY($3) THEN 'FAILED' ELSE $2 END
           WHERE batch_id = $1""",
        batch_id,
        state,
        failed,
    )
