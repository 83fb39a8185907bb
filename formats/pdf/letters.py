"""Notices to be printed and posted."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from domain.billing.issuers import Issuer
from domain.collection.slips import Slip
from domain.notices.figures import written
from formats.pdf.renderer import sender, typeset
from formats.pdf.slips import slip_page


class Letter(NamedTuple):
    dated_on: date
    name: str
    address: str | None
    sender: Issuer | None
    title: str
    body: str
    clause: str | None
    supply_point: str | None = None
    slips: Sequence[Slip] = ()
    """Each follows the letter on a page of its own."""


def letters_pdf(letters: Sequence[Letter]) -> bytes:
    """Renders the letters, each from a new page. It blocks, so call it off the event loop."""
    pages = [
        {
            "day": written(letter.dated_on),
            "recipient": {"name": letter.name, "address": letter.address},
            "sender": sender(letter.sender, registered=False),
            "title": letter.title,
            "paragraphs": [paragraph.splitlines() for paragraph in letter.body.split("\n\n")],
            "supply_point": letter.supply_point,
            "clause": letter.clause or None,
            "slips": [slip_page(one, letter.name, letter.address, letter.sender) for one in letter.slips],
        }
        for letter in letters
    ]
    return typeset("letters", {"letters": pages})
