"""Direct debit (口座振替): a Zengin request to the bank, and the same file back with its results."""

from collections.abc import AsyncIterator, Iterator, Sequence
from datetime import date
from pathlib import Path

from db.billing import issuers
from db.collection import batches, mandates, remitters
from db.collection.batches import BATCHES, ITEMS
from db.collection.remitters import REMITTERS
from db.contracts.contracts import CONTRACTS, PAYMENT_DETAILS
from db.core.connection import Connection, Database
from db.core.records import grouped
from db.core.repository import ALL, Where
from db.imports.spool import Item
from domain.access.rights import EVERYTHING
from domain.billing.due_dates import next_bank_day
from domain.billing.particulars import next_debit_day
from domain.collection.batches import SPARE_NUMBERS, Batch, BatchItem, Selection
from domain.collection.mandates import MANDATE_PENDING
from domain.collection.payment_details import DEBITED_TYPES, NOT_DEBITABLE, BankAccount, PaymentDetails
from domain.collection.payment_methods import PaymentMethod
from domain.collection.remitters import NAME_THE_BANK, NO_BANK_REMITTER, REMITTER_LACKS_SYMBOL
from domain.ids import Kind
from domain.months import ONE_DAY
from domain.problems import Cause, ErrorCode, Problem, Refusal
from formats.zengin import debits
from formats.zengin.debits import Answered, DebitResult
from formats.zengin.names import holder_name
from services.collection.methods.protocol import Rows
from services.collection.remitters import debit_remitter
from services.collection.results import RESULT_TABLES, Answer, take_results
from services.core.runtime import UnitOfWork
from services.imports.importer import Chunk, Facts, Importer

NOTE = "口座振替"
"""What the notes of its payments begin with."""

BANKS_CLOSED = Cause(
    "banks_closed",
    ErrorCode.INVALID_INPUT,
    "Banks are closed on {day}; they next open on {next}.",
    "{day} は金融機関の休業日です。翌営業日は {next} です。",
)
NEEDS_FILE = Cause(
    "debits_need_a_file",
    ErrorCode.INVALID_INPUT,
    "Only cards can be charged through Stripe; direct debits go to the bank as a file.",
    "Stripe で決済できるのはカードだけです。口座振替はファイルで金融機関へ送信します。",
)
NO_ACCOUNT = Cause(
    "no_account_to_debit",
    ErrorCode.CONFLICT,
    "The contract pays by direct debit but has no bank account; give one, or change its payment method.",
    "口座振替の契約ですが、口座が未登録です。口座を登録するか、支払方法を変更してください。",
)
NO_DEBIT_DAY = Cause(
    "no_debit_day",
    ErrorCode.INVALID_INPUT,
    "Give the day of the debit, or set the issuer's day of direct debits.",
    "振替日を指定するか、発行者の口座振替日を設定してください。",
)
ANNOUNCED_LATER = Cause(
    "debit_announced_later",
    ErrorCode.CONFLICT,
    "Invoices that name a later debit day wait for that day's batch: {count:,}, from {day} on.",
    "請求書に記載した振替日がまだ先のため、{count:,}件は含めていません。{day} 以降の請求データで収納します。",
)
NO_SUCH_BATCH = Cause(
    "no_such_batch",
    ErrorCode.NOT_FOUND,
    "No debit batch has this consignor code, the day {month}/{day} and just these {size:,} rows "
    "({amount:,} yen). Import the bank's whole result for a file that Yakkan made, or a "
    "result with only the failures as debit-failures.",
    "委託者コード、振替日（{month}月{day}日）と明細（{size:,}件、{amount:,}円）が一致する請求データがありません。"
    "Yakkan で作成した依頼に対する全件の結果ファイルを取り込んでください。"
    "不能分だけのファイルは「口座振替の結果（不能分のみ）」として取り込みます。",
)
NO_SUCH_ROW = Cause(
    "no_such_debit",
    ErrorCode.NOT_FOUND,
    "The batch {batch} no longer knows this customer number, as the customer has been erased.",
    "お客さまの情報が消去されているため、請求データ {batch} にこの顧客番号が見つかりません。",
)
TOO_EARLY = Cause(
    "result_too_early",
    ErrorCode.CONFLICT,
    "The batch {batch} is debited on {day}, so it can have no result yet.",
    "請求データ {batch} の振替日は {day} です。結果はまだ取り込めません。",
)


