"""OpenID Connect's authorization code flow, with PKCE.

The browser keeps one random secret for a sign-in. The state, the nonce and the code verifier all follow
from it, so the server keeps nothing until the person comes back.
"""

import base64
import hashlib
import hmac
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any, NamedTuple
from urllib.parse import quote_plus

import httpx
import structlog
from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import KeySet

from domain.access.provider import Provider
from domain.problems import Cause, ErrorCode

_ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "ES256", "ES384")
_TIMEOUT_SECONDS, _LEEWAY_SECONDS = 10, 60

PROVIDER_FAILED = Cause(
    "provider_failed",
    ErrorCode.UNAUTHENTICATED,
    "Your company's sign-in service could not be reached, or its answer was not valid. Try again. If it "
    "goes on, an admin can find the reason in the log.",
    "会社の認証サービスに接続できないか、応答が正しくありません。もう一度お試しください。"
    "続く場合は、管理者がログで原因を確認できます。",
)
NOT_FINISHED = Cause(
    "provider_sign_in_not_finished",
    ErrorCode.UNAUTHENTICATED,
    "That sign-in was cancelled, took too long, or was not started in this browser. Start again.",
    "ログインが取り消されたか、時間切れか、このブラウザーで開始したものではありません。やり直してください。",
)

log = structlog.get_logger()


class Identity(NamedTuple):
    subject: str  # The issuer, and its lasting id for the person.
    login: str | None  # None if the provider does not vouch for one.


class Answer(NamedTuple):
    """What the provider sent the browser back with."""

    code: str
    state: str


async def address_to_sign_in(provider: Provider, secret: str, redirect_uri: str) -> str:
    async with _session(provider) as (_, about):
        request = {
            "response_type": "code",
            "scope": "openid email profile",
            "client_id": provider.client_id,
            "redirect_uri": redirect_uri,
            "state": _hashed(f"state {secret}"),
            "nonce": _hashed(f"nonce {secret}"),
            "code_challenge": _hashed(secret),
            "code_challenge_method": "S256",
        }
        return str(httpx.URL(about["authorization_endpoint"]).copy_merge_params(request))


async def identify(provider: Provider, secret: str, redirect_uri: str, answer: Answer) -> Identity:
    is_ours = hmac.compare_digest(_hashed(f"state {secret}").encode(), answer.state.encode(errors="replace"))
    if not (secret and answer.code and is_ours):
        raise NOT_FINISHED()
    async with _session(provider) as (http, about):
        grant = {"grant_type": "authorization_code", "code": answer.code, "code_verifier": secret}
        reply = await http.post(
            about["token_endpoint"],
            data=grant | {"redirect_uri": redirect_uri},
            auth=(quote_plus(provider.client_id), quote_plus(provider.client_secret)),
        )
        tokens, keys = _read(reply), KeySet.import_key_set(_read(await http.get(about["jwks_uri"])))
        claims = jwt.decode(tokens["id_token"], keys, _ALGORITHMS).claims
        jwt.JWTClaimsRegistry(
            leeway=_LEEWAY_SECONDS,
            iss={"essential": True, "value": about["issuer"]},
            aud={"essential": True, "value": provider.client_id},
            azp={"value": provider.client_id},
            nonce={"essential": True, "value": _hashed(f"nonce {secret}")},
            sub={"essential": True},
            exp={"essential": True},
        ).validate(claims)
        if provider.login_claim not in claims and "userinfo_endpoint" in about:
            bearer = {"Authorization": f"Bearer {tokens['access_token']}"}
            more = _read(await http.get(about["userinfo_endpoint"], headers=bearer))
            claims = more if more["sub"] == claims["sub"] else claims
    login = claims.get(provider.login_claim)
    vouched = provider.login_claim != "email" or claims.get("email_verified") is True
    return Identity(
        f"{about['issuer']} {claims['sub']}", login if vouched and isinstance(login, str) else None
    )


@asynccontextmanager
async def _session(provider: Provider) -> AsyncIterator[tuple[httpx.AsyncClient, dict[str, Any]]]:
    """Gives a client and the provider's metadata, and turns whatever goes wrong into one refusal."""
    try:
        async with httpx.AsyncClient(timeout=_TIMEOUT_SECONDS) as http:
            about = _read(await http.get(f"{provider.issuer}/.well-known/openid-configuration"))
            if about["issuer"].rstrip("/") != provider.issuer:
                raise ValueError(f"the provider calls itself {about['issuer']}")
            yield http, about
    except (httpx.HTTPError, JoseError, KeyError, TypeError, ValueError) as error:
        log.warning("provider_failed", reason=repr(error))
        raise PROVIDER_FAILED() from None


def _read(reply: httpx.Response) -> Any:
    return reply.raise_for_status().json()


def _hashed(text: str) -> str:
    return (
        base64.urlsafe_b64encode(hashlib.sha256(text.encode(errors="replace")).digest()).decode().rstrip("=")
    )
