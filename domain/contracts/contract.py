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
    supply_point: str  # The 22 digits of the 供給地点特定番号.
    retailer: str
    plan: str  # Today's plan code. A bill follows `first_plan` and the changes instead.
    capacity: Decimal | None  # Today's, in the plan's unit; None on a measured or minimum-charge plan.
    first_plan: str
    first_capacity: Decimal | None
    supply_start: date  # The first day of supply.
    supply_end: date | None  # The first day without supply; None until an ending is recorded.
    bill_from: date | None  # The first day that Yakkan bills, if another system billed those before.
    applied_on: date  # The day of the application (申込日).
    payment_method: PaymentMethod
    power_factor: int | None  # In percent.
    qualifications: tuple[str, ...]  # Those that the customer holds, as tariffs name them.
    earlier_demands: tuple[Decimal, ...]  # Maximum demands in kW from before `bill_from`, oldest first.
    partner: str | None  # The agent that brought the contract, and may see it.
    reading_group: str | None  # Its group in the reading calendar (検針日程).
    site: str | None  # A name shared by the contracts of one site (需要場所).
    end_reason: EndReason | None
    equipment_stays: bool  # Whether the supply equipment stays after the ending, which spares a surcharge.
    first_month: Month  # The first bill month for which a reading is expected.
    last_month: Month | None  # The last such month, included.
    import_digest: bytes | None  # A hash of the row that it was imported from, to know that row again.
    closed_on: date | None  # The day on which its last bill went out, or it was cancelled.
    attended_on: date  # The day up to which the daily job has handled it.
    attend_on: date | None  # The next day on which the daily job has something to do for it.
    recipient_id: int  # The current version of the customer's details.
    site_postal_code: str | None = None
    site_address: str | None = None  # Where the power is used (需要場所), which need not be where post goes.

    @property
    def public_id(self) -> Id:
        return Kind.CONTRACT.id(self.id)

    @property
    def billed_from(self) -> date:
        return max(self.bill_from or self.supply_start, self.supply_start)

    @property
    def cancelled(self) -> bool:
        """Whether the application was withdrawn, which leaves it no day of supply."""
        return self.supply_end == self.supply_start

    def moved_in(self, made_on: date) -> bool:
        """Returns whether it came from another system, under which its supply began."""
        return bool(self.bill_from or (self.import_digest and self.supply_start < made_on))

    def status_on(self, today: date) -> "ContractStatus":
        if self.cancelled:
            return ContractStatus.CANCELLED
        if self.supply_start > today:
            return ContractStatus.UPCOMING
        if self.supply_end is None:
            return ContractStatus.ACTIVE
        return ContractStatus.ENDED if self.has_ended(today) else ContractStatus.ENDING

    def has_ended(self, today: date) -> bool:
        return self.supply_end is not None and (self.supply_end <= today or self.cancelled)


class PlanChange(NamedTuple):
    id: int
    contract_id: int
    asked_on: date  # The day from which the change is wanted.
    plan: str
    capacity: Decimal | None
    splits_period: bool  # Whether it applies on that day, rather than from the next period.
    equipment_stays: bool
    applied_on: date | None  # The day on which it took effect; None until then.
    withdrawn_on: date | None
    awaits_grid: bool = False  # Whether it waits until the grid operator's completion is recorded.
    grid_completed_on: date | None = None

    @property
    def from_day(self) -> date:
        """The day on which the change applies, or from which it waits for the next period."""
        return date.max if self.awaits_grid else max(self.asked_on, self.grid_completed_on or self.asked_on)
