"""The ways of paying, by name. Each has a class in `services/collection/methods` that does its work."""

from enum import StrEnum
from typing import Literal, NamedTuple

from domain.problems import Words


class PaymentMethod(StrEnum):
    """How a contract's invoices are paid."""

    DIRECT_DEBIT = "DIRECT_DEBIT"
    CARD = "CARD"
    BANK_TRANSFER = "BANK_TRANSFER"
    CONVENIENCE_STORE = "CONVENIENCE_STORE"


class MethodFacts(NamedTuple):
    words: Words
    spellings: str
    """The other names that an imported file may use, separated by commas."""
    needs: Literal["bank_account", "card_token"] | None
    """The payment detail that it draws on."""
    advice: str = ""
    """What a customer is told after its name."""


METHODS = {
    PaymentMethod.DIRECT_DEBIT: MethodFacts(
        Words("Direct debit", "口座振替"),
        "口座振替,口振,口座引落,口座引き落とし",
        "bank_account",
        "（お振込みは不要です）",
    ),
    PaymentMethod.CARD: MethodFacts(
        Words("Card", "クレジットカード"),
        "クレジットカード,カード,クレジット,カード払い,credit card",
        "card_token",
        "（お振込みは不要です）",
    ),
    PaymentMethod.BANK_TRANSFER: MethodFacts(
        Words("Bank transfer", "振込"), "銀行振込,振込,振込み,振り込み,口座振込", None
    ),
    PaymentMethod.CONVENIENCE_STORE: MethodFacts(
        Words("Convenience store", "コンビニ"),
        "コンビニ,コンビニ払い,コンビニ収納,払込票",
        None,
        "（払込票をお使いください。払込票がない場合や取扱期限後は、お振込みください）",
    ),
}
FALLBACK_METHOD = PaymentMethod.BANK_TRANSFER
"""How a contract pays when its collection has failed for good, or its new holder has given no details."""
