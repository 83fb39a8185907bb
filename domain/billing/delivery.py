"""How an invoice reaches its customer."""

from enum import StrEnum

from domain.problems import Cause, ErrorCode

MAIL_NEEDS_ADDRESS = Cause(
    "mail_needs_address",
    ErrorCode.INVALID_INPUT,
    "Invoices can be mailed only to a customer who has an email address.",
    "請求書をメールで送るには、メールアドレスが必要です。",
)


class BillDelivery(StrEnum):
    """MAIL: the PDF is mailed. PAPER: it goes into the print run. WEB: nothing is sent. STANDARD: the
    customer has not chosen, and gets paper unless the plan charges a fee for that."""

    STANDARD = "STANDARD"
    MAIL = "MAIL"
    PAPER = "PAPER"
    WEB = "WEB"


def check_delivery(chosen: BillDelivery | None, email: str | None) -> None:
    if chosen is BillDelivery.MAIL and not email:
        raise MAIL_NEEDS_ADDRESS(field="email")


def delivery_of(
    chosen: BillDelivery, *, can_mail: bool, paper_has_fee: bool, pays_for_paper: bool
) -> BillDelivery:
    """Returns how one invoice goes out, which is never STANDARD."""
    if pays_for_paper or (chosen is BillDelivery.MAIL and not can_mail):
        return BillDelivery.PAPER
    if chosen is BillDelivery.STANDARD:
        return BillDelivery.WEB if paper_has_fee else BillDelivery.PAPER
    return chosen
