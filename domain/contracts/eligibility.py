"""The checks on who may apply, and on how they may pay."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from enum import StrEnum

from domain.collection.payment_methods import PaymentMethod
from domain.contracts.checks import FailedCheck, failed
from domain.contracts.contract import Contract
from domain.months import anniversary
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode
from domain.tariffs.tariff import Plan

REMOTE_ISLAND = Cause(
    "remote_island",
    ErrorCode.AGAINST_TERMS,
    "The plan {plan} is not offered on remote islands ({clause}).",
    "プラン {plan} は離島では契約できません（{clause}）。",
)
USE_WITHOUT_CONTRACT = Cause(
    "use_without_contract",
    ErrorCode.AGAINST_TERMS,
    "Power has been used without a contract since {day}; the applicant must choose to backdate this "
    "contract or to pay the default supplier ({clause}).",
    "{day} から無契約で電気が使われています。契約をさかのぼるか、その間は供給義務のある事業者から"
    "供給を受けたものとするかを選んでください（{clause}）。",
)
NOT_BACKDATED = Cause(
    "not_backdated",
    ErrorCode.INVALID_INPUT,
    "To backdate the contract, supply must start on {day}, when the use began.",
    "契約をさかのぼる場合は、供給開始日を使用開始日（{day}）にしてください。",
)
IN_ARREARS = Cause(
    "applicant_in_arrears",
    ErrorCode.AGAINST_TERMS,
    "The applicant is overdue on another contract, so the application may be declined ({clause}).",
    "申込者の他の契約に支払期日を過ぎた請求があるため、申込みをお断りできます（{clause}）。",
)
RETURNING = Cause(
    "returning_too_soon",
    ErrorCode.AGAINST_TERMS,
    "A customer who moved to a plan outside these terms cannot return within {years} year(s) ({clause}).",
    "他の契約種別へ変更してから{years}年に満たないお客さまは契約できません（{clause}）。",
)
METHOD_NOT_TAKEN = Cause(
    "method_not_taken",
    ErrorCode.AGAINST_TERMS,
    "The receivables are assigned to a creditor that takes only {methods} ({clause}).",
    "料金債権が譲渡されているため、支払方法は {methods} に限られます（{clause}）。",
)
NEEDS_METHOD = Cause(
    "needs_method",
    ErrorCode.INVALID_INPUT,
    "The terms of {plan} name no usual payment method; give one.",
    "プラン {plan} の約款には標準の支払方法がありません。支払方法を指定してください。",
)
NEEDS_APPLICANT = Cause(
    "needs_applicant",
    ErrorCode.INVALID_INPUT,
    "The usual payment method differs for individuals and companies ({clause}); say which the applicant is, "
    "or give a method.",
    "標準の支払方法は個人と法人で異なります（{clause}）。申込者の区分か支払方法を指定してください。",
)


class Applicant(StrEnum):
    """個人 or 法人."""

    INDIVIDUAL = "INDIVIDUAL"
    COMPANY = "COMPANY"


class EarlierUse(StrEnum):
    """Who supplied the power used without a contract: this contract, backdated, or the default supplier."""

    BACKDATE = "BACKDATE"
    DEFAULT_SUPPLIER = "DEFAULT_SUPPLIER"


def default_method(plan: Plan, applicant: Applicant | None, *, has_account: bool) -> PaymentMethod:
    rule = plan.rules.default_methods
    if rule is None:
        raise NEEDS_METHOD(field="payment_method", plan=plan.code)
    company = rule.company_with_account if has_account and rule.company_with_account else rule.company
    if applicant is None and company is not rule.individual:
        raise NEEDS_APPLICANT(field="applicant", clause=rule.clause)
    return company if applicant is Applicant.COMPANY else rule.individual


def method_findings(plan: Plan, method: PaymentMethod, assigned: Collection[str]) -> Iterator[FailedCheck]:
    """Checks the payment method. `assigned` names the retailers whose receivables are assigned."""
    rule = plan.rules.checks.assigned_methods
    if rule and plan.retailer in assigned and method not in rule.methods:
        yield failed(rule, METHOD_NOT_TAKEN, "payment_method", methods=", ".join(rule.methods))


def island_findings(plan: Plan) -> Iterator[FailedCheck]:
    if rule := plan.rules.checks.remote_island:
        yield failed(rule, REMOTE_ISLAND, "remote_island", plan=plan.code)


def earlier_use_findings(
    plan: Plan, contract: Contract, since: date, choice: EarlierUse | None, today: date
) -> Iterator[FailedCheck]:
    check_past_day(since, today, "used_without_contract_since")
    if choice is EarlierUse.BACKDATE and contract.supply_start != since:
        raise NOT_BACKDATED(field="supply_start", day=since)
    if choice is None and (rule := plan.rules.checks.use_without_contract):
        yield failed(rule, USE_WITHOUT_CONTRACT, "earlier_use", day=since)


def history_findings(
    plan: Plan, contract: Contract, owes: bool, left_on: Iterable[date]
) -> Iterator[FailedCheck]:
    """Checks the applicant's past. `left_on` has the days of moves to plans outside these terms."""
    checks = plan.rules.checks
    if owes and checks.applicant_in_arrears:
        yield failed(checks.applicant_in_arrears, IN_ARREARS, "customer_id")
    rule = checks.returning
    if rule and any(day <= contract.supply_start < anniversary(day, rule.years) for day in left_on):
        yield failed(rule, RETURNING, "supply_start", years=rule.years)
