"""Imports the reading calendar."""

from collections.abc import Iterator
from pathlib import Path

from db.contracts.contracts import CONTRACTS
from db.imports.spool import Item
from db.metering import calendar, expected_readings
from domain.access.rights import EVERYTHING
from domain.metering.usage import ReadingDay
from domain.months import Month
from domain.periods import FAR_BILL_MONTH, check_near_day
from domain.problems import Cause, ErrorCode, Refusal
from formats.layouts import CALENDAR
from formats.tables import open_table
from services.contracts.account_closure import review_closing
from services.imports.importer import Chunk, Facts, Importer, table_items
from services.metering.period_bounds import refit_last_periods

TWO_READINGS = Cause(
    "two_readings",
    ErrorCode.CONFLICT,
    "The group {group} is read on {day} for {month} already; give each reading its own bill_month.",
    "検針日程 {group} の {month} 分は {day} です。検針日ごとに請求月を指定してください。",
)


def _read(path: Path, facts: Facts) -> Iterator[Item]:
    with open_table(path, CALENDAR) as table:
        yield from table_items(table, facts, "reading_group", "reading_day")


async def _apply(chunk: Chunk) -> None:
    days: dict[tuple[str, Month], ReadingDay] = {}
    for item in chunk.items:
        day, own = item.value["reading_day"], Month.of(item.value["reading_day"])
        new = ReadingDay(item.key, item.value["bill_month"] or own, day)
        try:
            check_near_day(day, chunk.work.today, "reading_day")
            if abs(new.bill_month.since(own)) > 1:
                raise FAR_BILL_MONTH(
                    field="bill_month", end=day, month=new.bill_month, first=own.plus(-1), last=own.plus(1)
                )
            if (first := days.setdefault(new[:2], new)) != new:
                raise TWO_READINGS(field="bill_month", group=item.key, day=first.day, month=new.bill_month)
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
    await calendar.keep(chunk.work.conn, list(days.values()))
    groups = list({group for group, _ in days})
    await expected_readings.note_calendar(chunk.work.conn, groups)
    ending = await CONTRACTS.find(
        chunk.work.conn, EVERYTHING, calendar.ending_before(list(days.values())), lock=True
    )
    await refit_last_periods(chunk.work, ending)
    await review_closing(chunk.work, ending)
    # Excel turns the group 07 into 7, which would otherwise silently match no contract.
    unused = len(groups) - len(await calendar.groups_in_use(chunk.work.conn, groups))
    chunk.progress.add({"groups": len(groups), "groups_without_contracts": unused})


CALENDAR_IMPORT = Importer(_read, _apply, (CALENDAR,))
