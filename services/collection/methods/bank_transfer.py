"""Bank transfer (振込): each transfer in the bank's file goes to its contract, or into suspense."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from functools import partial
from typing import Any

from db.billing import issuers
from db.collection import transfers
from db.collection.transfers import STATEMENT_LAYOUTS
from db.contracts import contracts
from db.core.connection import next_ids
from db.core.records import grouped
from db.core.repository import ALL
from db.imports.spool import Item
from db.receivables import deposit_transfers
from domain.access.rights import EVERYTHING
from domain.collection.payment_details import BankAccount
from domain.collection.payment_methods import PaymentMethod
from domain.collection.results import pending_flags
from domain.collection.statements import KNOWN_AGENTS, LEFT_OUT, EntryKind, StatementLayout
from domain.collection.transfers import ADVICE, MAX_LIKELY, Transfer, TransferState, fits
from domain.ids import Kind
from domain.jobs.exception_queue import ExceptionKind, NewExceptionItem
from domain.problems import Cause, ErrorCode, Refusal
from domain.receivables.account import Account
from domain.receivables.deposits import COUNTED_TWICE
from domain.receivables.payments import pay
from services.collection.transfer_files import read
from services.collection.transfers import cancel, unmatched_item
from services.core.runtime import UnitOfWork
from services.imports.importer import Chunk, Importer, Reader, Settings
from services.receivables.books import Books

NO_PAYER = Cause(
    "unknown_payer",
    ErrorCode.NOT_FOUND,
    "{id}, {amount:,} yen on {day}, fits no contract by payer code, or by name and amount; "
    "match or return it.",
    "{day} の振込 {id}（{amount:,}円）は、依頼人コードでも名義と金額でも契約が見つかりません。"
    "契約に充当するか、返金してください。",
)
SEVERAL_PAYERS = Cause(
    "several_payers",
    ErrorCode.CONFLICT,
    "{id}, {amount:,} yen on {day}, fits several contracts by name and amount; match it to one.",
    "{day} の振込 {id}（{amount:,}円）は、名義と金額の合う契約が複数あります。充当先を選んでください。",
)
MAY_BE_A_REPEAT = Cause(
    "transfer_may_repeat",
    ErrorCode.CONFLICT,
    "{id}, {amount:,} yen on {day}, differs from {other} of an earlier file only in its reference. Match it "
    "if the bank statement shows both; otherwise exclude it.",
    "{day} の振込 {id}（{amount:,}円）は、取込済みの {other} と照会番号だけが違います。"
    "通帳に両方あれば充当し、なければ除外してください。",
)
IN_ANOTHER_FILE = Cause(
    "transfer_in_another_file",
    ErrorCode.CONFLICT,
    "{id}, {amount:,} yen on {day}, looks like {other}, which came in another kind of file or for another "
    "account. Match it if the money came twice; otherwise exclude it.",
    "{day} の振込 {id}（{amount:,}円）は、別の形式か別の口座のファイルで取込済みの {other} と"
    "同じ入金のようです。"
    "2回入金されていれば充当し、そうでなければ除外してください。",
)
MAY_BE_A_PAYMENT = Cause(
    "payout_may_be_payment",
    ErrorCode.CONFLICT,
    "{id}, {amount:,} yen on {day}, reads like interest or an agent's payout, but has a customer's name or "
    "payer code. Match it if it is their payment; otherwise exclude it.",
    "{day} の振込 {id}（{amount:,}円）は利息か収納代行の入金のようですが、名義か依頼人コードがお客さまと"
    "一致します。お客さまの入金であれば充当し、そうでなければ除外してください。",
)
NOTHING_TO_CANCEL = Cause(
    "nothing_to_cancel",
    ErrorCode.NOT_FOUND,
    "The bank cancelled a transfer of {amount:,} yen on {day} ({id}) whose reference was never loaded, so no "
    "money moved. If it meant one with another reference, unmatch and exclude that one.",
    "{day} の振込（{amount:,}円、{id}）の取消が届きましたが、同じ照会番号の入金がないため、"
    "何も変更していません。別の照会番号の入金の取消であれば、その充当を解除して除外してください。",
)
NOT_YET_PAID = Cause(
    "transfer_not_yet_paid",
    ErrorCode.INVALID_INPUT,
    "The transfer is dated {day}, which is after today; load the file again then. Years are Reiwa's.",
    "振込の日付 {day} が本日より後です。その日以降に取り込み直してください（年は令和として読みます）。",
)
CANNOT_CANCEL = Cause(
    "cannot_cancel_transfer",
    ErrorCode.CONFLICT,
    "The bank cancelled {id}, but its money has been refunded or set aside for a refund; recover it from the "
    "customer.",
    "振込 {id} の取消が届きましたが、その入金は返金済みか返金予定です。お客さまから回収してください。",
)


class BankTransfer:
    method = PaymentMethod.BANK_TRANSFER
    import_kind = "transfers"

    async def is_set_up(self, work: UnitOfWork, retailer: str, account: BankAccount | None) -> bool:
        issuer = (await issuers.current(work.conn)).get(retailer)
        return bool(issuer.payment_instructions) if issuer else work.moment.sandbox

    def importer(self) -> Importer:
        return Importer(read, _apply, tables=("transfers",), settings=Settings(_settings, _reader))


async def _settings(work: UnitOfWork, account: str | None) -> dict[str, Any] | None:
    named = await STATEMENT_LAYOUTS.find(work.conn, EVERYTHING, ALL.equal(retired=False))
    return {"named": [list(one) for one in named], "account": account} if named or account else None


def _reader(said: dict[str, Any]) -> Reader:
    return partial(read, named=[StatementLayout(*one) for one in said["named"]], account=said["account"])


async def _apply(chunk: Chunk) -> None:
    conn = chunk.work.conn
    await transfers.lock_all(conn)
    money_in, others = await _money_in(chunk)
    items = _numbered(chunk, money_in, chunk.work.today)
    known = {t.identity: t for t in await transfers.like(conn, {item.key for item in items})}
    in_file = {item.value.transfer.identity for item in items}
    absent = grouped((t for t in known.values() if t.identity not in in_file), lambda t: t.likeness)
    new: dict[tuple[str, str, int], Transfer] = {}
    withdrawn, orphans = [], []
    for item in items:
        transfer, cancels, _ = item.value
        before = known.get(transfer.identity) or _unnumbered(transfer, absent.get(transfer.likeness, []))
        if before and cancels and before.state is not TransferState.CANCELLED:
            withdrawn.append((item, before))
        elif before:
            chunk.progress.add({"unchanged": 1})
        elif cancels:
            orphans += [transfer] * (transfer.identity not in new)
            new.setdefault(transfer.identity, transfer).state = TransferState.CANCELLED
            _count(chunk, "cancelled", transfer)
        else:
            new[transfer.identity] = transfer
    for transfer, number in zip(new.values(), await next_ids(conn, "transfers", len(new)), strict=True):
        transfer.id = number
    for item, transfer in withdrawn:
        await _cancel(chunk, item, transfer)
    for transfer in orphans:
        problem = NOTHING_TO_CANCEL.problem(
            id=transfer.public_id, amount=transfer.amount, day=transfer.paid_on
        )
        chunk.work.exception_items.append(
            NewExceptionItem(ExceptionKind.FLAG, transfer.public_id, problem, job_id=chunk.job_id)
        )
    earlier = {key: left[-1] for key, left in absent.items() if left}
    await _receive(chunk, list(new.values()), earlier, others)


async def _money_in(chunk: Chunk) -> tuple[list[Item], dict[Transfer, EntryKind]]:
    """Counts the money out. Returns the other rows, and those that seem to be no customer's payment."""
    conn, names = chunk.work.conn, {item.value.transfer.payer_name for item in chunk.items}
    agents = await transfers.agents_among(conn, names)
    on_statements = await transfers.agents_among(conn, names, KNOWN_AGENTS)
    items, others = [], {}
    for item in chunk.items:
        transfer, _, kind = item.value
        if kind is EntryKind.MONEY_OUT:
            _count(chunk, kind.value, transfer)
            continue
        items.append(item)
        if kind is not EntryKind.RECEIPT:
            others[transfer] = kind
        elif transfer.payer_name in (agents if transfer.source == ADVICE else on_statements):
            others[transfer] = EntryKind.PAYOUT
    return items, others


