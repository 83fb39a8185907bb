"""Cards saved at Stripe, and their refunds and chargebacks."""

from db.collection.batches import ITEMS
from db.collection.cards import OF_PRESENT_HOLDER, RETURNS, SAVED_CARDS
from db.core.repository import ALL, NEWEST_FIRST
from domain.collection.cards import CardProcessor
from domain.ids import Id, Kind
from resolvers.core.context import Info
from resolvers.core.pagination import Page
from resolvers.core.readers import linked
from services.collection import processors

card_made, charge_of = linked(SAVED_CARDS, "id"), linked(ITEMS, "charge_id")


def stripe_set_up(info: Info) -> bool:
    return info.context.runtime.stripe is not None


def card_processor(info: Info) -> CardProcessor | None:
    return processors.in_use(info.context.runtime)


def saved_cards(info: Info, contract_id: Id, first: int | None = None, after: str | None = None) -> Page:
    own = OF_PRESENT_HOLDER.equal(contract_id=Kind.CONTRACT.number(contract_id))
    return Page(info.context, SAVED_CARDS, first, after, own, NEWEST_FIRST)


def returns(
    info: Info, contract_id: Id | None = None, first: int | None = None, after: str | None = None
) -> Page:
    own = ALL.equal(contract_id=None if contract_id is None else Kind.CONTRACT.number(contract_id))
    return Page(info.context, RETURNS, first, after, own, NEWEST_FIRST)
