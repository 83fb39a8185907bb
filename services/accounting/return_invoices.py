"""Issues return invoices, and replaces those whose waiver or credit has changed."""

from collections.abc import Collection, Sequence
from datetime import date

from db.accounting import return_invoices, tax_categories
from db.accounting.return_invoices import LATEST, RETURN_INVOICES
from db.billing import issuers
from db.billing.invoices import HEADS, INVOICES
from db.billing.issuers import ISSUERS
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import DETAILS
from db.core.connection import Connection
from db.receivables.payments import PAYMENTS
from domain.access.rights import EVERYTHING, Right, Scope
from domain.accounting.return_invoices import NEEDED_FROM, Reduction, ReturnInvoice, by_credit, by_waiver
from domain.api_inputs import api_input
from domain.billing.invoice import Invoice, InvoiceKind
from domain.contracts.addresses import Address
from domain.contracts.customers import ERASED_NAME
from domain.ids import Id, Kind
from domain.months import ONE_DAY
from domain.problems import Cause, ErrorCode
from domain.receivables.records import Journal, PaymentKind
from formats.pdf.return_invoices import ReturnStatement
from services.core.commands import command
from services.core.runtime import UnitOfWork

NEEDS_ONE = Cause(
    "return_needs_one_source",
    ErrorCode.INVALID_INPUT,
    "Give either a waiver or an invoice that is a credit.",
    "免除か、マイナスの請求書のどちらか一方を指定してください。",
)
NOTHING_TO_REPORT = Cause(
    "nothing_to_report",
    ErrorCode.CONFLICT,
    "That has its return invoice already, or lowers no taxed sale. Only a waiver that stands, or an invoice "
    "whose taxed lines come to a credit, can have one.",
    "返還請求書は発行済みか、課税売上の減額がありません。発行できるのは、取り消していない免除と、"
    "課税分がマイナスの請求書だけです。",
)
RECIPIENT_ERASED = Cause(
    "recipient_erased",
    ErrorCode.CONFLICT,
    "The customer's name has been erased, so nothing can be addressed to them.",
    "お客さまの氏名が消去済みのため、発行できません。",
)


async def follow(work: UnitOfWork, journal: Journal) -> None:
    """Issues what these saved entries call for."""
    waivers = {payment.id for payment, *_ in journal.applications if payment.kind is PaymentKind.WAIVER}
    credit_ids = {
        draft.cancels_id or draft.id
        for draft in journal.invoices
        if (draft.total > draft.untaxed if draft.cancels_id else draft.total < draft.untaxed)
    }
    if waivers or credit_ids:
        await _issue(work, waivers, credit_ids, NEEDED_FROM)


async def _issue(
    work: UnitOfWork, waiver_ids: Collection[int], credit_ids: Collection[int], least: int
) -> list[ReturnInvoice]:
    """Issues one for each reduction of at least `least` yen, and for each whose last one is out of date."""
    conn, waivers = work.conn, await PAYMENTS.by_ids(work.conn, EVERYTHING, list(waiver_ids))
    waived = await return_invoices.waived(conn, list(waivers))
    ids = [*credit_ids, *(invoice_id for _, invoice_id, _ in waived)]
    invoices, made_of = (
        await HEADS.by_ids(conn, EVERYTHING, ids),
        await tax_categories.compositions(conn, ids),
    )
    reductions = [by_waiver(key, payment_id, made_of[key], yen) for payment_id, key, yen in waived]
    reductions += [by_credit(invoices[key]) for key in sorted(credit_ids)]
    theirs = LATEST.among("contract_id", [invoice.contract_id for invoice in invoices.values()])
    earlier = await RETURN_INVOICES.find(conn, EVERYTHING, theirs)
    invoices |= await HEADS.by_ids(conn, EVERYTHING, [one.invoice_id for one in earlier])

    def debt(one: Reduction | ReturnInvoice) -> tuple[int | None, int]:
        return one.payment_id, invoices[one.invoice_id].place if one.payment_id else one.invoice_id

    latest, issued = {debt(one): one for one in earlier}, []
    for now in reductions:
        old, invoice = latest.get(debt(now)), invoices[now.invoice_id]
        if (not old.says(now)) if old else now.taxable >= least:
            returned_on = waivers[now.payment_id].posted_on if now.payment_id else invoice.issued_on
            issued.append(await _add(work, now, invoice, returned_on, old))
    return issued


