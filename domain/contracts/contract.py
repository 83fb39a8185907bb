"""A supply contract (需給契約), and the changes made to it."""

from datetime import date
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

from domain.collection.payment_methods import PaymentMethod
from domain.contracts.end_reasons import EndReason
from domain.ids import Id, Kind
from domain.months import Month


class ContractStatus(Enum):
    """UPCOMING: supply has not started. ENDING: it has an end that has not come.
    CANCELLED: the application was withdrawn, and it was never supplied."""

    UPCOMING = "upcoming"
    ACTIVE = "active"
    ENDING = "ending"
    ENDED = "ended"
    CANCELLED = "cancelled"


class Contract(NamedTuple):
    id: int
    customer_id: int
    supply_point: str
    retailer: str
    plan: str
    """Today's, as is `capacity`. A bill follows `first_plan` and the changes."""
    capacity: Decimal | None
    first_plan: str
    first_capacity: Decimal | None
    supply_start: date
    supply_end: date | None
    bill_from: date | None
    applied_on: date
    payment_method: PaymentMethod
    power_factor: int | None
    qualifications: tuple[str, ...]
    earlier_demands: tuple[Decimal, ...]
    """The maximum demands of the periods before those that Yakkan bills, oldest first."""
    partner: str | None
    reading_group: str | None
    site: str | None
    end_reason: EndReason | None
    equipment_stays: bool
    first_month: Month
    """From this bill month to `last_month`, a reading is expected."""
    last_month: Month | None
    import_digest: bytes | None
    closed_on: date | None
    """The day on which its last bill went out, or it was cancelled."""
    attended_on: date
    attend_on: date | None
    recipient_id: int
    """The customer's current details."""

    @property
    def public_id(self) -> Id:
        return Kind.CONTRACT.id(self.id)

    @property
    def billed_from(self) -> date:
        return max(self.bill_from or self.supply_start, self.supply_start)

    @property
    def cancelled(self) -> bool:
        """A withdrawn application has no day of supply."""
        return self.supply_end == self.supply_start

    def has_ended(self, today: date) -> bool:
        return self.supply_end is not None and (self.supply_end <= today or self.cancelled)


class PlanChange(NamedTuple):
    id: int
    contract_id: int
    asked_on: date
    plan: str
    capacity: Decimal | None
    splits_period: bool
    """Whether it applies on the day asked, rather than from the next period."""
    equipment_stays: bool
    applied_on: date | None
    withdrawn_on: date | None
    awaits_grid: bool = False
    """Whether it is held back until the grid operator's completion is recorded."""
    grid_completed_on: date | None = None

    @property
    def from_day(self) -> date:
        """It applies on this day, or from the first period that starts on or after it."""
        return date.max if self.awaits_grid else max(self.asked_on, self.grid_completed_on or self.asked_on)
