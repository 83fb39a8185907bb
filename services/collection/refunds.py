"""Refunds to customers, in batches for the bank."""

from collections.abc import Sequence
from datetime import date

from db.collection import refunds
from db.collection.refunds import REFUND_BATCHES, REFUNDS
from db.collection.remitters import REMITTERS
from db.contracts import contracts
from db.contracts.contracts import CONTRACTS, PAYMENT_DETAILS
from db.core.repository import ALL
from domain.access.approvals import ApprovalMatter, Stake, is_guarded, particulars
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.billing.due_dates import is_bank_day
from domain.collection.payment_details import NOT_REFUNDABLE, REFUNDED_TYPES, PaymentDetails
from domain.collection.refunds import Refund, RefundBatch, RefundState
from domain.ids import Id, Kind
from domain.jobs.exception_queue import flag_key
from domain.jobs.job import JobKind, NewJobProblem, StepName
from domain.periods import check_past_day
from domain.problems import Cause, ErrorCode, Refusal
from domain.receivables import payments
from domain.texts import text
from formats.zengin.names import holder_name
from formats.zengin.records import TOO_WIDE
from formats.zengin.refunds import LARGEST_AMOUNT, Payee, write_refunds
from services.collection.remitters import remitter_of
from services.core.commands import command
from services.core.runtime import Runtime, UnitOfWork
from services.core.steps import Progress
from services.receivables.books import REFUND_OUTDATED, Books
from services.receivables.payments import BEING_REFUNDED, BILL_TO_COME, awaiting_bills

MAX_REFUNDS = 10_000
MAX_DAYS_AHEAD = 60
_AT_ONCE = 1_000

BAD_PAY_DAY = Cause(
    "bad_refund_day",
    ErrorCode.INVALID_INPUT,
    f"Refunds are paid on a banking day, from today to {MAX_DAYS_AHEAD} days ahead; not {{day}}.",
    f"振込日は本日から{MAX_DAYS_AHEAD}日以内の銀行営業日にしてください（{{day}}）。",
)
NO_ACCOUNT = Cause(
    "refund_without_account",
    ErrorCode.INVALID_INPUT,
    "{amount:,} yen is due, but the contract has no bank account; add one, or pay it another way and use "
    "recordRefund.",
    "返金額 {amount:,}円がありますが、口座が未登録です。登録するか、別の方法で返金してください。",
)
BEFORE_BATCH = Cause(
    "refund_before_batch",
    ErrorCode.INVALID_INPUT,
    "The refunds cannot have been paid on {day}, before their batch was made on {made}.",
    "振込日（{day}）が返金データの作成日（{made}）より前です。",
)
NOTHING_DUE = Cause(
    "no_refund_due",
    ErrorCode.CONFLICT,
    "{retailer} owes this contract nothing.",
    "{retailer} からこの契約への返金はありません。",
)
BATCH_FULL = Cause(
    "refund_batch_full",
    ErrorCode.LIMIT_EXCEEDED,
    f"A batch holds at most {MAX_REFUNDS:,} refunds; make another for the rest.",
    f"1回の返金は{MAX_REFUNDS:,}件までです。残りは別に作成してください。",
)
BATCH_ENDED = Cause(
    "refund_batch_ended",
    ErrorCode.CONFLICT,
    "The refund batch {id} is {state} already.",
    "返金 {id} は処理済みです（状態: {state}）。",
)
BATCH_OUTDATED = Cause(
    "refund_batch_outdated",
    ErrorCode.CONFLICT,
    "{count} contract(s) of the refund batch {id} now owe something or await a correction. Cancel the batch "
    "and make another.",
    "返金 {id} のうち{count}件の契約に、未払いか未発行の訂正が生じました。取り消して作り直してください。",
)
NOT_AS_WEIGHED = Cause(
    "refunds_changed",
    ErrorCode.CONFLICT,
    "The refunds or their bank accounts changed before the batch could be made; ask for it again.",
    "返金データの作成前に、返金額か口座が変わりました。もう一度作成してください。",
)
NOT_IN_BATCH = Cause(
    "not_in_refund_batch",
    ErrorCode.NOT_FOUND,
    "The contract {contract!r} is not in the refund batch {id}.",
    "契約「{contract}」は返金 {id} に含まれていません。",
)


@api_input("StartRefundBatchInput")
class StartRefundBatch:
    """The refunds to put into one file for the bank."""

    retailer: str
    """Who pays them."""
    pay_on: date
    """The day on which the bank is to send them."""
    contract_ids: list[Id] | None = None
    """Only these, and their credit too. Left out: every `refundDue`, and the credit of contracts whose last
    bill has gone out."""
    dry_run: bool | None = None
    """True makes no batch."""


