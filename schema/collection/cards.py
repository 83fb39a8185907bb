"""Cards that Yakkan saves, charges and refunds through Stripe."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.collection.cards import CardProcessor, CardReturnKind, CardReturnState
from domain.ids import Kind
from resolvers.collection import cards as resolve
from schema.collection.batches import CollectionItem
from schema.jobs import JobPayload
from schema.kit import Connection, Payload, field, mutation, output
from services.collection import card_refunds, saved_cards

READ, STAFF = Right.READ_CONTRACTS, Right.READ_BACK_OFFICE


@output(READ, Kind.SAVED_CARD)
class SavedCard:
    """A card that a customer has entered at Stripe, or has been asked to."""

    started_on: date
    """When the form was opened."""
    brand: str | None
    """Such as visa. Null until the card has been entered."""
    last_four: str | None
    """The last four digits of its number."""
    expires_on: date | None
    """The last day on which it is valid."""
    in_use: bool
    """Whether the contract pays with it now."""
    keeps_method: bool
    """Whether it was entered only for `payByCard`."""


@output(STAFF, Kind.CARD_RETURN)
class CardReturn:
    """Money that went back to a card through Stripe."""

    charge: CollectionItem = field(resolve.charge_of)
    """The charge that it came out of."""
    kind: CardReturnKind
    """A refund or a chargeback."""
    amount: Decimal
    """In yen."""
    state: CardReturnState
    """How far it has come."""
    made_on: date
    """When it was asked for, or reported."""


@output(READ)
class SavedCardPayload(Payload):
    """The result of a step in saving a card."""

    saved_card: SavedCard | None = field(resolve.card_made)
    """Null if it was refused."""
    secret: str | None
    """From `startCardSetup`, this once: the address of Stripe's page if a `returnUrl` was given, and
    otherwise the SetupIntent's client secret, for Stripe.js. The sample processor has no page, so it
    gives the `returnUrl` itself."""


@output(None)
class CardQueries:
    stripe_set_up: bool = field(resolve.stripe_set_up, READ)
    """Whether this system has a key for Stripe."""
    card_processor: CardProcessor | None = field(resolve.card_processor, READ)
    """Who saves and charges cards. Null if they can be collected only by exchanging files."""
    saved_cards: Connection[SavedCard] = field(resolve.saved_cards, READ)
    """The cards of a contract's present holder, newest first."""
    card_returns: Connection[CardReturn] = field(resolve.returns, STAFF)
    """Refunds to cards, and chargebacks, newest first."""


@output(None)
class CardMutations:
    start_card_setup: SavedCardPayload = mutation(saved_cards.start_card_setup)
    complete_card_setup: SavedCardPayload = mutation(saved_cards.complete_card_setup)
    refund_to_card: JobPayload = mutation(card_refunds.refund_to_card)
