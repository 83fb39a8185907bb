"""The to-do list: work that waits for staff, whichever month it belongs to."""

from collections.abc import Iterable
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from domain.collection.payment_methods import PaymentMethod
from domain.ids import Id
from domain.months import Month

MOST_COUNTED = 1_000
"""Where counting stops, for the work that has no running sum."""


class WorkKind(StrEnum):
    """A kind of open work. Expect new kinds. Work of the same age is listed in this order."""

    NO_CONTRACTS = "NO_CONTRACTS"
    ASSUMPTIONS = "ASSUMPTIONS"
    MISSING_INDEXES = "MISSING_INDEXES"
    INDEXES_TO_APPROVE = "INDEXES_TO_APPROVE"
    REQUESTS_TO_APPROVE = "REQUESTS_TO_APPROVE"
    READINGS_TO_BILL = "READINGS_TO_BILL"
    HELD_BILLS = "HELD_BILLS"
    REPRICINGS_TO_DECIDE = "REPRICINGS_TO_DECIDE"
    CORRECTIONS = "CORRECTIONS"
    BATCH_TO_SEND = "BATCH_TO_SEND"
    BATCH_RESULTS = "BATCH_RESULTS"
    MISSING_READINGS = "MISSING_READINGS"
    BATCH_TO_MAKE = "BATCH_TO_MAKE"
    MONTH_TO_CLOSE = "MONTH_TO_CLOSE"
    FAILED_JOBS = "FAILED_JOBS"
    UNMATCHED_MONEY = "UNMATCHED_MONEY"
    REFUNDS_OWED = "REFUNDS_OWED"
    REFUND_RESULTS = "REFUND_RESULTS"
    PAYOUTS_TO_RECORD = "PAYOUTS_TO_RECORD"
    PAYOUTS_THAT_DIFFER = "PAYOUTS_THAT_DIFFER"
    WARNED_DEBTORS = "WARNED_DEBTORS"
    REFUSED_ROWS = "REFUSED_ROWS"
    FLAGS = "FLAGS"
    FILINGS_TO_FILE = "FILINGS_TO_FILE"
    FILING_RESULTS = "FILING_RESULTS"
    APPLICATIONS_TO_REVIEW = "APPLICATIONS_TO_REVIEW"
    APPLICATIONS_RETURNED = "APPLICATIONS_RETURNED"
    PENDING_MANDATES = "PENDING_MANDATES"
    DOCUMENTS_TO_DELIVER = "DOCUMENTS_TO_DELIVER"
    INVOICES_TO_PRINT = "INVOICES_TO_PRINT"
    NOTICES_TO_PRINT = "NOTICES_TO_PRINT"
    TASKS = "TASKS"


class OpenWork(NamedTuple):
    kind: WorkKind
    since: date | None
    """The day from which its oldest part has waited, or a later day on which it falls due."""
    size: int | None = None
    amount: int | None = None
    month: Month | None = None
    subject: Id | None = None
    retailer: str | None = None
    method: PaymentMethod | None = None
    more: bool = False
    """Whether counting stopped at `size`."""


def oldest_first(work: Iterable[OpenWork]) -> list[OpenWork]:
    """Sorts the list. Work without a day is part of setting up, and comes first."""
    kinds = list(WorkKind)
    return sorted(work, key=lambda one: (one.since or date.min, kinds.index(one.kind)))


class MadeBatch(NamedTuple):
    retailer: str
    method: PaymentMethod
    made_on: date


def uncollected(
    month: Month, batches: Iterable[MadeBatch], remitters: Iterable[str]
) -> list[tuple[str, PaymentMethod]]:
    """Returns each retailer and method that had a batch in the two months before, and has had none since.
    With no such history, every retailer that has a remitter is taken to debit."""
    made = [((one.retailer, one.method), Month.of(one.made_on)) for one in batches]
    usual = {whose for whose, made_in in made if month.plus(-2) <= made_in < month}
    wanted = usual or {(retailer, PaymentMethod.DIRECT_DEBIT) for retailer in remitters}
    return sorted(wanted - {whose for whose, made_in in made if made_in >= month})
