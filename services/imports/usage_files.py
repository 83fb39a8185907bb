"""Detects what a usage file holds, and turns it into an item for each supply point's day or period."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import orjson

from db.imports.spool import Item
from domain.contracts.contract import Contract
from domain.months import Month
from domain.problems import Cause, ErrorCode, Problem, Refusal
from formats import grid
from formats.half_hourly import LONG, SLOT_COLUMNS, SLOTS, WIDE, PointDay
from formats.layouts import MONTHLY_USAGE
from formats.limits import MAX_FILE_BYTES, MAX_ROWS
from formats.tables import Table, open_table
from formats.tables.table import MANY_ROWS
from services.imports.importer import Facts, table_items

LAYOUTS = (MONTHLY_USAGE, LONG, WIDE)
_OPEN_DAYS = 20_000
"""How many days are gathered in memory. A day whose values lie further apart becomes several items."""

BLANK_HALF_HOURS = Cause(
    "blank_half_hours",
    ErrorCode.INVALID_INPUT,
    "{count} of the day's half hours are blank, from {field}; the others were read. Fill them in.",
    "{field} など{count}コマが空欄です（ほかのコマは読み込みました）。値を入力してください。",
)
UNLIKE_TABLES = Cause(
    "unlike_tables",
    ErrorCode.INVALID_INPUT,
    "Its headings differ from those of the zip's other tables; import it as a file of its own.",
    "zip 内のほかの表と見出しが異なります。別のファイルとして取り込んでください。",
)
GIVEN_TWICE = Cause(
    "given_twice",
    ErrorCode.CONFLICT,
    "One revision gives {point} two sets of figures for {day}; the first was read. Ask the grid operator "
    "which is right.",
    "同じ更新番号で、供給地点 {point} の {day} に2通りの値があります（先の値を読み込みました）。"
    "送配電事業者に確認してください。",
)


class Confirmed(NamedTuple):
    usage: grid.PointMonth
    revision: int | None
    """None if only the upload's own name can tell."""


class Unconfirmed(NamedTuple):
    """A supply point's month that a message does not provide, or gives unreadably."""

    month: Month
    revision: int | None
    problem: Problem


class Provisional(NamedTuple):
    values: PointDay
    revision: int | None


class Tabled(NamedTuple):
    values: PointDay
    columns: list[str | None] | None = None
    """What each column of a long table holds, to write a refused row out again."""
    cells: bytes = b"null"
    """A wide table's row as JSON, which is much quicker to spool than a list."""


def read_usage(path: Path, facts: Facts) -> Iterator[Item]:
    count = 0
    for member in grid.members(path):
        for item in _message_items(member) if member.is_xml() else _member_items(member, path, facts):
            count += 1
            if count > MAX_ROWS:
                raise MANY_ROWS(limit=MAX_ROWS)
            yield item


def _member_items(member: grid.Member, upload: Path, facts: Facts) -> Iterator[Item]:
    if member.name is None:
        yield from _table_items(upload, facts)
        return
    try:
        yield from _table_items(_unpacked(member, upload), facts)
    except Refusal as refusal:
        raise Refusal(grid.within(member.name[-80:], refusal.problem)) from None


def _table_items(path: Path, facts: Facts) -> Iterator[Item]:
    with open_table(path, *LAYOUTS) as table:
        # The refused rows of a whole upload are given back under one row of headings.
        if facts.get("headings", table.headings) != table.headings:
            raise UNLIKE_TABLES()
        if table.layout is MONTHLY_USAGE:
            yield from table_items(table, facts, "supply_point", "period_start")
        else:
            facts.update(headings=table.headings, ignored_columns=table.ignored)
            yield from (_long_items if table.layout is LONG else _wide_items)(table)


def _unpacked(member: grid.Member, beside: Path) -> Path:
    path = beside.with_name("unpacked")
    with path.open("wb") as file:
        for piece in member.pieces():
            file.write(piece)
            if file.tell() > MAX_FILE_BYTES:  # enough for opening it to refuse it
                break
    return path


@lru_cache(maxsize=1_024)
def _day_order(day: date | None) -> str:
    """Returns a day's sort key, unlike a monthly row's so that a day never resolves that row's refusal."""
    return f"day {day}"


def _message_items(member: grid.Member) -> Iterator[Item]:
    revision = grid.revision_of(member.name or "")
    days: dict[tuple[str, date], PointDay] = {}

    def gathered() -> Iterator[Item]:
        for (point, day), values in days.items():
            yield Item(point, f"provisional {day}", None, None, Provisional(values, revision))
        days.clear()

    for found in grid.read_message(member):
        if isinstance(found, grid.HalfHour):
            if (key := found[:2]) not in days:
                if len(days) >= _OPEN_DAYS:
                    yield from gathered()
                days[key] = PointDay.empty(*key)
            slots = days[key].slots
            if slots[found.slot] is None:
                slots[found.slot] = found.wh
            elif found.wh not in (None, slots[found.slot]):
                twice = GIVEN_TWICE.problem(field="JP06125", point=found.point, day=found.day)
                yield Item(found.point, f"provisional {found.day}", None, None, None, twice)
        else:
            yield _point_item(found, revision)
    yield from gathered()


