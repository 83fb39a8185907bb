"""Takes a household's own application, and lets it mend one that was returned."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from datetime import date
from decimal import Decimal
from typing import Any

from db.applications.applications import APPLICATIONS
from db.core.connection import lock
from db.core.repository import ALL
from domain.access.limits import Limit
from domain.access.rights import Caller, Right
from domain.api_inputs import api_input
from domain.applications.application import PENDING, Application, ApplicationKind, SalesChannel
from domain.billing.delivery import BillDelivery
from domain.collection.payment_details import BankAccount
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.texts import text
from services.applications import states
from services.applications.submission import AmendApplication, SubmitApplication, amend_application, submit
from services.collection import choices
from services.core.commands import Try, command
from services.core.runtime import UnitOfWork
from services.notices import documents
from services.self_service.offers import selling_retailers
from services.self_service.sign_in import from_network

MOST_UNDER_WAY = 3
TRIES_BY_A_HOUSEHOLD = Limit("applications by", 30, 60)
TRIES_FROM_A_NETWORK = Limit("applications from", 60, 60)

NO_CONSENT = Cause(
    "no_consent",
    ErrorCode.INVALID_INPUT,
    "Read the document before the contract, and agree to it, to apply.",
    "お申込みには、重要事項説明をお読みのうえ、同意していただく必要があります。",
)
NOT_SOLD = Cause(
    "not_sold_online",
    ErrorCode.INVALID_INPUT,
    "That plan cannot be applied for here. Choose another, or contact us.",
    "このプランはウェブではお申込みいただけません。別のプランを選ぶか、窓口へお問い合わせください。",
)
TOO_MANY_APPLICATIONS = Cause(
    "too_many_applications",
    ErrorCode.LIMIT_EXCEEDED,
    "You have {limit} applications under way already. Withdraw one, or contact us.",
    "手続き中のお申込みがすでに{limit}件あります。いずれかを取り下げるか、窓口へお問い合わせください。",
)
NOT_YOURS_TO_MEND = Cause(
    "not_self_served",
    ErrorCode.CONFLICT,
    "This application was not made online. Contact us to change it.",
    "このお申込みはウェブ以外で受け付けたものです。変更は窓口へお問い合わせください。",
)


@dataclass(kw_only=True)
class NewSupply:
    plan: str
    """A plan's code."""
    terms_version: str
    """The name or digest of the version of the terms whose document was shown."""
    consent: bool
    """True once the household has read that document and agreed to the terms."""
    site_postal_code: str
    """Seven digits."""
    site_address: str
    """Where the power will be used."""
    supply_point: str | None = None
    """供給地点特定番号, if it is known."""
    capacity: Decimal | None = None
    """In the plan's unit. Left out for minimum-charge and measured-demand plans."""
    qualifications: list[str] | None = None
    """The qualifications that the household holds, of those that the plan asks for."""


@api_input("ApplyForSupplyInput", secret=True)
class ApplyForSupply(NewSupply):
    """A household's own application. An applicant gives a name; a customer leaves the contact details out."""

    kind: ApplicationKind
    """A switch or a move-in."""
    payment_method: PaymentMethod
    """How invoices will be paid. A card is saved once there is a contract."""
    wanted_start: date | None = None
    """The day of moving in. For a switch, leave it out to start as soon as the grid allows."""
    name: str | None = None
    """The applicant's name."""
    kana: str | None = None
    """The name's reading."""
    phone: str | None = None
    """Digits, with or without hyphens."""
    bill_delivery: BillDelivery | None = None
    """How a new customer's invoices are sent."""
    bank_account: BankAccount | None = None
    """The account to debit. It waits for the bank to confirm the mandate."""
    old_retailer: str | None = None
    """For a switch: the retailer that supplies the home now."""
    old_customer_number: str | None = None
    """For a switch: the household's number there."""
    old_holder_name: str | None = None
    """For a switch: the name on that contract, if it is not the applicant's."""
    application_id: Id | None = None
    """An application of the caller's that is in review or was returned, which these details mend."""


def applications_tried(caller: Caller, _: object) -> Iterator[Try]:
    yield from from_network(TRIES_FROM_A_NETWORK, caller)
    yield TRIES_BY_A_HOUSEHOLD, caller.scope.applicant or caller.id


@command(Right.SERVE_ONESELF, "apply_for_supply", tries=applications_tried)
async def apply_for_supply(work: UnitOfWork, request: ApplyForSupply) -> Id:
    """Takes the caller's own application for review, with their consent as of now."""
    account = request.bank_account and request.bank_account.checked()
    await choices.check_on_offer(work, request.plan, request.payment_method, account)
    return await apply_as_household(work, request)


async def apply_as_household(work: UnitOfWork, request: ApplyForSupply, **more: Any) -> Id:
    """`more` gives fields of a new application that no request has."""
    if not request.consent:
        raise NO_CONSENT(field="consent")
    text(request.terms_version, "terms_version")
    if work.catalog.plan(request.plan).retailer not in await selling_retailers(work.conn):
        raise NOT_SOLD(field="plan")
    own = ("consent", "application_id")
    given = {one.name: getattr(request, one.name) for one in fields(request) if one.name not in own}
    given |= {"consented_at": work.runtime.now(), "email": work.scope.applicant}
    application = await (
        _mend(work, request.application_id, given) if request.application_id else _submit(work, given, more)
    )
    await documents.shown_on_the_web(work, application)
    return application.public_id


async def _submit(work: UnitOfWork, given: dict[str, Any], more: dict[str, Any]) -> Application:
    await lock(work.conn, f"applications of {work.scope.applicant or work.caller.id}")
    if await APPLICATIONS.count(work.conn, work.scope, ALL.among("state", PENDING)) >= MOST_UNDER_WAY:
        raise TOO_MANY_APPLICATIONS(limit=MOST_UNDER_WAY)
    customer_id = Kind.CUSTOMER.id(work.scope.customer_id) if work.scope.customer_id else None
    request = SubmitApplication(channel=SalesChannel.WEB, customer_id=customer_id, **given)
    application, _ = await submit(work, request, self_served=True, **more)
    states.keep_point_out_of_trail(work, application.public_id, request.supply_point)
    return application


async def _mend(work: UnitOfWork, application_id: Id, given: dict[str, Any]) -> Application:
    if not (await APPLICATIONS.get(work.conn, work.scope, application_id)).self_served:
        raise NOT_YOURS_TO_MEND(field="application_id")
    request = AmendApplication(application_id=application_id, clear_wanted_start=True, **given)
    await amend_application.apply(work, request)
    return await APPLICATIONS.get(work.conn, work.scope, application_id)
