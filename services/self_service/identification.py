"""Finds a customer by an exact match: for a first registration, and for a front end with its own login."""

from collections.abc import Iterator
from decimal import Decimal

from db.access import tokens
from db.billing.invoices import HEADS, LIVE_BILLS
from db.contracts import customers
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import CUSTOMERS, DETAILS
from db.core.connection import Connection
from db.core.repository import ALL, NEWEST_FIRST
from domain.access.limits import Limit
from domain.access.rights import EVERYTHING, Caller, Right, Scope
from domain.api_inputs import api_input
from domain.areas import supply_point
from domain.contracts.customers import Customer, same_number, same_phone
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.self_service.account_mails import mailbox
from services.contracts.customers import UpdateCustomer, change_details
from services.core.commands import Try, command
from services.core.runtime import UnitOfWork
from services.self_service.sign_in import from_network, open_session

TRIES_AT_A_POINT = Limit("registrations at", 5, 24 * 60)
TRIES_BY_AN_ADDRESS = Limit("registrations by", 10, 24 * 60)
TRIES_FROM_A_NETWORK = Limit("registrations from", 30, 60)
RECENT_BILLS = 2

NO_MATCH = Cause(
    "no_match",
    ErrorCode.INVALID_INPUT,
    "We could not register you with those details. Check them against your bill. If you have given us "
    "another email address, sign in with that one, or contact us.",
    "ご入力の内容では登録できませんでした。請求書の記載をご確認ください。"
    "別のメールアドレスをご登録済みの場合は、そちらでログインするか、窓口へお問い合わせください。",
)
TOO_LITTLE = Cause(
    "too_little_to_identify",
    ErrorCode.INVALID_INPUT,
    "Give the mail address, or else the supply point with the customer number or the phone number.",
    "メールアドレスか、供給地点特定番号とお客さま番号または電話番号を指定してください。",
)


async def _holders(conn: Connection, point: str) -> list[Customer]:
    """Returns the customers who have, or have had, a contract at a supply point."""
    there = await CONTRACTS.find(conn, EVERYTHING, ALL.equal(supply_point=supply_point(point)))
    found = await CUSTOMERS.by_ids(conn, EVERYTHING, [one.customer_id for one in there])
    return [one for one in found.values() if not one.erased_on]


@api_input("IdentifyCustomerInput", secret=True)
class Identity:
    """What a front end knows of its user. Every detail that is given must match whole."""

    email: str | None = None
    """The address on record. Give only one that the user has proven."""
    supply_point: str | None = None
    """供給地点特定番号, of a contract of theirs."""
    number: str | None = None
    """The customer number."""
    phone: str | None = None
    """The phone number on record."""


async def identify(conn: Connection, given: Identity) -> Id | None:
    """Returns the one customer who matches, or None if nobody or several do."""
    if given.supply_point and (given.email or given.number or given.phone):
        found = await _holders(conn, given.supply_point)
    elif given.email:
        found = await CUSTOMERS.find(conn, EVERYTHING, customers.with_email(mailbox(given.email)))
    else:
        raise TOO_LITTLE(field="email")
    found = [
        one
        for one in found
        if (not given.email or (one.email or "").lower() == mailbox(given.email))
        and (not given.number or same_number(one.number, given.number))
        and (not given.phone or same_phone(one.phone, given.phone))
    ]
    return Kind.CUSTOMER.id(found[0].id) if len(found) == 1 else None


@api_input("RegisterInput", secret=True)
class Register:
    """Details that only the customer has."""

    number: str
    """The customer number, from a bill."""
    supply_point: str
    """供給地点特定番号, from the same bill."""
    phone: str | None = None
    """The phone number on record. It is needed if there is one, since no bill shows it."""
    bill_total: Decimal | None = None
    """The total of one of the last two bills. It is needed if no phone number is on record."""


def _registrations(caller: Caller, request: Register) -> Iterator[Try]:
    yield from from_network(TRIES_FROM_A_NETWORK, caller)
    yield TRIES_BY_AN_ADDRESS, caller.scope.applicant or ""
    yield TRIES_AT_A_POINT, supply_point(request.supply_point)


@command(Right.REGISTER, "register", tries=_registrations)
async def register(work: UnitOfWork, request: Register) -> Id:
    """Gives the applicant's address to a customer who has none, and gives that customer's token in place of
    the applicant's. Every mismatch gets the same refusal."""
    holders = await _holders(work.conn, request.supply_point)
    if not (named := next((one for one in holders if same_number(one.number, request.number)), None)):
        raise NO_MATCH()
    customer = await CUSTOMERS.get(work.conn, EVERYTHING, Kind.CUSTOMER.id(named.id), lock=True)
    if customer.email or customer.erased_on or not await _knows_them(work.conn, customer, request):
        raise NO_MATCH()
    email, own = work.scope.applicant, Scope(customer_id=customer.id)
    await tokens.end_sessions(work.conn, work.scope)
    await tokens.revoke(work.conn, work.caller.token_id or 0)
    await change_details(
        work, customer, UpdateCustomer(customer_id=Kind.CUSTOMER.id(customer.id), email=email)
    )
    return await open_session(work, own)


async def _knows_them(conn: Connection, customer: Customer, request: Register) -> bool:
    """Checks the detail that a former holder or a landlord would not have. A bill that was addressed to an
    earlier holder does not count."""
    if customer.phone:
        return same_phone(customer.phone, request.phone)
    own = Scope(customer_id=customer.id)
    held = await CONTRACTS.find(conn, own, ALL.equal(supply_point=supply_point(request.supply_point)))
    addressed = LIVE_BILLS.among("recipient_id", [one.id for one in await DETAILS.find(conn, own)])
    theirs = addressed.among("contract_id", [one.id for one in held])
    bills = await HEADS.find(conn, own, theirs, NEWEST_FIRST, limit=RECENT_BILLS)
    return any(bill.total > 0 and bill.total == request.bill_total for bill in bills)
