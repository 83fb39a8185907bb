"""Pays open invoices by card on request. The payment is a batch of one item, so it is charged only once,
keeps other batches off its invoices, and is refunded or disputed like any other charge."""

from collections.abc import Iterator
from decimal import Decimal

from db.collection import batches, cards, dues
from db.collection.batches import BATCHES, ITEMS, Claim
from db.collection.cards import SAVED_CARDS
from db.contracts import contracts
from domain.access.limits import Limit
from domain.access.rights import EVERYTHING, Caller, Right
from domain.api_inputs import api_input
from domain.collection.batches import BatchItem, CollectionBatchState, CollectionItemState, NewCode, Selection
from domain.collection.cards import LARGEST_CHARGE, OUTSIDE_LIMITS, SMALLEST_CHARGE, StripeCard
from domain.collection.dues import OpenInvoice
from domain.collection.payment_methods import PaymentMethod
from domain.contracts.applications import method_failures
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.problems import Cause, ErrorCode, Refusal
from services.collection import card_charges, processors
from services.collection.saved_cards import NOT_ENTERED
from services.contracts.checks import assigned_retailers
from services.core.commands import Try, command
from services.core.runtime import UnitOfWork

TRIES_BY_A_HOUSEHOLD = Limit("card payments", 10, 24 * 60)
CARD = PaymentMethod.CARD

NOTHING_TO_PAY = Cause(
    "nothing_to_pay_by_card",
    ErrorCode.CONFLICT,
    "There is nothing to pay by card now. It has been paid, is being collected, or is under an arrangement.",
    "現在、カードでお支払いいただける請求はありません。お支払い済み、お引落しの手続き中、"
    "またはお支払いのご相談を承っている請求です。",
)
OTHER_SUM = Cause(
    "other_sum_to_pay",
    ErrorCode.CONFLICT,
    "The sum to pay is now {amount:,} yen. Check it, and try again.",
    "お支払い額は現在 {amount:,}円です。ご確認のうえ、もう一度お試しください。",
)
NO_CARD = Cause(
    "no_card_given",
    ErrorCode.INVALID_INPUT,
    "The contract does not pay by card, so choose a saved card or enter one.",
    "カード払いのご契約ではありません。登録済みのカードを選ぶか、カードを入力してください。",
)


@api_input("PayByCardInput")
class PayByCard:
    """A payment by card, now."""

    contract_id: Id
    """Whose invoices it pays."""
    amount: Decimal
    """The sum that the customer agreed to, such as `dues.payableByCard`. Any other sum is refused."""
    saved_card_id: Id | None = None
    """One of the contract's `savedCards`. Left out: the card that the contract pays with."""
    invoice_id: Id | None = None
    """The last invoice to pay; older ones are paid with it. Left out: all that can be paid."""


def _tried(caller: Caller, _: object) -> Iterator[Try]:
    if caller.scope.customer_id:
        yield TRIES_BY_A_HOUSEHOLD, str(caller.scope.customer_id)


@command(Right.PAY_BY_CARD, "pay_by_card", tries=_tried)
async def pay_by_card(work: UnitOfWork, request: PayByCard) -> Id:
    """Has a worker charge a card at once, and leaves the way of paying as it is. `cardPayment` follows it."""
    conn, today, contract = work.conn, work.today, await work.lock_contract(request.contract_id)
    processors.require(work.runtime)
    for failure in method_failures(
        work.catalog.on(contract.plan, today), CARD, await assigned_retailers(work)
    ):
        raise Refusal(failure.problem)
    invoices = await _payable(work, contract, request.invoice_id)
    amount = sum(one.unpaid for one in invoices)
    if amount != whole_yen(request.amount, "amount"):
        raise OTHER_SUM(field="amount", amount=amount)
    if not SMALLEST_CHARGE <= amount <= LARGEST_CHARGE:
        raise OUTSIDE_LIMITS(field="amount", amount=amount)
    card = await _card(work, contract, request.saved_card_id)
    details_id = await cards.add_for_one_payment(conn, contract.id, card.token, today)
    selection = Selection(contract.retailer, CARD, today, max(one.due_on for one in invoices), online=True)
    batch = await BATCHES.get(
        conn, EVERYTHING, Kind.BATCH.id(await batches.add(conn, selection, None, today))
    )
    await batches.save(
        conn, batch._replace(state=CollectionBatchState.SENT, size=1, amount=amount, on_request=True)
    )
    asked = (amount, [one.id for one in invoices], [one.place for one in invoices], NewCode.KNOWN)
    await batches.assign_claims(conn, batch.id, [Claim(contract.id, *asked, False, None, False)])
    item = BatchItem(0, batch.id, contract.id, details_id, *asked, CollectionItemState.PENDING, None)
    item_id = await ITEMS.insert_one(conn, item)
    await card_charges.start_due(work, batch.id)
    return Kind.BATCH_ITEM.id(item_id)


async def _payable(work: UnitOfWork, contract: Contract, last_id: Id | None) -> list[OpenInvoice]:
    unpaid = (await dues.open_invoices(work.conn, [contract.id])).get(contract.id, [])
    free = [one for one in unpaid if one.is_free]
    if last_id is not None:
        ids = [Kind.INVOICE.id(one.id) for one in free]
        free = free[: ids.index(last_id) + 1] if last_id in ids else []
    if not free:
        raise NOTHING_TO_PAY(field="invoice_id" if last_id else "contract_id")
    return free


async def _card(work: UnitOfWork, contract: Contract, saved_card_id: Id | None) -> StripeCard:
    if saved_card_id is None:
        details = (await contracts.payment_details_of(work.conn, [contract.id]))[contract.id]
        if details.method is not CARD:
            raise NO_CARD(field="saved_card_id")
        return StripeCard.of(details.card_token)
    card = await SAVED_CARDS.get(work.conn, work.scope, saved_card_id)
    if card.customer_id != contract.customer_id:
        raise Kind.SAVED_CARD.not_found(saved_card_id)
    if not card.token:
        raise NOT_ENTERED(field="saved_card_id")
    return StripeCard.of(card.token)
