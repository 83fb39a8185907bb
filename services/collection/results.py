"""Applies what a bank or a card processor answered: paid, try again, or switch to transfer."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from db.accounting import agents
from db.billing import issuers
from db.collection import batches
from db.collection.batches import ITEMS
from db.contracts import contracts
from db.contracts.contracts import PAYMENT_DETAILS
from db.imports.spool import Item
from domain.access.rights import EVERYTHING
from domain.accounting.agents import CollectionAgent, agent_for, route_of
from domain.collection import results
from domain.collection.batches import (
    Batch,
    BatchItem,
    CollectionBatchState,
    CollectionItemState,
    CollectionResult,
)
from domain.collection.payment_details import PaymentDetails
from domain.collection.payment_methods import FALLBACK_METHOD, METHODS
from domain.collection.results import pending_key
from domain.ids import Kind
from domain.jobs.exception_queue import flag_key
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode, Problem, Refusal
from domain.receivables.account import Account
from domain.receivables.records import Debt, Payment
from domain.webhooks.events import EventType
from services.collection.method_switch import switch_to_fallback
from services.core.runtime import UnitOfWork
from services.core.steps import Progress
from services.imports.importer import Chunk
from services.receivables.books import Books

RESULT_TABLES = ("payments", "applications", "open_items", "batch_items")
"""The tables that a file of results fills."""

OTHER_AMOUNT = Cause(
    "other_amount",
    ErrorCode.CONFLICT,
    "The amount is not the {amount:,} yen that was asked for; check the row with whoever sent it.",
    "金額が請求額（{amount:,}円）と違います。送付元に確認してください。",
)
OTHER_RESULT = Cause(
    "other_result",
    ErrorCode.CONFLICT,
    "Another result ({result}) has been taken for this already. If the new one is right, record or reverse "
    "the payment by hand.",
    "別の結果（{result}）を取込済みです。今回の結果が正しければ、入金を個別に登録または取消してください。",
)
PAID_TOO_EARLY = Cause(
    "paid_too_early",
    ErrorCode.INVALID_INPUT,
    "paid_on is before {day}, when the batch was made.",
    "入金日が請求データの作成日（{day}）より前です。",
)
WILL_RETRY = Cause(
    "collection_failed",
    ErrorCode.CONFLICT,
    "Collecting {amount:,} yen on {day} failed ({result}); the next batch will try again.",
    "{day} の {amount:,}円は収納できませんでした（{result}）。次の請求データで再請求します。",
)
SWITCHED = Cause(
    "switched_to_transfer",
    ErrorCode.CONFLICT,
    "Collecting {amount:,} yen on {day} failed ({result}), and the contract now pays by transfer. The "
    "customer is sent a notice; ask for a new account or card.",
    "{day} の {amount:,}円は収納できず（{result}）、支払方法を振込に変更しました。"
    "お客さまには通知を送ります。新しい口座やカードを確認してください。",
)
COLLECTED_TOO_MUCH = Cause(
    "collected_too_much",
    ErrorCode.CONFLICT,
    "{amount:,} yen of what was collected on {day} had been paid or cancelled meanwhile. It pays other "
    "invoices or stays as credit; refund it if the customer prefers.",
    "{day} の収納額のうち {amount:,}円は入金済みか取消済みでした。他の請求に充当するか過入金として残します。"
    "必要なら返金してください。",
)


class Answer(NamedTuple):
    row: Item | None
    """None if it came from no file."""
    asked: BatchItem
    amount: int
    result: CollectionResult
    paid_on: date | None = None
    """None means the batch's day."""


class Applied(NamedTuple):
    refused: list[tuple[Answer, Problem]]
    payments: dict[int, list[Payment]]
    """The payments that were made, by their item's id."""


async def take_results(chunk: Chunk, answers: Sequence[Answer], label: str) -> None:
    for answer, problem in (await apply_results(chunk.work, chunk.progress, answers, label)).refused:
        assert answer.row
        chunk.refuse(answer.row, problem)


