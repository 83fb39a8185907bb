"""Creates, revokes and authenticates bearer tokens."""

import hashlib

from db.access import tokens
from db.access.tokens import TOKENS
from db.core.connection import Connection, lock
from domain.access.rights import EVERYTHING, SYSTEM, Caller, Right, Role, Scope
from domain.api_inputs import api_input
from domain.ids import Id, Kind
from domain.periods import check_range
from domain.problems import Cause, ErrorCode
from domain.texts import optional_text, text
from services.access.credentials import new_secret
from services.contracts.customers import unerased_customer
from services.core.approvals import person_behind
from services.core.commands import command
from services.core.runtime import Runtime, UnitOfWork

LONGEST_LIFE_SECONDS = 10 * 366 * 86_400
CUSTOMER_TOKEN_SECONDS = 900
LONGEST_CUSTOMER_TOKEN_SECONDS = 3_600

ROLE_AND_SCOPE = Cause(
    "role_and_scope",
    ErrorCode.INVALID_INPUT,
    "A PARTNER token names a partner, a CUSTOMER token a customer, and no other token names either.",
    "PARTNER には取次店を、CUSTOMER にはお客さまを指定します。他のロールにはどちらも指定できません。",
)
ONLY_BY_SIGN_IN = Cause(
    "only_by_sign_in",
    ErrorCode.INVALID_INPUT,
    "An APPLICANT token comes only from signIn.",
    "APPLICANT のトークンは signIn でのみ発行されます。",
)
NOBODY_S_NAME = Cause(
    "approves_for_nobody",
    ErrorCode.INVALID_INPUT,
    "Only a member of staff who is signed in to the console can make a token that approves.",
    "承認用のトークンを発行できるのは、コンソールにログインした担当者だけです。",
)


def digest(secret: str) -> bytes:
    """Hashes a secret. It is 256 random bits, so a fast hash is enough."""
    return hashlib.sha256(secret.encode(errors="replace")).digest()


@api_input("CreateTokenInput")
class CreateToken:
    """A new token."""

    name: str
    """What it is for."""
    role: Role
    """What it may do."""
    partner: str | None = None
    """For a PARTNER: whose contracts it sees."""
    customer_id: Id | None = None
    """For a CUSTOMER: whose contracts it sees."""
    expires_in_seconds: int | None = None
    """Left out: it lasts until it is revoked."""
    approves: bool | None = None
    """True lets it approve requests in your name, so keep it to yourself. Only signed-in staff may ask."""


@command(Right.ADMINISTER, "create_token")
async def create_token(work: UnitOfWork, request: CreateToken) -> Id:
    """Makes a bearer token, whose secret is shown this once."""
    partner, role = optional_text(request.partner, "partner", 60), request.role
    if (role is Role.PARTNER) != bool(partner) or (role is Role.CUSTOMER) != bool(request.customer_id):
        raise ROLE_AND_SCOPE(field="role")
    if role is Role.APPLICANT:
        raise ONLY_BY_SIGN_IN(field="role")
    check_range(request.expires_in_seconds, "expires_in_seconds", 1, LONGEST_LIFE_SECONDS)
    if request.approves and not Kind.STAFF.number(work.caller.id):
        raise NOBODY_S_NAME(field="approves")
    customer = None
    if request.customer_id:  # locked, or an erasure at the same moment would miss this token
        customer = await unerased_customer(work, request.customer_id, "customer_id")
    work.secret = new_secret(work.runtime.seal_key, "yk_")
    scope, name = Scope(partner, customer.id if customer else None), text(request.name, "name", 100)
    maker = Kind.STAFF.number(await person_behind(work.conn, work.caller)) or None
    token = (name, role, scope, digest(work.secret), request.expires_in_seconds)
    return Kind.TOKEN.id(await tokens.add(work.conn, *token, maker_id=maker, approves=bool(request.approves)))


@api_input("MintCustomerTokenInput")
class MintCustomerToken:
    """A customer whom the front end has signed in."""

    customer_id: Id
    """Whose contracts the token sees."""
    expires_in_seconds: int | None = None
    """At most 3,600. Left out: 900."""


@command(Right.MINT_CUSTOMER_TOKENS, "mint_customer_token")
async def mint_customer_token(work: UnitOfWork, request: MintCustomerToken) -> Id | None:
    """Makes a short-lived token for a customer's browser or app."""
    check_range(request.expires_in_seconds, "expires_in_seconds", 1, LONGEST_CUSTOMER_TOKEN_SECONDS)
    token = CreateToken(
        name=f"minted by {work.caller.id}",
        role=Role.CUSTOMER,
        customer_id=request.customer_id,
        expires_in_seconds=request.expires_in_seconds or CUSTOMER_TOKEN_SECONDS,
    )
    return await create_token.apply(work, token)


@api_input("RevokeTokenInput")
class RevokeToken:
    """A token to end."""

    token_id: Id
    """Its id, not its secret."""


@command(Right.ADMINISTER, "revoke_token")
async def revoke_token(work: UnitOfWork, request: RevokeToken) -> Id:
    """Ends a token at once, in every process."""
    await tokens.revoke(work.conn, (await TOKENS.get(work.conn, work.scope, request.token_id)).id)
    return request.token_id


async def recognise(conn: Connection, hashed: bytes) -> Caller | None:
    token = await tokens.valid(conn, hashed)
    if token is None:
        return None
    # A customer's tokens come and go, so their keys and rate limit belong to the customer.
    who = Kind.CUSTOMER.id(token.customer_id) if token.customer_id else Kind.TOKEN.id(token.id)
    scope = Scope(token.partner, token.customer_id, token.applicant)
    return Caller(who, token.name, token.role, scope, token.id, token.signed_in)


async def first_admin_token(runtime: Runtime) -> str | None:
    """Returns the secret of a new admin token, if no token has ever been made."""
    async with runtime.work(SYSTEM, "create_token") as work:
        await lock(work.conn, "first token")
        if await TOKENS.count(work.conn, EVERYTHING):
            return None
        token_id = await create_token.apply(work, CreateToken(name="first admin", role=Role.ADMIN))
        work.audit(token_id, None, {"role": "ADMIN"})
        return work.secret
