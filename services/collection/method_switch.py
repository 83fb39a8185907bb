"""Moves a contract to paying by transfer when it cannot be collected from, and tells its customer."""

from dataclasses import replace

from db.billing import issuers
from db.contracts import contracts
from domain.collection.instructions import as_text, instructions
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
    work.emit(EventType.PAYMENT_DETAILS_CHANGED, contract.id, method=method)
    work.audit(contract.public_id, {"method": old.method}, {"method": method}, contract.id)
    await tell_method(work, contract, old._replace(method=method), why)


async def tell_method(work: UnitOfWork, contract: Contract, details: PaymentDetails, why: str) -> None:
    issuer = (await issuers.current(work.conn)).get(contract.retailer)
    detail = as_text(instructions(details.method, issuer, details.payer_code))
    figures = {"why": why, "method": METHODS[details.method].words.ja, "detail": detail}
    work.notices.append(NewNotice(contract, NoticeKind.METHOD_SWITCHED, work.today, figures))
