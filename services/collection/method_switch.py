"""Moves a contract that cannot be collected from to paying by transfer, and tells customers how they pay."""

from dataclasses import replace

from db.billing import issuers
from db.contracts import contracts
from domain.collection.instructions import as_text, instructions
from domain.collection.mandates import DEBIT
from domain.collection.payment_details import PaymentDetails
from domain.collection.payment_methods import FALLBACK_METHOD, METHODS
from domain.contracts.contract import Contract
from domain.notices.notice import NewNotice, NoticeKind
from domain.webhooks.events import EventType
from services.core.runtime import UnitOfWork


async def switch_to_fallback(work: UnitOfWork, contract: Contract, old: PaymentDetails, why: str) -> None:
    """Its bank account stays on record, for refunds. `why` is a sentence for the customer."""
    method = FALLBACK_METHOD
    await contracts.replace_instrument(work.conn, contract.id, replace(old.means, method=method), work.today)
    work.emit(EventType.PAYMENT_DETAILS_CHANGED, contract.id, method=method, previousMethod=old.method)
    work.audit(contract.public_id, {"method": old.method}, {"method": method}, contract.id)
    await tell_method(work, contract, old._replace(method=method), why)


async def tell_of_mandate(
    work: UnitOfWork, contract: Contract, old: PaymentDetails, new: PaymentDetails
) -> None:
    """Tells a customer whose debits begin or pause with a mandate, since their invoices say otherwise."""
    if old.mandate_pending and not new.mandate_pending and old.method is not DEBIT and new.method is DEBIT:
        why = "口座振替の登録が完了しました。"
    elif new.mandate_pending and old.method is DEBIT and new.method is not DEBIT:
        why = "金融機関での口座の登録が完了するまで、口座振替を休止します。"
    else:
        return
    await tell_method(work, contract, new, why, NoticeKind.MANDATE_CHANGED)


async def tell_method(
    work: UnitOfWork,
    contract: Contract,
    details: PaymentDetails,
    why: str,
    kind: NoticeKind = NoticeKind.METHOD_SWITCHED,
) -> None:
    if not work.moment.policy.method_notices:
        return
    issuer = (await issuers.current(work.conn)).get(contract.retailer)
    detail = as_text(instructions(details.method, issuer, details.payer_code))
    figures = {"why": why, "method": METHODS[details.method].words.ja, "detail": detail}
    work.notices.append(NewNotice(contract, kind, work.today, figures))
