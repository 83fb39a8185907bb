"""My Page's settings: whether it is on, and the retailer's name, colour and logo."""

import base64
import binascii
from typing import NamedTuple

from domain.problems import Cause, ErrorCode

USUAL_COLOUR = "#0b5c7a"
MAX_LOGO_BYTES = 200_000
LEAST_CONTRAST = 4.5
_SIGNATURES = {b"\x89PNG\r\n\x1a\n": "image/png", b"\xff\xd8\xff": "image/jpeg"}

BAD_LOGO = Cause(
    "bad_logo",
    ErrorCode.INVALID_INPUT,
    "The logo must be a PNG or JPEG image of at most {limit:,} bytes.",
    "ロゴは{limit:,}バイト以下の PNG または JPEG 画像にしてください。",
)
PALE_COLOUR = Cause(
    "pale_colour",
    ErrorCode.INVALID_INPUT,
    "White text is hard to read on {colour}; choose a darker colour.",
    "{colour} の上では白い文字が読みにくいため、もっと濃い色を選んでください。",
)


class MyPage(NamedTuple):
    enabled: bool
    name: str
    colour: str
    url: str | None  # Ends in a slash.
    logo_digest: str | None
    phone: str | None


def logo_type(image: bytes) -> str | None:
    return next((kind for start, kind in _SIGNATURES.items() if image.startswith(start)), None)


def logo_from(encoded: str) -> bytes:
    try:
        image = base64.b64decode(encoded.encode(), validate=True)
    except binascii.Error:
        image = b""
    if len(image) > MAX_LOGO_BYTES or not logo_type(image):
        raise BAD_LOGO(field="logo", limit=MAX_LOGO_BYTES)
    return image


def check_contrast(colour: str) -> None:
    """Refuses a colour whose contrast with white is below what WCAG 2 asks for text."""
    shares = (byte / 255 for byte in bytes.fromhex(colour[1:]))
    red, green, blue = (v / 12.92 if v <= 0.04045 else ((v + 0.055) / 1.055) ** 2.4 for v in shares)
    if 1.05 / (0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05) < LEAST_CONTRAST:
        raise PALE_COLOUR(field="colour", colour=colour)
