"""Fills a Typst template. What it is filled with travels as JSON, so no text can become markup."""

import re
import threading
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from pathlib import Path

import orjson
import typst

from domain.billing.issuers import Issuer
from formats.pdf.fonts import installed, printable

_TEMPLATES = Path(__file__).parent / "templates"
_FIXED_TIME = 0
_one_at_a_time = threading.Lock()


@cache
def _compiler() -> typst.Compiler:
    """Returns the compiler. It is cached, as loading the fonts costs more than a page."""
    folders = [path.parent for path in installed().values()]
    return typst.Compiler(
        font_paths=folders, ignore_system_fonts=True, sys_inputs={"fonts": ",".join(installed())}
    )


@cache
def _sources(template: str) -> dict[str, bytes]:
    sources = {path.name: path.read_bytes() for path in _TEMPLATES.glob("*.typ")}
    main = sources[f"{template}.typ"]
    return {name: text for name, text in sources.items() if name.encode() in main} | {"main.typ": main}


def typeset(template: str, content: Mapping[str, object]) -> bytes:
    """Renders a template as a PDF. It blocks, so call it off the event loop.

    Typst reuses what it laid out for recent documents, so like ones are quicker in a row. That is why the
    content goes in as a file: a change of `sys.inputs` would make it start afresh.
    """
    given = {"content.json": printable(orjson.dumps(content).decode()).encode()}
    with _one_at_a_time:
        pdf = _compiler().compile(_sources(template) | given, format="pdf", timestamp=_FIXED_TIME)  # type: ignore[type-var]
    assert isinstance(pdf, bytes)
    return pdf


def page_count(pdf: bytes) -> int:
    """Counts the pages of a PDF that `typeset` made."""
    return len(re.findall(rb"/Type\s*/Page\b", pdf))


def figure(number: Decimal | int) -> str:
    return f"{Decimal(number):,f}"


def yen(amount: Decimal | int) -> str:
    return f"{figure(amount)}円"


def sender(issuer: Issuer | None, *, registered: bool) -> dict[str, object] | None:
    """Returns the sender's block. The registration number belongs on tax documents only."""
    if issuer is None:
        return None
    details = (
        registered and f"登録番号 {issuer.registration_number}",
        issuer.address,
        issuer.phone and f"電話 {issuer.phone}",
    )
    return {"name": issuer.name, "details": [detail for detail in details if detail]}