def _unnumbered(transfer: Transfer, absent: list[Transfer]) -> Transfer | None:
    """Takes out the stored transfer that a statement's row repeats, if only one of the two has a reference.

    Some banks give the balance, which serves as the reference, only on the latest row of a day.
    """
    for one in () if transfer.source == ADVICE else absent:
        if not (one.reference and transfer.reference):
            absent.remove(one)
            return one
    return None


def _numbered(chunk: Chunk, receipts: Sequence[Item], today: date) -> list[Item]:
    """Numbers the rows that are identical, as they can be when a bank gives no references."""
    seen, items = Counter[tuple[str, str]](), []
    for item in receipts:
        transfer = item.value.transfer
        if transfer.paid_on > today:
            chunk.refuse(item, NOT_YET_PAID.problem(field="value_date", day=transfer.paid_on))
            continue
        seen[item.key, item.order] += 1
        transfer.occurrence = seen[item.key, item.order]
        items.append(item)
    return items


async def _cancel(chunk: Chunk, item: Item, transfer: Transfer) -> None:
    try:
        await cancel(chunk.work, transfer)
    except Refusal:
        chunk.refuse(item, CANNOT_CANCEL.problem(id=transfer.public_id))
    else:
        _count(chunk, "cancelled", transfer)


async def _receive(
    chunk: Chunk, new: Sequence[Transfer], earlier: dict[str, Transfer], others: dict[Transfer, EntryKind]
) -> None:
    work, conn = chunk.work, chunk.work.conn
    arrived = [transfer for transfer in new if transfer.state is not TransferState.CANCELLED]
    codes = await contracts.payer_codes(conn, [t.payer_code for t in arrived if t.payer_code])
    named = await transfers.named(conn, {t.payer_name for t in arrived if t.payer_code not in codes})
    fitting = {t: named[t.payer_name].fitting(t.amount) for t in arrived if t.payer_code not in codes}
    # A transfer that fits a crowd goes into suspense without their accounts being locked and loaded.
    likely = {t: some if len(some) <= MAX_LIKELY else () for t, some in fitting.items()}
    ids = {*codes.values(), *(contract_id for some in likely.values() for contract_id in some)}
    elsewhere = await transfers.in_other_files(conn, arrived)
    earliest = min((transfer.paid_on for transfer in arrived), default=None)
    books, paid = await Books.open(work, await contracts.locked(conn, list(ids)), paid_on=earliest), []
    for transfer in arrived:
        if transfer in others and not (transfer.payer_code in codes or named[transfer.payer_name]):
            transfer.state, transfer.reason = TransferState.EXCLUDED, LEFT_OUT[others[transfer]]
            _count(chunk, others[transfer].value, transfer)
            continue
        if transfer.payer_code in codes:
            how, accounts = "by_payer_code", [books.accounts[codes[transfer.payer_code]]]
        else:
            how, accounts = "by_name", _fitting(transfer, [books.accounts[one] for one in likely[transfer]])
        crowded = len(fitting.get(transfer, ())) > MAX_LIKELY
        other, cause = None, SEVERAL_PAYERS if accounts or crowded else NO_PAYER
        if transfer.likeness in earlier:
            other, cause = earlier[transfer.likeness].public_id, MAY_BE_A_REPEAT
        elif transfer in elsewhere:
            other, cause = Kind.TRANSFER.id(elsewhere[transfer]), IN_ANOTHER_FILE
        elif transfer in others:
            accounts, cause = [], MAY_BE_A_PAYMENT
        if len(accounts) == 1 and not other:
            paid.append((transfer, pay(accounts[0], transfer.amount, transfer.paid_on, note=transfer.note)))
            work.exception_items += pending_flags(accounts[0], paid[-1][1])
        else:
            how, transfer.state = "in_suspense", TransferState.UNMATCHED
            books.journal.postings.append(transfer.into_suspense(transfer.amount, transfer.paid_on))
            work.exception_items.append(unmatched_item(transfer, cause, chunk.job_id, other))
        _count(chunk, how, transfer)
    await books.save()
    await transfers.TRANSFERS.insert(conn, new, with_ids=True)
    await transfers.link(conn, [(transfer.id, payment.id) for transfer, payment in paid])
    for contract_id, amount, number in await deposit_transfers.repeated_by(conn, [t.id for t in arrived]):
        work.flag(contract_id, COUNTED_TWICE.problem(amount=amount, transfer=Kind.TRANSFER.id(number)))


def _fitting(transfer: Transfer, accounts: Sequence[Account]) -> list[Account]:
    """Returns the accounts whose debts fit the amount, once locked and after the file's earlier rows."""
    return [one for one in accounts if fits(transfer.amount, [debt.unpaid for debt in one.open_debts])]


def _count(chunk: Chunk, outcome: str, transfer: Transfer) -> None:
    chunk.progress.add({outcome: 1, f"{outcome}_yen": transfer.amount})
