"""Calendar months, and Japan's day."""

import calendar
import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta, timezone
from functools import cache
from typing import NamedTuple

import holidays

JAPAN = timezone(timedelta(hours=9), "JST")
ONE_DAY = timedelta(days=1)


class Month(NamedTuple):
    year: int
    month: int

    @classmethod
    def of(cls, day: date) -> "Month":
        return cls(day.year, day.month)

    @classmethod
    def parse(cls, text: str) -> "Month":
        """Reads `2024-06`, and raises ValueError for anything else."""
        if not re.fullmatch(r"[1-9][0-9]{3}-(0[1-9]|1[0-2])", text):
            raise ValueError(f"{text[:20]!r} is not a month such as 2024-06")
        return cls(int(text[:4]), int(text[5:]))

    def __str__(self) -> str:
        return f"{self.year:04}-{self.month:02}"

    def plus(self, months: int) -> "Month":
        year, month = divmod(self.year * 12 + self.month - 1 + months, 12)
        return Month(year, month + 1)

    def since(self, other: "Month") -> int:
        return (self.year - other.year) * 12 + self.month - other.month

    def through(self, last: "Month") -> Iterator["Month"]:
        return (self.plus(n) for n in range(last.since(self) + 1))

    @property
    def days(self) -> int:
        return calendar.monthrange(self.year, self.month)[1]

    @property
    def first_day(self) -> date:
        return date(self.year, self.month, 1)

    @property
    def last_day(self) -> date:
        return date(self.year, self.month, self.days)


def day_in_japan(moment: datetime) -> date:
    return moment.astimezone(JAPAN).date()


def anniversary(day: date, years: int) -> date:
    """Returns the same day some years on. 29 February gives 1 March in a common year (Civil Code)."""
    return date(day.year + years, day.month, 1) + timedelta(day.day - 1)


def day_of(month: Month, day: int) -> date:
    """Returns the given day of a month, or its last if it is shorter."""
    return date(month.year, month.month, min(day, month.days))


@cache
def _of_year(year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays("JP", years=year))


def is_national_holiday(day: date) -> bool:
    return day in _of_year(day.year)
