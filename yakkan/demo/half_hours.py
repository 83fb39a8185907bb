"""Stands in for the grid operator's half hours: confirmed ones as a table, provisional ones as messages."""

import io
from collections.abc import Sequence
from datetime import date, timedelta
from decimal import Decimal
from itertools import accumulate, pairwise
from random import Random
from zipfile import ZipFile

from domain.months import Month
from yakkan.demo.portfolio import LAST_MONTH, SampleContract
from yakkan.demo.steps import table

SLOTS = 48
_HEADINGS = [f"{n // 2}:{n % 2 * 30:02}～{(n + 1) // 2}:{(n + 1) % 2 * 30:02}" for n in range(SLOTS)]
# The weight of each hour of the day.
_HOME = (5, 4, 4, 4, 4, 5, 10, 14, 10, 7, 6, 6, 7, 6, 6, 7, 9, 13, 17, 19, 18, 15, 11, 7)
_SHOP = (3, 3, 3, 3, 3, 3, 4, 6, 12, 17, 18, 19, 19, 18, 18, 17, 17, 16, 13, 8, 5, 4, 3, 3)

Days = dict[date, list[Decimal]]


def confirmed(
    members: Sequence[SampleContract], month: Month, *, with_gap: SampleContract | None = None
) -> bytes:
    """Returns half hours that add up to each contract's reading, except that `with_gap` lacks three days."""
    rows: list[dict[str, object]] = []
    for member in members:
        days = list(
            _days(member, member.read_on(month.plus(-1)), member.read_on(month), member.kwh[month]).items()
        )
        if member is with_gap:
            del days[10:13]
        rows += (
            {"supply_point": member.supply_point, "date": day, **dict(zip(_HEADINGS, kwh, strict=True))}
            for day, kwh in days
        )
    return table(rows)


def provisional(members: Sequence[SampleContract], today: date) -> bytes:
    """Returns a zip with a W41120 message for each day since the last reading."""
    by_day: dict[date, dict[str, list[Decimal]]] = {}
    for member in members:
        start = member.read_on(LAST_MONTH)
        for day, kwh in _days(
            member, start, today, member.kwh[LAST_MONTH] * (today - start).days // 27
        ).items():
            by_day.setdefault(day, {})[member.supply_point] = kwh
    packed = io.BytesIO()
    with ZipFile(packed, "w") as archive:
        for day, points in sorted(by_day.items()):
            archive.writestr(f"W41120{day:%Y%m%d}0000000000.xml", _message(day, points))
    return packed.getvalue()


def _days(member: SampleContract, start: date, end: date, kwh: int) -> Days:
    random = Random(f"{member.supply_point} {start}")
    days = [start + timedelta(n) for n in range((end - start).days)]
    hours, weekend = (_SHOP, 0.5) if member.is_business else (_HOME, 1.2)
    weights: list[float] = []
    for day in days:
        level = random.uniform(0.85, 1.15) * (weekend if day.weekday() >= 5 else 1)
        weights += (level * hours[slot // 2] * random.uniform(0.75, 1.25) for slot in range(SLOTS))
    # The register is rounded, rather than each half hour, so that nothing is lost.
    running = list(accumulate(weights, initial=0.0))
    register = [round(kwh * 100 * weight / running[-1]) for weight in running]
    used = [Decimal(after - before) / 100 for before, after in pairwise(register)]
    return {day: used[n * SLOTS : (n + 1) * SLOTS] for n, day in enumerate(days)}


def _message(day: date, points: dict[str, list[Decimal]]) -> str:
    def half_hour(slot: int) -> str:
        values = (
            _tag("JPMR00011", _tag("JP06400", point), _tag("JP06122", 0), _tag("JP06125", kwh[slot]))
            for point, kwh in points.items()
        )
        return _tag("JPMR00010", _tag("JP06219", slot + 1), _tag("JPM00011", *values))

    body = _tag("JP06116", f"{day:%Y%m%d}"), _tag("JPM00010", *map(half_hour, range(SLOTS)))
    return _tag("SBD-MSG", _tag("JPMGRP", _tag("JPTRM", *body)))


def _tag(name: str, *content: object) -> str:
    return f"<{name}>{''.join(map(str, content))}</{name}>"
