"""Importing the results of debit and card batches."""

from collections.abc import Iterator
from pathlib import Path

from db.collection import batches
from db.collection.batches import BATCHES, ITEMS
from db.core.repository import where
from domain.access.rights import EVERYTHING
from domain.collection.batches import Batch, CollectionBatchState
from domain.ids import Kind
from domain.problems import Cause, ErrorCode, Refusal
from formats.cards import CARD_RESULTS, refuse_card_numbers
from formats.tables import open_table
from formats.zengin import debits
from formats.zengin.debits import Answered
from services.collection.results import Answer, take_results
from services.core.runtime import UnitOfWork
from services.imports.importer import Chunk, Facts, Importer
from services.imports.spool import Item

NO_SUCH_BATCH = Cause(
    "no_such_batch",
    ErrorCode.NOT_FOUND,
    "No debit batch has this consignor code, the day {month}/{day} and just these {size:,} rows "
    "({amount:,} yen). Import the bank's whole result for a file that Yakkan made.",
    "委託者コード、振替日（{month}月{day}日）と明細（{size:,}件、{amount:,}円）が一致する請求データがありません。"
    "Yakkan で作成した依頼に対する全件の結果ファイルを取り込んでください。",
)
TOO_EARLY = Cause(
    "result_too_early",
    ErrorCode.CONFLICT,
    "The batch {batch} is debited on {day}, so it can have no result yet.",
    "請求データ {batch} の振替日は {day} です。結果はまだ取り込めません。",
)
NO_SUCH_CHARGE = Cause(
    "no_such_charge",
    ErrorCode.NOT_FOUND,
    "No card request has the reference {reference}.",
    "reference が {reference} のカード請求はありません。",
)

_FILLED = ("payments", "applications", "open_items", "batch_items")


def _read_debits(path: Path, _: Facts) -> Iterator[Item]:
    requests = debits.answered(path)
    for row in debits.read_results(path, requests):
        day = f"{row.answers.consignor_code}:{row.answers.day}"
        yield Item(f"{row.customer_number:020}", day, row.line, None, (row, len(requests) == 1))


async def _apply_debits(chunk: Chunk) -> None:
    by_request: dict[Answered, list[Item]] = {}
    for item in chunk.items:
        by_request.setdefault(item.value[0].answers, []).append(item)
    answers = []
    for request, rows in by_request.items():
        try:
            batch = await _batch_answered(chunk.work, request)
        except Refusal as refusal:
            if rows[0].value[1]:  # the file answers nothing else
                raise
            for item in rows:
                chunk.refuse(item, refusal.problem)
            continue
        own = batches.items_of(batch.id).also("t.contract_id = ANY(?)", [int(item.key) for item in rows])
        asked = {one.contract_id: one for one in await ITEMS.find(chunk.work.conn, EVERYTHING, own)}
        answers += [Answer(i, asked[int(i.key)], i.value[0].amount, i.value[0].result) for i in rows]
    await take_results(chunk, answers)


async def _batch_answered(work: UnitOfWork, request: Answered) -> Batch:
    batch = await batches.answered_by(work.conn, work.today, *request)
    if batch is None:
        raise NO_SUCH_BATCH(
            month=request.day[:2], day=request.day[2:], size=request.size, amount=request.amount
        )
    if batch.collect_on > work.today:
        raise TOO_EARLY(batch=Kind.BATCH.id(batch.id), day=batch.collect_on)
    return batch


def _read_cards(path: Path, facts: Facts) -> Iterator[Item]:
    with open_table(path, CARD_RESULTS) as table:
        facts.update(headings=table.headings, ignored_columns=table.ignored)
        for line, cells, values, problem in table:
            key = f"{values['reference']:018}" if values["reference"] else ""
            yield Item(key, "", line, cells, None if problem else values, problem)


async def _apply_cards(chunk: Chunk) -> None:
    conn = chunk.work.conn
    asked = await ITEMS.by_ids(conn, EVERYTHING, [item.value["reference"] for item in chunk.items])
    named = where("t.id = ANY(?)", list({one.batch_id for one in asked.values()}))
    made = named.also("t.method = 'CARD' AND t.state <> ?", CollectionBatchState.PREPARING)
    card_batches = {batch.id for batch in await BATCHES.find(conn, EVERYTHING, made)}
    answers = []
    for item in chunk.items:
        row = item.value
        if (one := asked.get(row["reference"])) and one.batch_id in card_batches:
            answers.append(Answer(item, one, row["amount"], row["result"], row["paid_on"]))
        else:
            reference = Kind.BATCH_ITEM.id(row["reference"])
            chunk.refuse(item, NO_SUCH_CHARGE.problem(field="reference", reference=reference))
    await take_results(chunk, answers)


DEBIT_RESULTS_IMPORT = Importer(_read_debits, _apply_debits, tables=_FILLED)
CARD_RESULTS_IMPORT = Importer(
    _read_cards, _apply_cards, (CARD_RESULTS,), _FILLED, screen=refuse_card_numbers
)
