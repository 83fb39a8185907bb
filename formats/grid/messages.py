"""Reads usage out of a message's records. A supply point that cannot be read is refused alone."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, TypeVar

from domain.months import Month
from domain.problems import Cause, ErrorCode, Problem, Refusal
from formats import values
from formats.grid.archives import Member, within
from formats.grid.records import DAY, ENTRY, HALF_HOUR, KIND, MESSAGE, POINT, Fields, Record, records
from formats.half_hourly import SLOTS, Slots, slot, watt_hours
from formats.normalization import narrow

T = TypeVar("T")

NOT_A_MESSAGE = Cause(
    "not_a_message",
    ErrorCode.INVALID_INPUT,
    "The XML of {name} holds no supply point's usage; send a W51220 or W41120 message.",
    "{name} の XML に供給地点の使用量がありません。W51220 か W41120 のファイルを送ってください。",
)
OTHER_KIND = Cause(
    "other_message_kind",
    ErrorCode.INVALID_INPUT,
    "{name} is a message of the kind {kind}, which is not read; send only W51220 and W41120 messages.",
    "{name} は種別が {kind} のため読み込めません。W51220 と W41120 のファイルだけを送ってください。",
)
NOT_PROVIDED = Cause(
    "not_provided",
    ErrorCode.INVALID_INPUT,
    "The grid operator has not provided the usage, so none was recorded; wait for a revision, or record "
    "an agreed figure.",
    "送配電事業者から使用量が提供されていないため、登録していません。更新版を待つか、協定値を登録してください。",
)
MISSING_ELEMENT = Cause(
    "missing_element",
    ErrorCode.INVALID_INPUT,
    "{field} is missing or blank; ask the grid operator for a revision.",
    "{field} がないか空です。送配電事業者に更新版を依頼してください。",
)
REPEATED_ELEMENT = Cause(
    "repeated_element",
    ErrorCode.INVALID_INPUT,
    "{day} or one of its half hours is given twice; ask the grid operator for a revision.",
    "{day} またはそのコマが重複しています。送配電事業者に更新版を依頼してください。",
)

_REVISION = re.compile(r"W51220[0-9]{8}([0-9]{2})[0-9]{5}|W41120[0-9]{12}([0-9]{2})[0-9]{4}", re.I)
_KINDS = ("1220", "1120")
_SAME_DAY = "W41110"
_SIGNS_OF_USAGE = {ENTRY: ("JP06400", "JP06405", "JP06426", DAY), POINT: ("JP06400", "JP06122", "JP06125")}
"""Records are numbered by their place, so each kind of message uses these two tags for other things too."""
_HEADS = ("JP06401", "JP06116", "JP06219")
_MAX_OUTLINED = 50_000
_NO_FIGURE = re.compile(r"[-*―ー]+")
_withheld = values.one_of({False: ("0",), True: ("1",)})


class PointMonth(NamedTuple):
    point: str
    month: Month | None
    kwh: Decimal
    max_demand_kw: Decimal | None
    days: dict[date, Slots]


class HalfHour(NamedTuple):
    """One half hour's provisional usage."""

    point: str
    day: date
    slot: int
    wh: int | None


class Unusable(NamedTuple):
    point: str
    """The supply point, or "" if it cannot be read."""
    when: Month | date | None
    problem: Problem


def revision_of(file_name: str) -> int | None:
    found = _REVISION.search(file_name.rpartition("/")[2])
    return int(found[1] or found[2]) if found else None


def read_message(member: Member) -> Iterator[PointMonth | HalfHour | Unusable]:
    message, empty = _Message(member), True
    for record in records(member.pieces(), message.name):
        if record.tag == MESSAGE and (kind := _other_kind(record.fields)):
            raise OTHER_KIND(name=message.name, kind=kind)
        if not record.fields.keys().isdisjoint(_SIGNS_OF_USAGE.get(record.tag, ())):
            empty = False
            yield message.read(record)
    if empty:
        raise NOT_A_MESSAGE(name=message.name)


