"""How the sample's bills get paid: by debit and card batches in the last months, and by transfer."""

import asyncio
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from domain.billing.due_dates import next_bank_day
from domain.months import Month, day_of
from resolvers.collection.batches import request_file
from yakkan.cli.session import Session
from yakkan.demo import bank
from yakkan.demo.portfolio import LAST_MONTH, SampleContract
from yakkan.demo.steps import check, contracts, load

FIRST_BATCH_MONTH = LAST_MONTH.plus(-1)
"""Until then everyone pays by transfer: one file a month, where batches take twenty jobs."""


class Batch(NamedTuple):
    id: str
    method: str
    request: bytes


def paying_day(month: Month) -> date:
    return next_bank_day(day_of(month, 20))


async def send_batches(session: Session, members: Sequence[SampleContract], month: Month) -> list[Batch]:
    """Sends batches for all that has been billed, to be collected on the month's paying day."""
    if month < FIRST_BATCH_MONTH:
        return []
    wanted = sorted({(m.retailer, m.method) for m in members if m.method != "BANK_TRANSFER"})
    return await asyncio.gather(*(_send(session, retailer, method, month) for retailer, method in wanted))


async def collect(
    session: Session, members: Sequence[SampleContract], month: Month, batches: Sequence[Batch]
) -> None:
    """Imports the batches' results, and a transfer from everyone else who owes and pays this month."""
    day = paying_day(month)
    check(await session.advance(day))
    short = [member for member in members if month in member.unpaid_in]
    await asyncio.gather(*(_answer(session, batch, short) for batch in batches))
    accounts = await contracts(session, "balance")
    transfers = [
        bank.Transfer(next_bank_day(day - timedelta(n % 15)), owed, member.kana, member.payer_code)
        for n, member in enumerate(members)
        if month not in member.unpaid_in and (owed := int(accounts[member.supply_point]["balance"])) > 0
    ]
    await load(session, "transfers", f"transfers-{month}.txt", bank.advice(transfers))


async def receive_stray_transfers(session: Session, debtor: SampleContract, day: date) -> None:
    """Imports two transfers without payer codes: a debtor's round sum, and one from a stranger."""
    strays = [bank.Transfer(day, 10_000, debtor.kana), bank.Transfer(day, 7_480, "ミホン フドウサン(カ")]
    await load(session, "transfers", f"transfers-{day}.txt", bank.advice(strays))


async def _send(session: Session, retailer: str, method: str, month: Month) -> Batch:
    given = {"retailer": retailer, "method": method, "collectOn": paying_day(month)}
    job = await session.run_job("startCollection", "", dueBy=month.plus(1).last_day, **given)
    check(job)
    batch = job["params"]["batch"]
    content = (await request_file(await session.context(), batch)).content
    request = content if isinstance(content, bytes) else b"".join([piece async for piece in content])
    await session.mutate("markCollectionSent", batchId=batch)
    return Batch(batch, method, request)


async def _answer(session: Session, batch: Batch, short: Sequence[SampleContract]) -> None:
    if batch.method == "CARD":
        results = bank.card_results(batch.request, [m.row.get("card_token") for m in short])
        await load(session, "card-results", f"cards-{batch.id}.csv", results)
    else:
        results = bank.debit_results(batch.request, [m.row.get("account_number") for m in short])
        await load(session, "debit-results", f"debits-{batch.id}.txt", results)
