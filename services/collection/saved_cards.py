"""Saves a customer's card at Stripe. The number goes from the customer's browser straight to Stripe."""

from collections.abc import Iterator
from datetime import timedelta

from db.collection import cards
from db.collection.cards import SAVED_CARDS
from db.contracts.contracts import CONTRACTS
from domain.access.limits import Limit
from domain.access.rights import EVERYTHING, Caller, Right
from domain.api_inputs import api_input
from domain.collection.cards import SampleCard, SavedCard, StripeCard
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Id, Kind
from domain.jobs.exception_queue import flag_key
from domain.problems import Cause, ErrorCode
from domain.texts import shaped
from services.collection import processors
from services.collection.processors.protocol import CardFacts
from services.contracts.customers import SetPaymentDetails, set_payment_details, unerased_customer
from services.core.commands import Try, command
from services.core.runtime import UnitOfWork

EXPIRY_WARNING_DAYS = 30
FORMS_OF_A_HOUSEHOLD = Limit("card forms", 10, 24 * 60)

NOT_ENTERED = Cause(
    "card_not_entered",
    ErrorCode.CONFLICT,
    "Stripe has no card from this form yet; the customer has not finished it, or the card was declined.",
    "Stripe でのカード登録が完了していません。入力が済んでいないか、カードが承認されませんでした。",
)
OTHER_HOLDER = Cause(
    "card_of_former_holder",
    ErrorCode.CONFLICT,
    "The contract has passed to another customer since this form was made; start again.",
    "登録を始めた後に契約の名義が変わりました。最初からやり直してください。",
)
EXPIRING = Cause(
    "card_expiring",
    ErrorCode.CONFLICT,
    "The card is valid until {day}; ask the customer to save a new one.",
    "カードの有効期限は {day} です。お客さまに新しいカードの登録を依頼してください。",
)


@api_input("StartCardSetupInput")
class StartCardSetup:
    """A contract whose customer wants to pay by card."""

    contract_id: Id
    """The contract."""
    return_url: str | None = None
    """Where Stripe's own page sends the customer afterwards. Left out: your app shows the form."""
    keep_method: bool | None = None
    """True saves the card only for `payByCard`, and leaves the contract's way of paying as it is."""


def _forms_opened(caller: Caller, _: object) -> Iterator[Try]:
    if caller.scope.customer_id:
        yield FORMS_OF_A_HOUSEHOLD, str(caller.scope.customer_id)


@command(Right.MANAGE_CONTRACTS, "start_card_setup", tries=_forms_opened)
async def start_card_setup(work: UnitOfWork, request: StartCardSetup) -> Id:
    """Opens a form at Stripe in which the customer enters a card. The contract does not change yet."""
    contract = await CONTRACTS.get(work.conn, work.scope, request.contract_id)
    await unerased_customer(work, Kind.CUSTOMER.id(contract.customer_id), "contract_id", lock=False)
    url = shaped(request.return_url or None, "return_url", r"https?://[!-~]{1,500}", "https://example.com/")
    async with processors.connect(work.runtime) as processor:
        holder = await processor.new_holder(contract.public_id)
        form, work.secret = await processor.new_form(holder, url)
    card = SavedCard(
        0, contract.id, contract.customer_id, holder, form, work.today, keeps_method=bool(request.keep_method)
    )
    return Kind.SAVED_CARD.id(await SAVED_CARDS.insert_one(work.conn, card))


@api_input("CompleteCardSetupInput")
class CompleteCardSetup:
    """A form that the customer has filled in."""

    saved_card_id: Id
    """What `startCardSetup` returned."""
    sample_card: SampleCard | None = None
    """Only for a sandbox's sample processor: the card to save. Left out: PAYS."""


@command(Right.MANAGE_CONTRACTS, "complete_card_setup")
async def complete_card_setup(work: UnitOfWork, request: CompleteCardSetup) -> Id:
    """Asks Stripe for the card, and has the contract pay with it unless `keepMethod` was given. Stripe's
    webhook does the same."""
    card = await SAVED_CARDS.get(work.conn, work.scope, request.saved_card_id, lock=True)
    if not card.token:
        async with processors.connect(work.runtime, request.sample_card) as processor:
            entered = await processor.card_entered(card.reference)
        if not entered:
            raise NOT_ENTERED(field="saved_card_id")
    contract = await work.lock_contract(Kind.CONTRACT.id(card.contract_id))
    if contract.customer_id != card.customer_id:
        raise OTHER_HOLDER(field="saved_card_id")
    if not card.token:
        assert entered
        token = StripeCard(card.holder, entered.method).token
        await describe(work, card._replace(token=token), entered)
        if card.keeps_method:
            return request.saved_card_id
        await set_payment_details.apply(
            work,
            SetPaymentDetails(
                contract_id=contract.public_id, payment_method=PaymentMethod.CARD, card_token=token
            ),
        )
    return request.saved_card_id


async def describe(work: UnitOfWork, card: SavedCard, facts: CardFacts) -> None:
    """Stores what Stripe says of a card that is new, or that its issuer has renewed."""
    card = card._replace(brand=facts.brand, last_four=facts.last_four, expires_on=facts.expires_on)
    await SAVED_CARDS.update(work.conn, [card._replace(expiry_flagged=False)])
    await work.close_flags([flag_key(card.contract_id, EXPIRING)])


async def flag_expiring_cards(work: UnitOfWork) -> None:
    soon = cards.expiring(work.today + timedelta(EXPIRY_WARNING_DAYS))
    found = await SAVED_CARDS.find(work.conn, EVERYTHING, soon)
    for card in found:
        work.flag(card.contract_id, EXPIRING.problem(day=card.expires_on))
    await SAVED_CARDS.update(work.conn, [c._replace(expiry_flagged=True) for c in found], "expiry_flagged")
