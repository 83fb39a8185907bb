"""What Yakkan asks of a card processor that it calls itself."""

from datetime import date
from typing import NamedTuple, Protocol

from domain.collection.batches import CollectionResult
from domain.collection.cards import StripeCard


class Rejected(Exception):
    """The processor has answered that it will not do this, so it is certain that no money has moved."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code)
        self.code, self.message = code, message


class Intent(NamedTuple):
    unconfirmed: bool
    result: CollectionResult | None


class CardFacts(NamedTuple):
    method: str
    brand: str
    last_four: str
    expires_on: date


class Processor(Protocol):
    async def new_holder(self, contract: str) -> str:
        """Makes a customer at the processor, which is told no personal details."""

    async def new_form(self, holder: str, return_url: str | None) -> tuple[str, str]:
        """Returns a form's id, and where to send the customer or else the secret for an app's own form."""

    async def card_entered(self, form: str) -> CardFacts | None: ...

    async def new_intent(self, card: StripeCard, amount: int, reference: str, key: str) -> str:
        """Prepares a charge without confirming it, which moves no money."""

    async def intent(self, intent: str) -> Intent: ...

    async def confirm(self, intent: str) -> Intent:
        """Charges the card. If this is `Rejected`, the intent says why."""

    async def cancel(self, intent: str) -> Intent: ...

    async def refund(self, intent: str, amount: int, key: str) -> bool:
        """Refunds once for a key, and says whether that stands."""
