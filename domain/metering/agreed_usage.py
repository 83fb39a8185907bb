"""Agreed usage (協定), for days that a meter did not measure properly."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_DOWN, Decimal
from enum import StrEnum

from domain.api_inputs import api_input
from domain.metering.apportionment import Weight, ratio_words
from domain.metering.explanation import NEEDS_INPUT, UNUSED_INPUT, Worked, clause_for, figure
from domain.money import ZERO, plain
from domain.periods import check_quantity, check_range
from domain.problems import Cause, ErrorCode
from domain.tariffs.metering_rules import AgreedUsage

MAX_EQUIPMENT = 100
_WH = Decimal("0.001")


class AgreementMethod(StrEnum):
    """STATED is a figure agreed outright. LAST_MONTH, LAST_YEAR (the same month), THREE_MONTHS and NEW_METER
    take a daily average. METER_ERROR removes a known error from what the meter showed."""

    STATED = "STATED"
    LAST_MONTH = "LAST_MONTH"
    LAST_YEAR = "LAST_YEAR"
    THREE_MONTHS = "THREE_MONTHS"
    NEW_METER = "NEW_METER"
    EQUIPMENT = "EQUIPMENT"
    CHECK_METER = "CHECK_METER"
    METER_ERROR = "METER_ERROR"


MONTHS_BACK = {
    AgreementMethod.LAST_MONTH: (1,),
    AgreementMethod.LAST_YEAR: (12,),
    AgreementMethod.THREE_MONTHS: (3, 2, 1),
}
_NAMES = {
    AgreementMethod.STATED: "協議による使用量",
    AgreementMethod.LAST_MONTH: "前月の使用量",
    AgreementMethod.LAST_YEAR: "前年同月の使用量",
    AgreementMethod.THREE_MONTHS: "前3か月の使用量",
    AgreementMethod.NEW_METER: "取替後の計量器の使用量",
    AgreementMethod.EQUIPMENT: "負荷設備",
    AgreementMethod.CHECK_METER: "参考用の計量器の使用量",
    AgreementMethod.METER_ERROR: "誤差のある計量値",
}
_NEEDS = {
    AgreementMethod.STATED: ("kwh",),
    AgreementMethod.EQUIPMENT: ("equipment",),
    AgreementMethod.CHECK_METER: ("kwh",),
    AgreementMethod.METER_ERROR: ("kwh", "error_percent"),
}
_AVERAGE_NEEDS = ("kwh", "measured_days")

NEW_METER_TOO_NEW = Cause(
    "new_meter_too_new",
    ErrorCode.AGAINST_TERMS,
    "A new meter's average needs {fewest} days or more ({clause}), not {days}; wait, or use another method.",
    "取替後の計量器による協定には{fewest}日以上の計量が必要です（{clause}、指定は{days}日）。",
)
BAD_EQUIPMENT = Cause(
    "bad_equipment",
    ErrorCode.INVALID_INPUT,
    "List 1 to {limit} pieces of equipment, none used for more than the {hours} hours of the agreed days.",
    "負荷設備は1件から{limit}件まで、使用時間は協定の対象期間の{hours}時間以内で指定してください。",
)
BAD_ERROR = Cause(
    "bad_meter_error",
    ErrorCode.INVALID_INPUT,
    "The meter's error must be a percentage above -100 and up to 1,000, with at most 3 decimals.",
    "誤差率は -100 より大きく 1,000 以下、小数点以下3桁までのパーセントで指定してください。",
)


@api_input("EquipmentUseInput")
class EquipmentUse:
    """A piece of equipment that ran on the agreed days."""

    kw: Decimal
    """Its input."""
    hours: Decimal
    """For how long it ran, over all those days."""


@dataclass(kw_only=True)
class Agreement:
    method: AgreementMethod
    """One that the terms allow; STATED always is."""
    kwh: Decimal | None = None
    """What was stated, or what the new, check or faulty meter showed. For an average of the past, only
    where those months are not recorded."""
    measured_days: int | None = None
    """For an average: the days over which `kwh` was measured."""
    equipment: list[EquipmentUse] | None = None
    """For EQUIPMENT."""
    error_percent: Decimal | None = None
    """For METER_ERROR: 5 for a meter that ran 5% fast, -5 for a slow one."""

    @property
    def uses_history(self) -> bool:
        return self.method in MONTHS_BACK and self.kwh is None and self.measured_days is None


def clause_of(rule: AgreedUsage, method: AgreementMethod) -> str:
    if method is AgreementMethod.STATED:
        return rule.clause
    return clause_for(method, [("stated", ""), *rule.methods.items()], rule.clause, "method")


def agreed(rule: AgreedUsage, given: Agreement, days: Weight, past: tuple[Decimal, Weight] | None) -> Worked:
    """Works out the usage of `days`. `past` is the recorded months' usage, for a method that needs it."""
    _check_inputs(given, () if past else _NEEDS.get(given.method, _AVERAGE_NEEDS))
    name = _NAMES[given.method]
    if past:
        return _average(name, *past, days)
    if given.equipment is not None:
        return _of_equipment(name, given.equipment, days.days)
    assert given.kwh is not None
    check_quantity(given.kwh, "kwh")
    if (measured := given.measured_days) is not None:
        check_range(measured, "measured_days", 1, 366)
        if given.method is AgreementMethod.NEW_METER and measured < rule.new_meter_days:
            clause = clause_of(rule, given.method)
            raise NEW_METER_TOO_NEW(
                field="measured_days", clause=clause, fewest=rule.new_meter_days, days=measured
            )
        return _average(
            name, given.kwh, Weight(measured, Decimal(measured)), Weight(days.days, Decimal(days.days))
        )
    if (error := given.error_percent) is not None:
        if not (error.is_finite() and -100 < error <= 1_000 and error == round(error, 3)):
            raise BAD_ERROR(field="error_percent")
        return _result(
            given.kwh * 100 / (100 + error), f"{name} {figure(given.kwh)}kWh ÷ {figure(100 + error)}%"
        )
    return Worked(given.kwh, f"{name} {figure(given.kwh)}kWh")


def _check_inputs(given: Agreement, needed: Sequence[str]) -> None:
    for field in ("kwh", "measured_days", "equipment", "error_percent"):
        if (getattr(given, field) is None) == (field in needed):
            raise (NEEDS_INPUT if field in needed else UNUSED_INPUT)(field=field, choice=given.method)


def _average(name: str, kwh: Decimal, measured: Weight, days: Weight) -> Worked:
    return _result(
        kwh * days.kw_days / measured.kw_days, f"{name} {figure(kwh)}kWh × {ratio_words(days, measured)}"
    )


def _of_equipment(name: str, equipment: Sequence[EquipmentUse], days: int) -> Worked:
    refusal = BAD_EQUIPMENT(field="equipment", limit=MAX_EQUIPMENT, hours=24 * days)
    if not 0 < len(equipment) <= MAX_EQUIPMENT:
        raise refusal
    for item in equipment:
        check_quantity(item.kw, "kw")
        check_quantity(item.hours, "hours")
        if item.hours > 24 * days:
            raise refusal
    terms = " + ".join(f"{figure(item.kw)}kW × {figure(item.hours)}時間" for item in equipment)
    return _result(sum((item.kw * item.hours for item in equipment), ZERO), f"{name} {terms}")


def _result(exact: Decimal, working: str) -> Worked:
    """Cuts the result to whole Wh. It is not rounded, so that only the bill's rounding counts."""
    kwh = Decimal(plain(exact.quantize(_WH, ROUND_DOWN)))
    return Worked(kwh, f"{working} = {figure(kwh)}kWh")
