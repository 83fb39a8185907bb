"""Signs a household in with a code or a link that was mailed to it, and out again.

Any address is mailed a code, so neither the answer nor its timing tells who is a customer. Whoever proves an
address that no customer has is an applicant, who may apply for supply or register as a customer.
"""

from collections.abc import Iterator

from db.access import attempts, tokens
from db.applications import applications
from db.contracts import customers
from db.contracts.customers import CUSTOMERS
from db.self_service import account_mails
from domain.access.limits import Limit
from domain.access.rights import EVERYTHING, Caller, Right, Role, Scope
from domain.api_inputs import api_input
from domain.contracts.customers import Customer, same_number
from domain.ids import Id, Kind
from domain.problems import Cause, ErrorCode
from domain.self_service.account_mails import AccountMail, Purpose, code_as_typed, mailbox
from services.access.credentials import new_secret
from services.access.tokens import digest
from services.contracts.customers import unerased_customer
from services.core.commands import Try, command
from services.core.runtime import UnitOfWork

SESSION_SECONDS = 12 * 3_600
CODES_TO_AN_ADDRESS = Limit("codes to", 5, 60)
CODES_FROM_A_NETWORK = Limit("codes from", 30, 60)
CODES_TO_STRANGERS = Limit("codes to strangers", 500, 60)
GUESSES_AT_AN_ADDRESS = Limit("guesses at", 5, 15)
GUESSES_FROM_A_NETWORK = Limit("guesses from", 50, 15)

NO_MAIL_SERVER = Cause(
    "cannot_mail_codes",
    ErrorCode.CONFLICT,
    "This system has no mail server, so it cannot send a code. Please contact the retailer.",
    "メールサーバーが設定されていないため、確認コードを送れません。窓口へお問い合わせください。",
)
WRONG_CODE = Cause(
    "wrong_code",
    ErrorCode.INVALID_INPUT,
    "That code is wrong or has expired. Use the newest mail, or ask for a new code.",
    "確認コードが違うか、有効期限が切れています。最新のメールを確認するか、コードを再送してください。",
)
SPENT_LINK = Cause(
    "spent_customer_link",
    ErrorCode.INVALID_INPUT,
    "That link has been used or has expired. Ask for a new one.",
    "このリンクは使用済みか、有効期限が切れています。もう一度ログインの手続きをしてください。",
)
WHICH_CUSTOMER = Cause(
    "which_customer",
    ErrorCode.INVALID_INPUT,
    "This address belongs to several customer numbers. Give one of them: {numbers}.",
    "このメールアドレスには複数のお客さま番号があります。いずれかを入力してください：{numbers}",
)
ONE_OF_TWO = Cause(
    "customer_or_email",
    ErrorCode.INVALID_INPUT,
    "Give either a customer or a mail address.",
    "お客さまかメールアドレスのどちらか一方を指定してください。",
)
STRANGERS_NOT_MAILED = Cause(
    "strangers_not_mailed",
    ErrorCode.LIMIT_EXCEEDED,
    "More than {limit} sign-in codes were asked for in an hour for addresses that are not known, so the rest "
    "of that hour's were not mailed. Customers still get theirs. Look for abuse at your proxy.",
    "未登録のアドレスへの確認コードの依頼が1時間に{limit}件を超えたため、超過分は送信していません。"
    "登録済みのお客さまには届きます。不正なアクセスがないか、プロキシで確認してください。",
)


def from_network(limit: Limit, caller: Caller) -> Iterator[Try]:
    """Counts a try against the caller's network, unless it is a server with many people behind it."""
    if caller.network:
        yield limit, caller.network


def check_can_mail(work: UnitOfWork) -> None:
    if not work.runtime.mail:
        raise NO_MAIL_SERVER()


async def open_session(work: UnitOfWork, scope: Scope) -> Id:
    """Makes the token of a customer or an applicant, and leaves its secret for the payload."""
    work.secret = new_secret(work.runtime.seal_key, "yk_")
    role = Role.APPLICANT if scope.applicant else Role.CUSTOMER
    made = await tokens.add(
        work.conn, "signed in", role, scope, digest(work.secret), SESSION_SECONDS, signed_in=True
    )
    return Kind.CUSTOMER.id(scope.customer_id) if scope.customer_id else Kind.TOKEN.id(made)


@api_input("RequestSignInInput")
class RequestSignIn:
    """Someone who wants to sign in, register or apply."""

    email: str
    """Where the code and the link go."""


def _requests(caller: Caller, request: RequestSignIn) -> Iterator[Try]:
    yield from from_network(CODES_FROM_A_NETWORK, caller)
    yield CODES_TO_AN_ADDRESS, mailbox(request.email)


