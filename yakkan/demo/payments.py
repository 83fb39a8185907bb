"""How the sample's bills get paid: by debit and card batches in the last months, and by transfer."""

import asyncio
from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

from domain.billing.due_dates import next_bank_day
from domain.collection.cards import NOT_STRIPES
from domain.months import Month, day_of
from resolvers.collection.batches import request_file
from resolvers.core.pagination import nodes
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


async def receive_statement(session: Session, payer: SampleContract, day: date) -> None:
    """Imports a bank's download with a customer's transfer, a fee, interest and an agent's payout."""
    owed = int((await contracts(session, "balance"))[payer.supply_point]["balance"])
    rows = [(f"振込 {payer.kana}", owed), ("振込手数料", -145), ("普通預金 利息", 12)]
    rows.append(("振込 カ）デンサンシステム", 48_210))
    await load(session, "transfers", f"statement-{day}.csv", bank.statement(day, rows))


async def charge_saved_cards(session: Session, savers: Sequence[SampleContract], day: date) -> None:
    """Has two customers of one retailer save a sample card, and charges them. The second has no funds."""
    found = await contracts(session)
    for member, card in zip(savers, ("PAYS", "NO_FUNDS"), strict=True):
        contract = found[member.supply_point]["id"]
        form = await session.mutate("startCardSetup", "savedCard { id }", contractId=contract)
        await session.mutate("completeCardSetup", savedCardId=form["id"], sampleCard=card)
    given = {"retailer": savers[0].retailer, "collectOn": day, "dueBy": day + timedelta(60)}
    job = await session.run_job("startCollection", "", method="CARD", online=True, **given)
    check(job | {"problems": [one for one in job["problems"] if one["code"] != NOT_STRIPES.code]})
    charging = await session.query("{ jobs(kind: COLLECTION, first: 1) { edges { node { id } } } }")
    check(await session.follow(nodes(charging)[0]["id"], ""))


async def apply_for_mandate(session: Session, member: SampleContract) -> None:
    """Enters an account that the bank has yet to confirm."""
    contract = (await contracts(session))[member.supply_point]["id"]
    account = {"bankCode": "0001", "branchCode": "001", "accountNumber": "7654321"}
    await session.mutate(
        "setPaymentDetails",
        contractId=contract,
        paymentMethod="DIRECT_DEBIT",
        bankAccount=account | {"accountHolder": member.kana},
        mandateConfirmed=False,
    )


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
