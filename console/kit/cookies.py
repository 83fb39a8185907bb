"""The pages' cookies and CSRF tokens."""

import hashlib
import hmac

from starlette.requests import Request
from starlette.responses import Response

from console.kit.sites import CONSOLE, Site
from domain.problems import Cause, ErrorCode, Language, language_of

SESSION, GUEST, LANGUAGE = "yakkan_session", "yakkan_guest", "yakkan_language"
SIGNED_IN_BEFORE, AT_PROVIDER = "yakkan_signed_in_before", "yakkan_at_provider"
_LOOPBACK = ("localhost", "127.0.0.1", "::1")

STALE_FORM = Cause(
    "stale_form",
    ErrorCode.FORBIDDEN,
    "This form is not from your current session, so nothing was done. Open the page again.",
    "現在のセッションの画面からの送信ではないため、実行しませんでした。画面を開き直してください。",
)


def keep(
    request: Request,
    response: Response,
    name: str,
    value: str,
    seconds: int | None = None,
    site: Site = CONSOLE,
) -> None:
    """Sets a cookie. It is Secure except over plain HTTP on loopback, where some browsers would drop it."""
    local = request.url.scheme == "http" and request.url.hostname in _LOOPBACK
    response.set_cookie(name, value, seconds, path=site.root, secure=not local, httponly=True)


def can_keep(request: Request) -> bool:
    return request.url.scheme == "https" or request.url.hostname in _LOOPBACK


def language(request: Request) -> Language:
    return language_of(request.cookies.get(LANGUAGE) or request.headers.get("accept-language", ""))


def csrf_token(secret: str) -> str:
    return hmac.new(secret.encode(errors="replace"), b"csrf", hashlib.sha256).hexdigest()


def check_csrf(request: Request, secret: str, sent: object) -> None:
    own = request.headers.get("sec-fetch-site", "same-origin") in ("same-origin", "none")
    if not (secret and own and hmac.compare_digest(csrf_token(secret).encode(), ascii(sent)[1:-1].encode())):
        raise STALE_FORM()
