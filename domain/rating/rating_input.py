"""Everything about one contract's period that its charge depends on."""

from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from domain.collection.payment_methods import PaymentMethod
from domain.metering.half_hours import HalfHours
from domain.months import Month
from domain.periods import Period
from domain.rating.lines import LineKind


@dataclass(frozen=True, slots=True)
class Change:
    """The plan and the capacity from a day inside the period, which splits it."""

    on: date
    plan: str
    capacity: Decimal | None


@dataclass(frozen=True, slots=True)
class Instalment:
    """A share of an earlier bill's procurement adjustment that falls on this bill."""

    from_month: Month
    amount: Decimal


@dataclass(frozen=True, slots=True)
class Equipment:
    """Something at the site that a price counts, such as lamps of one class or kVA of storage heaters."""

    item: str
    quantity: Decimal


@dataclass(frozen=True, slots=True)
class Span:
    first_day: date
    end_day: date
    """Not included."""


@dataclass(frozen=True, slots=True)
class Step:
    """A measured contract power from a day on. Unlike a `Change`, it splits only the basic charge."""

    on: date
    power: Decimal


@dataclass(frozen=True, slots=True)
class OwnPrices:
    """Prices negotiated for one plan. Any that are left out stay the plan's own."""

    plan: str
    basic: Decimal | None
    energy: tuple[Decimal, ...]
    season: tuple[Decimal, ...]


@dataclass(frozen=True, slots=True)
class Remark:
    """A note on some kinds of line that says which fact one of the figures came from."""

    kinds: tuple[LineKind, ...]
    words: str
    clause: str
    assumed: bool


@dataclass(frozen=True, slots=True)
class PeriodFacts:
    """What the contract's dated facts add to a period."""

    suspensions: tuple[Span, ...] = ()
    """The suspended days that lie within the supplied days."""
    steps: tuple[Step, ...] = ()
    prices: OwnPrices | None = None
    remarks: tuple[Remark, ...] = ()

    def is_suspended(self, day: date) -> bool:
        return any(span.first_day <= day < span.end_day for span in self.suspensions)

    @property
    def suspended_days(self) -> int:
        return sum((span.end_day - span.first_day).days for span in self.suspensions)


# Never changed, but not frozen, since that would make it four times as slow to build.
@dataclass(unsafe_hash=True, slots=True, kw_only=True)
class RatingInput:
    """Everything but the tariff and the index values that it takes to rate a period, or rate it again."""

    plan: str  # The code of the plan on the first supplied day.
    capacity: Decimal | None  # On that day. A measured plan's contract power; None on a minimum-charge plan.
    period: Period
    kwh: Decimal  # As metered, before rounding.
    supply_start: date | None = None  # None for a contract that began long before the period.
    supply_end: date | None = None  # The first day without supply.
    period_number: int | None = None  # 1 for a contract's first period; None for a long-standing one.
    power_factor: int | None = None  # In percent; None counts as the plan's base.
    levy_reduction: Decimal | None = None  # The share of the levy that a certified site is spared.
    changes: tuple[Change, ...] = ()  # The changes of plan or capacity that split the period, in order.
    daily_kwh: tuple[Decimal, ...] | None = None  # The half-hourly sum of each supplied day, in order.
    instalments: tuple[Instalment, ...] = ()  # Those due on this bill; on a last bill, all still owed.
    refund_unit: Decimal | None = None  # The spike refund in yen a kWh, as a positive price.
    particulars: PeriodFacts | None = None  # What the contract's dated facts add; None if nothing.
    half_hours: HalfHours | None = None  # Set only if a price depends on them. They are scaled to `kwh`.
    payment_method: PaymentMethod | None = None  # Set only if a discount depends on it.
    bundles: tuple[str, ...] = ()  # Other services that the customer takes, such as "gas".
    paper_bill: bool = False  # Whether the bill is posted, which may bear a fee.
    equipment: tuple[Equipment, ...] = ()  # As on the first supplied day.

    def quantity_of(self, item: str) -> Decimal:
        return sum((one.quantity for one in self.equipment if one.item == item), Decimal(0))

    @property
    def supplied_from(self) -> date:
        start = self.period.start
        return self.supply_start if self.supply_start and self.supply_start > start else start

    @property
    def supplied_until(self) -> date:
        """The day after the period's last supplied day."""
        end = self.period.end
        return self.supply_end if self.supply_end and self.supply_end < end else end

    @property
    def supplied_days(self) -> int:
        return (self.supplied_until - self.supplied_from).days

    def using(self, kwh: Decimal) -> "RatingInput":
        """Returns the same input with other usage, spread over the days in the same proportions."""
        daily = self.daily_kwh and self.kwh and tuple(day * kwh / self.kwh for day in self.daily_kwh)
        return self if kwh == self.kwh else replace(self, kwh=kwh, daily_kwh=daily or None)

    @property
    def is_first(self) -> bool:
        return self.supply_start is not None and self.supply_start >= self.period.start

    @property
    def is_last(self) -> bool:
        return self.supply_end is not None and self.supply_end <= self.period.end
