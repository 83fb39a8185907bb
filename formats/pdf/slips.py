"""A convenience-store slip, with its GS1-128 barcode."""

import re

from barcode import Gs1_128

from domain.billing.issuers import Issuer
from domain.collection.slips import Slip
from domain.notices.figures import written
from formats.pdf.renderer import sender, typeset, yen


def slip_pdf(slip: Slip, name: str, address: str | None, issuer: Issuer | None) -> bytes:
    """Renders a slip. It blocks, so call it off the event loop."""
    return typeset("slip", slip_page(slip, name, address, issuer))


def slip_page(slip: Slip, name: str, address: str | None, issuer: Issuer | None) -> dict[str, object]:
    (modules,) = Gs1_128(slip.barcode).build()
    code = slip.barcode
    return {
        "recipient": {"name": name, "address": address},
        "sender": sender(issuer, registered=False),
        "facts": [
            ("請求書番号", slip.invoice.number),
            ("お支払期日", written(slip.invoice.due_on)),
            ("コンビニ取扱期限", written(slip.last_day)),
        ],
        "amount": yen(slip.amount),
        "reissued": bool(slip.reissued),
        "needs_stamp": slip.needs_stamp,
        "modules": len(modules),
        "bars": [(bar.start(), len(bar[0])) for bar in re.finditer("1+", modules)],
        "digits": [f"(91){code[2:8]}-{code[8:30]}", f"{code[30:36]}-{code[36]}-{code[37:43]}-{code[43]}"],
    }
