"""Charges a batch's cards through Stripe.

An item gets one PaymentIntent, whose id is committed before it is confirmed. Stripe lets an intent succeed
only once, so whatever is interrupted or repeated, and however much later, no card is charged twice.
"""

import hashlib
from collections.abc import Sequence
from typing import NamedTuple

from db.collection import batches
from db.collection.batches import BATCHES, ITEMS
from db.collection.cards import CHARGES
from db.contracts.contracts import PAYMENT_DETAILS
from db.core.repository import ALL
from domain.access.rights import EVERYTHING, SYSTEM
from domain.collection.batches import BatchItem, CollectionBatchState, CollectionResult
from domain.collection.cards import CardCharge, StripeCard
from domain.ids import Kind
from domain.jobs.job import JobKind, NewJobProblem, StepName
from domain.problems import Cause, ErrorCode
from services.collection.methods.card import NOTE
from services.collection.processors.protocol import Processor, Rejected
from services.collection.results import Answer, apply_results
from services.core.runtime import Runtime, UnitOfWork
from services.core.steps import Progress

REJECTED = Cause(
    "charge_rejected",
    ErrorCode.CONFLICT,
    "Stripe would not try this card ({code}). Check that the key is for the account that holds it, or ask "
    "the customer to save it again.",
    "Stripe がこのカードの決済を受け付けませんでした（{code}）。キーがカードを登録したアカウントのものか"
    "確認するか、お客さまに再登録を依頼してください。",
)


class Outcome(NamedTuple):
    item: BatchItem
    result: CollectionResult | None  # None while Stripe is still at work on it.
    intent: str | None = None
    rejection: str | None = None  # Stripe's code, if it found fault with the request and not with the card.


async def start_due(work: UnitOfWork, batch_id: int | None = None) -> None:
    """Starts a job for each batch whose day has come, and that still has cards to charge."""
    due = ALL.equal(id=batch_id, online=True, state=CollectionBatchState.SENT)
    for batch in await BATCHES.find(work.conn, EVERYTHING, due.within("collect_on", None, work.today)):
        await work.start_job(JobKind.COLLECTION, StepName.CARDS_CHARGE, {"charging": Kind.BATCH.id(batch.id)})


async def charge(runtime: Runtime, processor: Processor, item: BatchItem) -> Outcome:
    """Takes one item as far as it will go. No transaction is open while Stripe is asked."""
    async with runtime.database.connection() as conn:
        begun = (await CHARGES.by_ids(conn, EVERYTHING, [item.id])).get(item.id)
        details = (await PAYMENT_DETAILS.by_ids(conn, EVERYTHING, [item.details_id]))[item.details_id]
    if not begun:
        if await _is_outdated(runtime, item):
            return Outcome(item, CollectionResult.STOPPED_BY_US)
        card, reference = StripeCard.of(details.card_token), Kind.BATCH_ITEM.id(item.id)
        key = hashlib.sha256(f"{reference} {card.token} {item.amount} {item.places}".encode()).hexdigest()
        try:
            made = await processor.new_intent(card, item.amount, reference, key)
        except Rejected as rejected:
            return Outcome(item, CollectionResult.STOPPED_BY_US, rejection=rejected.code)
        if not (begun := await _keep_intent(runtime, item, made)):
            return Outcome(item, None)
    return await _confirm(runtime, processor, item, begun.intent)


async def _is_outdated(runtime: Runtime, item: BatchItem) -> bool:
    async with runtime.database.connection() as conn:
        return bool((await batches.reasons(conn, [item.id])).get(item.id))


async def _keep_intent(runtime: Runtime, item: BatchItem, intent: str) -> CardCharge | None:
    """Commits the item's one intent: this, unless another worker came first. None if it is called off."""
    async with runtime.work(SYSTEM) as work:
        conn = work.conn
        batch = (await batches.locked(conn, [item.batch_id]))[item.batch_id]
        if not (batch.is_open and await ITEMS.count(conn, EVERYTHING, batches.PENDING.equal(id=item.id))):
            return None
        if not (kept := (await CHARGES.by_ids(conn, EVERYTHING, [item.id])).get(item.id)):
            kept = CardCharge(item.id, intent, work.today, [])
            await CHARGES.insert(conn, [kept], with_ids=True)
        return kept


async def _confirm(runtime: Runtime, processor: Processor, item: BatchItem, intent: str) -> Outcome:
    state = await processor.intent(intent)
    if not state.unconfirmed:
        return Outcome(item, state.result, intent)
    if await _is_outdated(runtime, item):
        return Outcome(item, (await processor.cancel(intent)).result, intent)
    try:
        return Outcome(item, (await processor.confirm(intent)).result, intent)
    except Rejected as rejected:
        state = await processor.intent(intent)
        if state.unconfirmed:
            return Outcome(item, (await processor.cancel(intent)).result, intent, rejected.code)
        return Outcome(item, state.result, intent)


async def record(work: UnitOfWork, progress: Progress, batch_id: int, outcomes: Sequence[Outcome]) -> None:
    """Books the outcomes that no other worker has booked, or has overtaken with an intent of its own."""
    conn, ids = work.conn, [one.item.id for one in outcomes]
    if not (await batches.locked(conn, [batch_id]))[batch_id].is_open:
        return
    pending = {item.id for item in await ITEMS.find(conn, EVERYTHING, batches.PENDING.among("id", ids))}
    charges, answers = await CHARGES.by_ids(conn, EVERYTHING, ids), []
    for item, result, intent, rejection in outcomes:
        begun = charges.get(item.id)
        if result and item.id in pending and intent == (begun and begun.intent):
            answers.append(Answer(None, item, item.amount, result, begun.made_on if begun else None))
            if rejection:
                work.flag(item.contract_id, REJECTED.problem(code=rejection))
    applied = await apply_results(work, progress, answers, NOTE)
    progress.problems += [NewJobProblem(why, answer.asked.contract_id) for answer, why in applied.refused]
    progress.done = len(answers) - len(applied.refused)
    paid = [charges[key]._replace(payment_ids=[p.id for p in own]) for key, own in applied.payments.items()]
    await CHARGES.update(conn, paid, "payment_ids")