async def apply_results(
    work: UnitOfWork, progress: Progress, answers: Sequence[Answer], label: str
) -> Applied:
    """Applies results, once for each item, so a repeated file changes nothing. A cancelled batch takes them
    too: if it was sent after all, the money has moved. `label` begins the payments' notes."""
    conn, refused = work.conn, []
    contract_ids = [answer.asked.contract_id for answer in answers]
    locked = await batches.locked(conn, list({answer.asked.batch_id for answer in answers}))
    days = (answer.paid_on or locked[answer.asked.batch_id].collect_on for answer in answers)
    books = await Books.open(
        work, await contracts.locked(conn, contract_ids), paid_on=min(days, default=None)
    )
    items = await ITEMS.by_ids(conn, EVERYTHING, [answer.asked.id for answer in answers])
    handler = _ResultHandler(
        books,
        label,
        drawn_on=await PAYMENT_DETAILS.by_ids(conn, EVERYTHING, [item.details_id for item in items.values()]),
        details=await contracts.payment_details_of(conn, contract_ids),
        failures=await batches.failures(conn, contract_ids),
        assigned={name for name, issuer in (await issuers.current(conn)).items() if issuer.creditor},
        agents=await agents.every(conn),
    )
    changed = []
    for answer in answers:
        item, batch = items[answer.asked.id], locked[answer.asked.batch_id]
        try:
            _check(answer, item, batch, work.today)
        except Refusal as refusal:
            refused.append((answer, refusal.problem))
            continue
        if item.result:
            progress.add({"already_loaded": 1})
            continue
        state = await handler.take(answer, item, batch)
        items[item.id] = item._replace(state=state, result=answer.result)
        locked[batch.id] = _counted(batch, items[item.id])
        changed.append(items[item.id])
        progress.add({state.lower(): 1, f"{state.lower()}_yen": item.amount})
    await batches.save_items(conn, changed)
    for batch in locked.values():
        await batches.save(conn, batch)
    over = [
        item.contract_id
        for item in changed
        if item.state is CollectionItemState.PAID
        or not (item.state is CollectionItemState.RETRY or locked[item.batch_id].on_request)
    ]
    await work.close_flags([flag_key(one, WILL_RETRY) for one in over])
    # A debit that took too much has its own flag, and one that failed took nothing.
    answered = [pending_key(item.contract_id, item.batch_id) for item in changed]
    await work.close_flags(answered)
    await books.save()
    return Applied(refused, handler.payments)


def _check(answer: Answer, item: BatchItem, batch: Batch, today: date) -> None:
    if answer.amount != item.amount:
        raise OTHER_AMOUNT(field="amount", amount=item.amount)
    if item.result not in (None, answer.result):
        raise OTHER_RESULT(field="result", result=item.result and item.result.words)
    if answer.result is CollectionResult.PAID:
        paid_on = answer.paid_on or batch.collect_on
        check_past_day(paid_on, today, "paid_on")
        if paid_on < batch.made_on:
            raise PAID_TOO_EARLY(field="paid_on", day=batch.made_on)


def _counted(batch: Batch, item: BatchItem) -> Batch:
    if item.state is CollectionItemState.PAID:
        batch = batch._replace(paid_count=batch.paid_count + 1, paid_amount=batch.paid_amount + item.amount)
    else:
        batch = batch._replace(
            failed_count=batch.failed_count + 1, failed_amount=batch.failed_amount + item.amount
        )
    if not batch.is_open:
        return batch
    waiting = batch.size - batch.paid_count - batch.failed_count
    return batch._replace(state=CollectionBatchState.SENT if waiting else CollectionBatchState.CLOSED)


