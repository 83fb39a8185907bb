"""Meter periods, and the checks that a day, a month or a number is within believable bounds."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from domain.months import Month, anniversary
from domain.problems import Cause, ErrorCode

EARLIEST_DAY = date(1950, 1, 1)
LATEST_DAY = date(2099, 12, 31)
LONGEST_PERIOD_DAYS = 125
"""Four months: room for a few skipped readings, but not for a mistyped year."""
LARGEST_QUANTITY = Decimal(1_000_000)
"""50 kW, the limit of low voltage, comes to 150,000 kWh over the longest period."""
QUANTITY_DECIMALS = 6

BAD_DAY = Cause(
    "bad_day",
    ErrorCode.INVALID_INPUT,
    "{day} is not a believable date; give one from {earliest} to {latest}.",
    "日付 {day} は扱えません。{earliest} から {latest} までの日付を指定してください。",
)
EMPTY_PERIOD = Cause(
    "empty_period",
    ErrorCode.INVALID_INPUT,
    "The period from {start} to {end} has no days; it must end after it starts.",
    "{start} から {end} までの期間には日数がありません。今回検針日は前回検針日より後にしてください。",
)
LONG_PERIOD = Cause(
    "long_period",
    ErrorCode.INVALID_INPUT,
    "The period from {start} to {end} is longer than {limit} days; check its dates.",
    "{start} から {end} までの期間は{limit}日を超えています。検針日を確認してください。",
)
FAR_BILL_MONTH = Cause(
    "far_bill_month",
    ErrorCode.INVALID_INPUT,
    "A period read on {end} cannot be billed as {month}; give a bill month from {first} to {last}.",
    "{end} に検針した期間を {month} 分にはできません。{first} から {last} までの請求月を指定してください。",
)
BAD_QUANTITY = Cause(
    "bad_quantity",
    ErrorCode.INVALID_INPUT,
    "{field} must be a number from 0 to {limit:,} with at most {decimals} decimals, not {value}.",
    "{field} は0以上{limit:,}以下、小数点以下{decimals}桁までの数にしてください（{value}）。",
)


@dataclass(frozen=True, slots=True)
class Period:
    """A meter period (検針期間): from one reading day, billed, to the next, not billed."""

    start: date
    end: date
    bill_month: Month

    @property
    def days(self) -> int:
        return (self.end - self.start).days


def meter_period(start: date, end: date, bill_month: Month | None = None) -> Period:
    """Checks and returns a period. Its bill month is that of its end, unless another is given."""
    check_day(start, "period_start")
    check_day(end, "period_end")
    if end <= start:
        raise EMPTY_PERIOD(field="period_end", start=start, end=end)
    if (end - start).days > LONGEST_PERIOD_DAYS:
        raise LONG_PERIOD(field="period_end", start=start, end=end, limit=LONGEST_PERIOD_DAYS)
    read_in = Month.of(end)
    if bill_month is not None and abs(bill_month.since(read_in)) > 1:
        raise FAR_BILL_MONTH(
            field="bill_month", end=end, month=bill_month, first=read_in.plus(-1), last=read_in.plus(1)
        )
    return Period(start, end, bill_month or read_in)


def check_day(day: date, field: str) -> None:
    if not EARLIEST_DAY <= day <= LATEST_DAY:
        raise BAD_DAY(field=field, day=day, earliest=EARLIEST_DAY, latest=LATEST_DAY)


def check_quantity(value: Decimal, field: str) -> None:
    """Refuses what no meter could show, and so keeps every later product exact."""
    if not (
        value.is_finite() and 0 <= value <= LARGEST_QUANTITY and value == round(value, QUANTITY_DECIMALS)
    ):
        raise BAD_QUANTITY(
            field=field, value=str(value)[:40], limit=LARGEST_QUANTITY, decimals=QUANTITY_DECIMALS
        )


FUTURE_DAY = Cause(
    "future_day",
    ErrorCode.INVALID_INPUT,
    "{field} is {day}, which is after today ({today}).",
    "{field} の {day} は今日（{today}）より後の日付です。",
)


def check_past_day(day: date, today: date, field: str) -> None:
    check_day(day, field)
    if day > today:
        raise FUTURE_DAY(field=field, day=day, today=today)


START_YEARS_AHEAD = 3
YEARS_AHEAD = 7
"""For a change, an ending or a fact: room for two terms of three years, but not for a mistyped decade."""

DISTANT_DAY = Cause(
    "distant_day",
    ErrorCode.INVALID_INPUT,
    "{day} is more than {years} years ahead; check the year.",
    "{day} は{years}年より先の日付です。年を確認してください。",
)


def check_near_day(day: date, today: date, field: str, years: int = YEARS_AHEAD) -> None:
    check_day(day, field)
    if day > anniversary(today, years):
        raise DISTANT_DAY(field=field, day=day, years=years)


BAD_MONTHS = Cause(
    "bad_months",
    ErrorCode.INVALID_INPUT,
    "The months {first} to {last} must run forwards, over at most {limit} months.",
    "期間 {first} から {last} は、古い月から新しい月へ、{limit}か月以内で指定してください。",
)


def check_months(first: Month, last: Month, limit: int = 240, field: str = "to_month") -> None:
    check_day(first.first_day, field.replace("to", "from", 1))
    check_day(last.first_day, field)
    if not 0 <= last.since(first) < limit:
        raise BAD_MONTHS(field=field, first=first, last=last, limit=limit)


OUT_OF_RANGE = Cause(
    "out_of_range",
    ErrorCode.INVALID_INPUT,
    "{field} must be from {low} to {high}, not {value}.",
    "{field} は{low}以上{high}以下にしてください（{value}）。",
)


def check_range(value: int | Decimal | None, field: str, low: int, high: int) -> None:
    if value is not None and not (Decimal(value).is_finite() and low <= value <= high):
        raise OUT_OF_RANGE(field=field, low=low, high=high, value=str(value)[:40])
