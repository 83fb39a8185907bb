"""A household's sign-in, registration and mail address, and My Page's settings."""

from domain.access.rights import Right
from domain.ids import Id
from resolvers.self_service import visitors
from schema.kit import Payload, field, mutation, output
from services.self_service import email_change, identification
from services.self_service import sign_in as sessions
from services.self_service.my_page import set_my_page

EVERYONE = Right.READ_PLANS


@output(EVERYONE)
class MyPage:
    """How the site for households looks, and whether it is served."""

    enabled: bool
    """Whether `/my/` is served. Until staff choose, it is in a sandbox and not in a live system."""
    name: str
    """The retailer's name, as households know it."""
    colour: str
    """Such as #0b5c7a."""
    url: str | None
    """Where households reach the site. A mailed link is this, `enter/` and the link's secret."""
    logo: str | None = field(visitors.logo, cost=500)
    """As a data URL."""
    logo_digest: str | None
    """Differs whenever the logo does; null if there is none."""
    phone: str | None
    """The number for enquiries, which is that of the issuer that was set last."""
    can_mail: bool = field(visitors.can_mail)
    """Whether there is a mail server to send codes through."""


@output(EVERYONE)
class SecretPayload(Payload):
    """The result of a mutation that gives a token or a link."""

    secret: str | None
    """Shown this once: a repeat under an idempotency key gets null."""


@output(None)
class SignInQueries:
    my_page: MyPage = field(visitors.my_page, EVERYONE)
    """My Page's settings."""
    identify_customer: Id | None = field(visitors.identify_customer, Right.MINT_CUSTOMER_TOKENS, cost=2_000)
    """The id of the one customer who matches exactly, for `mintCustomerToken`. Null if none or several do."""


@output(None)
class SignInMutations:
    request_sign_in: Payload = mutation(sessions.request_sign_in)
    sign_in: SecretPayload = mutation(sessions.sign_in)
    sign_out: Payload = mutation(sessions.sign_out)
    end_customer_sessions: Payload = mutation(sessions.end_customer_sessions)
    create_my_page_link: SecretPayload = mutation(sessions.create_my_page_link)
    register: SecretPayload = mutation(identification.register)
    request_email_change: Payload = mutation(email_change.request_email_change)
    confirm_email_change: SecretPayload = mutation(email_change.confirm_email_change)
    set_my_page: Payload = mutation(set_my_page)
