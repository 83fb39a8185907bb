"""The half hours of periods without a smart meter. They are worked out when read, so never go stale."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta

from db.core.connection import Connection
from db.core.records import grouped
from db.metering import half_hours
from db.metering.half_hours import Day, Span
from domain.metering.apportionment import spread_evenly
from domain.metering.usage import MeterPeriod, UsageBasis
from formats.half_hourly import SLOTS, Slots


async def spread_days(conn: Connection, supplied: Mapping[Span, MeterPeriod]) -> list[Day]:
    """Returns every day of each span, in order. A smart meter fitted part-way keeps what it measured."""
    stored = await half_hours.within(conn, list(supplied))
    measured = {day[:2]: day.slots for day in stored if day.confirmed}
    missing: Slots = [None] * SLOTS
    found = []
    for (key, first, until), period in supplied.items():
        days = [first + timedelta(n) for n in range((until - first).days)]
        slots = spread_evenly(period.kwh, [wh for day in days for wh in measured.get((key, day), missing)])
        found += [Day(key, day, 0, True, slots[n * SLOTS : (n + 1) * SLOTS]) for n, day in enumerate(days)]
    return found


async def daily_wh(
    conn: Connection, wanted: Sequence[MeterPeriod], spans: Mapping[int, tuple[date, date]]
) -> dict[int, list[int | None]]:
    """Returns each contract's daily Wh that its bill may rely on: none if the kWh were not metered."""
    metered = [period for period in wanted if period.basis is UsageBasis.METERED]
    smart = {p.contract_id: spans[p.contract_id] for p in metered if not p.without_smart_meter}
    found = await half_hours.daily_wh(conn, smart)
    others = {Span(p.contract_id, *spans[p.contract_id]): p for p in metered if p.without_smart_meter}
    for key, days in grouped(await spread_days(conn, others), lambda day: day.contract_id).items():
        found[key] = [half_hours.sum_and_peak(day.slots)[0] for day in days]
    return found
