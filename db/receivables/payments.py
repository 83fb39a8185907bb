"""Payments, deposits, payouts, and the charges that wait for an invoice."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, NamedTuple

from db.core.connection import Connection
from db.core.repository import OF_CONTRACT, Repository, where
from domain.billing.stored_inputs import Returns, read_line
from domain.ids import Kind
from domain.rating import Line
from domain.receivables.records import ChargeOutcome, Deposit, Payment, Payout

PAYMENTS = Repository(
    Payment,
    Kind.PAYMENT,
    "payments",
    OF_CONTRACT,
    remaining="""coalesce((SELECT remaining FROM open_credits o
        WHERE (o.contract_id, o.payment_id) = (t.contract_id, t.id)), 0)""",
    reversed="EXISTS (SELECT FROM payments r WHERE r.reverses_id = t.id OFFSET 0)",
)


class StoredCharge(NamedTuple):
    id: int
    contract_id: int
    line: Annotated[Line, read_line]
    bears_interest: bool
    returns: Annotated[Returns, Returns._make] | None
    arose_on: date
    place: int | None


WAITING_CHARGES = Repository(StoredCharge, Kind.CHARGE, "waiting_charges", OF_CONTRACT)
CHARGE_OUTCOMES = Repository(ChargeOutcome, Kind.CHARGE_WAIVER, "charge_outcomes", OF_CONTRACT)
"""Invoiced and waived charges. As read from here, `carrier` is the place of the invoice."""
WAIVED = where("t.carrier IS NULL")
DEPOSITS = Repository(Deposit, Kind.DEPOSIT, "deposits", OF_CONTRACT)
PAYOUTS = Repository(Payout, Kind.PAYOUT, "payouts", OF_CONTRACT)


class SettledPart(NamedTuple):
    invoice_id: int
    amount: int


async def settled_by(conn: Connection, payment_ids: Sequence[int]) -> dict[int, list[SettledPart]]:
    """Returns what each payment pays of each invoice today."""
    sql = """SELECT payment_id, invoice_id, sum(amount)::bigint FROM applications
        WHERE payment_id = ANY($1) AND invoice_id IS NOT NULL
        GROUP BY 1, 2 HAVING sum(amount) <> 0 ORDER BY 2"""
    found: dict[int, list[SettledPart]] = {}
    for payment_id, *part in await conn.fetch(sql, payment_ids):
        found.setdefault(payment_id, []).append(SettledPart(*part))
    return found
