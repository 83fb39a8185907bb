"""Takes an application, and mends one. Neither makes a customer or a contract."""

import hashlib
from dataclasses import asdict, dataclass, fields
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from db.applications import applications
from db.applications.applications import APPLICATIONS
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.applications.application import (
    IN_REVIEW,
    PENDING,
    WITH_GRID,
    Application,
    ApplicationKind,
    ApplicationState,
    SalesChannel,
    check_state,
)
from domain.applications.lead_times import BACKDATING
from domain.billing.delivery import BillDelivery, check_delivery
from domain.collection.payment_details import BankAccount
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.addresses import Address
from domain.contracts.applications import Applicant, EarlierUse
from domain.contracts.breakers import MainBreaker, capacity_given
from domain.contracts.checks import enforce
from domain.contracts.customers import Details
from domain.ids import Id
from domain.months import JAPAN, day_in_japan
from domain.periods import START_YEARS_AHEAD, check_day, check_near_day, check_past_day
from domain.problems import Cause, ErrorCode, Words
from domain.tariffs.check_rules import Outcome
from domain.texts import optional_text, shaped, text
from domain.webhooks.events import EventType
from formats.postal_codes import changed_address
from services.applications import states
from services.applications.terms import checked_terms, planned_start
from services.contracts.customers import Contact, unerased_customer
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.notices import documents

NEEDED = Cause(
    "application_incomplete",
    ErrorCode.INVALID_INPUT,
    "{field} is needed {when}.",
    "{field} は{when}必要です。",
)
_NEW_CUSTOMER = Words("unless the applicant is a customer already", "新規のお客さまの場合に")
_MOVING_IN = Words("for a move-in", "引越し（再点）の場合に")
_SWITCHING = Words("for a switch", "他社からの切替えの場合に")
_NEW_PLAN = Words("again when the plan changes", "プランを変更する場合に改めて")
SWITCH_IN_PAST = Cause(
    "switch_in_past",
    ErrorCode.INVALID_INPUT,
    "A switch cannot start on {day}, which has passed; give a later day, or none for the earliest.",
    "切替えは過去の日（{day}）にさかのぼれません。先の日付にするか、空欄（最短）にしてください。",
)
DOCUMENT_TOO_EARLY = Cause(
    "document_too_early",
    ErrorCode.INVALID_INPUT,
    "The contract's document cannot have been received before the application of {day}.",
    "書面の受領日を申込日（{day}）より前にはできません。",
)
OTHER_TERMS = Cause(
    "other_terms_version",
    ErrorCode.CONFLICT,
    "The terms that apply to this start are the version {version}; have the applicant agree to those.",
    "この供給開始日に適用される約款は {version} 版です。その版への同意を得てください。",
)
REFERENCE_USED = Cause(
    "reference_used",
    ErrorCode.CONFLICT,
    "The reference {reference} belongs to {id}, which was submitted with other details; mend that one, or "
    "use a new reference.",
    "受付番号 {reference} は別の内容の申込 {id} で使用済みです。修正するか、別の番号にしてください。",
)
CUSTOMERS_DETAILS = Cause(
    "customers_details",
    ErrorCode.INVALID_INPUT,
    "The applicant is a customer already, so leave {field} out; updateCustomer changes their details.",
    "登録済みのお客さまの申込では {field} は指定できません。updateCustomer で変更してください。",
)


@dataclass(kw_only=True)
class ApplicationDetails(Contact):
    name: str | None = None
    """The applicant's name. Leave it and the contact details out for an existing customer."""
    bill_delivery: BillDelivery | None = None
    """How a new customer is to get invoices. MAIL needs `email`."""
    site_postal_code: str | None = None
    """Seven digits. It fills in the start of `siteAddress`. Without `address`, post goes to the site."""
    supply_point: str | None = None
    """供給地点特定番号, if it is known. If not, staff look it up after accepting."""
    capacity: Decimal | None = None
    """In the plan's unit. Left out for minimum-charge and measured-demand plans."""
    breaker: MainBreaker | None = None
    """In place of `capacity`, for a plan in kVA or kW."""
    wanted_start: date | None = None
    """The day of moving in. For a switch, leave it out to start as soon as the grid allows."""
    payment_method: PaymentMethod | None = None
    """How invoices will be paid. Left out: the usual method, if the terms name one."""
    applicant: Applicant | None = None
    """Needed only to choose the usual payment method."""
    bank_account: BankAccount | None = None
    """The account to debit, and to pay refunds into."""
    card_token: str | None = None
    """The card processor's token, never a card number."""
    qualifications: list[str] | None = None
    """The qualifications that the applicant holds, of those that plans ask for."""
    power_factor: int | None = None
    """In percent, for a plan that prices it."""
    reading_group: str | None = None
    """The site's group in the reading calendar, which sets the first day of a switch."""
    smart_meter: bool | None = None
    """Whether the site has one. Unless it is true, the lead time allows for changing the meter."""
    site: str | None = None
    """A name shared by the lighting and the power contract of one site, and by no other site."""
    remote_island: bool | None = None
    """True if the site is on a remote island (離島)."""
    used_without_contract_since: date | None = None
    """The day from which the applicant has used power there without any contract."""
    earlier_use: EarlierUse | None = None
    """What the applicant chose for that use."""
    old_retailer: str | None = None
    """For a switch: the retailer that supplies the site now."""
    old_customer_number: str | None = None
    """For a switch: the applicant's number there."""
    old_holder_name: str | None = None
    """For a switch: the name on that contract, if it is not the applicant's."""
    terms_version: str | None = None
    """The name or digest of the version of the terms that was shown. It must be the one that applies."""
    document_on: date | None = None
    """When the applicant received the contract's document, if it was handed over. It starts cooling-off."""


