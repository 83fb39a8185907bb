"""Matters that change no bill: they flag a contract, notify its customer, or are only put on record."""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import ROUND_UP, Decimal
from enum import StrEnum
from typing import NamedTuple

from domain.contracts.facts import Fact, FactKind, of_kind
from domain.money import SEN, plain
from domain.notices.notice import NoticeKind
from domain.problems import Cause, ErrorCode, Problem, Words
from domain.rating import RatingInput
from domain.tariffs.contract_rules import UnsuitableCapacity
from domain.tariffs.rule import Rule
from domain.tariffs.tariff import Plan

HOURS_IN_DAY = 24

NO_SUCH_CONCERN = Cause(
    "no_such_concern",
    ErrorCode.AGAINST_TERMS,
    "The terms of {plan} have no clause on {kind}.",
    "プラン {plan} の約款には {kind} についての定めがありません。",
)
UNSUITABLE = Cause(
    "unsuitable_capacity",
    ErrorCode.AGAINST_TERMS,
    "The contract does not suit the way power is used, and the customer was asked on {day} to change it "
    "({clause}).",
    "契約が電気の使用状態に合っていないため、{day} に変更をお願いしました（{clause}）。",
)
GROUND = Cause(
    "ground_for_termination",
    ErrorCode.AGAINST_TERMS,
    "Since {since} the retailer may end this contract, for {what} ({clause}); decide whether to.",
    "{since} から、{what}を理由に解約できます（{clause}）。解約するかどうか判断してください。",
)
LAPSED = Cause(
    "lapsed_qualification",
    ErrorCode.AGAINST_TERMS,
    "The qualification {qualification} lapsed on {since} ({clause}). The price stays; agree another plan "
    "with the customer.",
    "適用条件 {qualification} を {since} から満たしていません（{clause}）。料金はそのままです。"
    "プランの変更をお客さまと相談してください。",
)
HIGH_LOAD_FACTOR = Cause(
    "high_load_factor",
    ErrorCode.AGAINST_TERMS,
    "The load factor of {month} is {factor}%, above the plan's {most}% ({clause}); review the contract.",
    "{month} 分の負荷率は {factor}% で、上限の {most}% を超えています（{clause}）。契約を見直してください。",
)
LATE_DEPOSIT = Cause(
    "late_deposit",
    ErrorCode.AGAINST_TERMS,
    "A new deposit of {amount:,} yen was taken after supply began, but the terms provide for one only "
    "beforehand ({clause}); check that the customer agreed.",
    "供給開始後に新たな保証金 {amount:,}円を預かりましたが、約款の定めは供給開始前に限られます（{clause}）。"
    "お客さまの同意を確認してください。",
)
NOT_A_GROUND = Cause(
    "not_a_ground",
    ErrorCode.AGAINST_TERMS,
    "The terms of {plan} have no ending of its own for an unsuitable capacity; end it for BREACH.",
    "プラン {plan} の約款には、この理由による解約の定めがありません。BREACH を指定してください。",
)
NO_NOTICE_GIVEN = Cause(
    "no_notice_given",
    ErrorCode.AGAINST_TERMS,
    "The customer must first be asked in writing to change the contract ({clause}); use recordConcern.",
    "先に、契約の変更を書面でお願いする必要があります（{clause}）。",
)
NOTICE_STILL_RUNS = Cause(
    "notice_still_runs",
    ErrorCode.AGAINST_TERMS,
    "The customer has {days} days from the notice, so the earliest end is {day} ({clause}).",
    "通知から{days}日が経過するまでは解約できません。最も早い終了日は {day} です（{clause}）。",
)


class ConcernKind(StrEnum):
    """A matter that changes no bill. UNCURED_SUSPENSION, SEIZURE, INSOLVENCY and OTHER_ARREARS (on gas, say)
    are grounds for termination. ARREARS_REPORTED means reported to other retailers."""

    UNSUITABLE_CAPACITY = "UNSUITABLE_CAPACITY"
    UNCURED_SUSPENSION = "UNCURED_SUSPENSION"
    SEIZURE = "SEIZURE"
    INSOLVENCY = "INSOLVENCY"
    OTHER_ARREARS = "OTHER_ARREARS"
    LAPSED_QUALIFICATION = "LAPSED_QUALIFICATION"
    ARREARS_REPORTED = "ARREARS_REPORTED"
    START_DELAYED = "START_DELAYED"


