"""The notices that follow from a contract's events and invoices, where its terms call for them."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from db.notices import notices
from domain.billing.delivery import BillDelivery
from domain.billing.invoice import Draft, InvoiceKind
from domain.billing.particulars import Particulars
from domain.contracts.contract import Contract, PlanChange
from domain.contracts.end_reasons import EndReason
from domain.contracts.endings import GUIDELINE
from domain.contracts.term_and_renewals import Term, coming_renewal, term_on
from domain.notices.figures import plan_figures
from domain.notices.notice import NewNotice, NoticeKind
from domain.tariffs.tariff import Plan
from services.core.runtime import UnitOfWork

_GROUNDS = {
    EndReason.NON_PAYMENT: "お支払期日を過ぎても料金等のお支払いがない",
    EndReason.BREACH: "約款に定める解約の事由に該当する",
}


def contract_made(work: UnitOfWork, contract: Contract) -> None:
    """Adds a new contract's notices, unless it was moved in from another system that sent them."""
    if contract.moved_in(work.today):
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


class _Form(NamedTuple):
    kind: NoticeKind
    clause: str | None
    in_writing: bool
    also: tuple[NoticeKind, ...]


async def add_invoice_notices(
    work: UnitOfWork, drafts: Sequence[Draft], particulars: Mapping[int, Particulars]
) -> None:
    """Adds at most one notice for each invoice, covering its readiness, the usage and the unit prices.

    A notice points at its invoice and is worded when read, which keeps a bill run fast. They are written
    now, because by the end of the work the transaction is blocking all other issuing. An invoice that
    is mailed needs no word that it is ready.
    """
    if cancelled := {draft.cancels_id: draft.contract.id for draft in drafts if draft.cancels_id}:
        await notices.withdraw_for_invoices(work.conn, list(cancelled.values()), list(cancelled))
    today, ready, new = work.today, work.moment.policy.bill_ready_notices, []
    for draft in drafts:
        own = particulars.get(draft.id)
        mailed = own is not None and own.delivery is BillDelivery.MAIL
        if form := _form(draft.plan, draft.kind, ready and not mailed):
            about = (form.clause, form.in_writing, form.also, draft.id)
            notice = NewNotice(draft.contract, form.kind, today, {}, *about)
            new.append(_less_settled(notice, own) if own and form.kind is NoticeKind.BILL_READY else notice)
    await notices.add(work.conn, new, can_mail=bool(work.runtime.mail))


def _less_settled(notice: NewNotice, own: Particulars) -> NewNotice:
    """Has a notice ask only for what is left to pay, whichever wording it has, and say why."""
    if not (settled := own.from_credit + own.from_deposit + own.forgiven):
        return notice
    figures: dict[str, object] = {"total": own.unpaid, "billed": own.unpaid + settled, "settled": settled}
    if not own.unpaid:
        figures["due_on"] = None
    return notice._replace(figures=figures, also=(NoticeKind.BILL_SETTLED, *notice.also))


@lru_cache(maxsize=1_024)
def _form(plan: Plan, invoice: InvoiceKind, bill_ready: bool) -> _Form | None:
    if invoice not in (InvoiceKind.BILL, InvoiceKind.CHARGES):
        return None
    rules = plan.rules.notices
    asked = {NoticeKind.USAGE: rules.usage, NoticeKind.UNIT_PRICES: rules.unit_prices}
    duties = {kind: duty for kind, duty in asked.items() if duty and invoice is InvoiceKind.BILL}
    kinds = (NoticeKind.BILL_READY, *duties) if bill_ready else tuple(duties)
    if not kinds:
        return None
    clause = "、".join(duty.clause for duty in duties.values()) or None
    return _Form(kinds[0], clause, any(duty.in_writing for duty in duties.values()), kinds[1:])