@command(Right.SIGN_IN, "request_sign_in", tries=_requests)
async def request_sign_in(work: UnitOfWork, request: RequestSignIn) -> None:
    """Mails a code and a link that last 15 minutes. The answer is the same for every address."""
    check_can_mail(work)
    email, limit = mailbox(request.email), CODES_TO_STRANGERS
    known = await CUSTOMERS.count(work.conn, EVERYTHING, customers.with_email(email))
    known += await applications.APPLICATIONS.count(work.conn, Scope(applicant=email))
    if known or await attempts.count(work.conn, limit.key(""), limit.window) <= limit.most:
        await account_mails.add(work.conn, Purpose.SIGN_IN, email)
    else:
        work.flag(None, STRANGERS_NOT_MAILED.problem(limit=limit.most))


@api_input("SignInInput", secret=True)
class SignIn:
    """What was mailed: the code, with the address that it went to, or else the link's secret."""

    email: str | None = None
    """The address that the code went to."""
    one_time_code: str | None = None
    """Its eight digits."""
    link: str | None = None
    """What follows `enter/` in the link."""
    number: str | None = None
    """A customer number. It is needed only after the refusal `which_customer`."""


def _guesses(caller: Caller, request: SignIn) -> Iterator[Try]:
    """Counts no try at an address for a link, so a stranger's wrong guesses cannot keep its owner out."""
    yield from from_network(GUESSES_FROM_A_NETWORK, caller)
    if not request.link:
        yield GUESSES_AT_AN_ADDRESS, mailbox(request.email or "")


@command(Right.SIGN_IN, "household_sign_in", tries=_guesses)
async def sign_in(work: UnitOfWork, request: SignIn) -> Id:
    """Gives a token for 12 hours: a CUSTOMER's if a customer has the address, and else an APPLICANT's."""
    mail = await _proven(work, request)
    customer = await _customer(work, mail, request.number)
    await account_mails.spend(work.conn, mail)
    await attempts.forget(work.conn, GUESSES_AT_AN_ADDRESS.key(mail.email or ""))
    return await open_session(
        work, Scope(customer_id=customer.id) if customer else Scope(applicant=mail.email)
    )


async def _proven(work: UnitOfWork, request: SignIn) -> AccountMail:
    if request.link:
        if mail := await account_mails.sign_in_by_link(work.conn, digest(request.link)):
            return mail
        raise SPENT_LINK(field="link")
    code, email = digest(code_as_typed(request.one_time_code or "")), mailbox(request.email or "")
    if mail := await account_mails.by_code(work.conn, Purpose.SIGN_IN, code, email):
        return mail
    raise WRONG_CODE(field="one_time_code")


async def _customer(work: UnitOfWork, mail: AccountMail, number: str | None) -> Customer | None:
    """Finds and locks the customer, so that an erasure or a change of address cannot miss the session."""
    if mail.customer_id:
        return await unerased_customer(work, Kind.CUSTOMER.id(mail.customer_id), "link")
    theirs = customers.with_email(mail.email or "")
    found = await CUSTOMERS.find(work.conn, EVERYTHING, theirs, lock=True)
    if len(found) < 2:
        return next(iter(found), None)
    if chosen := next((one for one in found if same_number(one.number, number)), None):
        return chosen
    raise WHICH_CUSTOMER(field="number", numbers=", ".join(one.number or "" for one in found[:20]))


@api_input("SignOutInput")
class SignOut:
    """Which sessions to end."""

    everywhere: bool | None = None
    """True also ends the sessions that were signed in on other devices."""


@command(Right.SERVE_ONESELF, "household_sign_out")
async def sign_out(work: UnitOfWork, request: SignOut) -> None:
    """Ends the caller's own token at once."""
    await tokens.revoke(work.conn, work.caller.token_id or 0)
    if request.everywhere:
        await tokens.end_sessions(work.conn, work.scope)


@api_input("EndCustomerSessionsInput")
class EndCustomerSessions:
    """A customer who has lost a phone, say."""

    customer_id: Id
    """Whose sessions end."""


@command(Right.OPERATE, "end_customer_sessions")
async def end_customer_sessions(work: UnitOfWork, request: EndCustomerSessions) -> Id:
    """Signs a customer out on every device. They can sign in again."""
    customer = await CUSTOMERS.get(work.conn, work.scope, request.customer_id)
    await tokens.end_sessions(work.conn, Scope(customer_id=customer.id))
    return request.customer_id


@api_input("CreateMyPageLinkInput")
class CreateMyPageLink:
    """A customer, or a mail address to be taken as proven."""

    customer_id: Id | None = None
    """Whom the link signs in."""
    email: str | None = None
    """In place of a customer: to try joining in a sandbox that has no mail server, say."""


@command(Right.ADMINISTER, "create_my_page_link")
async def create_my_page_link(work: UnitOfWork, request: CreateMyPageLink) -> Id | None:
    """Gives the secret of a link that signs in once, within 15 minutes. Nothing is mailed."""
    if bool(request.customer_id) == bool(request.email):
        raise ONE_OF_TWO(field="customer_id")
    customer = (
        await unerased_customer(work, request.customer_id, "customer_id") if request.customer_id else None
    )
    email = mailbox(request.email) if request.email else None
    work.secret = new_secret(work.runtime.seal_key)
    await account_mails.add(work.conn, Purpose.SIGN_IN, email, customer and customer.id, digest(work.secret))
    return request.customer_id
