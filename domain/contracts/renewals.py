"""What happens to a contract merely because a day has come."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from domain.contracts.contract import Contract
from domain.contracts.contract_term import Term, term_on, terms
from domain.months import ONE_DAY
from domain.tariffs.tariff import Plan


def term_end(plan: Plan, contract: Contract, today: date) -> date | None:
    if contract.has_ended(today):
        return None
    return term_on(plan.rules.term, contract.supply_start, today).last_day


def renewals(plan: Plan, contract: Contract, after: date) -> Iterator[Term]:
    """Yields the terms that begin after a day, for as long as supply goes on."""
    for term in terms(plan.rules.term, contract.supply_start):
        if contract.supply_end and term.first_day >= contract.supply_end:
            return
        if term.first_day > max(after, contract.supply_start):
            yield term


class Coming(NamedTuple):
    term: Term
    tell_on: date


def coming_renewal(plan: Plan, contract: Contract, today: date) -> Coming | None:
    """Returns the next renewal, if the terms call for a notice ahead of it."""
    duty = plan.rules.notices.renewal_coming
    term = next(renewals(plan, contract, today), None) if duty else None
    if not (term and duty and duty.days_before):
        return None
    return Coming(term, term.first_day - timedelta(duty.days_before))


def next_event_day(plan: Plan, contract: Contract, today: date, *others: date) -> date | None:
    renewal = next(renewals(plan, contract, today), None)
    coming = coming_renewal(plan, contract, today)
    days = (renewal and renewal.first_day, coming and coming.tell_on, contract.supply_end, *others)
    return min((day for day in days if day and day >= today + ONE_DAY), default=None)