@api_input("SubmitApplicationInput", secret=True)
class SubmitApplication(ApplicationDetails):
    """An application for supply."""

    kind: ApplicationKind
    """A switch or a move-in."""
    channel: SalesChannel
    """How the sale was made."""
    plan: str
    """A plan's code."""
    site_address: str
    """Where the power is used."""
    consented_at: datetime
    """When the applicant agreed to the terms. Without an offset, it is the time in Japan."""
    customer_id: Id | None = None
    """The applicant, if they are a customer already."""
    partner: str | None = None
    """The agent that brought it; a partner's token sets its own."""
    reference: str | None = None
    """The submitter's own number for it. Submitting the same again under it changes nothing."""


@api_input("AmendApplicationInput", secret=True)
class AmendApplication(ApplicationDetails):
    """Mended details. What is left out stays as it is, and an empty string clears it."""

    application_id: Id
    """An application whose start is not confirmed yet. Once it is accepted, only staff may mend it."""
    kind: ApplicationKind | None = None
    """A switch or a move-in."""
    channel: SalesChannel | None = None
    """How the sale was made."""
    plan: str | None = None
    """Another plan, which needs `consentedAt` again."""
    site_address: str | None = None
    """Where the power is used."""
    consented_at: datetime | None = None
    """When the applicant agreed to the terms anew."""
    clear_wanted_start: bool | None = None
    """True drops the wanted day, so that a switch starts as soon as the grid allows."""


_AS_GIVEN = {field.name for field in fields(AmendApplication)} & set(Application._fields) - {"terms_version"}
_CONTACT = ("name", "kana", "postal_code", "address", "phone", "email", "bill_delivery")
_SETS_THE_START = ("kind", "wanted_start", "smart_meter", "reading_group")


async def submit(work: UnitOfWork, request: SubmitApplication, **more: Any) -> tuple[Application, bool]:
    """Stores an application for review. Returns it, and whether it is new rather than a repeat.

    It checks no right, but keeps to the caller's scope. `more` gives fields that no request has.
    """
    partner = work.scope.partner or optional_text(request.partner, "partner", 60)
    reference = shaped(request.reference or None, "reference", r"[0-9A-Za-z][\w./-]{0,39}", "A-000123")
    given = sorted((name, value) for name, value in asdict(request).items() if value is not None)
    digest = hashlib.sha256(ascii(given).encode()).digest()[:16]
    if reference and (earlier := await applications.with_reference(work.conn, partner, reference)):
        if earlier.digest != digest:
            raise REFERENCE_USED(field="reference", reference=reference, id=earlier.public_id)
        return earlier, False
    state, today = ApplicationState.SUBMITTED, work.today
    new = Application(0, state, request.kind, request.channel, request.plan, today, request.consented_at)
    new = new._replace(partner=partner, reference=reference, digest=digest, **more)
    if request.customer_id is not None:
        customer = await unerased_customer(work, request.customer_id, "customer_id")
        new = new._replace(customer_id=customer.id, name=customer.name, kana=customer.kana)
    new = await _checked(work, new, request)
    new = new._replace(id=await APPLICATIONS.insert_one(work.conn, new))
    await states.record_step(work, new)
    await documents.follow_application(work, new)
    return new, True


@command(Right.SIGN_UP, "submit_application")
async def submit_application(work: UnitOfWork, request: SubmitApplication) -> Id:
    """Takes an application for review, unless the terms refuse it outright. The customer and the contract are
    made only when the grid operator confirms the start."""
    application, _ = await submit(work, request)
    states.keep_point_out_of_trail(work, application.public_id, request.supply_point)
    return application.public_id


@command(Right.SIGN_UP, "amend_application")
async def amend_application(work: UnitOfWork, request: AmendApplication) -> Id:
    """Mends an application. One that was returned goes back to review. For one that is accepted, the grid
    work list follows a new day or supply point."""
    before = await APPLICATIONS.get(work.conn, work.scope, request.application_id, lock=True)
    check_state(before, PENDING if work.caller.may(Right.OPERATE) else IN_REVIEW)
    if request.plan not in (None, before.plan) and request.consented_at is None:
        raise NEEDED(field="consented_at", when=_NEW_PLAN)
    after = await _checked(work, before, request)
    if before.state is ApplicationState.RETURNED:
        await states.move(work, after, ApplicationState.SUBMITTED)
    elif after != before:
        after = await states.move(work, after, after.state)
        states.emit(work, EventType.APPLICATION_AMENDED, after)
        await states.follow_filings(work, after)
    states.keep_point_out_of_trail(work, before.public_id, request.supply_point)
    return before.public_id


