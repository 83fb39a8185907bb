"""The bills that a what-if reads, and the contracts that it finds changed."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import NamedTuple

from db.core.connection import Connection, copy
from db.core.repository import OF_CONTRACT, STAFF_ONLY, Order, Repository, where
from db.simulations.parallel_runs import SUPPLY_POINT
from domain.billing.invoice import Invoice
from domain.ids import Kind


class ContractChange(NamedTuple):
    id: int
    contract_id: int
    supply_point: str
    plan: str
    bills: int
    before: int
    after: int

    @property
    def difference(self) -> int:
        return self.after - self.before


CHANGES = Repository(ContractChange, None, "what_if_changes", STAFF_ONLY, supply_point=SUPPLY_POINT)
RISES = where("t.after > t.before")
LARGEST_RISE_FIRST = Order("t.after - t.before", descending=True)
FALLS = where("t.after < t.before")
LARGEST_FALL_FIRST = Order("t.after - t.before")
BILLS = Repository(
    Invoice,
    Kind.INVOICE,
    "invoices",
    OF_CONTRACT,
    stored_lines="NULL",
    stored_inputs="t.inputs",
    unpaid="NULL",
    cancelled="NULL",
)
"""Invoices read with only what it takes to rate them again."""


async def deferred(conn: Connection, contract_ids: Sequence[int]) -> dict[int, Decimal]:
    """Returns, by period id, the yen that its bill deferred to later bills."""
    sql = "SELECT from_period_id, sum(amount) FROM instalments WHERE contract_id = ANY($1) GROUP BY 1"
    return {row[0]: row[1] for row in await conn.fetch(sql, contract_ids)}


async def add(conn: Connection, job_id: int, changes: Iterable[tuple[int, str, int, int, int]]) -> None:
    columns = "job_id contract_id plan bills before after"
    await copy(conn, "what_if_changes", columns, ((job_id, *change) for change in changes))
