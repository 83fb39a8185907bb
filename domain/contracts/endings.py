"""Ending a contract: the day on which supply ends, the checks on that, and what is left unbilled."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from domain.billing.cancellation_fee import cancellation_fee
from domain.billing.due_dates import is_bank_day
from domain.contracts.capacity_changes import surcharged_reductions
from domain.contracts.checks import FailedCheck, failed
from domain.contracts.contract import Contract, PlanChange
from domain.contracts.end_reasons import EndReason
from domain.contracts.term_and_renewals import term_on
from domain.months import ONE_DAY
from domain.problems import Cause, ErrorCode, Problem, Words
from domain.rating import RatingInput
from domain.tariffs.catalog import Catalog
from domain.tariffs.check_rules import Outcome, SwitchCutOff
from domain.tariffs.contract_rules import Termination
from domain.tariffs.tariff import Plan

FOR_CAUSE = (EndReason.NON_PAYMENT, EndReason.BREACH)
BY_NOTICE = (
    EndReason.CUSTOMER_REQUEST,
    EndReason.SWITCH,
    EndReason.REBUILD,
    EndReason.NOT_AT_FAULT,
    EndReason.OTHER_TERMS,
)
GUIDELINE = "電力の小売営業に関する指針"
GUIDELINE_NOTICE_DAYS = 15
"""The regulator asks every retailer for this much notice before an ending for non-payment."""

LATE_NOTICE = Cause(
    "late_notice",
    ErrorCode.AGAINST_TERMS,
    "Notice to end on {on} was due by {day} and came on {notice}, so supply ends when the grid operator "
    "completes its procedure ({clause}).",
    "{on} の終了の通知は {day} までに必要でしたが、{notice} に届きました。"
    "送配電事業者の手続が完了した日に終了します（{clause}）。",
)
NOT_TERM_END = Cause(
    "not_term_end",
    ErrorCode.INVALID_INPUT,
    "A contract that is not renewed ends on the day after its term; give {day}.",
    "更新しない契約は契約期間満了日の翌日に終了します。{day} を指定してください。",
)
LATE_RENEWAL_STOP = Cause(
    "late_renewal_stop",
    ErrorCode.AGAINST_TERMS,
    "The renewal after {last_day} could be stopped only until {day} ({clause}); ask for an ordinary ending.",
    "{last_day} 満了後の更新を止められるのは {day} までです（{clause}）。通常の解約にしてください。",
)
MID_TERM = Cause(
    "leaving_mid_term",
    ErrorCode.AGAINST_TERMS,
    "The contract cannot move to a plan outside its terms until its term ends on {last_day} ({clause}).",
    "契約期間が満了する {last_day} までは、他の契約種別へ変更できません（{clause}）。",
)
MISSED_CUT_OFF = Cause(
    "missed_cut_off",
    ErrorCode.AGAINST_TERMS,
    "For a switch on {on} the new supplier had to apply by {day}, so the contract goes on ({clause}).",
    "{on} の切替えには、新しい小売電気事業者の手続が {day} までに必要でした。契約は継続します（{clause}）。",
)
NEEDS_METER_KIND = Cause(
    "needs_meter_kind",
    ErrorCode.INVALID_INPUT,
    "The new supplier applied in time only if the site has a smart meter ({clause}); say whether it has.",
    "切替えの手続が期限内かどうかはスマートメーターの有無で決まります（{clause}）。有無を指定してください。",
)
GRID_SETS_NO_DAY = Cause(
    "grid_sets_no_day",
    ErrorCode.AGAINST_TERMS,
    "Under the terms of {plan}, the day of this change or ending does not depend on the grid operator.",
    "プラン {plan} の約款では、この変更・終了の日は送配電事業者の手続に左右されません。",
)
BEFORE_NOTICE = Cause(
    "before_notice",
    ErrorCode.INVALID_INPUT,
    "The grid operator cannot have finished on {day}, before the notice came on {notice}.",
    "手続の完了日（{day}）が通知を受けた日（{notice}）より前です。",
)
NOT_DELAYED = Cause(
    "not_delayed",
    ErrorCode.INVALID_INPUT,
    "A delayed disconnection comes after {day}, the day asked for ({clause}).",
    "供給を終了させる処置が遅れた場合は、終了希望日（{day}）より後の日を指定してください（{clause}）。",
)


class Ending(NamedTuple):
    """A request to end a contract, with the days that were recorded for it."""

    on: date
    reason: EndReason
    recorded_on: date
    notice_on: date | None = None
    grid_completed_on: date | None = None
    new_supplier_applied_on: date | None = None
    new_supplier_starts_on: date | None = None
    smart_meter: bool | None = None

    @property
    def noticed_on(self) -> date:
        return self.notice_on or self.recorded_on


def notice_needed(rule: Termination, reason: EndReason) -> tuple[int, str]:
    """Returns the days of notice that the retailer must give, and the clause that asks for them."""
    if reason is EndReason.NON_PAYMENT and rule.notice_days < GUIDELINE_NOTICE_DAYS:
        return GUIDELINE_NOTICE_DAYS, GUIDELINE
    return rule.notice_days if reason in FOR_CAUSE else 0, rule.clause


def end_day(plan: Plan, ending: Ending) -> date:
    """Returns the first day without supply."""
    checks = plan.rules.checks
    if completed := ending.grid_completed_on:
        if ending.reason is EndReason.ABANDONED and checks.abandoned_site:
            return completed
        if not _late_notice(plan, ending):
            raise GRID_SETS_NO_DAY(field="grid_completed_on", plan=plan.code)
        notice_known = ending.notice_on or ending.on >= ending.recorded_on  # else it was entered afterwards
        if notice_known and completed < ending.noticed_on:
            raise BEFORE_NOTICE(field="grid_completed_on", day=completed, notice=ending.noticed_on)
        return completed
    if ending.reason is EndReason.SWITCH and checks.switch_cut_off and ending.new_supplier_starts_on:
        return ending.new_supplier_starts_on
    on_receipt = checks.notice_after_end and checks.notice_after_end.ends == "on_receipt"
    if on_receipt and ending.notice_on and ending.reason in BY_NOTICE:
        return max(ending.on, ending.notice_on)
    return ending.on


def delayed_end_day(plan: Plan, ending: Ending, possible_on: date) -> date:
    """Returns the end of supply for a site that could not be disconnected on the day asked for."""
    rule = plan.rules.checks.delayed_disconnection
    if not (rule and ending.reason in BY_NOTICE):
        raise GRID_SETS_NO_DAY(field="disconnection_delayed", plan=plan.code)
    if possible_on <= ending.on:
        raise NOT_DELAYED(field="completed_on", clause=rule.clause, day=ending.on)
    return possible_on


def cut_off(rule: SwitchCutOff, on: date, *, smart_meter: bool) -> date:
    day = on - timedelta(rule.days_before) + ONE_DAY
    for _ in range(rule.business_days_with_smart_meter if smart_meter else rule.business_days):
        day -= ONE_DAY
        while not is_bank_day(day):
            day -= ONE_DAY
    return day - timedelta(rule.then_days)


def ending_failures(plan: Plan, contract: Contract, ending: Ending) -> Iterator[FailedCheck]:
    checks, reason = plan.rules.checks, ending.reason
    last_day = term_on(plan.rules.term, contract.supply_start, ending.on - ONE_DAY).last_day
    mid_term = ending.on <= last_day
    if reason is EndReason.NOT_RENEWED:
        if mid_term:
            raise NOT_TERM_END(field="on", clause=plan.rules.term.clause, day=last_day + ONE_DAY)
        if (stop := checks.renewal_stop) and ending.noticed_on > (day := last_day - timedelta(stop.days)):
            yield failed(stop, LATE_RENEWAL_STOP, "on", last_day=last_day, day=day)
    if reason is EndReason.OTHER_TERMS and mid_term and checks.leaving_mid_term:
        yield failed(checks.leaving_mid_term, MID_TERM, "on", last_day=last_day)
    if reason is EndReason.SWITCH and checks.switch_cut_off:
        yield from _switch_failures(checks.switch_cut_off, ending)
    if late := _late_notice(plan, ending):
        yield late


def _late_notice(plan: Plan, ending: Ending) -> FailedCheck | None:
    rule = plan.rules.checks.ending_notice
    if rule and ending.reason in BY_NOTICE and ending.noticed_on > (day := ending.on - timedelta(rule.days)):
        return failed(rule, LATE_NOTICE, "on", on=ending.on, day=day, notice=ending.noticed_on)
    return None


def _switch_failures(rule: SwitchCutOff, ending: Ending) -> Iterator[FailedCheck]:
    applied_on = ending.new_supplier_applied_on
    if applied_on is None:
        return
    meters = (False, True) if ending.smart_meter is None else (ending.smart_meter,)
    days = [cut_off(rule, ending.on, smart_meter=smart) for smart in meters]
    if applied_on > max(days):
        words = {"on": ending.on, "day": max(days)}
        yield FailedCheck(
            Outcome.REFUSE,
            MISSED_CUT_OFF.problem(field="new_supplier_applied_on", clause=rule.clause, **words),
        )
    elif applied_on > min(days):
        raise NEEDS_METER_KIND(field="smart_meter", clause=rule.clause)


NO_LAST_BILL = Cause(
    "no_last_bill",
    ErrorCode.CONFLICT,
    "The account was closed without a last bill, which leaves {charges} unbilled. To bill that, record the "
    "last usage, even as 0 kWh, or release its excluded bill.",
    "最終請求のないまま精算を終えたため、{charges}が未請求です。請求するには、最後の使用量（0 kWh でも可）を"
    "登録するか、除外した請求を戻してください。",
)
_FEE = Words("the cancellation fee", "解約金")
_SURCHARGE = Words("the surcharge", "精算金")
_INSTALMENTS = Words("instalments of the procurement adjustment", "電源調達調整費の分割分")


def left_unbilled(
    catalog: Catalog,
    contract: Contract,
    changes: Sequence[PlanChange],
    billed: Sequence[RatingInput],
    owes_instalments: bool,
) -> Problem | None:
    """Returns a problem that names what goes unbilled, if anything. `billed` is the live bills' inputs."""
    assert contract.supply_end
    left = [_INSTALMENTS] if owes_instalments else []
    plan = catalog.on(contract.plan, contract.supply_end)
    if cancellation_fee(plan, contract) and not any(case.supply_end for case in billed):
        left.append(_FEE)
    if any(
        not any(case.supplied_from <= reduction.on <= case.supplied_until for case in billed)
        for reduction in surcharged_reductions(catalog, contract, changes)
    ):
        left.append(_SURCHARGE)
    if not left:
        return None
    english, japanese = zip(*left, strict=True)
    return NO_LAST_BILL.problem(charges=Words(" and ".join(english), "と".join(japanese)))
