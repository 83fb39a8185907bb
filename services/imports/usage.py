"""Imports usage: monthly rows, the grid's confirmed and provisional messages, and half-hourly tables."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import orjson

from db.contracts import contracts
from db.imports.spool import Item
from db.jobs.jobs import JOBS
from db.metering import periods
from db.metering.half_hours import Span, demand_kw, in_kwh
from domain.access.rights import EVERYTHING
from domain.contracts.contract import Contract
from domain.ids import Kind
from domain.months import ONE_DAY
from domain.moving_in.records import is_past
from domain.periods import check_day, check_past_day, meter_period
from domain.problems import Cause, ErrorCode, Problem, Refusal
from formats import grid
from formats.half_hourly import SLOTS, PointDay
from services.imports.importer import Chunk, Importer
from services.imports.usage_files import (
    GIVEN_TWICE,
    LAYOUTS,
    AtPoint,
    Confirmed,
    Provisional,
    Tabled,
    Unconfirmed,
    read_usage,
    supplying,
)
from services.metering.half_hour_days import DayBook, save_and_sum
from services.metering.meter_periods import Reading, Recorder
from services.metering.period_bounds import LOOK_BACK, calendars, grid_period
from services.moving_in.history import PastBook

HALF_HOUR_TWICE = Cause(
    "half_hour_twice",
    ErrorCode.CONFLICT,
    "Line {line} gives another value for the same half hour; keep one of the two.",
    "{line}行目に同じコマの別の値があります。どちらか一方にしてください。",
)


class _Matched(NamedTuple):
    span: Span
    revision: int
    contract: Contract
    item: Item


async def _matched(chunk: Chunk, items: Sequence[Item], at_point: AtPoint) -> list[_Matched]:
    """Matches the items to contracts, and sorts them by period with the highest revision first."""
    named = await _upload_revision(chunk)
    found: list[_Matched] = []
    seen: dict[tuple[str, date, int], grid.PointMonth] = {}
    for item in items:
        usage, revision = item.value
        revision = named if revision is None else revision
        try:
            check_day(max(usage.days), "period_end")
            first, until = min(usage.days), max(usage.days) + ONE_DAY
            meter_period(first, until)
            contract = supplying(at_point.get(item.key, ()), item.key, first, until)
            if seen.setdefault((item.key, first, revision), usage) != usage:
                raise GIVEN_TWICE(field="JP06400", point=item.key, day=first)
            found.append(_Matched(Span(contract.id, first, until), revision, contract, item))
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
    return sorted(found, key=lambda each: (each.span[:2], -each.revision))


async def _past_book(chunk: Chunk, earliest: Mapping[int, date], at_point: AtPoint) -> PastBook:
    """Opens the history of the contracts that the chunk has days for from before their `bill_from`."""
    known = (one for own in at_point.values() for one in own if one.id in earliest)
    return await PastBook.open(chunk.work, [one.id for one in known if earliest[one.id] < one.billed_from])


def _record(
    recorder: Recorder, past: PastBook, contract: Contract, reading: Reading, revision: int | None = None
) -> None:
    """Records a period to bill, or keeps it as history if another system billed it."""
    if is_past(contract, reading.period_end):
        period = meter_period(reading.period_start, reading.period_end, reading.bill_month)
        past.keep_usage(contract, period, reading.kwh, reading.max_demand_kw)
    else:
        recorder.record(contract, reading, revision=revision)


async def apply_confirmed(chunk: Chunk, items: Sequence[Item], at_point: AtPoint) -> None:
    found = await _matched(chunk, items, at_point)
    conn, spans = chunk.work.conn, [each.span for each in found]
    earliest = {span.contract_id: span.first - LOOK_BACK for span in reversed(spans)}
    recorder, book = await Recorder.open(chunk.work, earliest, len(found)), await DayBook.open(conn, spans)
    past = await _past_book(chunk, {span.contract_id: span.first for span in reversed(spans)}, at_point)
    schedules = await calendars(conn, (each.contract for each in found))
    earlier = {p.id: p for each in found for p in recorder.periods_of(each.contract)}
    for span, revision, contract, item in found:
        usage, known = item.value.usage, recorder.periods_of(contract)
        start, end, month = grid_period(contract, span[1:], usage.month, schedules[contract.id], known)
        if any(
            (p.grid_revision or 0) > revision for p in known if p.period_start == start or p.period_end == end
        ):
            recorder.counts["superseded"] += 1
            continue
        reading = Reading(
            period_start=start,
            period_end=end,
            bill_month=month,
            kwh=usage.kwh,
            max_demand_kw=demand_kw(_peak_wh(usage)) if usage.max_demand_kw is None else usage.max_demand_kw,
        )
        try:
            _record(recorder, past, contract, reading, revision)
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
            continue
        chunk.settled += [_period(item.key, start), *(_of_revision(item, n) for n in range(revision + 1))]
        for offset in range((span.until - span.first).days):
            day = span.first + timedelta(offset)
            if contract.supply_start <= day and not contract.has_ended(day):
                book.confirm(contract.id, day, usage.days.get(day) or [None] * SLOTS, revision)
    counts = await book.save(list(earlier.values()))
    await recorder.save()
    await past.save()
    chunk.progress.add(counts + recorder.counts + past.counts)


async def apply_unconfirmed(chunk: Chunk, items: Sequence[Item], at_point: AtPoint) -> None:
    """Refuses unusable months, unless a higher revision has them. A lower revision's bill is then held."""
    named = await _upload_revision(chunk)
    earliest = {
        c.id: item.value.month.first_day - LOOK_BACK
        for item in reversed(items)
        for c in at_point.get(item.key, ())
    }
    known, months = await periods.since(chunk.work.conn, earliest), []
    for item in items:
        month, revision, problem = item.value
        revision = named if revision is None else revision
        own = (p for contract in at_point.get(item.key, ()) for p in known.get(contract.id, ()))
        if any(p.bill_month == month and (p.grid_revision or 0) > revision for p in own):
            chunk.progress.add({"superseded": 1})
        else:
            chunk.refuse(_of_revision(item, revision), problem)
            months += [(contract.id, month, revision) for contract in at_point.get(item.key, ())]
    await periods.add_withheld(chunk.work.conn, months)


