"""Finds the pending items of a batch that should no longer be collected as they stand, and why."""

from collections.abc import Sequence

from db.core.connection import Connection
from db.core.repository import where
from domain.collection.batches import CollectionResult, OutdatedReason
from domain.collection.payment_methods import METHODS

_LASTING = ", ".join(f"'{result}'" for result in CollectionResult if result.is_lasting)


def _needs(detail: str) -> str:
    """SQL for whether the item's method draws on this payment detail."""
    methods = ",".join(method for method, facts in METHODS.items() if facts.needs == detail)
    return f"old.method = ANY('{{{methods}}}')"


def _drawn_on(details: str) -> str:
    """SQL for the account or the card that a version of the payment details gives the item's method."""
    account = ", ".join(
        f"{details}.{c}" for c in ("bank_code", "branch_code", "account_type", "account_number")
    )
    return f"CASE WHEN {_needs('card_token')} THEN {details}.card_token ELSE concat_ws(' ', {account}) END"


# In these, `old` is the version of the payment details that the item `t` was made with, and `new` is today's.
_TESTS = {
    OutdatedReason.HOLDER_CHANGED: """old.former_holder_id <> (
        SELECT customer_id FROM contracts WHERE id = t.contract_id)""",
    # Details that were given after a refusal, or a collection that succeeded since, show a new mandate.
    OutdatedReason.MANDATE_WITHDRAWN: f"""(
        SELECT f.result <> 'PAID' FROM batch_items f JOIN payment_details e ON e.id = f.details_id
        WHERE f.contract_id = t.contract_id AND f.result IN ('PAID', {_LASTING}) AND e.id >= old.id
            AND e.method = old.method AND {_drawn_on("e")} = {_drawn_on("old")}
        ORDER BY f.id DESC LIMIT 1)""",
    OutdatedReason.METHOD_CHANGED: "new.method <> old.method",
    OutdatedReason.ACCOUNT_CHANGED: f"""{_needs("bank_account")} AND
        ({_drawn_on("new")}, new.account_holder) IS DISTINCT FROM ({_drawn_on("old")}, old.account_holder)""",
    OutdatedReason.CARD_CHANGED: f"""{_needs("card_token")}
        AND new.card_token IS DISTINCT FROM old.card_token""",
    OutdatedReason.TOO_MUCH: """t.amount > (SELECT coalesce(sum(unpaid), 0) FROM open_items o
        WHERE (o.contract_id, o.batch_id) = (t.contract_id, t.batch_id))""",
}
_CASES = ", ".join(f"CASE WHEN {test} THEN '{reason}' END" for reason, test in _TESTS.items())
_REASONS = f"""(SELECT array_remove(ARRAY[{_CASES}], NULL) FROM payment_details old, payment_details new
    WHERE old.id = t.details_id AND new.contract_id = t.contract_id AND new.is_current)"""

OUTDATED = where(f"t.state = 'PENDING' AND cardinality({_REASONS}) > 0")
"""For items."""


async def reasons(conn: Connection, item_ids: Sequence[int]) -> dict[int, list[OutdatedReason]]:
    sql = f"SELECT t.id, {_REASONS} FROM batch_items t WHERE t.id = ANY($1) AND t.state = 'PENDING'"
    return {key: [OutdatedReason(one) for one in found] for key, found in await conn.fetch(sql, item_ids)}
