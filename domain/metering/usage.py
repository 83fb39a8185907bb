"""A recorded meter period, and the rule that a contract's periods follow one another."""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import lru_cache
from typing import Annotated, NamedTuple

from domain.contracts.contract import Contract
from domain.metering.explanation import Explanation, figure, read_explanation
from domain.months import Month, day_of
from domain.periods import Period
from domain.problems import Cause, ErrorCode


class UsageBasis(StrEnum):
    """Where a period's kWh came from."""

    METERED = "METERED"
    ESTIMATED = "ESTIMATED"
    APPORTIONED = "APPORTIONED"
    AGREED = "AGREED"


class ReadingDay(NamedTuple):
    """A day of the reading calendar."""

    reading_group: str
    bill_month: Month
    day: date


_shared_period = lru_cache(maxsize=1_024)(Period)
"""A month has a few dozen reading days."""


class MeterPeriod(NamedTuple):
    id: int
    contract_id: int
    number: int  # 1 for the period in which supply started.
    period_start: date  # The previous reading day, which is billed.
    period_end: date  # This reading day, which is not.
    bill_month: Month
    kwh: Decimal  # Before rounding.
    max_demand_kw: Decimal | None = None  # Only a plan on measured demand (実量制) needs it.
    basis: UsageBasis = UsageBasis.METERED
    grid_revision: int | None = None  # The revision of the grid operator's message that gave `kwh`.
    working: Annotated[Explanation, read_explanation] | None = None  # How `kwh` was worked out.
    without_smart_meter: bool = False  # If so, its half hours are spread evenly, not measured.
    billed_estimate: Decimal | None = None  # The kWh that were billed, once real usage has replaced them.
    payable_from: date | None = None  # A later reading day that its due date is counted from.
    register: Decimal | None = None  # The meter's reading at the end, if it came from register readings.
    entered_end: date | None = None  # For a last period that was widened, the end that was entered.
    entered_month: Month | None = None  # The bill month that went with that end.

    @property
    def as_entered(self) -> Period:
        end, month = self.entered_end or self.period_end, self.entered_month or self.bill_month
        return _shared_period(self.period_start, end, month)

    @property
    def as_invoiced(self) -> "MeterPeriod":
        """The period as its invoice shows it: with a settled estimate, so no kWh are charged twice."""
        if self.billed_estimate is None:
            return self
        working = Explanation(
            f"推定 {figure(self.billed_estimate)}kWh。確定した使用量との差額は別に精算します"
        )
        return self._replace(kwh=self.billed_estimate, basis=UsageBasis.ESTIMATED, working=working)

    @property
    def period(self) -> Period:
        return _shared_period(self.period_start, self.period_end, self.bill_month)


NOT_NEXT_PERIOD = Cause(
    "not_next_period",
    ErrorCode.INVALID_INPUT,
    "The contract's next period starts on {expected}, not {start}; periods leave no gap.",
    "この契約の次の期間は {expected} から始まります（{start} ではありません）。"
    "期間は途切れなく続けてください。",
)
OVERLAPPING_PERIOD = Cause(
    "overlapping_period",
    ErrorCode.CONFLICT,
    "The period from {start} to {end} overlaps recorded ones; to correct one, give its own dates.",
    "{start} から {end} までの期間は登録済みの期間と重なります。訂正するときは同じ検針日を指定してください。",
)
OUTSIDE_SUPPLY = Cause(
    "outside_supply",
    ErrorCode.INVALID_INPUT,
    "The period from {start} to {end} has no day of this contract's supply.",
    "{start} から {end} までの期間には、この契約の供給日がありません。",
)
BILL_MONTH_TAKEN = Cause(
    "bill_month_taken",
    ErrorCode.CONFLICT,
    "The bill month {month} is taken or out of order: the adjoining period is billed as {other}. "
    "Name another.",
    "請求月 {month} は使えません。隣の期間が {other} 分です。請求月を指定してください。",
)
NOT_READ_YET = Cause(
    "not_read_yet",
    ErrorCode.INVALID_INPUT,
    "The usage runs to {day}, which is after today ({today}); check the date. For a last period, record the "
    "ending first.",
    "使用量が今日（{today}）より後の {day} までになっています。日付を確認してください。"
    "最後の期間であれば、先に解約を登録してください。",
)


def check_read(contract: Contract, period: Period, today: date) -> None:
    """Refuses a period that is not read yet. A last period is read when supply ends."""
    if (day := min(period.end, contract.supply_end or period.end)) > today:
        raise NOT_READ_YET(field="period_end", day=day, today=today)


def check_supplied(contract: Contract, period: Period) -> None:
    if period.end <= contract.supply_start or contract.has_ended(period.start):
        raise OUTSIDE_SUPPLY(field="period_start", start=period.start, end=period.end)


def period_number(
    contract: Contract, period: Period, before: MeterPeriod | None, after: MeterPeriod | None
) -> int:
    """Returns the period's number, or refuses one that does not fit between its neighbours."""
    dates = {"start": period.start, "end": period.end}
    check_supplied(contract, period)
    if (before and before.period_end > period.start) or (after and after.period_start != period.end):
        raise OVERLAPPING_PERIOD(field="period_start", clause=None, **dates)
    expected = before.period_end if before else contract.billed_from
    starts_early = not before and period.start < expected == contract.supply_start
    if period.start != expected and not starts_early:
        raise NOT_NEXT_PERIOD(field="period_start", expected=expected, start=period.start)
    if before and before.bill_month >= period.bill_month:
        raise BILL_MONTH_TAKEN(field="bill_month", month=period.bill_month, other=before.bill_month)
    if after and after.bill_month <= period.bill_month:
        raise BILL_MONTH_TAKEN(field="bill_month", month=period.bill_month, other=after.bill_month)
    return before.number + 1 if before else periods_billed_elsewhere(contract) + 1


def periods_billed_elsewhere(contract: Contract) -> int:
    """Counts the periods before `bill_from`, as if read on the same day of each month."""
    start, taken_over = contract.supply_start, contract.billed_from
    months = Month.of(taken_over).since(Month.of(start))
    return months + (day_of(Month.of(start), taken_over.day) > start)


def next_reading_day(known: date, day: date) -> date:
    """Returns the first reading day from `day` on, if they fall each month as the known one did."""
    reading = day_of(Month.of(day), known.day)
    return reading if reading >= day else day_of(Month.of(day).plus(1), known.day)
