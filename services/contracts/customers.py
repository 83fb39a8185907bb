"""Creates customers, and changes their details or a contract's payment details."""

from dataclasses import dataclass, replace

from db.collection import mandates
from db.contracts import contracts, customers
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import CUSTOMERS, NewCustomer
from db.core.repository import ALL
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.billing.delivery import BillDelivery, check_delivery
from domain.collection import yucho
from domain.collection.mandates import MANDATE_PENDING, confirmed, must_wait, usual_interim
from domain.collection.payment_details import BankAccount, PaymentDetails, PaymentInstrument
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.addresses import DOUBTFUL_CODE
from domain.contracts.applications import method_failures
from domain.contracts.contract import Contract
from domain.contracts.customers import Customer, Details, automatic_number, is_automatic
from domain.ids import Id, Kind
from domain.jobs.exception_queue import flag_key
from domain.problems import Cause, ErrorCode, Refusal
from domain.texts import shaped
from domain.webhooks.events import EventType
from formats.banks import checked_with_bank
from formats.postal_codes import changed_address, checked_address
from services.applications import work_list
from services.collection import choices
from services.collection.method_switch import tell_of_mandate
from services.contracts import paper_bills
from services.contracts.checks import (
    Overridable,
    assigned_retailers,
    enforce_and_record,
    override_reason,
    staff_only,
)
from services.core.commands import command
from services.core.runtime import UnitOfWork

NUMBER_TAKEN = Cause(
    "number_taken",
    ErrorCode.CONFLICT,
    "The {field} {number} belongs to someone else.",
    "{field} の {number} は別のお客さまが使っています。",
)
ERASED = Cause(
    "erased",
    ErrorCode.CONFLICT,
    "This customer's details have been erased; create a new customer.",
    "このお客さまの情報は消去済みです。新しいお客さまとして登録してください。",
)
RESERVED_NUMBER = Cause(
    "reserved_number",
    ErrorCode.INVALID_INPUT,
    "Numbers that start with # are given by Yakkan alone; leave {field} blank to get one.",
    "# で始まるお客さま番号は自動で付く番号です。自動で付けるには {field} を空欄にしてください。",
)
MANDATE_TAKEN = Cause(
    "mandate_taken",
    ErrorCode.CONFLICT,
    "Another customer of this retailer has that mandate number; check it, or remove it there first.",
    "その口座振替顧客番号は別のお客さまが使っています。番号を確認するか、先にそちらから削除してください。",
)
UNCONFIRMED_EMAIL = Cause(
    "unconfirmed_email",
    ErrorCode.INVALID_INPUT,
    "You sign in with this address, so change it with requestEmailChange.",
    "ログインに使うアドレスのため、requestEmailChange で変更してください。",
)
SHARED_CUSTOMER = Cause(
    "shared_customer",
    ErrorCode.FORBIDDEN,
    "These details are not yours alone to change; the customer or the retailer can change them.",
    "このお客さまの情報は取次店からは変更できません。お客さまご本人か小売事業者が変更します。",
)


@dataclass(kw_only=True)
class Contact:
    kana: str | None = None
    """The name's reading."""
    address: str | None = None
    """Where post goes."""
    postal_code: str | None = None
    """Seven digits. It fills in the start of `address`, and must be for the same municipality."""
    phone: str | None = None
    """Digits, with or without hyphens."""
    email: str | None = None
    """Where notices are mailed."""


@api_input("CreateCustomerInput")
class CreateCustomer(Contact):
    """A new customer."""

    name: str
    """As invoices are addressed."""
    number: str | None = None
    """The retailer's own customer number. Only staff may give one. Left out: one such as #00000042."""
    bill_delivery: BillDelivery | None = None
    """How invoices are sent. MAIL needs `email`."""


def customer_number(value: str | None) -> str | None:
    return shaped(value, "customer_number", r"[0-9A-Za-z][0-9A-Za-z._/-]{0,29}|#\d{8,19}", "C-000123")


