"""Makes the documents before and after a contract, prints them, and records their delivery."""

import asyncio
from collections.abc import Sequence
from datetime import date

from db.applications.applications import APPLICATIONS
from db.billing import issuers
from db.contracts.customers import DETAILS
from db.core.connection import Connection
from db.core.repository import ALL
from db.notices import documents
from db.notices.documents import DOCUMENTS
from db.tariffs import tariffs
from domain.access.rights import EVERYTHING, Right, Scope
from domain.api_inputs import api_input
from domain.applications.application import PENDING, Application
from domain.billing.issuers import Issuer
from domain.contracts.addresses import Address
from domain.contracts.contract import Contract
from domain.contracts.customers import ERASED_NAME
from domain.ids import Id, Kind
from domain.notices.disclosure import Document, DocumentKind, Handover, Particulars, disclosure
from domain.periods import check_past_day, check_range
from domain.problems import Cause, ErrorCode
from domain.tariffs.tariff import Plan
from domain.webhooks.events import Event, EventType
from formats.pdf.disclosures import Addressee, Printed, disclosures_pdf
from services.core.commands import command
from services.core.runtime import UnitOfWork

MOST_AT_ONCE = 50

NO_RETAIL_NUMBER = Cause(
    "no_retail_number",
    ErrorCode.CONFLICT,
    "The issuer of {retailer} has no retailer's registration number (小売登録番号), which this document must "
    "show; give it with setIssuer.",
    "{retailer} の発行者に小売電気事業者登録番号がありません。"
    "この書面に必要なため、setIssuer で登録してください。",
)


async def _registered(conn: Connection) -> dict[str, Issuer]:
    return {retailer: one for retailer, one in (await issuers.current(conn)).items() if one.retail_number}


async def after_contracts(work: UnitOfWork, made: Sequence[Contract]) -> None:
    """Makes each new contract's document, unless it was moved in from another system."""
    if not (new := [contract for contract in made if not contract.moved_in(work.today)]):
        return
    senders = await _registered(work.conn)
    await documents.add(
        work.conn,
        (
            Document(
                id=0,
                kind=DocumentKind.AFTER_CONTRACT,
                application_id=None,
                contract_id=one.id,
                retailer=one.retailer,
                plan=one.plan,
                tariff_digest=work.catalog.on(one.plan, max(work.today, one.supply_start)).tariff.digest,
                issuer_id=senders[one.retailer].id if one.retailer in senders else None,
                recipient_id=one.recipient_id,
                particulars=Particulars(
                    one.supply_point,
                    one.capacity,
                    one.supply_start,
                    one.payment_method,
                    one.applied_on,
                    one.partner,
                ),
                made_on=work.today,
            )
            for one in new
        ),
    )


async def follow_application(work: UnitOfWork, application: Application) -> None:
    """Keeps an application's documents in step: a new one for other terms, and then its contract's."""
    if application.contract_id:
        own = ALL.equal(contract_id=application.contract_id)
        for one in await DOCUMENTS.find(work.conn, EVERYTHING, own):
            if one.application_id is None:
                agreed_on = application.accepted_on or one.particulars.contracted_on
                told = one.particulars._replace(cooling_off=application.can_cool_off, contracted_on=agreed_on)
                await documents.save(
                    work.conn, [one._replace(application_id=application.id, particulars=told)]
                )
    elif application.state in PENDING:
        await _before_contract(work, application)


async def _before_contract(work: UnitOfWork, application: Application) -> None:
    retailer = work.catalog.plan(application.plan).retailer
    own = ALL.equal(application_id=application.id, kind=DocumentKind.BEFORE_CONTRACT)
    earlier, sender = (
        await DOCUMENTS.find(work.conn, EVERYTHING, own),
        (await _registered(work.conn)).get(retailer),
    )
    new = Document(
        id=0,
        kind=DocumentKind.BEFORE_CONTRACT,
        application_id=application.id,
        contract_id=None,
        retailer=retailer,
        plan=application.plan,
        tariff_digest=application.terms_digest,
        issuer_id=sender.id if sender else None,
        recipient_id=None,
        particulars=Particulars(
            capacity=application.capacity,
            supply_start=application.wanted_start,
            payment_method=application.payment_method,
            partner=application.partner,
            cooling_off=application.can_cool_off,
        ),
        made_on=work.today,
        delivered_on=None if earlier else application.document_on,
    )
    if not earlier or earlier[-1].terms != new.terms:
        await documents.add(work.conn, [new])
    elif not (last := earlier[-1]).delivered_on:
        handed_on = application.document_on if len(earlier) == 1 else None
        await documents.save(work.conn, [last._replace(particulars=new.particulars, delivered_on=handed_on)])


async def shown_on_the_web(work: UnitOfWork, application: Application) -> None:
    """Records that the applicant has just read the document before the contract."""
    unread = documents.TO_DELIVER.equal(application_id=application.id, kind=DocumentKind.BEFORE_CONTRACT)
    if found := await DOCUMENTS.find(work.conn, work.scope, unread):
        await _deliver(work, [Kind.DOCUMENT.id(one.id) for one in found], work.today, Handover.WEB)


