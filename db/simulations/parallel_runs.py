"""The bills of a parallel run that differ."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any, NamedTuple

from db.core.connection import Connection, copy
from db.core.repository import STAFF_ONLY, Order, Repository
from domain.months import Month
from domain.rating import LineKind
from domain.simulations.parallel_run import Amount, LikelyCause, Pair


class Difference(NamedTuple):
    id: int
    line: int
    contract_id: int
    supply_point: str
    plan: str
    bill_month: Month
    legacy_total: int
    total: int
    cause: LikelyCause
    stored_amounts: Any

    @property
    def difference(self) -> int:
        return self.total - self.legacy_total

    @property
    def amounts(self) -> list[Amount]:
        return [
            Amount(LineKind(kind), legacy and Decimal(legacy), Decimal(rated))
            for kind, legacy, rated in self.stored_amounts
        ]


SUPPLY_POINT = "(SELECT supply_point FROM contracts WHERE id = t.contract_id)"
DIFFERENCES = Repository(Difference, None, "legacy_differences", STAFF_ONLY, supply_point=SUPPLY_POINT)
BY_LINE = Order("t.line::bigint")


async def add(conn: Connection, job_id: int, found: Sequence[tuple[int, Pair, LikelyCause]]) -> None:
    """Stores the bills that differ, each with its line in the file and its likely cause."""

    def row(line: int, pair: Pair, cause: LikelyCause) -> tuple[object, ...]:
        legacy, draft = pair
        month, amounts = draft.bill_month and draft.bill_month.first_day, list(map(tuple, pair.amounts))
        return (
            job_id,
            line,
            draft.contract.id,
            draft.plan.code,
            month,
            legacy.total,
            draft.total,
            cause,
            amounts,
        )

    columns = "job_id line contract_id plan bill_month legacy_total total cause stored_amounts"
    await copy(conn, "legacy_differences", columns, (row(*one) for one in found))
