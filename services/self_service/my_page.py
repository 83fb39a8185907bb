"""Turns My Page on or off, and gives it the retailer's look."""

from db.self_service import my_page
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.self_service.my_page import check_contrast, logo_from
from domain.texts import optional_text, shaped
from services.core.commands import command
from services.core.runtime import UnitOfWork

_URL = r"(https://[\w.-]+|http://(localhost|127\.0\.0\.1))(:\d+)?(/[\w.~-]+)*/?"


@api_input("SetMyPageInput")
class SetMyPage:
    """New settings. What is left out stays as it is, and an empty string restores the default."""

    enabled: bool | None = None
    """Whether `/my/` is served."""
    name: str | None = None
    """The name that heads the pages, and that mails with codes come from."""
    colour: str | None = None
    """Such as #0b5c7a. It must be dark enough for white text."""
    url: str | None = None
    """Where households reach the site, such as https://example.com/my/. Without it, mails carry no link."""
    logo: str | None = None
    """A PNG or JPEG image of up to 200,000 bytes, in Base64."""


@command(Right.ADMINISTER, "set_my_page")
async def set_my_page(work: UnitOfWork, request: SetMyPage) -> None:
    """Changes My Page's settings."""
    if colour := shaped(request.colour or None, "colour", r"#[0-9A-Fa-f]{6}", "#0b5c7a"):
        check_contrast(colour)
    url = shaped(request.url or None, "url", _URL, "https://example.com/my/")
    new = {
        "enabled": request.enabled,
        "name": optional_text(request.name, "name", 60),
        "colour": colour and colour.lower(),
        "url": url and url.removesuffix("/") + "/",
        "logo": logo_from(request.logo) if request.logo else None,
    }
    await my_page.change(work.conn, {k: v for k, v in new.items() if getattr(request, k) is not None})
