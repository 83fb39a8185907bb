"""What the terms ask of an application for supply."""

from collections.abc import Collection, Iterable
from datetime import date

from domain.contracts.contract import Contract
from domain.periods import START_YEARS_AHEAD, check_near_day, check_quantity
from domain.problems import Cause, ErrorCode
from domain.tariffs.quotes import check_range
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
