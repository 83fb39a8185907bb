"""Who is calling, what they may do, and whose records they may see."""

from dataclasses import dataclass, field, replace
from enum import Enum, StrEnum, auto

from domain.problems import Cause, ErrorCode, Words

FORBIDDEN = Cause(
    "forbidden",
    ErrorCode.FORBIDDEN,
    "The role {role} may not {what}; it needs one of {roles}.",
    "ロール {role} には{what}の権限がありません。{roles} のいずれかが必要です。",
)
_NOT_ONLINE = replace(
    FORBIDDEN,
    en="You cannot {what} online. If you need to, please contact us.",
    ja="{what}は、ウェブでは承れません。必要な場合は、窓口へお問い合わせください。",
)
"""The same refusal, worded for a household, which knows nothing of roles."""


class Role(StrEnum):
    """What a caller may do. A partner sees the contracts that it brought, and a customer their own;
    a front end reads plans, signs households in and mints short-lived customer tokens. A guest only reads
    plans and signs in. An applicant has proven a mail address that no customer has."""

    ADMIN = "ADMIN"
    OPERATOR = "OPERATOR"
    VIEWER = "VIEWER"
    PARTNER = "PARTNER"
    CUSTOMER = "CUSTOMER"
    FRONT_END = "FRONT_END"
    GUEST = "GUEST"
    APPLICANT = "APPLICANT"


class Right(Enum):
    READ_PLANS = auto()
    READ_CONTRACTS = auto()
    READ_BACK_OFFICE = auto()
    READ_BANK_DETAILS = auto()
    READ_COMMISSIONS = auto()
    SIGN_UP = auto()
    MANAGE_CONTRACTS = auto()
    OPERATE = auto()
    MANAGE_WEBHOOKS = auto()
    MINT_CUSTOMER_TOKENS = auto()
    ADMINISTER = auto()
    SIGN_IN = auto()
    REGISTER = auto()
    FOLLOW_APPLICATIONS = auto()
    CALL_OFF_APPLICATIONS = auto()
    SERVE_ONESELF = auto()
    KEEP_OWN_ACCOUNT = auto()
    PAY_BY_CARD = auto()

    @property
    def roles(self) -> tuple[Role, ...]:
        return _HOLDERS[self]


_OPERATORS = (Role.ADMIN, Role.OPERATOR)
HOUSEHOLDS = (Role.CUSTOMER, Role.APPLICANT)
_HOLDERS = {
    Right.READ_PLANS: tuple(Role),
    Right.READ_CONTRACTS: (*_OPERATORS, Role.VIEWER, Role.PARTNER, Role.CUSTOMER),
    Right.READ_BACK_OFFICE: (*_OPERATORS, Role.VIEWER),
    Right.READ_BANK_DETAILS: _OPERATORS,
    Right.READ_COMMISSIONS: (*_OPERATORS, Role.VIEWER, Role.PARTNER),
    Right.SIGN_UP: (*_OPERATORS, Role.PARTNER),
    Right.MANAGE_CONTRACTS: (*_OPERATORS, Role.PARTNER, Role.CUSTOMER),
    Right.OPERATE: _OPERATORS,
    Right.MANAGE_WEBHOOKS: (Role.ADMIN, Role.PARTNER),
    Right.MINT_CUSTOMER_TOKENS: (Role.ADMIN, Role.FRONT_END),
    Right.ADMINISTER: (Role.ADMIN,),
    Right.SIGN_IN: (Role.ADMIN, Role.FRONT_END, Role.GUEST),
    Right.REGISTER: (Role.APPLICANT,),
    Right.FOLLOW_APPLICATIONS: (*_OPERATORS, Role.VIEWER, Role.PARTNER, *HOUSEHOLDS),
    Right.CALL_OFF_APPLICATIONS: (*_OPERATORS, Role.PARTNER, *HOUSEHOLDS),
    Right.SERVE_ONESELF: HOUSEHOLDS,
    Right.KEEP_OWN_ACCOUNT: (Role.CUSTOMER,),
    Right.PAY_BY_CARD: (*_OPERATORS, Role.CUSTOMER),
}


@dataclass(frozen=True, slots=True)
class Scope:
    """The records that a read may return: one partner's, one customer's, one applicant's, or all."""

    partner: str | None = None
    customer_id: int | None = None
    applicant: str | None = field(default=None, repr=False)
    """A proven mail address, in lower case."""


EVERYTHING = Scope()


@dataclass(frozen=True, slots=True)
class Caller:
    id: str
    """Stable and unique: a token's or a staff account's id, or a name for the system itself."""
    name: str
    role: Role
    scope: Scope = EVERYTHING
    token_id: int | None = None
    signed_in: bool = False
    """Whether the token came from a household's own sign-in, rather than from staff or a front end."""
    network: str | None = None
    """Where a member of the public is calling from, for limits against abuse."""

    def __str__(self) -> str:
        """Names the caller in records that are kept for ever, so a customer appears by id alone."""
        return self.id if self.name == self.id or self.role in HOUSEHOLDS else f"{self.id} ({self.name})"

    def may(self, right: Right) -> bool:
        return self.role in _HOLDERS[right]

    def require(self, right: Right, field: str | None = None, what: Words | None = None) -> None:
        """Refuses a caller without the right. `field` is the input that needs it; `what` names the action."""
        if not self.may(right):
            named = Words(f"give {field}", f" {field} の指定") if field else Words("do this", "この操作")
            cause = _NOT_ONLINE if what and self.role in (Role.CUSTOMER, Role.APPLICANT) else FORBIDDEN
            raise cause(field=field, what=what or named, role=self.role, roles=", ".join(right.roles))


GUEST = Caller("guest", "guest", Role.GUEST)
SYSTEM = Caller("system", "system", Role.ADMIN)