async def _check_free(work: UnitOfWork, number: str) -> None:
    if is_automatic(number):
        raise RESERVED_NUMBER(field="number")
    if await CUSTOMERS.count(work.conn, EVERYTHING, ALL.equal(number=number)):
        raise NUMBER_TAKEN(field="number", number=number)


async def check_mandate_free(work: UnitOfWork, contract: Contract, instrument: PaymentInstrument) -> None:
    """One customer's contracts may share a mandate number, but two customers of a retailer may not."""
    if number := instrument.mandate_number:
        holders = await mandates.holders(work.conn, [number])
        if holders.get((contract.retailer, number), contract.customer_id) != contract.customer_id:
            raise MANDATE_TAKEN(field="mandate_number")


async def replace_instrument(work: UnitOfWork, contract_id: int, instrument: PaymentInstrument) -> None:
    """Stores a new means of payment, and raises or closes the flag for an unknown 記号."""
    await contracts.replace_instrument(work.conn, contract_id, instrument, work.today)
    if instrument.needs_symbol:
        work.flag(contract_id, yucho.SYMBOL_UNKNOWN.problem())
    else:
        await work.close_flags([flag_key(contract_id, yucho.SYMBOL_UNKNOWN)])
    if not instrument.mandate_pending:
        await work.close_flags([flag_key(contract_id, MANDATE_PENDING)])


def checked_instrument(instrument: PaymentInstrument) -> PaymentInstrument:
    return checked_with_bank(instrument.checked())


@command(Right.SIGN_UP, "create_customer")
async def create_customer(work: UnitOfWork, request: CreateCustomer) -> Id:
    """Creates a customer; one that a partner creates is in that partner's scope."""
    details = Details(request.name, request.kana, request.address, request.phone, request.email).checked()
    details = details.at(checked_address(request.postal_code, request.address))
    if number := customer_number(request.number):
        work.caller.require(Right.OPERATE, "number")  # a refusal would tell a partner which numbers exist
        await _check_free(work, number)
    ((customer_id, _),) = await customers.add(
        work.conn, [NewCustomer(details, number, work.scope.partner)], work.today
    )
    if request.bill_delivery:
        await _set_bill_delivery(work, customer_id, request.bill_delivery, details)
    return Kind.CUSTOMER.id(customer_id)


@api_input("UpdateCustomerInput")
class UpdateCustomer(Contact):
    """New details. What is left out stays as it is, and an empty string clears it."""

    customer_id: Id
    """Whose details they are."""
    name: str | None = None
    """A corrected or changed name of the same person; a successor takes `transferContract`."""
    number: str | None = None
    """Another customer number; an empty string gives the automatic one. Only staff may give it."""
    bill_delivery: BillDelivery | None = None
    """How invoices are sent from now on. MAIL needs an email address. A change starts or ends the fee for
    paper bills, where the terms have one."""


@command(Right.MANAGE_CONTRACTS, "update_customer")
async def update_customer(work: UnitOfWork, request: UpdateCustomer) -> Id:
    """Stores a new version of a customer's details; issued invoices keep the old one."""
    customer = await unerased_customer(work, request.customer_id, "customer_id")
    if work.caller.signed_in and request.email not in (None, customer.email or ""):
        raise UNCONFIRMED_EMAIL(field="email")
    await change_details(work, customer, request)
    if request.bill_delivery:
        await paper_bills.follow_delivery(work, customer, request.bill_delivery)
    return request.customer_id