class Effect(NamedTuple):
    flag: Cause | None = None
    what: Words | None = None
    notice: NoticeKind | None = None


EFFECTS = {
    ConcernKind.UNSUITABLE_CAPACITY: Effect(UNSUITABLE, notice=NoticeKind.UNSUITABLE_CAPACITY),
    ConcernKind.UNCURED_SUSPENSION: Effect(GROUND, Words("an uncured suspension", "供給停止の理由の未解消")),
    ConcernKind.SEIZURE: Effect(GROUND, Words("a seizure", "差押え、競売または滞納処分")),
    ConcernKind.INSOLVENCY: Effect(GROUND, Words("insolvency", "法的倒産手続の申立て")),
    ConcernKind.OTHER_ARREARS: Effect(
        GROUND, Words("arrears on another service", "ガスなど他の契約の未払い")
    ),
    ConcernKind.LAPSED_QUALIFICATION: Effect(LAPSED),
    ConcernKind.ARREARS_REPORTED: Effect(),
    ConcernKind.START_DELAYED: Effect(notice=NoticeKind.START_DELAYED),
}


def rule_for(plan: Plan, kind: ConcernKind) -> Rule:
    rule: Rule | None = getattr(plan.rules.concerns, kind.lower())
    if rule is None:
        raise NO_SUCH_CONCERN(field="kind", clause=plan.tariff.heading.document, plan=plan.code, kind=kind)
    return rule


def kind_of(fact: Fact) -> ConcernKind:
    return ConcernKind(fact.figures["concern"])


def open_concerns(facts: Iterable[Fact], kind: ConcernKind) -> list[Fact]:
    return [f for f in of_kind(facts, FactKind.CONCERN) if kind_of(f) is kind and f.end_day is None]


def warning(rule: Rule, today: date) -> str:
    """Returns the text that a notice must add where ignoring it can end the contract."""
    if not (isinstance(rule, UnsuitableCapacity) and rule.ends_after_days):
        return ""
    return (
        f"\n\n{rule.ends_after_days}日以内に変更いただけない場合、"
        f"{today + timedelta(rule.ends_after_days)} に"
        "ご契約を解約します。解約後にどの小売電気事業者とも契約がないと、電気の供給は止まります。"
        "お住まいの地域の特定小売供給（経過措置料金）を申し込むこともできます。"
    )


def check_unsuitable_ending(plan: Plan, facts: Iterable[Fact], on: date) -> None:
    rule = plan.rules.concerns.unsuitable_capacity
    if not (rule and rule.ends_after_days):
        raise NOT_A_GROUND(field="reason", clause=plan.tariff.heading.document, plan=plan.code)
    notified = [fact.recorded_on for fact in open_concerns(facts, ConcernKind.UNSUITABLE_CAPACITY)]
    if not notified:
        raise NO_NOTICE_GIVEN(field="reason", clause=rule.clause)
    earliest = min(notified) + timedelta(rule.ends_after_days)
    if on < earliest:
        raise NOTICE_STILL_RUNS(field="on", clause=rule.clause, days=rule.ends_after_days, day=earliest)


def load_factor(plan: Plan, case: RatingInput) -> Decimal | None:
    """Returns the load factor in percent on the last day's capacity, if the plan limits it. It is rounded
    up, so that it is above a ceiling exactly when the true figure is."""
    if not (plan.rules.concerns.load_factor and plan.unit):
        return None
    capacity = (case.changes[-1] if case.changes else case).capacity
    hours = (case.supplied_until - case.supplied_from).days * HOURS_IN_DAY
    if not (capacity and hours):
        return None
    return (case.kwh * 100 / (hours * plan.unit.in_kw(capacity))).quantize(SEN, ROUND_UP)


def high_load_factor(plan: Plan, case: RatingInput) -> Problem | None:
    rule = plan.rules.concerns.load_factor
    if not (rule and (factor := load_factor(plan, case)) and factor > rule.most_percent):
        return None
    return HIGH_LOAD_FACTOR.problem(
        clause=rule.clause, month=case.period.bill_month, factor=plain(factor), most=plain(rule.most_percent)
    )