@api_input("RecordDocumentDeliveryInput")
class RecordDocumentDelivery:
    """Documents that have reached their customers."""

    document_ids: list[Id]
    """Up to 50."""
    by: Handover
    """How they went."""
    on: date | None = None
    """When the customer received them. Left out: today."""


@command(Right.SIGN_UP, "record_document_delivery")
async def record_document_delivery(work: UnitOfWork, request: RecordDocumentDelivery) -> None:
    """Records or corrects when and how documents were delivered. An application's cooling-off runs from
    the first of its own. Only staff may correct a delivery."""
    day = request.on or work.today
    check_past_day(day, work.today, "on")
    await _deliver(work, request.document_ids, day, request.by)


@api_input("UndoDocumentDeliveryInput")
class UndoDocumentDelivery:
    """Documents whose delivery was recorded by mistake."""

    document_ids: list[Id]
    """Up to 50."""


@command(Right.OPERATE, "undo_document_delivery")
async def undo_document_delivery(work: UnitOfWork, request: UndoDocumentDelivery) -> None:
    """Puts documents back among those that are to be delivered."""
    await _deliver(work, request.document_ids, None, None)


async def _deliver(work: UnitOfWork, ids: Sequence[Id], day: date | None, by: Handover | None) -> None:
    conn, wanted = work.conn, await _named(work.conn, work.scope, ids)
    applied = ALL.among("id", [one.application_id for one in wanted if one.application_id])
    applications = await APPLICATIONS.find(conn, EVERYTHING, applied, lock=True)
    for old in await DOCUMENTS.find(conn, EVERYTHING, ALL.among("id", [one.id for one in wanted]), lock=True):
        if (old.delivered_on, old.delivered_by) == (day, by):
            continue
        if old.delivered_on and old.delivered_on != day:
            work.caller.require(Right.OPERATE, "on")
        if day and not old.issuer_id:
            raise NO_RETAIL_NUMBER(field="document_ids", retailer=old.retailer)
        await documents.save(conn, [old._replace(delivered_on=day, delivered_by=by)])
        subject = (
            Kind.CONTRACT.id(old.contract_id)
            if old.contract_id
            else Kind.APPLICATION.id(old.application_id or 0)
        )
        data = {"documentId": Kind.DOCUMENT.id(old.id), "kind": old.kind, "deliveredOn": day}
        work.events.append(Event(EventType.DOCUMENT_DELIVERY, old.contract_id, subject, work.today, data))
    for application in applications:
        own = await DOCUMENTS.find(conn, EVERYTHING, ALL.equal(application_id=application.id))
        first = min((one.delivered_on for one in own if one.delivered_on), default=None)
        await APPLICATIONS.update(conn, [application._replace(document_on=first)], "document_on")


async def _named(conn: Connection, scope: Scope, ids: Sequence[str]) -> list[Document]:
    check_range(len(ids), "document_ids", 1, MOST_AT_ONCE)
    return [await DOCUMENTS.get(conn, scope, one) for one in dict.fromkeys(ids)]


async def printed(conn: Connection, scope: Scope, ids: Sequence[str]) -> list[Printed]:
    found = []
    for one in await _named(conn, scope, ids):
        if not one.issuer_id:
            raise NO_RETAIL_NUMBER(retailer=one.retailer)
        issuer = await issuers.ISSUERS.get(conn, EVERYTHING, Kind.ISSUER.id(one.issuer_id))
        plan = (await tariffs.by_digest(conn, one.tariff_digest)).tariff.plans[one.plan]
        sections = disclosure(plan, issuer, one.particulars, "ja")
        found.append(Printed(one.kind, one.made_on, await _addressee(conn, one), issuer, sections))
    return found


async def _addressee(conn: Connection, document: Document) -> Addressee:
    if document.recipient_id:
        details = await DETAILS.get(conn, EVERYTHING, Kind.DETAILS.id(document.recipient_id))
        address = Address(details.postal_code, details.address).printed
        return Addressee(ERASED_NAME, None) if details.erased_on else Addressee(details.name, address)
    applicant = await APPLICATIONS.get(conn, EVERYTHING, Kind.APPLICATION.id(document.application_id or 0))
    mail, site = (
        Address(applicant.postal_code, applicant.address),
        Address(applicant.site_postal_code, applicant.site_address),
    )
    return Addressee(applicant.name, mail.printed or site.printed)


async def of_plan(conn: Connection, plan: Plan, today: date) -> Printed:
    """Returns the document before a contract as anyone may be handed it: unnamed, and with cooling-off."""
    if not (issuer := (await _registered(conn)).get(plan.retailer)):
        raise NO_RETAIL_NUMBER(retailer=plan.retailer)
    sections = disclosure(plan, issuer, Particulars(cooling_off=True), "ja")
    return Printed(DocumentKind.BEFORE_CONTRACT, today, None, issuer, sections)


async def as_pdf(pages: Sequence[Printed]) -> bytes:
    return await asyncio.to_thread(disclosures_pdf, pages)
