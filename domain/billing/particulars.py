"""What an invoice says about its customer and about paying it, as things stood when it was issued."""

from datetime import date
from functools import lru_cache
from typing import NamedTuple

from domain.billing.delivery import BillDelivery
from domain.billing.due_dates import next_bank_day
from domain.billing.invoice import Draft
from domain.collection.payment_methods import METHODS, PaymentMethod
from domain.months import Month, day_of


class Particulars(NamedTuple):
    id: int  # The invoice's.
    contract_id: int
    customer_id: int
    unpaid: int  # What was left to pay on it.
    from_credit: int  # What earlier payments and credits had settled of it.
    from_deposit: int
    forgiven: int
    earlier_unpaid: int  # What was unpaid on the contract's earlier invoices.
    method: PaymentMethod
    debit_on: date | None  # None unless it is debited, on a day that is known.
    delivery: BillDelivery
    customer_number: str | None
    site_address: str | None
    payer_code: str | None
    print_job_id: int | None = None


def debit_on(draft: Draft, debit_day: int | None) -> date | None:
    """Returns the issuer's first debit day from the due date on, or else a due date that the terms fix
    for debits."""
    method, due_on = draft.contract.payment_method, draft.due_on
    if due_on is None or METHODS[method].needs != "bank_account":
        return None
    if debit_day is None:
        return due_on if method in draft.plan.rules.due_date.by_method else None
    return next_debit_day(debit_day, due_on)


@lru_cache(maxsize=1_024)
def next_debit_day(debit_day: int, earliest: date) -> date:
    """Returns the first monthly debit from a day on. One on a bank holiday moves to the next banking day."""
    days = (next_bank_day(day_of(Month.of(earliest).plus(ahead), debit_day)) for ahead in (-1, 0, 1))
    return next(day for day in days if day >= earliest)
