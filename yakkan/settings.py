"""Settings, from environment variables that start with YAKKAN_."""

import re
from pathlib import Path
from typing import Annotated

from pydantic import Field, SecretStr, ValidationInfo, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from domain.access.provider import Provider
from domain.collection.cards import StripeAccount
from formats.mail import Mail, MailServer, address


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="YAKKAN_", env_ignore_empty=True, hide_input_in_errors=True)

    data: Path | None = None
    database_url: SecretStr | None = None
    redis_url: SecretStr | None = None
    admin_token: SecretStr | None = None
    cors_origins: Annotated[list[str], NoDecode] = []
    requests_per_minute: int = Field(600, ge=1)
    statement_timeout_seconds: int = Field(10, ge=1)
    smtp_url: SecretStr | None = None
    mail_from: str | None = None
    stripe_key: SecretStr | None = None
    stripe_webhook_secret: SecretStr | None = None
    stripe_url: str | None = None
    lease_seconds: float = Field(20, ge=1)
    key_file: Path | None = None
    oidc_client_id: str | None = None
    oidc_client_secret: SecretStr | None = None
    oidc_issuer: str | None = None
    oidc_login_claim: str = "email"

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _listed(cls, value: object) -> object:
        return value.replace(",", " ").split() if isinstance(value, str) else value

    @field_validator("cors_origins")
    @classmethod
    def _as_browsers_send_them(cls, origins: list[str]) -> list[str]:
        for origin in origins:
            if not re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[^/?#@*]+/?", origin, re.IGNORECASE):
                raise ValueError("takes * or origins such as https://app.example, without a path")
        return [
            re.sub(r"^(https://.*):443$|^(http://.*):80$", r"\1\2", o.lower().rstrip("/")) for o in origins
        ]

    @field_validator("smtp_url")
    @classmethod
    def _server(cls, url: SecretStr | None) -> SecretStr | None:
        if url:
            MailServer.parse(url.get_secret_value())
        return url

    @field_validator("mail_from")
    @classmethod
    def _sender(cls, sender: str | None, info: ValidationInfo) -> str | None:
        if info.data.get("smtp_url") and not sender:
            raise ValueError("is needed when YAKKAN_SMTP_URL is set")
        return sender and address(sender)

    @field_validator("stripe_url", "oidc_issuer")
    @classmethod
    def _encrypted(cls, url: str | None) -> str | None:
        if url and not (url.startswith("https://") or StripeAccount("", url=url).on_loopback):
            raise ValueError("would send secrets unencrypted; use https:// or an address on loopback")
        return url and url.rstrip("/")

    @field_validator("oidc_issuer")
    @classmethod
    def _with_a_client(cls, issuer: str | None, info: ValidationInfo) -> str | None:
        if issuer and not (info.data.get("oidc_client_id") and info.data.get("oidc_client_secret")):
            raise ValueError("needs YAKKAN_OIDC_CLIENT_ID and YAKKAN_OIDC_CLIENT_SECRET too")
        return issuer

    @property
    def provider(self) -> Provider | None:
        if not (self.oidc_issuer and self.oidc_client_id and (secret := revealed(self.oidc_client_secret))):
            return None
        return Provider(self.oidc_issuer, self.oidc_client_id, secret, self.oidc_login_claim)

    @property
    def stripe(self) -> StripeAccount | None:
        key = revealed(self.stripe_key)
        return StripeAccount(key, revealed(self.stripe_webhook_secret), self.stripe_url) if key else None

    @property
    def mail(self) -> Mail | None:
        url = revealed(self.smtp_url)
        return Mail(MailServer.parse(url), self.mail_from) if url and self.mail_from else None


def revealed(secret: SecretStr | None) -> str | None:
    return secret.get_secret_value() if secret else None
