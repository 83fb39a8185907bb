"""Acts on the events that Stripe's webhook reports. Those about another system's charges are ignored."""

from db.access import audit
from db.collection.batches import ITEMS
from db.collection.cards import CHARGES, RETURNS, SAVED_CARDS
from db.core.repository import ALL
from domain.access.rights import EVERYTHING, SYSTEM, Caller
from domain.collection.cards import StripeCard
from domain.ids import Kind
from domain.problems import Cause, ErrorCode, Refusal
from services.collection import card_refunds, chargebacks, saved_cards
from services.collection.processors import stripe_gateway
from services.collection.processors.stripe_gateway import Json
from services.collection.saved_cards import CompleteCardSetup, complete_card_setup
from services.core.runtime import Runtime, UnitOfWork

STRIPE = Caller("stripe", "stripe", SYSTEM.role)
ACTION = "take_card_event"

REFUNDED_AT_STRIPE = Cause(
    "refunded_at_stripe",
    ErrorCode.CONFLICT,
    "{amount:,} yen was refunded in Stripe's dashboard, and is not in the books. Record the refund, or "
    "reverse the payment.",
    "Stripe の管理画面で {amount:,}円が返金されましたが、記帳されていません。返金を登録するか、"
    "入金を取り消してください。",
)


async def receive(runtime: Runtime, body: bytes, signature: str | None) -> None:
    event = stripe_gateway.signed_event(runtime.stripe, body, signature)
    kind, about = event.get("type", ""), (event.get("data") or {}).get("object") or {}
    if not (handle := _HANDLERS.get(kind)):
        return
    async with runtime.work(STRIPE, ACTION) as work:
        entry_id = await audit.watch(work.conn)
        if contract_id := await handle(work, kind, about):
            work.audit_whole(entry_id, Kind.CONTRACT.id(contract_id), {"kind": kind}, contract_id)


async def _card(work: UnitOfWork, kind: str, about: Json) -> int | None:
    theirs = ALL.equal(holder=about.get("customer") or "")
    if not (card := next(iter(await SAVED_CARDS.find(work.conn, EVERYTHING, theirs, lock=True)), None)):
        return None
    if kind.startswith("payment_method"):
        if card.token != StripeCard(card.holder, about["id"]).token:
            return None
        await saved_cards.describe(work, card, stripe_gateway.card_facts(about))
        return card.contract_id
    try:
        async with work.attempt():
            await complete_card_setup.apply(
                work, CompleteCardSetup(saved_card_id=Kind.SAVED_CARD.id(card.id))
            )
    except Refusal as refusal:
        if refusal.problem.cause is stripe_gateway.NO_ANSWER:
            raise  # so that Stripe sends it again
        work.flag(card.contract_id, refusal.problem)
    return card.contract_id


async def _charge(work: UnitOfWork, kind: str, about: Json) -> int | None:
    charged = await CHARGES.find(work.conn, EVERYTHING, ALL.equal(intent=about.get("payment_intent") or ""))
    if not charged:
        return None
    item = await ITEMS.get(work.conn, EVERYTHING, Kind.BATCH_ITEM.id(charged[0].id))
    if kind.startswith("charge.dispute"):
        await chargebacks.take(work, item.id, about["id"], about["amount"], reinstated="reinstated" in kind)
    elif own := await RETURNS.find(
        work.conn, EVERYTHING, ALL.equal(reference=stripe_gateway.refund_key(about) or "")
    ):
        await card_refunds.settle(work, own[0], stands=not stripe_gateway.refund_failed(about))
    elif kind == "refund.created":
        work.flag(item.contract_id, REFUNDED_AT_STRIPE.problem(amount=about["amount"]), key=about["id"])
    return item.contract_id


_HANDLERS = {
    "setup_intent.succeeded": _card,
    "payment_method.automatically_updated": _card,
    "charge.dispute.funds_withdrawn": _charge,
    "charge.dispute.funds_reinstated": _charge,
    "refund.created": _charge,
    "refund.failed": _charge,
}
