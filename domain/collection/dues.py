"""Where each unpaid yen stands: whether it is being collected, will be, or is for the customer to pay."""

from collections.abc import Sequence
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from domain.arrears.arrangements import Arrangement, Instalment
from domain.collection.payment_details import PaymentDetails
from domain.collection.payment_methods import METHODS, PaymentMethod


class DueState(StrEnum):
    """TO_PAY: the customer has to send or bring it. COLLECTING: a debit or charge has been asked for.
    TO_BE_COLLECTED: a later batch will take it. PAID_AT_STORE: a store has reported it, but the money has
    yet to come. ARRANGED: instalments, a promise, a dispute or a collector cover it."""

    TO_PAY = "TO_PAY"
    COLLECTING = "COLLECTING"
    TO_BE_COLLECTED = "TO_BE_COLLECTED"
    PAID_AT_STORE = "PAID_AT_STORE"
    ARRANGED = "ARRANGED"


class Due(NamedTuple):
    state: DueState
    amount: int
    on: date | None = None
    method: PaymentMethod | None = None


class OpenInvoice(NamedTuple):
    id: int
    contract_id: int
    place: int
    unpaid: int
    due_on: date
    debit_on: date | None  # The day of the debit that it announces.
    batch_method: PaymentMethod | None  # This and the next are None unless a batch is collecting it.
    batch_day: date | None
    paid_at_store_on: date | None
    arranged: bool
    never_collected: bool  # An old debt that batches leave out for good.
    left_to_old_system: bool  # An old debt that the old system may still be debiting.

    @property
    def is_free(self) -> bool:
        """Whether it can be paid now without being paid twice, or against an arrangement."""
        return not (self.batch_day or self.paid_at_store_on or self.arranged or self.left_to_old_system)

    def due(self, details: PaymentDetails, today: date) -> Due:
        if self.paid_at_store_on:
            return Due(DueState.PAID_AT_STORE, self.unpaid, self.paid_at_store_on)
        if self.batch_day:
            return Due(DueState.COLLECTING, self.unpaid, self.batch_day, self.batch_method)
        if self.arranged:
            return Due(DueState.ARRANGED, self.unpaid)
        needs = METHODS[details.method].needs
        if self.never_collected or not (needs and getattr(details, needs)):
            return Due(DueState.TO_PAY, self.unpaid, self.due_on)
        debited = needs == "bank_account" and not details.mandate_pending
        day = self.debit_on if debited and self.debit_on and self.debit_on >= today else None
        return Due(DueState.TO_BE_COLLECTED, self.unpaid, day, details.method)


def summed(dues: Sequence[Due]) -> list[Due]:
    """Adds up those that differ only in amount, and sorts them by state and then by day."""
    sums: dict[Due, int] = {}
    for due in dues:
        key = due._replace(amount=0)
        sums[key] = sums.get(key, 0) + due.amount
    order = sorted(sums, key=lambda due: (list(DueState).index(due.state), due.on or date.max))
    return [due._replace(amount=sums[due]) for due in order]


def next_instalment(arrangement: Arrangement, unpaid: int) -> Instalment | None:
    """Returns what is left of the first instalment that is not paid, given what is unpaid of the debt."""
    paid = max(0, arrangement.owed - unpaid)
    for one in arrangement.instalments:
        if paid < one.amount:
            return one._replace(amount=one.amount - paid)
        paid -= one.amount
    return None
