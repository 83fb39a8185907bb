"""A sandbox's card processor. It calls nobody and stores nothing: each id says how its card answers."""

from datetime import date
from uuid import uuid4

from domain.collection.batches import CollectionResult
from domain.collection.cards import SampleCard, StripeCard
from services.collection.processors.protocol import CardFacts, Intent, Rejected

_FORM = "seti_sample"
_VALID_UNTIL = date(2099, 12, 31)
_CARDS = {
    SampleCard.PAYS: ("4242", CollectionResult.PAID),
    SampleCard.NO_FUNDS: ("9995", CollectionResult.NO_FUNDS),
    SampleCard.DECLINED: ("0002", CollectionResult.DECLINED),
    SampleCard.INVALID: ("0069", CollectionResult.INVALID_CARD),
}
_METHODS = {card: f"pm_sample_{card.lower()}" for card in SampleCard}
_RESULTS = {_METHODS[card]: result for card, (_, result) in _CARDS.items()}


class SampleProcessor:
    def __init__(self, entered: SampleCard) -> None:
        self._entered = entered

    async def new_holder(self, contract: str) -> str:
        return f"cus_sample_{uuid4().hex}"

    async def new_form(self, holder: str, return_url: str | None) -> tuple[str, str]:
        """There is no page to fill in, so the customer comes straight back."""
        return _FORM, return_url or _FORM

    async def card_entered(self, form: str) -> CardFacts | None:
        last_four, _ = _CARDS[self._entered]
        return (
            CardFacts(_METHODS[self._entered], "sample", last_four, _VALID_UNTIL) if form == _FORM else None
        )

    async def new_intent(self, card: StripeCard, amount: int, reference: str, key: str) -> str:
        if card.method not in _RESULTS:
            raise Rejected("resource_missing", "This is not a sample card.")
        return f"{card.method}:{key}"

    async def intent(self, intent: str) -> Intent:
        return Intent(_result(intent) is not None, None)

    async def confirm(self, intent: str) -> Intent:
        return Intent(False, _result(intent))

    async def cancel(self, intent: str) -> Intent:
        return Intent(False, CollectionResult.STOPPED_BY_US)

    async def refund(self, intent: str, amount: int, key: str) -> bool:
        return _result(intent) is CollectionResult.PAID


def _result(intent: str) -> CollectionResult | None:
    """None for an intent that was made at Stripe, whose outcome only Stripe knows."""
    return _RESULTS.get(intent.partition(":")[0])