def _of_revision(item: Item, revision: int) -> Item:
    """Adds the revision to an item's key, so that a lower one arriving later does not resolve it."""
    return item._replace(order=f"{item.order} {revision}")


def _period(point: str, start: date) -> Item:
    """Returns an item keyed like the period's monthly row, so that such a row resolves its refusal."""
    return Item(point, str(start), None, None, None, rows=0)


def _peak_wh(usage: grid.PointMonth) -> int | None:
    return max((wh for slots in usage.days.values() for wh in slots if wh is not None), default=None)


async def _upload_revision(chunk: Chunk) -> int:
    job = await JOBS.get(chunk.work.conn, EVERYTHING, Kind.JOB.id(chunk.job_id))
    return grid.revision_of(job.params["file_name"]) or 0


async def apply_provisional(chunk: Chunk, items: Sequence[Item], at_point: AtPoint) -> None:
    named = await _upload_revision(chunk)
    found, book = await _supplied(chunk, items, at_point)
    for contract, item in found:
        values, revision = item.value
        book.suggest(contract.id, values.day, values.slots, named if revision is None else revision)
    chunk.progress.add(await book.save(()))


async def apply_tabled(chunk: Chunk, items: Sequence[Item], at_point: AtPoint) -> None:
    found, book = await _supplied(chunk, items, at_point)
    same_day: dict[tuple[int, date], list[Item]] = {}
    given: dict[int, tuple[Contract, list[date]]] = {}
    for contract, item in found:
        values: PointDay = item.value.values
        earlier = same_day.setdefault((contract.id, values.day), [])
        if not earlier or _agrees(chunk, item, earlier):
            earlier.append(item)
            book.amend(contract.id, values.day, values.slots)
            given.setdefault(contract.id, (contract, []))[1].append(values.day)
    counts, outcomes = await save_and_sum(chunk.work, book, dict(given.values()))
    for contract, start, problem in outcomes:
        if problem:
            chunk.refuse(_period(contract.supply_point, start), problem)
        else:
            chunk.settled.append(_period(contract.supply_point, start))
    chunk.progress.add(counts)


