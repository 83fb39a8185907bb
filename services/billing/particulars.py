"""Records what new invoices say about paying, and sends each on its way."""

from collections import Counter, defaultdict
from collections.abc import Mapping

from db.billing import particulars
from db.billing.particulars import PARTICULARS, Recipient
from db.contracts.contracts import payer_codes_of
from db.notices import notices
from domain.billing.delivery import BillDelivery, delivery_of
from domain.billing.invoice import Draft, InvoiceKind
from domain.billing.issuers import Issuer
from domain.billing.particulars import Particulars, debit_on
from domain.notices.notice import NewNotice, NoticeKind
from domain.receivables.records import Journal, PaymentKind
from services.core.runtime import UnitOfWork
from services.notices.characters import flag_unprintable


async def add_particulars(
    work: UnitOfWork, journal: Journal, issuers: Mapping[str, Issuer]
) -> dict[int, Particulars]:
    """Call it once the accounts are saved. Returns the particulars by invoice."""
    drafts = [draft for draft in journal.invoices if draft.kind is not InvoiceKind.OPENING_BALANCE]
    if not drafts:
        return {}
    conn, contract_ids = work.conn, [draft.contract.id for draft in drafts]
    recipients = await particulars.recipients(conn, [draft.addressed_to for draft in drafts])
    open_items = await particulars.unpaid_by_invoice(conn, contract_ids)
    payer_codes, paid = await payer_codes_of(conn, contract_ids), _paid_by_kind(journal)
    rows, mails = [], []
    for draft in drafts:
        contract, to, unpaid = draft.contract, recipients[draft.addressed_to], open_items[draft.contract.id]
        theirs = to.customer_id == contract.customer_id and not to.erased
        row = Particulars(  # by position, which is much faster than by keyword
            draft.id,
            contract.id,
            to.customer_id,
            unpaid.get(draft.id, 0),
            *_settled(paid.get(draft.id)),
            sum(yen for other, yen in unpaid.items() if other < draft.id),
            contract.payment_method,
            debit_on(draft, issuers[contract.retailer].debit_day),
            _delivery(work, draft, to),
            to.number,
            contract.site_address if theirs else None,
            payer_codes.get(contract.id) if theirs else None,
        )
        rows.append(row)
        flag_unprintable(work, contract.id, to.name, to.address, row.site_address)
        if row.delivery is BillDelivery.MAIL:
            addressed = contract._replace(recipient_id=to.latest_id)
            mails.append(NewNotice(addressed, NoticeKind.INVOICE, work.today, {}, invoice_id=draft.id))
    await PARTICULARS.insert(conn, rows, with_ids=True)
    await notices.add(conn, mails, can_mail=True)
    return {row.id: row for row in rows}


def _paid_by_kind(journal: Journal) -> Mapping[int, Mapping[PaymentKind, int]]:
    paid: dict[int, Counter[PaymentKind]] = defaultdict(Counter)
    for payment, invoice, amount in journal.applications:
        if invoice:
            paid[invoice.id][payment.kind] += amount
    return paid


def _settled(paid: Mapping[PaymentKind, int] | None) -> tuple[int, int, int]:
    """Returns what credit has paid of an invoice, what the deposit has, and what was forgiven."""
    if not paid:
        return 0, 0, 0
    from_deposit = paid.get(PaymentKind.DEPOSIT_OFFSET, 0)
    forgiven = sum(yen for kind, yen in paid.items() if kind.forgives)
    return sum(paid.values()) - from_deposit - forgiven, from_deposit, forgiven


def _delivery(work: UnitOfWork, draft: Draft, to: Recipient) -> BillDelivery:
    if to.erased:
        return BillDelivery.WEB
    case = draft.inputs.case
    return delivery_of(
        to.bill_delivery,
        can_mail=to.has_email and bool(work.runtime.mail),
        paper_has_fee=bool(draft.plan.rules.paper_bill_fee),
        pays_for_paper=bool(case and case.paper_bill),
    )
