"""The checks on an application for supply: its plan and site, who may apply, and how they may pay."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from enum import StrEnum

from domain.collection.payment_methods import PaymentMethod
from domain.contracts.checks import FailedCheck, failed
from domain.contracts.contract import Contract
from domain.months import anniversary
from domain.periods import START_YEARS_AHEAD, check_near_day, check_past_day, check_quantity, check_range
from domain.problems import Cause, ErrorCode
from domain.tariffs.tariff import Plan

MAX_EARLIER_DEMANDS = 24

WRONG_AREA = Cause(
    "wrong_area",
    ErrorCode.AGAINST_TERMS,
    "The plan {plan} is for {area}, whose supply points start with {code}; {point} does not.",
    "プラン {plan} は{japanese}エリア用です。供給地点特定番号は {code} で始まるはずです（{point}）。",
)
CLOSED = Cause(
    "closed",
    ErrorCode.AGAINST_TERMS,
    "The plan {plan} took no applications after {day} ({clause}).",
    "プラン {plan} の申込みは {day} で終了しています（{clause}）。",
)
UNQUALIFIED = Cause(
    "unqualified",
    ErrorCode.AGAINST_TERMS,
    "The plan {plan} needs the qualifications {missing} ({clause}).",
    "プラン {plan} には加入条件 {missing} が必要です（{clause}）。",
)
EARLY_BILL_FROM = Cause(
    "early_bill_from",
    ErrorCode.INVALID_INPUT,
    "bill_from ({day}) is before supply starts ({start}); leave it out to bill from the start.",
    "請求開始日（{day}）が供給開始日（{start}）より前です。供給開始から請求する場合は空欄にしてください。",
)
OCCUPIED = Cause(
    "occupied",
    ErrorCode.CONFLICT,
    "The supply point {point} already has a contract on some of those days; end that one first.",
    "供給地点 {point} には期間の重なる契約があります。先にその契約を終了してください。",
)
CANCELLED = Cause(
    "cancelled",
    ErrorCode.CONFLICT,
    "The contract was cancelled on {day}, before supply began; to supply the site, reinstate it or make a "
    "new one.",
    "この契約は供給開始前の {day} に取り消されています。取消を元に戻すか、新たに契約してください。",
)
START_IN_CLOSED_MONTH = Cause(
    "start_in_closed_month",
    ErrorCode.CONFLICT,
    "Supply was entered as starting on {day}, although the books are closed up to {month}. Check the day; "
    "if it is wrong, cancel the application.",
    "供給開始日が {day} で登録されましたが、{month} までは締め済みです。日付を確認し、"
    "誤りであれば申込を取り消してください。",
)


def check_not_cancelled(contract: Contract) -> None:
    if contract.cancelled:
        raise CANCELLED(field="contract_id", day=contract.closed_on)


def check_application(plan: Plan, contract: Contract, today: date) -> None:
    check_near_day(contract.supply_start, today, "supply_start", START_YEARS_AHEAD)
    check_near_day(contract.applied_on, today, "applied_on", START_YEARS_AHEAD)
    check_range(contract.power_factor, "power_factor", 1, 100)
    check_range(len(contract.earlier_demands), "earlier_demands", 0, MAX_EARLIER_DEMANDS)
    for demand in contract.earlier_demands:
        check_quantity(demand, "earlier_demands")
    if contract.bill_from:
        check_near_day(contract.bill_from, today, "bill_from", START_YEARS_AHEAD)
        if contract.bill_from < contract.supply_start:
            raise EARLY_BILL_FROM(field="bill_from", day=contract.bill_from, start=contract.supply_start)
    check_area(plan, contract.supply_point)
    plan.check_agreed_capacity(contract.capacity)
    check_open(plan, plan.closed_after, contract.applied_on, "applied_on")
    check_qualified(plan, contract.qualifications)


def check_open(plan: Plan, closed_after: date | None, day: date, field: str) -> None:
    if closed_after and day > closed_after:
        clause = plan.tariff.heading.in_force.clause
        raise CLOSED(field=field, clause=clause, plan=plan.code, day=closed_after)


def check_area(plan: Plan, supply_point: str) -> None:
    area = plan.rules.area
    if not supply_point.startswith(area.code):
        words = {
            "plan": plan.code,
            "area": area,
            "japanese": area.japanese,
            "code": area.code,
            "point": supply_point,
        }
        raise WRONG_AREA(field="supply_point", clause=plan.tariff.heading.document, **words)


def check_qualified(plan: Plan, held: Collection[str]) -> None:
    rule = plan.rules.qualifications
    if rule and (missing := [need for need in rule.needs if need not in held]):
        raise UNQUALIFIED(
            field="qualifications", clause=rule.clause, plan=plan.code, missing=", ".join(missing)
        )


def check_vacant(plan: Plan, contract: Contract, at_its_point: Iterable[Contract]) -> None:
    for other in at_its_point:
        ends_first = other.supply_end and other.supply_end <= contract.supply_start
        starts_after = contract.supply_end and contract.supply_end <= other.supply_start
        if other is not contract and not (ends_first or starts_after or other.cancelled):
            rule = plan.rules.checks.one_contract
            raise OCCUPIED(
                field="supply_point", clause=rule.clause if rule else None, point=contract.supply_point
            )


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


def method_failures(plan: Plan, method: PaymentMethod, assigned: Collection[str]) -> Iterator[FailedCheck]:
    """Checks the payment method. `assigned` names the retailers whose receivables are assigned."""
    rule = plan.rules.checks.assigned_methods
    if rule and plan.retailer in assigned and method not in rule.methods:
        yield failed(rule, METHOD_NOT_TAKEN, "payment_method", methods=", ".join(rule.methods))


def island_failures(plan: Plan) -> Iterator[FailedCheck]:
    if rule := plan.rules.checks.remote_island:
        yield failed(rule, REMOTE_ISLAND, "remote_island", plan=plan.code)


def earlier_use_failures(
    plan: Plan, contract: Contract, since: date, choice: EarlierUse | None, today: date
) -> Iterator[FailedCheck]:
    check_past_day(since, today, "used_without_contract_since")
    if choice is EarlierUse.BACKDATE and contract.supply_start != since:
        raise NOT_BACKDATED(field="supply_start", day=since)
    if choice is None and (rule := plan.rules.checks.use_without_contract):
        yield failed(rule, USE_WITHOUT_CONTRACT, "earlier_use", day=since)


def history_failures(
    plan: Plan, contract: Contract, owes: bool, left_on: Iterable[date]
) -> Iterator[FailedCheck]:
    """Checks the applicant's past. `left_on` has the days of moves to plans outside these terms."""
    checks = plan.rules.checks
    if owes and checks.applicant_in_arrears:
        yield failed(checks.applicant_in_arrears, IN_ARREARS, "customer_id")
    rule = checks.returning
    if rule and any(day <= contract.supply_start < anniversary(day, rule.years) for day in left_on):
        yield failed(rule, RETURNING, "supply_start", years=rule.years)