async def _supplied(
    chunk: Chunk, items: Sequence[Item], at_point: AtPoint
) -> tuple[list[tuple[Contract, Item]], DayBook]:
    found = []
    for item in items:
        day = item.value.values.day
        try:
            if not chunk.work.moment.sandbox:
                check_past_day(day, chunk.work.today, "date")
            found.append((supplying(at_point.get(item.key, ()), item.key, day, day + ONE_DAY), item))
        except Refusal as refusal:
            _refuse(chunk, item, refusal.problem, list(item.value.values.lines))
    return found, await DayBook.open(
        chunk.work.conn, _runs((c.id, item.value.values.day) for c, item in found)
    )


def _runs(days: Iterable[tuple[int, date]]) -> list[Span]:
    """Joins a contract's consecutive days into spans, so that each is read at once."""
    runs: list[Span] = []
    for contract_id, day in days:
        joins = runs and runs[-1].contract_id == contract_id and runs[-1].first <= day <= runs[-1].until
        first, until = runs.pop()[1:] if joins else (day, day)
        runs.append(Span(contract_id, first, max(until, day + ONE_DAY)))
    return runs


def _agrees(chunk: Chunk, item: Item, earlier: Sequence[Item]) -> bool:
    """Refuses the rows that contradict earlier ones, and returns whether the rest can be used."""
    values: PointDay = item.value.values
    for other in earlier:
        for number, (wh, was) in enumerate(zip(values.slots, other.value.values.slots, strict=True)):
            if wh is not None and was is not None and wh != was:
                line = other.value.values.lines.get(number, other.line)
                problem = HALF_HOUR_TWICE.problem(field="kwh", line=line)
                _refuse(chunk, item, problem, [number] if values.lines else [])
                if not values.lines:
                    return False
                values.slots[number] = None
    return True


def _refuse(chunk: Chunk, item: Item, problem: Problem, long_slots: Sequence[int]) -> None:
    """Refuses an item. One from a long table stands for many rows, and each is refused by its line."""
    if not long_slots:
        cells = orjson.loads(item.value.cells) if isinstance(item.value, Tabled) else None
        chunk.refuse(item._replace(cells=cells), problem)
    values = item.value.values
    for number in long_slots:
        row = {
            "supply_point": item.key,
            "date": values.day,
            "slot": number + 1,
            "kwh": in_kwh(values.slots[number]),
        }
        cells = [str(row.get(column, "")) for column in item.value.columns]
        chunk.refuse(item._replace(line=values.lines[number], cells=cells, rows=1), problem)


TWICE_IN_FILE = Cause(
    "twice_in_file",
    ErrorCode.CONFLICT,
    "Line {line} gives other figures for the same period; keep one of the two.",
    "{line}行目に同じ期間の別の値があります。どちらか一方にしてください。",
)


async def _apply(chunk: Chunk) -> None:
    at_point = await contracts.at_points(chunk.work.conn, list({item.key for item in chunk.items}), lock=True)
    for kind, apply in (
        (dict, _apply_monthly),
        (Confirmed, apply_confirmed),
        (Unconfirmed, apply_unconfirmed),
        (Tabled, apply_tabled),
        (Provisional, apply_provisional),
    ):
        if items := [item for item in chunk.items if isinstance(item.value, kind)]:
            await apply(chunk, items, at_point)


async def _apply_monthly(chunk: Chunk, items: Sequence[Item], at_point: AtPoint) -> None:
    earliest = {
        c.id: item.value["period_start"] for item in reversed(items) for c in at_point.get(item.key, ())
    }
    recorder = await Recorder.open(chunk.work, earliest, len(items))
    past, last = await _past_book(chunk, earliest, at_point), None
    for item in items:
        reading = Reading(**{name: value for name, value in item.value.items() if name != "supply_point"})
        try:
            if last and last[:2] == item[:2] and last.value != item.value:
                raise TWICE_IN_FILE(field="period_start", line=last.line)
            contract = supplying(
                at_point.get(item.key, ()), item.key, reading.period_start, reading.period_end
            )
            _record(recorder, past, contract, reading)
            last = item
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
    await recorder.save()
    await past.save()
    chunk.progress.add(recorder.counts + past.counts)


USAGE_IMPORT = Importer(
    read_usage, _apply, LAYOUTS, ("meter_periods", "billing_queue", "half_hours", "past_periods"), shared=True
)
