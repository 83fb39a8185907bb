"""Usage from the readings of a meter's register (指示数)."""

from collections.abc import Sequence
from decimal import Decimal

from domain.api_inputs import api_input
from domain.metering.explanation import Worked, figure
from domain.money import ONE, ZERO
from domain.periods import check_quantity, check_range
from domain.problems import Cause, ErrorCode

MAX_METERS = 10
MAX_DIGITS = 6

METER_COUNT = Cause(
    "meter_count",
    ErrorCode.INVALID_INPUT,
    "Give the readings of 1 to {limit} meters, not {count}.",
    "計量器は1台から{limit}台まで指定できます（指定は{count}台）。",
)
RAN_BACKWARDS = Cause(
    "ran_backwards",
    ErrorCode.INVALID_INPUT,
    "The reading {current} is below the previous one, {previous}; if the register went round, give its "
    "digits, and if the meter was exchanged, give each meter's readings.",
    "今回指示数 {current} が前回の {previous} より小さくなっています。一巡した場合は桁数を、"
    "取り替えた場合は計量器ごとの指示数を指定してください。",
)
BEYOND_REGISTER = Cause(
    "beyond_register",
    ErrorCode.INVALID_INPUT,
    "A register of {digits} digits cannot show {reading}; check both.",
    "{digits}桁の計量器は {reading} を表示できません。桁数と指示数を確認してください。",
)
NO_MULTIPLIER = Cause(
    "no_multiplier",
    ErrorCode.INVALID_INPUT,
    "A multiplier cannot be 0; leave it out for a meter that has none.",
    "乗率に0は指定できません。乗率のない計量器では空欄にしてください。",
)
REGISTER_JUMPS = Cause(
    "register_jumps",
    ErrorCode.CONFLICT,
    "The last period ended at {last}, but the first meter starts at {previous}; correct one of them, list "
    "the meters in the order fitted, or set new_meter if it was exchanged on the reading day.",
    "前の期間の今回指示数は {last} ですが、1台目の前回指示数が {previous} です。どちらかを訂正するか、"
    "計量器を取付順に並べるか、検針日に取り替えた場合は new_meter を指定してください。",
)
REGISTER_MOVED = Cause(
    "register_moved",
    ErrorCode.CONFLICT,
    "The reading of {day} was corrected from {was} to {now}, but later usage was worked out from {was}; "
    "record the next readings again.",
    "{day} の指示数を {was} から {now} に訂正しましたが、その後の使用量は {was} をもとにしています。"
    "次の検針値を登録し直してください。",
)


@api_input("MeterReadingsInput")
class MeterReadings:
    """One meter's register at each end of the days that it measured."""

    previous: Decimal
    """At the previous reading, or when it was fitted."""
    current: Decimal
    """At this reading, or when it was removed."""
    multiplier: Decimal | None = None
    """乗率. Left out: 1."""
    digits: int | None = None
    """The register's digits before the point; needed only if it went round past zero."""
    new_meter: bool | None = None
    """For the first meter: true if it was fitted on the period's first day, so that it need not start where
    the last period ended."""


def check_follows(last: Decimal | None, first: MeterReadings) -> None:
    if last is not None and first.previous != last and not first.new_meter:
        raise REGISTER_JUMPS(field="previous", last=figure(last), previous=figure(first.previous))


def from_registers(meters: Sequence[MeterReadings], *, whole: bool) -> Worked:
    """Adds up the meters' usage. With `whole`, one without a multiplier is read without decimals."""
    if not 0 < len(meters) <= MAX_METERS:
        raise METER_COUNT(field="meters", limit=MAX_METERS, count=len(meters))
    parts = [_advance(meter, whole) for meter in meters]
    kwh = sum((part.kwh for part in parts), ZERO)
    check_quantity(kwh, "meters")
    return Worked(kwh, f"指示数 {' + '.join(part.text for part in parts)} = {figure(kwh)}kWh")


def _advance(meter: MeterReadings, whole: bool) -> Worked:
    previous, current = meter.previous, meter.current
    multiplier = ONE if meter.multiplier is None else meter.multiplier
    for field, value in (("previous", previous), ("current", current), ("multiplier", multiplier)):
        check_quantity(value, field)
    check_range(meter.digits, "digits", 1, MAX_DIGITS)
    if not multiplier:
        raise NO_MULTIPLIER(field="multiplier")
    if meter.digits and max(previous, current) >= 10**meter.digits:
        raise BEYOND_REGISTER(field="digits", digits=meter.digits, reading=max(previous, current))
    turn = 0
    if current < previous:
        if not meter.digits:
            raise RAN_BACKWARDS(field="current", current=current, previous=previous)
        turn = 10**meter.digits
    if whole and multiplier == 1:
        previous, current = previous // 1, current // 1
    round_past_zero = f" + 一巡 {turn:,}" if turn else ""
    times = "" if multiplier == 1 else f" × 乗率 {figure(multiplier)}"
    return Worked(
        (current + turn - previous) * multiplier,
        f"({figure(current)}{round_past_zero} - {figure(previous)}){times}",
    )
