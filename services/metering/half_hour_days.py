"""Records days of half-hourly values, and decides which of two versions of a day is kept."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from db.billing import billing_queue
from db.core.connection import Connection
from db.metering import half_hours
from db.metering.half_hours import Day, Span
from domain.metering.usage import MeterPeriod
from formats.half_hourly import SLOTS, Slots

_BLANK: Slots = [None] * SLOTS


class DayBook:
    """Gathers the days of locked contracts, and saves those that have changed."""

    def __init__(self, conn: Connection, stored: Sequence[Day]) -> None:
        self._conn = conn
        self._stored = {day[:2]: day for day in stored}
        self._days: dict[tuple[int, date], Day] = {}

    @classmethod
    async def open(cls, conn: Connection, spans: Sequence[Span]) -> "DayBook":
        return cls(conn, await half_hours.within(conn, spans))

    def _get(self, contract_id: int, day: date) -> Day | None:
        return self._days.get((contract_id, day)) or self._stored.get((contract_id, day))

    def confirm(self, contract_id: int, day: date, slots: Slots, revision: int) -> None:
        """Records confirmed values. Another revision replaces the day; the same one keeps filled gaps."""
        old = self._get(contract_id, day)
        if old and old.confirmed and old.revision == revision:
            slots = _over(old.slots, slots)
        if (old and old.confirmed) or slots != _BLANK:
            self._days[contract_id, day] = Day(contract_id, day, revision, True, slots)

    def amend(self, contract_id: int, day: date, slots: Slots) -> None:
        """Records confirmed values from a table, leaving alone the half hours that it does not give."""
        old = self._get(contract_id, day)
        self.confirm(contract_id, day, slots, old.revision if old and old.confirmed else 0)

    def suggest(self, contract_id: int, day: date, slots: Slots, revision: int) -> None:
        """Records provisional values. The parts of one revision add up."""
        old = self._get(contract_id, day)
        if old and (old.confirmed or old.revision > revision):
            return
        if old and old.revision == revision:
            slots = _over(old.slots, slots)
        self._days[contract_id, day] = Day(contract_id, day, revision, False, slots)

    async def save(self, periods: Sequence[MeterPeriod]) -> Counter[str]:
        """Saves the days, and queues again any of these periods whose confirmed values have changed."""
        new, changed = [], []
        differing: dict[int, list[date]] = {}
        for key, day in self._days.items():
            old = self._stored.get(key)
            if old is None:
                new.append(day)
            elif old != day:
                changed.append(day)
            if day.confirmed and not (old and old.confirmed and old.slots == day.slots):
                differing.setdefault(day.contract_id, []).append(day.day)
        await half_hours.add(self._conn, new)
        await half_hours.update(self._conn, changed)
        stale = [
            p.id
            for p in periods
            if any(p.period_start <= day < p.period_end for day in differing.get(p.contract_id, ()))
        ]
        await billing_queue.again(self._conn, stale, changed=True)
        return +Counter(days_added=len(new), days_changed=len(changed))


def _over(old: Slots, new: Slots) -> Slots:
    if None not in new:
        return new
    return [was if wh is None else wh for was, wh in zip(old, new, strict=True)]