@dataclass
class _ResultHandler:
    books: Books
    label: str
    drawn_on: dict[int, PaymentDetails]
    """The payment details that the batch used, by their id."""
    details: dict[int, PaymentDetails]
    """The current payment details, by contract id."""
    failures: dict[int, int]
    assigned: set[str]
    """The retailers whose receivables are assigned to a creditor, which takes no transfers."""
    agents: Sequence[CollectionAgent]
    payments: dict[int, list[Payment]] = field(default_factory=dict)

    async def take(self, answer: Answer, item: BatchItem, batch: Batch) -> CollectionItemState:
        work, account = self.books.work, self.books.accounts[item.contract_id]
        results.release(account, batch.id)
        debts = [debt for debt in account.open_debts if debt.invoice.place in item.places]
        if answer.result is CollectionResult.PAID:
            self._paid(account, debts, item, batch, answer.paid_on or batch.collect_on)
            return CollectionItemState.PAID
        if batch.on_request:  # whoever asked sees the answer, and the contract goes on as before
            return CollectionItemState.FAILED
        state = self._after_failure(account, debts, item, answer.result)
        about = {"batchId": Kind.BATCH.id(batch.id), "amount": item.amount, "result": answer.result}
        work.emit(EventType.COLLECTION_FAILED, item.contract_id, work.today, **about, outcome=state)
        if state is CollectionItemState.SWITCHED:
            await self._switch(account, item, batch, answer.result)
        if debts:
            cause = SWITCHED if state is CollectionItemState.SWITCHED else WILL_RETRY
            problem = cause.problem(amount=item.amount, day=batch.collect_on, result=answer.result.words)
            work.flag(item.contract_id, problem)
        return state

    def _paid(self, account: Account, debts: list[Debt], item: BatchItem, batch: Batch, on: date) -> None:
        since = self.drawn_on[item.details_id].since
        at_fault = [debt for debt in debts if debt.invoice.place in self.failures or debt.due_on < since]
        note = f"{self.label} {Kind.BATCH.id(batch.id)}"
        earlier = len(account.journal.payments)
        agent_id = agent_for(self.agents, batch.retailer, route_of(batch))
        if surplus := results.collect(
            account, debts, item.amount, on, at_fault=at_fault, note=note, agent_id=agent_id
        ):
            problem = COLLECTED_TOO_MUCH.problem(amount=surplus, day=on)
            self.books.work.flag(item.contract_id, problem, key=Kind.BATCH_ITEM.id(item.id))
        self.payments[item.id] = [one for one in account.journal.payments[earlier:] if one.note == note]

    def _after_failure(
        self, account: Account, debts: list[Debt], item: BatchItem, result: CollectionResult
    ) -> CollectionItemState:
        now, then = self.details[item.contract_id], self.drawn_on[item.details_id]
        if not debts:
            return CollectionItemState.FAILED
        if now.method is FALLBACK_METHOD and not now.mandate_pending:
            return CollectionItemState.SWITCHED
        renewed = replace(now.means, payer_code=None) != replace(then.means, payer_code=None)
        if renewed or result is CollectionResult.STOPPED_BY_US or account.contract.retailer in self.assigned:
            return CollectionItemState.RETRY
        tries = 1 + max(self.failures.get(debt.invoice.place or 0, 0) for debt in debts)
        rule = account.plan.rules.failed_collection
        gives_up = result.is_lasting or (rule and tries >= rule.most_tries)
        return CollectionItemState.SWITCHED if gives_up else CollectionItemState.RETRY

    async def _switch(
        self, account: Account, item: BatchItem, batch: Batch, result: CollectionResult
    ) -> None:
        if (old := self.details[item.contract_id]).method is not FALLBACK_METHOD:
            day, way = batch.collect_on, METHODS[batch.method].words.ja
            why = (
                f"{day.year}年{day.month}月{day.day}日の{way}によるお支払い（{item.amount:,}円）が"
                f"できませんでした（{result.words.ja}）。"
            )
            await switch_to_fallback(self.books.work, account.contract, old, why)
            self.details[item.contract_id] = old._replace(method=FALLBACK_METHOD)