@command(Right.OPERATE, "start_refund_batch", approval=ApprovalMatter.REFUND)
async def start_refund_batch(work: UnitOfWork, request: StartRefundBatch) -> Id:
    """Starts a job that makes a refund batch. Its totals name the batch; its problems, those left out."""
    named = await _checked(work, request)
    params = {
        "retailer": request.retailer,
        "pay_on": request.pay_on,
        "contracts": named,
        "dry_run": bool(request.dry_run),
    }
    weighed = None
    if not request.dry_run and (work.approved_by or is_guarded(work.moment.policy, ApprovalMatter.REFUND)):
        chosen = await choose(work, Progress(), request.retailer, named, keep=False)
        work.stake = _stake(request.retailer, request.pay_on, chosen)
        weighed = work.stake.fingerprint
    return await work.start_job(JobKind.COLLECTION, StepName.REFUNDS_BATCH, params, weighed=weighed)


def _stake(retailer: str, pay_on: date, chosen: list[tuple[int, int, int]]) -> Stake:
    shares, payees = {key: yen for key, _, yen in chosen}, tuple(sorted(payee for _, payee, _ in chosen))
    shown = particulars(retailer=retailer, pay_on=pay_on)
    return Stake(ApprovalMatter.REFUND, sum(shares.values()), shares, shown, payees=payees)


async def preview_batch(work: UnitOfWork, request: StartRefundBatch) -> Progress:
    """Returns what the job would report, without saving anything."""
    progress = Progress()
    await choose(work, progress, request.retailer, await _checked(work, request), keep=False)
    return progress


async def _checked(work: UnitOfWork, request: StartRefundBatch) -> list[int] | None:
    """Validates the request, and returns the ids of the contracts that it names, if any."""
    work.catalog.tariff(request.retailer)
    await remitter_of(work, request.retailer)
    if not (0 <= (request.pay_on - work.today).days <= MAX_DAYS_AHEAD and is_bank_day(request.pay_on)):
        raise BAD_PAY_DAY(field="pay_on", day=request.pay_on)
    return None if request.contract_ids is None else await _named(work, request.contract_ids)


async def _named(work: UnitOfWork, public_ids: Sequence[Id]) -> list[int]:
    if len(public_ids) > MAX_REFUNDS:
        raise BATCH_FULL(field="contract_ids")
    found = await CONTRACTS.by_ids(work.conn, work.scope, [Kind.CONTRACT.number(one) for one in public_ids])
    if unknown := [one for one in public_ids if Kind.CONTRACT.number(one) not in found]:
        raise Kind.CONTRACT.not_found(unknown[0], "contract_ids")
    return sorted(found)


async def add_batch(
    work: UnitOfWork,
    retailer: str,
    pay_on: date,
    chosen: list[tuple[int, int, int]],
    weighed: str | None = None,
) -> Id:
    """`weighed` is the fingerprint of the refunds that the rule on approvals let through, if it is on."""
    if weighed not in (None, _stake(retailer, pay_on, chosen).fingerprint):
        raise NOT_AS_WEIGHED()
    remitter = await remitter_of(work, retailer)
    return Kind.REFUND_BATCH.id(await refunds.add_batch(work.conn, remitter.id, pay_on, work.today, chosen))


async def choose(
    work: UnitOfWork, progress: Progress, retailer: str, named: list[int] | None, *, keep: bool
) -> list[tuple[int, int, int]]:
    ids = await refunds.owed(work.conn, retailer) if named is None else named
    chosen: list[tuple[int, int, int]] = []
    for start in range(0, len(ids), _AT_ONCE):
        books = await _set_aside(work, progress, ids[start : start + _AT_ONCE], chosen, retailer, bool(named))
        if keep:
            await books.save()
    progress.done, progress.total = len(chosen), len(chosen) + len(progress.problems)
    progress.add({"amount": sum(amount for *_, amount in chosen)})
    return chosen


async def _set_aside(
    work: UnitOfWork,
    progress: Progress,
    ids: Sequence[int],
    chosen: list[tuple[int, int, int]],
    retailer: str,
    named: bool,
) -> Books:
    """Adds the payable refunds to `chosen`. Credit that goes into the batch becomes `refundDue`."""
    conn = work.conn
    books = await Books.open(work, await contracts.locked(conn, ids), whole=ids)
    details, batches = await contracts.payment_details_of(conn, ids), await refunds.open_batches(conn, ids)
    unbilled = await awaiting_bills(work, books.accounts.values())
    for key, account in books.accounts.items():
        account.settle()
        credit = sum(p.remaining for p in account.credits) if named or account.contract.closed_on else 0
        amount = account.whole.refund_due + credit
        try:
            if key in batches:
                raise BEING_REFUNDED(batch=Kind.REFUND_BATCH.id(batches[key]))
            if not amount or account.contract.retailer != retailer:
                raise NOTHING_DUE(retailer=retailer)
            if key in unbilled:
                raise BILL_TO_COME()
            payments.check_nothing_owed(account)
            _check_payable(details[key], amount)
            if len(chosen) == MAX_REFUNDS:
                raise BATCH_FULL()
        except Refusal as refusal:
            progress.problems.append(NewJobProblem(refusal.problem, key))
        else:
            payments.credit_to_refund(account, credit)
            chosen.append((key, details[key].id, amount))
    return books