async def _add(
    work: UnitOfWork, now: Reduction, invoice: Invoice, returned_on: date, old: ReturnInvoice | None
) -> ReturnInvoice:
    conn = work.conn
    origins = [invoice.id] if now.payment_id else await return_invoices.origins(conn, invoice.id)
    days = _days_of_sale(list((await INVOICES.by_ids(conn, EVERYTHING, origins)).values()))
    contract = (await CONTRACTS.by_ids(conn, EVERYTHING, [invoice.contract_id]))[invoice.contract_id]
    new = ReturnInvoice(
        id=0,
        contract_id=contract.id,
        prefix=invoice.prefix,
        serial=await return_invoices.next_serial(conn, invoice.prefix),
        replaces_id=old.id if old else None,
        issuer_id=(await issuers.current(conn))[contract.retailer].id,
        recipient_id=invoice.recipient_id,
        issued_on=work.today,
        returned_on=returned_on,
        sold_from=min(days),
        sold_through=max(days),
        **now._asdict(),
    )
    return new._replace(id=await RETURN_INVOICES.insert_one(conn, new))


def _days_of_sale(invoices: Sequence[Invoice]) -> list[date]:
    """Returns the first and last days of each bill's supply, and the day of any other invoice."""
    days = []
    for invoice in invoices:
        case = invoice.inputs.case
        days += [case.supplied_from, case.supplied_until - ONE_DAY] if case else [invoice.issued_on]
    return days


@api_input("IssueReturnInvoiceInput")
class IssueReturnInvoice:
    """A waiver or a credit that has none, as it is under 10,000 yen or from an earlier release."""

    payment_id: Id | None = None
    """The waiver."""
    invoice_id: Id | None = None
    """Instead, an invoice whose taxed lines come to a credit."""


@command(Right.OPERATE, "issue_return_invoice")
async def issue_return_invoice(work: UnitOfWork, request: IssueReturnInvoice) -> Id:
    """Issues a 適格返還請求書 on request, one for each invoice that was lowered. It sends nothing."""
    if request.payment_id and not request.invoice_id:
        waiver = await PAYMENTS.get(work.conn, work.scope, request.payment_id)
        contract_id, waivers, credit_ids = (
            waiver.contract_id,
            [waiver.id] * (waiver.kind is PaymentKind.WAIVER),
            [],
        )
    elif request.invoice_id and not request.payment_id:
        credit = await HEADS.get(work.conn, work.scope, request.invoice_id)
        contract_id, waivers = credit.contract_id, []
        credit_ids = [credit.id] * (credit.kind is not InvoiceKind.CREDIT_NOTE)
    else:
        raise NEEDS_ONE(field="payment_id")
    contract = await work.lock_contract(Kind.CONTRACT.id(contract_id))
    if not (issued := await _issue(work, waivers, credit_ids, 1)):
        raise NOTHING_TO_REPORT(field="payment_id" if request.payment_id else "invoice_id")
    recipients = await DETAILS.by_ids(work.conn, EVERYTHING, [one.recipient_id for one in issued])
    if any(one.name == ERASED_NAME for one in recipients.values()):
        raise RECIPIENT_ERASED()
    return contract.public_id


async def statement_of(conn: Connection, scope: Scope, public_id: str) -> ReturnStatement:
    """Gathers what is printed on one. It names its recipient, so they too must be in the scope."""
    own = await RETURN_INVOICES.get(conn, scope, public_id)
    if not (recipient := (await DETAILS.by_ids(conn, scope, [own.recipient_id])).get(own.recipient_id)):
        raise Kind.RETURN_INVOICE.not_found(public_id)
    replaced = await RETURN_INVOICES.by_ids(conn, EVERYTHING, [own.replaces_id or 0])
    return ReturnStatement(
        own,
        await INVOICES.get(conn, EVERYTHING, Kind.INVOICE.id(own.invoice_id)),
        await ISSUERS.get(conn, EVERYTHING, Kind.ISSUER.id(own.issuer_id)),
        recipient.name,
        Address(recipient.postal_code, recipient.address).printed,
        (await CONTRACTS.get(conn, EVERYTHING, Kind.CONTRACT.id(own.contract_id))).supply_point,
        replaced.get(own.replaces_id or 0),
    )
