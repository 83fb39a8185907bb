"""What can happen, as told in a contract's timeline, the event feed and webhooks."""

from collections.abc import Mapping, Sequence
from datetime import date
from enum import StrEnum
from typing import NamedTuple, Protocol

from domain.ids import Id
from domain.problems import Cause, ErrorCode

UNKNOWN_TYPE = Cause(
    "unknown_event_type",
    ErrorCode.INVALID_INPUT,
    "There is no event type {name!r}; choose from {known}.",
    "イベントの種類「{name}」はありません。{known} から選んでください。",
)


class EventType(StrEnum):
    CONTRACT_CREATED = "contract.created"
    CONTRACT_STARTED = "contract.started"
    CONTRACT_UPDATED = "contract.updated"
    CHANGE_REQUESTED = "contract.change_requested"
    CHANGE_WITHDRAWN = "contract.change_withdrawn"
    GRID_COMPLETED = "contract.grid_completed"
    CONTRACT_CHANGED = "contract.changed"
    CONTRACT_RENEWED = "contract.renewed"
    CONTRACT_TRANSFERRED = "contract.transferred"
    TERMINATION_REQUESTED = "contract.termination_requested"
    TERMINATION_WITHDRAWN = "contract.termination_withdrawn"
    CONTRACT_ENDED = "contract.ended"
    CONTRACT_CANCELLED = "contract.cancelled"
    CONTRACT_REINSTATED = "contract.reinstated"
    FACT_RECORDED = "contract.fact_recorded"
    FACT_ENDED = "contract.fact_ended"
    FACT_WITHDRAWN = "contract.fact_withdrawn"
    CUSTOMER_UPDATED = "customer.updated"
    CUSTOMER_ERASED = "customer.erased"
    PAYMENT_DETAILS_CHANGED = "payment_details.changed"
    USAGE_CORRECTED = "usage.corrected"
    USAGE_REMOVED = "usage.removed"
    USAGE_EXCLUDED = "usage.excluded"
    USAGE_INCLUDED = "usage.included"
    INVOICE_ISSUED = "invoice.issued"
    INVOICE_CANCELLED = "invoice.cancelled"
    INVOICE_PAID = "invoice.paid"
    INVOICE_ACCELERATED = "invoice.accelerated"
    INVOICE_OVERDUE = "invoice.overdue"
    ARREARS_STEP_TAKEN = "arrears.step_taken"
    ARRANGEMENT_CHANGED = "arrangement.changed"
    CHARGE_ADDED = "charge.added"
    CHARGE_WAIVED = "charge.waived"
    CHARGE_RESTORED = "charge.restored"
    PAYMENT_RECORDED = "payment.recorded"
    PAYMENT_REVERSED = "payment.reversed"
    COLLECTION_FAILED = "collection.failed"
    DEBT_FORGIVEN = "debt.forgiven"
    DEBT_RECOVERED = "debt.recovered"
    DEPOSIT_RECEIVED = "deposit.received"
    DEPOSIT_REVERSED = "deposit.reversed"
    DEPOSIT_OFFSET = "deposit.offset"
    DEPOSIT_RESTORED = "deposit.restored"
    DEPOSIT_RELEASED = "deposit.released"
    DEPOSIT_RETAINED = "deposit.retained"
    REFUND_PAID = "refund.paid"
    REFUND_REVERSED = "refund.reversed"
    APPLICATION_SUBMITTED = "application.submitted"
    APPLICATION_AMENDED = "application.amended"
    APPLICATION_RETURNED = "application.returned"
    APPLICATION_ACCEPTED = "application.accepted"
    APPLICATION_FILED = "application.filed"
    APPLICATION_CONFIRMED = "application.confirmed"
    APPLICATION_SUPPLYING = "application.supplying"
    APPLICATION_REJECTED = "application.rejected"
    APPLICATION_WITHDRAWN = "application.withdrawn"
    APPLICATION_COOLED_OFF = "application.cooled_off"
    APPLICATION_ERASED = "application.erased"
    DOCUMENT_DELIVERY = "document.delivery_recorded"
    COMMISSION_STATED = "commission.stated"
    APPROVAL_REQUESTED = "approval.requested"
    APPROVAL_DECIDED = "approval.decided"
    NOTE_CHANGED = "note.changed"
    GRID_FILING_UPDATED = "grid_filing.updated"


def known_types(names: Sequence[str] | None, field: str) -> list[str] | None:
    """Checks a filter on event types. An empty one becomes None, which lets every type through."""
    if unknown := set(names or ()) - set(EventType):
        raise UNKNOWN_TYPE(field=field, name=min(unknown)[:40], known=", ".join(EventType))
    return sorted(set(names)) if names else None


class Subject(Protocol):
    """A record that gets its id when it is saved."""

    @property
    def public_id(self) -> Id: ...


class Event(NamedTuple):
    type: EventType
    contract_id: int | None
    subject: Id | Subject
    day: date
    data: Mapping[str, object]
    """Figures and dates only: events are kept for ever, so they hold no personal details."""
