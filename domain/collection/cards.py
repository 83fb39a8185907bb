"""Cards that Yakkan charges itself, through Stripe, and the money that goes back to them."""

import re
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

from domain.collection.batches import CollectionResult
from domain.problems import Cause, ErrorCode

SMALLEST_CHARGE = 50
LARGEST_CHARGE = 99_999_999
"""Stripe's limits, in yen."""

NO_STRIPE = Cause(
    "stripe_not_set_up",
    ErrorCode.CONFLICT,
    "Stripe is not set up. Install yakkan[stripe], and set YAKKAN_STRIPE_KEY for the API and the workers. "
    "A sandbox takes only a test key.",
    "Stripe が未設定です。yakkan[stripe] をインストールし、API とワーカーに YAKKAN_STRIPE_KEY を"
    "設定してください。サンドボックスではテスト用のキーだけが使えます。",
)
NOT_STRIPES = Cause(
    "card_not_at_stripe",
    ErrorCode.CONFLICT,
    "The contract's card is not saved at Stripe; save it there, or collect it with a batch that has a file.",
    "この契約のカードは Stripe に登録されていません。登録するか、ファイルで収納してください。",
)
OUTSIDE_LIMITS = Cause(
    "outside_card_limits",
    ErrorCode.LIMIT_EXCEEDED,
    f"Stripe charges from {SMALLEST_CHARGE} to {LARGEST_CHARGE:,} yen, not {{amount:,}}. A smaller amount "
    "waits for the next bill; ask for a transfer of a larger one.",
    f"Stripe で決済できるのは{SMALLEST_CHARGE}円から{LARGEST_CHARGE:,}円までです（{{amount:,}}円）。"
    "少額は次回の請求と合わせて収納します。上限を超える場合は振込を依頼してください。",
)
NOT_SAMPLE = Cause(
    "no_sample_cards",
    ErrorCode.INVALID_INPUT,
    "Sample cards exist only in a sandbox that has no key for Stripe.",
    "見本のカードは、Stripe のキーを設定していないサンドボックスでのみ使えます。",
)

_LASTING_DECLINES = frozenset(
    {
        *("expired_card", "incorrect_number", "invalid_account", "lost_card", "stolen_card", "pickup_card"),
        *("card_not_supported", "currency_not_supported", "restricted_card", "stop_payment_order"),
        *("revocation_of_authorization", "revocation_of_all_authorizations"),
    }
)


class CardProcessor(StrEnum):
    """Who saves and charges cards for Yakkan. SAMPLE is built into a sandbox, and moves no money."""

    STRIPE = "STRIPE"
    SAMPLE = "SAMPLE"


class SampleCard(StrEnum):
    """A card of the sample processor, named for what happens when it is charged."""

    PAYS = "PAYS"
    NO_FUNDS = "NO_FUNDS"
    DECLINED = "DECLINED"
    INVALID = "INVALID"


@dataclass(frozen=True, slots=True)
class StripeAccount:
    key: str = field(repr=False)
    webhook_secret: str | None = field(default=None, repr=False)
    url: str | None = None
    """The address of a stand-in; None for Stripe itself."""

    @property
    def on_loopback(self) -> bool:
        host = urlsplit(self.url or "").hostname or ""
        try:
            return ip_address(host).is_loopback
        except ValueError:
            return host == "localhost"

    @property
    def moves_no_money(self) -> bool:
        return self.key.startswith(("sk_test_", "rk_test_"))


class StripeCard(NamedTuple):
    """Stripe's ids for a customer and a card. A card token holds the two, with a colon between them."""

    holder: str
    method: str

    @property
    def token(self) -> str:
        return f"{self.holder}:{self.method}"

    @classmethod
    def of(cls, token: str | None) -> "StripeCard":
        if not (found := re.fullmatch(r"(cus_\w+):((?:pm|card)_\w+)", token or "", re.ASCII)):
            raise NOT_STRIPES()
        return cls(found[1], found[2])


class SavedCard(NamedTuple):
    id: int
    contract_id: int
    customer_id: int
    holder: str  # Stripe's id for the customer.
    reference: str  # Stripe's id for the form in which the card is entered.
    started_on: date
    token: str | None = None  # This and the next three are None until the card has been entered.
    brand: str | None = None
    last_four: str | None = None
    expires_on: date | None = None  # The last day on which it is valid.
    expiry_flagged: bool = False
    in_use: bool = False  # Whether the contract pays with it now.
    keeps_method: bool = False  # Whether it was entered to pay once, leaving the contract as it is.

    def __repr__(self) -> str:
        return f"SavedCard(id={self.id})"


class CardCharge(NamedTuple):
    id: int  # That of the batch's item.
    intent: str  # Stripe's id for the PaymentIntent, which can succeed only once.
    made_on: date
    payment_ids: list[int]  # The payments that stand for it in the account.


class CardReturnKind(StrEnum):
    """Why money went back to a card: the retailer refunded it, or the cardholder disputed the charge."""

    REFUND = "REFUND"
    CHARGEBACK = "CHARGEBACK"


class CardReturnState(StrEnum):
    """A PENDING refund has yet to reach Stripe. DONE has left the retailer, and UNDONE is a refund that
    failed or a dispute that was won. BY_HAND is a chargeback that a person was asked to enter."""

    PENDING = "PENDING"
    DONE = "DONE"
    UNDONE = "UNDONE"
    BY_HAND = "BY_HAND"


class CardReturn(NamedTuple):
    id: int
    charge_id: int
    contract_id: int
    kind: CardReturnKind
    reference: str  # A refund's idempotency key, or Stripe's id for a dispute.
    amount: int
    state: CardReturnState
    made_on: date
    payout_id: int | None = None  # A refund's entry in the account.


def result_of(status: str, *codes: str | None) -> CollectionResult | None:
    """Reads a PaymentIntent's status and error codes. None means that it has no outcome yet."""
    if status == "succeeded":
        return CollectionResult.PAID
    if status == "canceled":
        return CollectionResult.STOPPED_BY_US
    if status not in ("requires_payment_method", "requires_action"):
        return None
    if _LASTING_DECLINES.intersection(codes):
        return CollectionResult.INVALID_CARD
    return CollectionResult.NO_FUNDS if "insufficient_funds" in codes else CollectionResult.DECLINED