def _check_payable(details: PaymentDetails, amount: int) -> None:
    if not details.bank_account:
        raise NO_ACCOUNT(amount=amount)
    if details.account_type not in REFUNDED_TYPES:
        raise NOT_REFUNDABLE()
    holder_name(details.bank_account.account_holder)
    if amount > LARGEST_AMOUNT:
        raise TOO_WIDE(field="amount", width=len(str(LARGEST_AMOUNT)))


async def refund_file(runtime: Runtime, batch: RefundBatch) -> bytes:
    """Builds the bank's file from the account versions that the batch recorded, so it never changes."""
    async with runtime.database.snapshot() as conn:
        remitter = await REMITTERS.get(conn, EVERYTHING, Kind.REMITTER.id(batch.remitter_id))
        items = await REFUNDS.find(conn, EVERYTHING, ALL.equal(batch_id=batch.id))
        details = await PAYMENT_DETAILS.by_ids(conn, EVERYTHING, [item.details_id for item in items])
    payees = []
    for item in items:
        account = details[item.details_id].bank_account
        assert account
        payees.append(Payee(account, item.amount, item.contract_id))
    return b"".join(write_refunds(remitter, batch.pay_on, payees))


@api_input("ConfirmRefundBatchInput")
class ConfirmRefundBatch:
    """What the bank did with a refund batch."""

    refund_batch_id: Id
    """The batch."""
    paid_on: date | None = None
    """Left out: the day that it asked for."""
    failed_contract_ids: list[Id] | None = None
    """The contracts that the bank could not pay. Their money stays due."""


@command(Right.OPERATE, "confirm_refund_batch")
async def confirm_refund_batch(work: UnitOfWork, request: ConfirmRefundBatch) -> Id:
    """Records a batch's refunds as paid."""
    conn, batch = work.conn, await _open_batch(work, request.refund_batch_id)
    paid_on = request.paid_on or batch.pay_on
    check_past_day(paid_on, work.today, "paid_on")
    if batch.made_on and paid_on < batch.made_on:
        raise BEFORE_BATCH(field="paid_on", day=paid_on, made=batch.made_on)
    items = await REFUNDS.find(conn, EVERYTHING, ALL.equal(batch_id=batch.id))
    amounts, failed = {item.contract_id: item.amount for item in items}, []
    for public_id in dict.fromkeys(request.failed_contract_ids or ()):
        failed.append(Kind.CONTRACT.number(public_id))
        if amounts.pop(failed[-1], None) is None:
            raise NOT_IN_BATCH(
                field="failed_contract_ids", contract=public_id[:40], id=request.refund_batch_id
            )
    books = await _end(work, batch, items, RefundState.PAID, failed)
    for key, amount in amounts.items():
        payments.refund(books.accounts[key], amount, paid_on)
    await books.save()
    return request.refund_batch_id


@api_input("CancelRefundBatchInput")
class CancelRefundBatch:
    """A refund batch that the bank will not act on."""

    refund_batch_id: Id
    """The batch."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "cancel_refund_batch")
async def cancel_refund_batch(work: UnitOfWork, request: CancelRefundBatch) -> Id:
    """Cancels a batch: its money pays any debts, and the rest stays due. Recall a sent file first."""
    text(request.reason, "reason")
    batch = await _open_batch(work, request.refund_batch_id)
    items = await REFUNDS.find(work.conn, EVERYTHING, ALL.equal(batch_id=batch.id))
    await (await _end(work, batch, items, RefundState.CANCELLED)).save()
    return request.refund_batch_id


async def _end(
    work: UnitOfWork,
    batch: RefundBatch,
    items: Sequence[Refund],
    state: RefundState,
    failed: Sequence[int] = (),
) -> Books:
    """Frees the batch's money. When the books are saved, what was not paid out pays whatever is owed."""
    locked = await contracts.locked(work.conn, [item.contract_id for item in items])
    await refunds.end_batch(work.conn, batch.id, state, failed)
    await work.close_flags([flag_key(c.id, REFUND_OUTDATED) for c in locked])
    return await Books.open(work, locked)


async def _open_batch(work: UnitOfWork, public_id: Id) -> RefundBatch:
    batch = await REFUND_BATCHES.get(work.conn, work.scope, public_id, lock=True)
    if batch.state is not RefundState.OPEN:
        raise BATCH_ENDED(field="refund_batch_id", id=public_id, state=batch.state)
    return batch
