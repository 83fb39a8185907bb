"""The jobs that charge a batch's cards, and that send a refund to a card."""

import asyncio

from db.collection import batches
from db.collection.batches import BATCHES, ITEMS
from db.collection.cards import CHARGES, RETURNS
from domain.access.rights import EVERYTHING
from domain.collection.cards import CardReturnState
from domain.ids import Kind
from services.collection import card_charges, card_refunds, processors
from services.collection.card_charges import Outcome
from services.core.steps import Run

AT_ONCE = 5
"""Each charge is three requests, and Stripe allows a test key 25 a second."""
MAX_FAILURES = 10
"""After this many items without an answer, Stripe is taken to be down."""


async def charge_batch(run: Run) -> None:
    """An item without an answer stays pending and fails the job, but does not hold up the others."""
    batch_id, after = Kind.BATCH.number(run.params["charging"]), 0
    failures: list[BaseException] = []
    async with processors.connect(run.runtime) as processor:
        while len(failures) < MAX_FAILURES:
            async with run.runtime.database.connection() as conn:
                batch = await BATCHES.get(conn, EVERYTHING, run.params["charging"])
                pending = batches.PENDING.equal(batch_id=batch_id).after(after)
                items = await ITEMS.find(conn, EVERYTHING, pending, limit=AT_ONCE)
            if not (items and batch.is_open):
                break
            tries = (card_charges.charge(run.runtime, processor, item) for item in items)
            ended = await asyncio.gather(*tries, return_exceptions=True)
            failures += [one for one in ended if isinstance(one, BaseException)]
            async with run.step(last=False) as (work, progress):
                await card_charges.record(
                    work, progress, batch_id, [o for o in ended if isinstance(o, Outcome)]
                )
            after = items[-1].id
    if failures:
        raise failures[0]
    async with run.step():
        pass


async def send_refund(run: Run) -> None:
    async with run.runtime.database.connection() as conn:
        refund = await RETURNS.get(conn, EVERYTHING, run.params["card_refund"])
        charge = (await CHARGES.by_ids(conn, EVERYTHING, [refund.charge_id]))[refund.charge_id]
    stands = refund.state is CardReturnState.DONE
    if refund.state is CardReturnState.PENDING:
        async with processors.connect(run.runtime) as processor:
            stands = await processor.refund(charge.intent, refund.amount, refund.reference)
    async with run.step() as (work, progress):
        await card_refunds.settle(work, refund, stands=stands)
        progress.done = int(stands)
        progress.add({"amount": refund.amount if stands else 0})