async def change_details(work: UnitOfWork, customer: Customer, request: UpdateCustomer) -> None:
    """Applies a request to a locked customer."""
    held = await CONTRACTS.find(work.conn, EVERYTHING, ALL.equal(customer_id=customer.id))
    if work.scope.partner and any(contract.partner != work.scope.partner for contract in held):
        raise SHARED_CUSTOMER(field="customer_id")  # a new address would bring it the other contracts' mail
    given = {name: value for name in Details._fields if (value := getattr(request, name)) is not None}
    details = customer.details._replace(**given).checked()
    details = details.at(
        changed_address(customer.details.mailing_address, request.postal_code, request.address)
    )
    changed = [name for name in Details._fields if getattr(details, name) != getattr(customer, name)]
    version = (
        await customers.set_details(work.conn, customer, details, work.today)
        if changed
        else customer.details_id
    )
    if details.mailing_address != customer.details.mailing_address:
        await work.close_flags([flag_key(contract.id, DOUBTFUL_CODE) for contract in held])
    if number := await _new_number(work, customer, request):
        await customers.set_number(work.conn, customer._replace(**details._asdict()), number)
        changed.append("number")
    if request.bill_delivery and request.bill_delivery is not customer.bill_delivery:
        await _set_bill_delivery(work, customer.id, request.bill_delivery, details)
        changed.append("bill_delivery")
    if changed:
        old, new = Kind.DETAILS.id(customer.details_id), Kind.DETAILS.id(version)
        work.audit(request.customer_id, {"details": old}, {"details": new, "changed": changed})
        names = {"previousDetailsId": old, "detailsId": new} if "name" in changed else {}
        if names:
            await work_list.follow_renaming(work, held, version)
        for contract in held:
            work.emit(EventType.CUSTOMER_UPDATED, contract.id, None, changed=changed, **names)


async def _set_bill_delivery(
    work: UnitOfWork, customer_id: int, delivery: BillDelivery, details: Details
) -> None:
    check_delivery(delivery, details.email)
    await customers.set_bill_delivery(work.conn, customer_id, delivery)


async def _new_number(work: UnitOfWork, customer: Customer, request: UpdateCustomer) -> str | None:
    if request.number is None:
        return None
    staff_only(work, request, "number")
    own = automatic_number(customer.id)
    number = customer_number(request.number.strip() or None) or own
    if number not in (own, customer.number):
        await _check_free(work, number)
    return None if number == customer.number else number


@dataclass(kw_only=True)
class PaymentInstrumentGiven:
    bank_account: BankAccount | None = None
    """The account to debit, and to pay refunds into."""
    card_token: str | None = None
    """The card processor's token, never a card number."""
    payer_code: str | None = None
    """振込依頼人コード, by which transfers are matched. Only staff may give one."""
    mandate_number: str | None = None
    """口座振替顧客番号: up to 20 digits, under which the bank already holds a mandate for this account. Only
    staff may give one."""
    mandate_confirmed: bool | None = None
    """For a new account to debit: False keeps it out of debit files until `recordMandateResult`. Only staff
    may give True. Left out: it waits if the household has signed in, or by the policy's `mandatesWait`."""
    interim_method: PaymentMethod | None = None
    """How it pays while its mandate is pending. Left out: as before, or else by transfer."""


async def interim_method(
    work: UnitOfWork, contract: Contract, old: PaymentInstrument | None, chosen: PaymentMethod | None = None
) -> PaymentMethod:
    """Where the terms allow no other way, the invoices wait for the first debit."""
    method, plan = chosen or usual_interim(old), work.catalog.on(contract.plan, work.today)
    failures = list(method_failures(plan, method, await assigned_retailers(work)))
    if failures and chosen:
        raise Refusal(failures[0].problem)
    return PaymentMethod.DIRECT_DEBIT if failures else method


async def with_mandate_state(
    work: UnitOfWork,
    contract: Contract,
    new: PaymentInstrument,
    old: PaymentInstrument | None,
    given: PaymentInstrumentGiven,
) -> PaymentInstrument:
    """Has an account that the bank has not confirmed wait, with another way of paying meanwhile."""
    if given.mandate_confirmed:
        work.caller.require(Right.OPERATE, "mandate_confirmed")
    vouched = True if given.mandate_number else given.mandate_confirmed
    if must_wait(new, old, vouched, by_default=work.moment.policy.mandates_wait or work.caller.signed_in):
        method = await interim_method(work, contract, old, given.interim_method)
        return replace(new, method=method, mandate_pending=True)
    return confirmed(new) if vouched and old and old.mandate_pending and new.method is old.method else new


