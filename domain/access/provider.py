"""The company's OpenID Connect provider, which staff can sign in through."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Provider:
    issuer: str
    client_id: str
    client_secret: str = field(repr=False)
    login_claim: str = "email"
    """The claim that must equal an account's login, the first time that its owner signs in."""
