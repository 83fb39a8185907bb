"""Card payment: a CSV of charges for the processor, and a CSV of its results, or else Stripe."""

from collections.abc import AsyncIterator, Iterator
from datetime import date
from pathlib import Path

from db.collection.batches import BATCHES, FILLED, ITEMS
from db.core.connection import Database
from db.core.repository import Where
from db.imports.spool import Item
from domain.access.rights import EVERYTHING
from domain.collection.batches import Batch, Selection
from domain.collection.cards import LARGEST_CHARGE, OUTSIDE_LIMITS, SMALLEST_CHARGE, StripeCard
from domain.collection.payment_details import BankAccount, PaymentDetails
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Kind
from domain.problems import Cause, ErrorCode, Problem
from formats import cards
from formats.cards import CARD_RESULTS, refuse_card_numbers
from formats.tables import open_table
from services.collection import processors
from services.collection.methods.protocol import Rows
from services.collection.results import RESULT_TABLES, Answer, take_results
from services.core.runtime import UnitOfWork
from services.imports.importer import Chunk, Facts, Importer

NOTE = "カード"
"""What the notes of its payments begin with."""

NO_TOKEN = Cause(
    "no_card_to_charge",
    ErrorCode.CONFLICT,
    "The contract pays by card but has no card token; give one, or change its payment method.",
    "カード払いの契約ですが、トークンが未登録です。トークンを登録するか、支払方法を変更してください。",
)
NO_BANK = Cause(
    "cards_have_no_bank",
    ErrorCode.INVALID_INPUT,
    "Only a batch of direct debits can be limited to one bank.",
    "金融機関を指定できるのは口座振替だけです。",
)
NO_DAY = Cause(
    "no_charge_day",
    ErrorCode.INVALID_INPUT,
    "Give the day on which the cards are to be charged.",
    "カードの決済日を指定してください。",
)
NO_SUCH_CHARGE = Cause(
    "no_such_charge",
    ErrorCode.NOT_FOUND,
    "No card request has the reference {reference}.",
    "reference が {reference} のカード請求はありません。",
)


class Card:
    method = PaymentMethod.CARD
    import_kind = "card-results"
    file_name = "cards-{}.csv"
    lacks_details = NO_TOKEN

    async def usual_day(self, work: UnitOfWork, retailer: str) -> date:
        raise NO_DAY(field="collect_on")

    async def prepare(self, work: UnitOfWork, selection: Selection) -> None:
        """A card can be charged on any day, and needs no remitter."""
        if selection.bank_code:
            raise NO_BANK(field="bank_code")
        if selection.online:
            processors.require(work.runtime)

    async def share(self, work: UnitOfWork, selection: Selection, owing: Where) -> Where:
        return owing

    async def left_to_others(self, work: UnitOfWork, selection: Selection, owing: Where) -> list[Problem]:
        return []

    def check_details(self, details: PaymentDetails, selection: Selection, amount: int) -> None:
        if not details.card_token:
            raise NO_TOKEN()
        if selection.online:
            StripeCard.of(details.card_token)
            if not SMALLEST_CHARGE <= amount <= LARGEST_CHARGE:
                raise OUTSIDE_LIMITS(amount=amount)

    async def request_file(self, database: Database, batch: Batch, rows: Rows) -> AsyncIterator[bytes]:
        yield cards.request_rows([cards.REQUEST_HEADINGS])
        async for chunk in rows:
            yield cards.request_rows(
                (Kind.BATCH_ITEM.id(item.id), details.card_token, item.amount, batch.collect_on)
                for item, details in chunk
            )

    async def is_set_up(self, work: UnitOfWork, retailer: str, account: BankAccount | None) -> bool:
        return processors.in_use(work.runtime) is not None

    def importer(self) -> Importer:
        return Importer(
            _read_results, _apply_results, (CARD_RESULTS,), RESULT_TABLES, screen=refuse_card_numbers
        )


def _read_results(path: Path, facts: Facts) -> Iterator[Item]:
    with open_table(path, CARD_RESULTS) as table:
        facts.update(headings=table.headings, ignored_columns=table.ignored)
        for line, cells, values, problem in table:
            key = f"{values['reference']:018}" if values["reference"] else ""
            yield Item(key, "", line, cells, None if problem else values, problem)


async def _apply_results(chunk: Chunk) -> None:
    conn = chunk.work.conn
    asked = await ITEMS.by_ids(conn, EVERYTHING, [item.value["reference"] for item in chunk.items])
    made = FILLED.among("id", list({one.batch_id for one in asked.values()})).equal(
        method=Card.method, online=False
    )
    card_batches = {batch.id for batch in await BATCHES.find(conn, EVERYTHING, made)}
    answers = []
    for item in chunk.items:
        row = item.value
        if (one := asked.get(row["reference"])) and one.batch_id in card_batches:
            answers.append(Answer(item, one, row["amount"], row["result"], row["paid_on"]))
        else:
            reference = Kind.BATCH_ITEM.id(row["reference"])
            chunk.refuse(item, NO_SUCH_CHARGE.problem(field="reference", reference=reference))
    await take_results(chunk, answers, NOTE)