@api_input("SetPaymentDetailsInput")
class SetPaymentDetails(PaymentInstrumentGiven, Overridable):
    """A new means of payment. What is left out stays as it is."""

    contract_id: Id
    """The contract that it pays."""
    payment_method: PaymentMethod | None = None
    """How invoices are collected from now on."""


@command(Right.MANAGE_CONTRACTS, "set_payment_details")
async def set_payment_details(work: UnitOfWork, request: SetPaymentDetails) -> Id:
    """Changes how a contract is paid, and keeps the history."""
    contract = await work.lock_contract(request.contract_id)
    await unerased_customer(work, Kind.CUSTOMER.id(contract.customer_id), "contract_id", lock=False)
    old = (await contracts.payment_details_of(work.conn, [contract.id]))[contract.id]
    # Only a new account is checked against the list of banks, as the old one's branch may have closed since.
    check = checked_instrument if request.bank_account else PaymentInstrument.checked
    instrument = check(
        PaymentInstrument(
            request.payment_method or old.method,
            request.bank_account or old.bank_account,
            old.card_token if request.card_token is None else request.card_token,
            old.payer_code if request.payer_code is None else request.payer_code,
            old.mandate_number,
            old.mandate_account,
        )
    )
    account = instrument.bank_account if request.bank_account else old.bank_account
    instrument = replace(instrument, bank_account=account and account.knowing(old.bank_account))
    if request.mandate_number is not None:
        staff_only(work, request, "mandate_number")
        instrument = instrument.with_mandate(request.mandate_number)
        await check_mandate_free(work, contract, instrument)
    if instrument.payer_code != old.payer_code:
        work.caller.require(Right.OPERATE, "payer_code")
        if instrument.payer_code and await contracts.payer_codes(work.conn, [instrument.payer_code]):
            raise NUMBER_TAKEN(field="payer_code", number=instrument.payer_code)
    reason = override_reason(work, request)
    if instrument.method is not old.method:
        plan = work.catalog.on(contract.plan, work.today)
        failures = list(method_failures(plan, instrument.method, await assigned_retailers(work)))
        await enforce_and_record(work, contract.id, failures, reason)
    if work.caller.signed_in:
        await choices.check_choice(work, contract, replace(old.means, mandate_pending=False), instrument)
    instrument = await with_mandate_state(work, contract, instrument, old.means, request)
    if work.caller.signed_in and request.interim_method:
        await choices.check_choice(work, contract, old.means, instrument)
    await change_instrument(work, contract, old, instrument)
    return request.contract_id


async def change_instrument(
    work: UnitOfWork, contract: Contract, old: PaymentDetails, instrument: PaymentInstrument
) -> None:
    if instrument != old.means:
        await replace_instrument(work, contract.id, instrument)
        work.emit(
            EventType.PAYMENT_DETAILS_CHANGED,
            contract.id,
            method=instrument.method,
            previousMethod=old.method,
        )
        new = (await contracts.payment_details_of(work.conn, [contract.id]))[contract.id]
        before, after = ({"method": one.method, "payment_details": one.id} for one in (old, new))
        work.audit(contract.public_id, before, after, contract.id)
        await tell_of_mandate(work, contract, old, new)


async def unerased_customer(work: UnitOfWork, customer_id: str, field: str, *, lock: bool = True) -> Customer:
    customer = await CUSTOMERS.get(work.conn, work.scope, customer_id, lock=lock)
    if customer.erased_on:
        raise ERASED(field=field)
    return customer


async def check_not_erased(work: UnitOfWork, contract: Contract) -> None:
    """Refuses to bring a closed contract back into use if its customer has been erased."""
    if (await CUSTOMERS.get(work.conn, EVERYTHING, Kind.CUSTOMER.id(contract.customer_id))).erased_on:
        raise ERASED(field="contract_id")