class DirectDebit:
    method = PaymentMethod.DIRECT_DEBIT
    import_kind = "debit-results"
    file_name = "debits-{}.txt"
    lacks_details = NO_ACCOUNT

    async def usual_day(self, work: UnitOfWork, retailer: str) -> date:
        issuer = (await issuers.current(work.conn)).get(retailer)
        if not (issuer and issuer.debit_day):
            raise NO_DEBIT_DAY(field="collect_on")
        return next_debit_day(issuer.debit_day, work.today + ONE_DAY)

    async def prepare(self, work: UnitOfWork, selection: Selection) -> int:
        retailer, day = selection.retailer, selection.collect_on
        if selection.online:
            raise NEEDS_FILE(field="online")
        if next_bank_day(day) != day:
            raise BANKS_CLOSED(field="collect_on", day=day, next=next_bank_day(day))
        remitter = await debit_remitter(work, retailer, selection.bank_code)
        accepted = ALL.equal(remitter_id=remitter.id).within("paid_count", 1, None)
        if remitter.bank_account.lacks_symbol and not await BATCHES.count(work.conn, EVERYTHING, accepted):
            raise REMITTER_LACKS_SYMBOL(field="retailer", retailer=retailer)
        return remitter.id

    async def share(self, work: UnitOfWork, selection: Selection, owing: Where) -> Where:
        """An account that no remitter takes stays in, so that it is flagged instead of forgotten."""
        own = await remitters.by_bank(work.conn, selection.retailer)
        if selection.bank_code and None in own:
            return batches.at_banks(owing, [selection.bank_code], inside=True)
        return batches.at_banks(owing, [b for b in own if b and b != selection.bank_code], inside=False)

    async def left_to_others(self, work: UnitOfWork, selection: Selection, owing: Where) -> list[Problem]:
        waiting = [
            bank
            for bank in sorted(filter(None, await remitters.by_bank(work.conn, selection.retailer)))
            if bank != selection.bank_code
            and await CONTRACTS.count(work.conn, EVERYTHING, batches.at_banks(owing, [bank], inside=True))
        ]
        problems = [NAME_THE_BANK.problem(banks=", ".join(waiting))] if waiting else []
        count, day = await batches.announced_later(work.conn, selection)
        return [*problems, ANNOUNCED_LATER.problem(count=count, day=day)] if count else problems

    def check_details(self, details: PaymentDetails, selection: Selection, amount: int) -> None:
        if not details.bank_account:
            raise NO_ACCOUNT()
        if details.mandate_pending:
            raise MANDATE_PENDING()
        if selection.bank_code not in (None, details.bank_code):
            raise NO_BANK_REMITTER(retailer=selection.retailer, bank=details.bank_code)
        if details.account_type not in DEBITED_TYPES:
            raise NOT_DEBITABLE()
        holder_name(details.bank_account.account_holder)

    async def request_file(self, database: Database, batch: Batch, rows: Rows) -> AsyncIterator[bytes]:
        async with database.connection() as conn:
            remitter = await REMITTERS.get(conn, EVERYTHING, Kind.REMITTER.id(batch.remitter_id or 0))
        yield debits.request_start(remitter, batch.collect_on)
        async for chunk in rows:
            yield b"".join(_request_row(*row) for row in chunk)
        yield debits.request_end(batch.size, batch.amount)

    async def is_set_up(self, work: UnitOfWork, retailer: str, account: BankAccount | None) -> bool:
        """A sandbox debits nobody, so it needs no remitter until a batch is made."""
        banks = await remitters.by_bank(work.conn, retailer)
        if not banks:
            return work.moment.sandbox
        return account is None or None in banks or account.bank_code in banks

    def importer(self) -> Importer:
        return Importer(_read_results, _apply_results, tables=RESULT_TABLES)


def _request_row(item: BatchItem, details: PaymentDetails) -> bytes:
    account = details.bank_account
    assert account
    return debits.request_row(account, item.amount, item.new_code, item.customer_number(details))


def _read_results(path: Path, _: Facts) -> Iterator[Item]:
    requests = debits.answered(path)
    for row in debits.read_results(path, requests):
        assert row.answers
        day = f"{row.answers.consignor_code}:{row.answers.day}"
        yield Item(f"{row.customer_number:020}", day, row.line, None, (row, len(requests) == 1))


async def _apply_results(chunk: Chunk) -> None:
    answers = []
    for request, rows in grouped(chunk.items, lambda item: item.value[0].answers).items():
        try:
            batch = await _batch_answered(chunk.work, request)
        except Refusal as refusal:
            if rows[0].value[1]:  # the file answers nothing else
                raise
            for item in rows:
                chunk.refuse(item, refusal.problem)
            continue
        answers += await _answers(chunk, batch, rows)
    await take_results(chunk, answers, NOTE)


async def _answers(chunk: Chunk, batch: Batch, rows: list[Item]) -> list[Answer]:
    rows, answers = sorted(rows, key=lambda row: row.line or 0), []
    said = [row.value[0] for row in rows]
    for row, one, item in zip(rows, said, await pair_rows(chunk.work.conn, batch, said), strict=True):
        if item:
            answers.append(Answer(row, item, one.amount, one.result))
        else:
            chunk.refuse(row, NO_SUCH_ROW.problem(batch=Kind.BATCH.id(batch.id)))
    return answers


async def pair_rows(conn: Connection, batch: Batch, rows: Sequence[DebitResult]) -> list[BatchItem | None]:
    """Finds each row's item by customer number. Those that share one go by account, amount and order."""
    ids = [
        *(row.customer_number % SPARE_NUMBERS for row in rows),
        *await mandates.contracts_ever_with(conn, [f"{row.customer_number:020}" for row in rows]),
    ]
    items = await ITEMS.find(conn, EVERYTHING, ALL.equal(batch_id=batch.id).among("contract_id", ids))
    details = await PAYMENT_DETAILS.by_ids(conn, EVERYTHING, [item.details_id for item in items])
    asked, paired = grouped(items, lambda item: item.customer_number(details[item.details_id])), []
    for row in rows:
        alike = [item for item in asked.get(row.customer_number, ()) if item.amount == row.amount]
        alike = [i for i in alike if details[i.details_id].account_number == row.account_number] or alike
        paired.append(alike[0] if alike else None)
        if alike:
            asked[row.customer_number].remove(alike[0])
    return paired


async def _batch_answered(work: UnitOfWork, request: Answered) -> Batch:
    batch = await batches.answered_by(work.conn, work.today, *request)
    if batch is None:
        raise NO_SUCH_BATCH(
            month=request.day[:2], day=request.day[2:], size=request.size, amount=request.amount
        )
    if batch.collect_on > work.today:
        raise TOO_EARLY(batch=Kind.BATCH.id(batch.id), day=batch.collect_on)
    return batch
