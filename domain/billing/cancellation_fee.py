"""The cancellation fee (解約金) on a last bill, and the days on which leaving is free."""

from datetime import date

from domain.contracts.contract import Contract
from domain.contracts.end_reasons import EndReason
from domain.contracts.term_and_renewals import term_on, terms
from domain.months import ONE_DAY, Month
from domain.rating import Line, LineKind
from domain.rating.lines import fee_line
from domain.tariffs.contract_rules import CancellationFee, Fee, Term
from domain.tariffs.tariff import Plan


def fee_on_leaving(plan: Plan, start: date | None, end: date | None, reason: EndReason | None) -> Fee | None:
    fee = plan.rules.cancellation_fee
    if not (fee and start and end) or reason in fee.free_reasons:
        return None
    return None if is_free_day(plan.rules.term, fee, start, end) else fee


def cancellation_fee(plan: Plan, contract: Contract) -> Line | None:
    end = contract.supply_end
    fee = fee_on_leaving(plan, contract.supply_start, end, contract.end_reason)
    if not (fee and end):
        return None
    current = term_on(plan.rules.term, contract.supply_start, end - ONE_DAY)
    month = Month.of(end).since(Month.of(current.first_day)) + 1
    why = f"契約期間（{current.last_day}まで）の{month}か月目、{end}の解約"
    return fee_line(LineKind.CANCELLATION_FEE, fee, why)


def is_free_day(rule: Term, fee: CancellationFee, supply_start: date, supply_end: date) -> bool:
    for term in terms(rule, supply_start):
        if term.first_day > supply_end:
            break
        month = Month.of(supply_end).since(Month.of(term.first_day)) + 1
        if supply_end == term.last_day + ONE_DAY or month in fee.free_months:
            return True
    return False


def next_free_day(rule: Term, fee: CancellationFee, supply_start: date, day: date) -> date:
    while not is_free_day(rule, fee, supply_start, day):
        day += ONE_DAY
    return day
