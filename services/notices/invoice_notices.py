"""Adds at most one notice for each invoice, covering its readiness, the usage and the unit prices. The notice
points at the invoice and is worded when read, which keeps a bill run fast."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from db.notices import notices
from domain.billing.invoice import Draft, InvoiceKind
from domain.notices.notice import NewNotice, NoticeKind
from domain.tariffs.tariff import Plan
from services.core.runtime import UnitOfWork


class _Form(NamedTuple):
    kind: NoticeKind
    clause: str | None
    in_writing: bool
    also: tuple[NoticeKind, ...]


async def add_invoice_notices(work: UnitOfWork, drafts: Sequence[Draft]) -> None:
    """Writes the notices now, because by the end of the work it is blocking all other issuing."""
    if cancelled := {draft.cancels_id: draft.contract.id for draft in drafts if draft.cancels_id}:
        await notices.withdraw_for_invoices(work.conn, list(cancelled.values()), list(cancelled))
    today, ready = work.today, work.moment.policy.bill_ready_notices
    new = [
        NewNotice(draft.contract, form.kind, today, {}, form.clause, form.in_writing, form.also, draft.id)
        for draft in drafts
        if (form := _form(draft.plan, draft.kind, ready))
    ]
    await notices.add(work.conn, new, can_mail=bool(work.runtime.mail))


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