def _point_item(found: grid.PointMonth | grid.Unusable, revision: int | None) -> Item:
    if isinstance(found, grid.PointMonth):
        value, weight = Confirmed(found, revision), 1 + len(found.days) // 4
        return Item(found.point, f"confirmed {found.month}", None, None, value, weight=weight)
    point, when, problem = found
    if point and isinstance(when, Month):
        return Item(point, f"confirmed {when}", None, None, Unconfirmed(when, revision, problem))
    kind = "provisional" if isinstance(when, date) else "confirmed"
    return Item(point, f"{kind} {when}", None, None, None, problem)


def _wide_items(table: Table) -> Iterator[Item]:
    for line, cells, (point, day, *slots), problem in table.tuples():
        order = _day_order(day)
        if problem:
            yield Item(point or "", order, line, cells, None, problem)
            continue
        if blanks := slots.count(None):
            blank = BLANK_HALF_HOURS.problem(field=SLOT_COLUMNS[slots.index(None)].name, count=blanks)
            yield Item(point, order, line, cells, None, blank.at_row(line))
        if blanks < SLOTS:
            value = Tabled(PointDay(point, day, slots, {}), None, orjson.dumps(cells))
            yield Item(point, order, line, None, value, rows=0 if blanks else 1)


def _long_items(table: Table) -> Iterator[Item]:
    days: dict[tuple[str, date], PointDay] = {}

    def item(values: PointDay) -> Item:
        lines, value = values.lines.values(), Tabled(values, table.columns)
        return Item(values.point, _day_order(values.day), min(lines), None, value, rows=len(lines))

    open_point, open_day, slots, lines = PointDay.empty("", date.min)
    for line, cells, (point, day, number, wh), problem in table.tuples():
        if problem:
            yield Item(point or "", _day_order(day), line, cells, None, problem)
            continue
        if point != open_point or day != open_day or number in lines:
            key = point, day
            if key in days and number in days[key].lines:
                yield item(days.pop(key))
            if key not in days:
                if len(days) >= _OPEN_DAYS // 4:  # these hold their lines too
                    yield from map(item, days.values())
                    days.clear()
                days[key] = PointDay.empty(*key)
            open_point, open_day, slots, lines = days[key]
        slots[number], lines[number] = wh, line
    yield from map(item, days.values())


AtPoint = Mapping[str, Sequence[Contract]]

NO_CONTRACT = Cause(
    "no_contract",
    ErrorCode.NOT_FOUND,
    "No contract supplies {point} from {start} to {end}; import the contract first.",
    "供給地点 {point} には {start} から {end} までの契約がありません。先に契約を登録してください。",
)
# These keep the key of a missing contract, by which programs know such rows.
AFTER_SUPPLY = replace(
    NO_CONTRACT,
    en="The contract at {point} ended on {day}, and this usage is from {start}. Leave it out, unless the "
    "ending day is wrong or a new contract is missing.",
    ja="供給地点 {point} の契約は {day} に終了しており、この使用量は {start} からの分です。"
    "解約日の誤りか、新しい契約の登録漏れでなければ、除外してください。",
)
BEFORE_SUPPLY = replace(
    NO_CONTRACT,
    en="The contract at {point} starts on {day}, and this usage is up to {end}. Leave it out, unless the "
    "starting day is wrong.",
    ja="供給地点 {point} の供給開始日は {day} で、この使用量は {end} までの分です。"
    "供給開始日の誤りでなければ、除外してください。",
)
TWO_CONTRACTS = Cause(
    "two_contracts",
    ErrorCode.CONFLICT,
    "Two contracts supply {point} from {start} to {end}; record each one's usage on that contract.",
    "供給地点 {point} の {start} から {end} までには契約が2つあります。契約ごとに使用量を登録してください。",
)


def supplying(at_point: Sequence[Contract], point: str, start: date, end: date) -> Contract:
    found = [c for c in at_point if c.supply_start < end and not c.has_ended(start)]
    if not found and (others := [c for c in at_point if not c.cancelled]):
        if ends := [c.supply_end for c in others if c.supply_end and c.supply_end <= start]:
            raise AFTER_SUPPLY(field="supply_point", point=point, start=start, day=max(ends))
        raise BEFORE_SUPPLY(
            field="supply_point", point=point, end=end, day=min(c.supply_start for c in others)
        )
    if len(found) != 1:
        raise (TWO_CONTRACTS if found else NO_CONTRACT)(
            field="supply_point", point=point, start=start, end=end
        )
    return found[0]