def _other_kind(head: Fields) -> str | None:
    """Returns a message's kind if it is not one that is read. Its code may lack the W and first digit."""
    code = narrow(head.get(KIND, ""))
    if code.endswith(_SAME_DAY[2:]) or (not code and "JP06219" in head):
        return _SAME_DAY
    return None if not code or code.endswith(_KINDS) else code[:20]


class _Message:
    def __init__(self, member: Member) -> None:
        self._member, self.name = member, (member.name or "usage")[-80:]

    def read(self, record: Record) -> PointMonth | HalfHour | Unusable:
        point, fields = "", record.fields
        when: Month | date | None = None
        try:
            point = _required(fields, "JP06400", values.supply_point)
            if record.tag == ENTRY:
                with suppress(Refusal):  # the period's own days can do without it
                    when = _optional(self._above(record, MESSAGE, "JP06401"), "JP06401", values.month)
                return _month(point, when if isinstance(when, Month) else None, fields)
            when = _required(self._above(record, MESSAGE, "JP06116"), "JP06116", values.day)
            number = _required(self._above(record, ENTRY, "JP06219"), "JP06219", slot)
            absent = _optional(fields, "JP06122", values.integer)
            return HalfHour(point, when, number, None if absent else _optional(fields, "JP06125", watt_hours))
        except Refusal as refusal:
            return Unusable(point, when, within(f"{self.name} {point}".strip(), refusal.problem))

    def _above(self, record: Record, kind: str, tag: str) -> Fields:
        above = record.parent
        while above and above.tag != kind:
            above = above.parent
        if above is None:
            return {}
        return above.fields if tag in above.fields else self._outline.get(above.number, {})

    @cached_property
    def _outline(self) -> dict[int, Fields]:
        """The headers from a second pass, for a file that gives a date or a slot after its values."""
        outline: dict[int, Fields] = {}
        with suppress(Refusal):  # the first pass will come to the same damage
            for record in records(self._member.pieces(), self.name):
                heads = {tag: record.fields[tag] for tag in _HEADS if tag in record.fields}
                if heads and record.tag != POINT and len(outline) < _MAX_OUTLINED:
                    outline[record.number] = heads
        return outline


def _month(point: str, month: Month | None, fields: Fields) -> PointMonth:
    if _optional(fields, "JP06405", _withheld):
        raise NOT_PROVIDED(field="JP06405")
    kwh = _required(fields, "JP06426", values.number)
    days: dict[date, Slots] = {}
    for given in fields.get(DAY, ()):
        day = _required(given, "JP06423", values.day)
        if day in days:
            raise REPEATED_ELEMENT(field="JP06423", day=day)
        days[day] = _slots(day, given.get(HALF_HOUR, []))
    if not days:
        raise MISSING_ELEMENT(field="JP06423")
    # Zero stands for a figure that was not measured, unless it is the demand of a month without use.
    demand = _optional(fields, "JP06445", _demand)
    return PointMonth(point, month, kwh, None if kwh and not demand else demand, days)


def _demand(text: str) -> Decimal | None:
    return None if _NO_FIGURE.fullmatch(narrow(text)) else values.number(text)


def _slots(day: date, halves: list[Fields]) -> Slots:
    try:
        given: dict[int, int | None] = {slot(half["JP06219"]): watt_hours(half["JP06424"]) for half in halves}
    except (KeyError, Refusal):  # the slower way allows a blank, and names the element at fault
        given = {_required(h, "JP06219", slot): _optional(h, "JP06424", watt_hours) for h in halves}
    if len(given) != len(halves):
        raise REPEATED_ELEMENT(field="JP06219", day=day)
    return list(map(given.get, range(SLOTS)))


def _optional(fields: Fields, tag: str, parse: Callable[[str], T]) -> T | None:
    text = fields.get(tag)
    try:
        return parse(text) if text else None
    except Refusal as refusal:
        raise Refusal(replace(refusal.problem, field=tag)) from None


def _required(fields: Fields, tag: str, parse: Callable[[str], T]) -> T:
    value = _optional(fields, tag, parse)
    if value is None:
        raise MISSING_ELEMENT(field=tag)
    return value