async def _checked(
    work: UnitOfWork, before: Application, request: SubmitApplication | AmendApplication
) -> Application:
    """Returns the application with the request's details. Checks that staff may override await review."""
    given: dict[str, Any] = {name: v for name in _AS_GIVEN if (v := getattr(request, name)) is not None}
    if before.customer_id and (own := next((name for name in _CONTACT if given.get(name)), None)):
        raise CUSTOMERS_DETAILS(field=own)
    if isinstance(request, AmendApplication) and request.clear_wanted_start:
        given.setdefault("wanted_start", None)
    if request.bank_account:
        given["bank_account"] = asdict(request.bank_account.checked())
    mail = changed_address(Address(before.postal_code, before.address), request.postal_code, request.address)
    site = Address(before.site_postal_code, before.site_address)
    site = changed_address(site, request.site_postal_code, request.site_address, "site_")
    given |= {"postal_code": mail.postal_code, "address": mail.text}
    given |= {"site_postal_code": site.postal_code, "site_address": site.text or ""}
    after = _tidied(before._replace(**given))
    _check_days(work, before, after)
    plan, old = work.catalog.plan(after.plan), work.catalog.plan(before.plan)
    if request.breaker or plan.unit is not old.unit or plan.measured:
        after = after._replace(capacity=capacity_given(plan, request.capacity, request.breaker))
    accepted = before.state in WITH_GRID
    if accepted and any(getattr(before, name) != getattr(after, name) for name in _SETS_THE_START):
        after = after._replace(start_on=await planned_start(work, after))
    # The last occupant's move-out often comes in after the next one's application.
    vacant = accepted or after.kind is ApplicationKind.SWITCH
    plan, contract, failures = await checked_terms(work, after, vacant=vacant, applicant=request.applicant)
    enforce([one for one in failures if accepted or one.outcome is Outcome.REFUSE], after.override_reason)
    version, digest = plan.tariff.heading.version, plan.tariff.digest
    if request.terms_version not in (None, "", version, digest):
        raise OTHER_TERMS(field="terms_version", version=version)
    if request.consented_at:
        after = after._replace(terms_version=version, terms_digest=digest)
    await work.hold_plans([plan.code])
    return after._replace(
        supply_point=after.supply_point and contract.supply_point,
        payment_method=contract.payment_method,
        qualifications=contract.qualifications,
        reading_group=contract.reading_group,
        site=contract.site,
    )


def _tidied(application: Application) -> Application:
    if not application.name.strip():
        raise NEEDED(field="name", when=_NEW_CUSTOMER)
    details = Details(**{name: getattr(application, name) for name in Details._fields}).checked()
    check_delivery(application.bill_delivery, details.email)
    old = ("old_retailer", "old_customer_number", "old_holder_name")
    consented_at = application.consented_at
    tidy: dict[str, Any] = {
        **details._asdict(),
        **{name: optional_text(getattr(application, name), name) for name in old},
        "site_address": text(application.site_address, "site_address"),
        "supply_point": (application.supply_point or "").strip() or None,
        "card_token": application.card_token or None,
        "consented_at": consented_at if consented_at.tzinfo else consented_at.replace(tzinfo=JAPAN),
    }
    application = application._replace(**tidy)
    if application.kind is ApplicationKind.SWITCH and not application.old_retailer:
        raise NEEDED(field="old_retailer", when=_SWITCHING)
    return application


def _check_days(work: UnitOfWork, before: Application, after: Application) -> None:
    check_day(after.consented_at.date(), "consented_at")
    if not work.moment.sandbox:  # whose clock is not the caller's
        check_past_day(day_in_japan(after.consented_at), work.today, "consented_at")
    if after.document_on:
        check_past_day(after.document_on, work.today, "document_on")
        agreed_on = min(day_in_japan(after.consented_at), after.submitted_on)
        if after.document_on != before.document_on and after.document_on < agreed_on:
            raise DOCUMENT_TOO_EARLY(field="document_on", day=agreed_on)
    day, switch = after.wanted_start, after.kind is ApplicationKind.SWITCH
    if day is None and not switch:
        raise NEEDED(field="wanted_start", when=_MOVING_IN)
    if day is None or (day, after.kind) == (before.wanted_start, before.kind):
        return
    check_near_day(day, work.today, "wanted_start", START_YEARS_AHEAD)
    if switch and day < work.today:
        raise SWITCH_IN_PAST(field="wanted_start", day=day)
    if day < work.today - BACKDATING:
        days = BACKDATING.days
        what = Words(f"backdate a move-in by more than {days} days", f"{days}日を超えてさかのぼる再点")
        work.caller.require(Right.OPERATE, "wanted_start", what)
