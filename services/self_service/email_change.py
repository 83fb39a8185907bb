"""Changes a customer's mail address, once a code sent to the old one and to the new one has come back."""

from collections.abc import Iterator

from db.access import attempts
from db.self_service import account_mails
from domain.access.limits import Limit
from domain.access.rights import Caller, Right
from domain.api_inputs import api_input
from domain.contracts.customers import Customer
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.self_service.account_mails import AccountMail, Purpose, code_as_typed, mailbox
from services.access.tokens import digest
from services.contracts.customers import UpdateCustomer, change_details, unerased_customer
from services.core.commands import Try, command
from services.core.runtime import UnitOfWork
from services.self_service.sign_in import CODES_TO_AN_ADDRESS, WRONG_CODE, check_can_mail, open_session

REQUESTS = Limit("address changes by", 5, 60)
GUESSES = Limit("address guesses by", 5, 15)

SAME_ADDRESS = Cause(
    "same_address",
    ErrorCode.INVALID_INPUT,
    "That is your mail address already.",
    "現在と同じメールアドレスです。",
)


async def _caller(work: UnitOfWork) -> Customer:
    return await unerased_customer(work, Kind.CUSTOMER.id(work.scope.customer_id or 0), "email")


@api_input("RequestEmailChangeInput")
class RequestEmailChange:
    """The caller's new mail address."""

    email: str
    """It replaces the old one only after `confirmEmailChange`."""


def _requests(caller: Caller, request: RequestEmailChange) -> Iterator[Try]:
    yield REQUESTS, caller.id
    yield CODES_TO_AN_ADDRESS, mailbox(request.email)


@command(Right.KEEP_OWN_ACCOUNT, "request_email_change", tries=_requests)
async def request_email_change(work: UnitOfWork, request: RequestEmailChange) -> Id:
    """Mails one code to the new address, and another to the old one if there is one."""
    check_can_mail(work)
    customer, new = await _caller(work), mailbox(request.email)
    if new == (old := (customer.email or "").lower()):
        raise SAME_ADDRESS(field="email")
    await account_mails.drop_of_customer(work.conn, customer.id)
    await account_mails.add(work.conn, Purpose.NEW_ADDRESS, new, customer.id)
    if old:
        await account_mails.add(work.conn, Purpose.OLD_ADDRESS, old, customer.id)
    return Kind.CUSTOMER.id(customer.id)


@api_input("ConfirmEmailChangeInput", secret=True)
class ConfirmEmailChange:
    """The codes that `requestEmailChange` mailed."""

    new_address_code: str
    """The one sent to the new address."""
    old_address_code: str | None = None
    """The one sent to the old address, if there was one."""


@command(Right.KEEP_OWN_ACCOUNT, "confirm_email_change", tries=lambda caller, _: [(GUESSES, caller.id)])
async def confirm_email_change(work: UnitOfWork, request: ConfirmEmailChange) -> Id:
    """Changes the address. That ends all the customer's sessions, so it gives the caller a new token."""
    customer = await _caller(work)

    async def proven(purpose: Purpose, field: str, email: str | None = None) -> AccountMail:
        code = digest(code_as_typed(getattr(request, field) or ""))
        if mail := await account_mails.by_code(work.conn, purpose, code, email, customer.id):
            return mail
        raise WRONG_CODE(field=field)

    new = await proven(Purpose.NEW_ADDRESS, "new_address_code")
    if customer.email:
        await proven(Purpose.OLD_ADDRESS, "old_address_code", customer.email.lower())
    await change_details(
        work, customer, UpdateCustomer(customer_id=Kind.CUSTOMER.id(customer.id), email=new.email)
    )
    await account_mails.drop_of_customer(work.conn, customer.id)
    await attempts.forget(work.conn, GUESSES.key(work.caller.id))
    return await open_session(work, work.scope) if work.caller.signed_in else Kind.CUSTOMER.id(customer.id)
