"""Payments, deposits, payouts, and the charges that wait for an invoice."""

from datetime import date
from typing import Annotated, NamedTuple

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
    reversed="EXISTS (SELECT FROM payments r WHERE r.reverses_id = t.id)",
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
