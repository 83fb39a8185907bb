"""Imports usage: applies monthly rows here, and passes half hours to `usage_half_hours`."""

from collections.abc import Sequence

from db.contracts import contracts
from db.imports.spool import Item
from domain.problems import Cause, ErrorCode, Refusal
from services.imports.importer import Chunk, Importer
from services.imports.usage_files import (
    LAYOUTS,
    AtPoint,
    Confirmed,
    Provisional,
    Tabled,
    Unconfirmed,
    read_usage,
    supplying,
)
from services.imports.usage_half_hours import (
    apply_confirmed,
    apply_provisional,
    apply_tabled,
    apply_unconfirmed,
)
from services.metering.meter_periods import Reading, Recorder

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
    last = None
    for item in items:
        reading = Reading(**{name: value for name, value in item.value.items() if name != "supply_point"})
        try:
            if last and last[:2] == item[:2] and last.value != item.value:
                raise TWICE_IN_FILE(field="period_start", line=last.line)
            contract = supplying(
                at_point.get(item.key, ()), item.key, reading.period_start, reading.period_end
            )
            recorder.record(contract, reading)
            last = item
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
    await recorder.save()
    chunk.progress.add(recorder.counts)


USAGE_IMPORT = Importer(read_usage, _apply, LAYOUTS, ("meter_periods", "billing_queue", "half_hours"))
