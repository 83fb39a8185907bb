"""What pauses the ladder: an instalment plan, a promise to pay, a dispute, or a collector."""

from collections.abc import Sequence
from datetime import date, timedelta
from enum import StrEnum
from typing import Any, NamedTuple

from domain.months import Month, day_of
from domain.periods import check_day, check_near_day, check_range
from domain.problems import Cause, ErrorCode

MOST_INSTALMENTS = 36
GRACE = timedelta(3)
"""How long after its day a payment may be recorded, since the bank's file comes later than the money."""

DAY_NOT_AHEAD = Cause(
    "day_not_ahead",
    ErrorCode.INVALID_INPUT,
    "The day must be {earliest} or later, not {day}.",
    "日付は {earliest} 以降にしてください（入力は {day}）。",
)
WRONG_SUM = Cause(
    "instalments_wrong_sum",
    ErrorCode.INVALID_INPUT,
    "That comes to {total:,} yen, but {owed:,} yen is overdue.",
    "合計が {total:,}円ですが、延滞額は {owed:,}円です。",
)


class ArrangementKind(StrEnum):
    """Why the ladder is paused."""

    INSTALMENTS = "INSTALMENTS"
    PROMISE = "PROMISE"
    DISPUTE = "DISPUTE"
    COLLECTOR = "COLLECTOR"


class ArrangementState(StrEnum):
    """Only an ACTIVE one pauses the ladder. KEPT: it was paid, or is no longer owed. BROKEN: a payment
    was missed. LAPSED: a dispute's last day passed. ENDED: staff ended it."""

    ACTIVE = "ACTIVE"
    KEPT = "KEPT"
    BROKEN = "BROKEN"
    LAPSED = "LAPSED"
    ENDED = "ENDED"


class Instalment(NamedTuple):
    due_on: date
    amount: int


class Arrangement(NamedTuple):
    id: int
    customer_id: int
    retailer: str
    kind: ArrangementKind
    state: ArrangementState
    made_on: date
    owed: int
    """What was overdue when it was made."""
    stored_instalments: list[dict[str, Any]]
    until: date | None
    """The last day of a dispute's hold, if it has one."""
    note: str | None
    ended_on: date | None
    places: Sequence[int] = ()
    """The debts that it covers, which were overdue when it was made. No batch collects them."""

    @property
    def instalments(self) -> list[Instalment]:
        return [
            Instalment(date.fromisoformat(one["due_on"]), one["amount"]) for one in self.stored_instalments
        ]

    def may_stay_unpaid(self, day: date) -> int:
        """Returns what is left of the debt once the instalments whose grace is over have been paid."""
        return self.owed - sum(one.amount for one in self.instalments if one.due_on + GRACE < day)

    def outcome(self, day: date, overdue: int, late: int) -> ArrangementState:
        """Says where it stands, given all that is overdue and the part whose grace is over too.

        Later bills count as well, since a payment goes to the oldest debt whatever it was meant for.
        """
        if not overdue:
            return ArrangementState.KEPT
        if self.until and self.until < day:
            return ArrangementState.LAPSED
        if instalments := self.instalments:
            if late > self.may_stay_unpaid(day):
                return ArrangementState.BROKEN
            if instalments[-1].due_on + GRACE < day:
                return ArrangementState.KEPT
        return ArrangementState.ACTIVE


def monthly(total: int, count: int, first_day: date) -> list[Instalment]:
    """Splits a debt into equal monthly instalments. The first takes the odd yen."""
    check_range(count, "count", 1, MOST_INSTALMENTS)
    check_day(first_day, "first_day")
    each, odd = divmod(total, count)
    days = (day_of(Month.of(first_day).plus(n), first_day.day) for n in range(count))
    return [Instalment(day, each + (0 if n else odd)) for n, day in enumerate(days)]


def check_ahead(day: date, earliest: date, today: date, field: str) -> None:
    check_near_day(day, today, field, years=3)
    if day < earliest:
        raise DAY_NOT_AHEAD(field=field, day=day, earliest=earliest)


def stored(instalments: Sequence[Instalment], owed: int, today: date, *, whole: bool) -> list[dict[str, Any]]:
    """Checks that instalments come to the `whole` debt, or else to no more, and returns them to store."""
    check_range(len(instalments), "instalments", 1, MOST_INSTALMENTS)
    earliest = today
    for one in sorted(instalments):
        check_ahead(one.due_on, earliest, today, "due_on")
        earliest = one.due_on + timedelta(1)
    total = sum(one.amount for one in instalments)
    if total > owed or (whole and total < owed):
        raise WRONG_SUM(field="amount", total=total, owed=owed)
    return [{"due_on": str(one.due_on), "amount": one.amount} for one in sorted(instalments)]
