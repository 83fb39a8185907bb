"""The notices that follow from a contract's events, where its terms call for them."""

from datetime import date

from db.notices import notices
from domain.contracts.contract import Contract, PlanChange
from domain.contracts.end_reasons import EndReason
from domain.contracts.endings import GUIDELINE
from domain.contracts.term_and_renewals import Term, coming_renewal, term_on
from domain.notices.figures import plan_figures
from domain.notices.notice import NewNotice, NoticeKind
from services.core.runtime import UnitOfWork

_GROUNDS = {
    EndReason.NON_PAYMENT: "お支払期日を過ぎても料金等のお支払いがない",
    EndReason.BREACH: "約款に定める解約の事由に該当する",
}


def contract_made(work: UnitOfWork, contract: Contract) -> None:
    """Adds a new contract's notices, unless it was moved in from another system that sent them."""
    if contract.bill_from or (contract.import_digest and contract.supply_start < work.today):
        return
    plan = work.catalog.on(contract.plan, max(work.today, contract.supply_start))
    work.notify(
        contract,
        NoticeKind.CONTRACT_MADE,
        None,
        **plan_figures(plan, contract.capacity),
        supply_start=contract.supply_start,
        term_end=term_on(plan.rules.term, contract.supply_start, work.today).last_day,
        document=plan.tariff.heading.document,
    )
    _renewal_passed_over(work, contract)


def change_planned(work: UnitOfWork, contract: Contract, change: PlanChange) -> None:
    work.notify(contract, NoticeKind.CHANGE_PLANNED, None, **_changed(work, change), asked_on=change.asked_on)


async def change_withdrawn(work: UnitOfWork, change: PlanChange) -> None:
    kind, figures = NoticeKind.CHANGE_PLANNED, _changed(work, change)
    await notices.withdraw(work.conn, change.contract_id, kind, **figures, asked_on=change.asked_on)
    if on := change.applied_on:
        made = NoticeKind.CHANGE_MADE
        await notices.withdraw(work.conn, change.contract_id, made, **figures, applied_from=on)


def change_made(work: UnitOfWork, contract: Contract, change: PlanChange, on: date) -> None:
    work.notify(contract, NoticeKind.CHANGE_MADE, None, **_changed(work, change), applied_from=on)


def _changed(work: UnitOfWork, change: PlanChange) -> dict[str, str]:
    return plan_figures(work.catalog.on(change.plan, change.asked_on), change.capacity)


def renewed(work: UnitOfWork, contract: Contract, term: Term) -> None:
    work.notify(contract, NoticeKind.RENEWED, term_start=term.first_day, term_end=term.last_day)


def renewal_coming(work: UnitOfWork, contract: Contract) -> None:
    """Adds the renewal notice if its day has come since the contract was last brought up to date."""
    _tell_of_renewal(work, contract, contract.attended_on, work.today)


def _renewal_passed_over(work: UnitOfWork, contract: Contract) -> None:
    """Adds the renewal notice late, for a contract that had no renewal ahead on the notice's day."""
    _tell_of_renewal(work, contract, date.min, contract.attended_on)


def _tell_of_renewal(work: UnitOfWork, contract: Contract, after: date, until: date) -> None:
    coming = coming_renewal(work.catalog.on(contract.plan, work.today), contract, work.today)
    if coming and after < coming.tell_on <= until:
        term = coming.term
        work.notify(contract, NoticeKind.RENEWAL_COMING, term_start=term.first_day, term_end=term.last_day)


async def ending(work: UnitOfWork, contract: Contract) -> None:
    """Adds the notice of an ending for cause. Any ending withdraws a renewal notice that it overtakes."""
    if contract.end_reason in _GROUNDS:
        kind = NoticeKind.TERMINATION
        figures = {"reason": _GROUNDS[contract.end_reason], "supply_end": contract.supply_end}
        if work.catalog.on(contract.plan, work.today).rules.notices.termination:
            work.notify(contract, kind, None, **figures)
        elif contract.end_reason is EndReason.NON_PAYMENT:  # it is owed even where the terms are silent
            work.notices.append(NewNotice(contract, kind, work.today, figures, GUIDELINE))
    if not _renews(work, contract):
        await notices.withdraw(work.conn, contract.id, NoticeKind.RENEWAL_COMING)


async def ending_withdrawn(work: UnitOfWork, before: Contract, after: Contract) -> None:
    await notices.withdraw(work.conn, before.id, NoticeKind.TERMINATION)
    if not _renews(work, before):
        _renewal_passed_over(work, after)


def _renews(work: UnitOfWork, contract: Contract) -> bool:
    return bool(coming_renewal(work.catalog.on(contract.plan, work.today), contract, work.today))
