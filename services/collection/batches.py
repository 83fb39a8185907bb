"""Makes a batch of debits or card charges, with one transaction for each chunk of contracts."""

from datetime import date, timedelta

from db.collection import batches
from db.collection.batches import Claim
from db.contracts import contracts
from db.contracts.contracts import CONTRACTS
from db.core.connection import analyze
from db.jobs.jobs import JOBS
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.collection import yucho
from domain.collection.batches import (
    Batch,
    BatchItem,
    CollectionBatchState,
    CollectionItemState,
    Selection,
    fingerprint,
)
from domain.collection.cards import NOT_STRIPES
from domain.collection.payment_details import PaymentDetails
from domain.collection.payment_methods import PaymentMethod
from domain.collection.remitters import NO_BANK_REMITTER
from domain.ids import Id, Kind
from domain.jobs.exception_queue import flag, flag_key
from domain.jobs.job import JobKind, NewJobProblem, StepName
from domain.periods import check_day
from domain.problems import Cause, ErrorCode, Problem, Refusal
from formats.zengin import debits
from services.collection import card_charges
from services.collection.methods import BATCHED
from services.collection.remitters import bank_code
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.core.steps import Progress, Run
from services.jobs import repeats, reruns

CHUNK_CONTRACTS = 2_000
MAX_DAYS_AHEAD = 90

NOT_COLLECTED = Cause(
    "not_collected",
    ErrorCode.INVALID_INPUT,
    "A batch collects by DIRECT_DEBIT or by CARD; customers send transfers themselves.",
    "請求データの支払方法は DIRECT_DEBIT か CARD です。",
)
BAD_COLLECTION_DAY = Cause(
    "bad_collection_day",
    ErrorCode.INVALID_INPUT,
    "The day of collection must be from {first} to {last}.",
    "収納日は {first} から {last} の間で指定してください。",
)
TOO_LARGE = Cause(
    "too_large_to_collect",
    ErrorCode.LIMIT_EXCEEDED,
    "{amount:,} yen is more than one debit or charge can be; ask for a transfer.",
    "{amount:,}円は1件で収納できる金額を超えています。振込を依頼してください。",
)
SAME_DAY = Cause(
    "collected_that_day",
    ErrorCode.CONFLICT,
    "Another batch collects from this contract on {day}; the rest waits for a batch on another day.",
    "この契約は {day} の別の請求データに含まれています。残りは別の日の請求データで収納します。",
)
BATCH_FULL = Cause(
    "batch_full",
    ErrorCode.LIMIT_EXCEEDED,
    "The batch holds all that one file can; start another for the remaining contracts.",
    "1ファイルの上限に達しました。残りの契約は別の請求データを作成してください。",
)


@api_input("StartCollectionInput")
class StartCollection:
    """What to collect, and when."""

    retailer: str
    """The first part of its plans' codes."""
    method: PaymentMethod
    """DIRECT_DEBIT or CARD."""
    collect_on: date | None = None
    """The day of the debit, on which banks must be open, or of the charge. Left out, for debits: the
    issuer's next `debitDay` after today."""
    due_by: date | None = None
    """Takes the invoices that are due on or before this day. Left out: `collectOn`."""
    bank_code: str | None = None
    """For debits: the bank whose own remitter to use. Left out: the remitter for all other banks."""
    online: bool | None = None
    """For cards: True has Yakkan charge them itself on that day, through Stripe, and makes no file."""
    dry_run: bool | None = None
    """True gives the totals and the contracts that would be left out, and makes no batch."""
    dry_run_id: Id | None = None
    """The dry run that this carries out. If it has been carried out already, this is refused."""


@command(Right.OPERATE, "start_collection")
async def start_collection(work: UnitOfWork, request: StartCollection) -> Id:
    """Puts the unpaid invoices that are in no batch into a new one, whose id is in the job's `params`."""
    work.catalog.tariff(request.retailer)
    if request.method not in BATCHED:
        raise NOT_COLLECTED(field="method")
    day = request.collect_on or await BATCHED[request.method].usual_day(work, request.retailer)
    last = work.today + timedelta(MAX_DAYS_AHEAD)
    selection = Selection(
        request.retailer,
        request.method,
        day,
        request.due_by or day,
        bool(request.online),
        bank_code(request.bank_code),
    )
    if not work.today <= day <= last:
        raise BAD_COLLECTION_DAY(field="collect_on", first=work.today, last=last)
    check_day(selection.due_by, "due_by")
    remitter_id = await BATCHED[request.method].prepare(work, selection)
    params = selection._asdict() | {"dry_run": bool(request.dry_run)}
    job = await repeats.same_job(work, JobKind.COLLECTION, params)
    if not (job and (request.dry_run or await _still_fills(work, job, remitter_id))):
        params["batch"] = None
        if not request.dry_run:
            params["batch"] = Kind.BATCH.id(await batches.add(work.conn, selection, remitter_id, work.today))
        job = await repeats.start_joinable(work, JobKind.COLLECTION, StepName.COLLECTION_FILL, params)
    return await reruns.confirm(work, request.dry_run_id, job, JobKind.COLLECTION, params)


async def _still_fills(work: UnitOfWork, job_id: Id, remitter_id: int | None) -> bool:
    job = await JOBS.get(work.conn, EVERYTHING, job_id)
    batch = await batches.BATCHES.get(work.conn, EVERYTHING, job.params["batch"])
    return batch.state is CollectionBatchState.PREPARING and batch.remitter_id == remitter_id


async def finish(run: Run, work: UnitOfWork) -> None:
    if (batch := await _batch_of(run, work)) and batch.state is CollectionBatchState.PREPARING:
        state = CollectionBatchState.SENT if batch.online else CollectionBatchState.READY
        await batches.save(
            work.conn, batch._replace(state=state if batch.size else CollectionBatchState.CLOSED)
        )
        await card_charges.start_due(work, batch.id)
        if batch.size >= CHUNK_CONTRACTS:
            await analyze(work.conn, "batch_items")


async def _batch_of(run: Run, work: UnitOfWork) -> Batch | None:
    number = Kind.BATCH.number(run.params["batch"] or "")
    return (await batches.locked(work.conn, [number])).get(number)


async def fill_chunk(
    run: Run, work: UnitOfWork, progress: Progress, selection: Selection, after: int
) -> int | None:
    """Adds a chunk of contracts to the batch. Returns the last id examined, or None when finished."""
    conn, batch = work.conn, await _batch_of(run, work)
    if batch and batch.state is not CollectionBatchState.PREPARING:
        return None
    way, everyone = BATCHED[selection.method], batches.owing(selection, after)
    owing = await way.share(work, selection, everyone)
    if not after:
        progress.problems += [
            NewJobProblem(problem) for problem in await way.left_to_others(work, selection, everyone)
        ]
        progress.total = await CONTRACTS.count(conn, EVERYTHING, owing)
    ids = [
        c.id for c in await CONTRACTS.find(conn, EVERYTHING, owing, limit=CHUNK_CONTRACTS, lock=bool(batch))
    ]
    details = await contracts.payment_details_of(conn, ids)
    so_far = (await JOBS.get(conn, EVERYTHING, Kind.JOB.id(run.task.job_id))).totals
    size, amount = so_far.get("contracts", 0), so_far.get("amount", 0)
    taken, last = [], max(ids, default=None)
    for claim in await batches.collectable(conn, selection, ids):
        if problem := _obstacle(selection, claim, details[claim.contract_id]):
            progress.problems.append(NewJobProblem(problem, claim.contract_id))
            continue
        size, amount = size + 1, amount + claim.amount
        if size > debits.MAX_DEBITS or amount > debits.MAX_TOTAL:
            progress.problems.append(NewJobProblem(BATCH_FULL.problem()))
            last = None
            break
        taken.append(claim)
    progress.done = len(taken)
    invoices = sum(len(claim.places) for claim in taken)
    progress.add({"contracts": len(taken), "invoices": invoices, "amount": sum(c.amount for c in taken)})
    if batch:
        await _take(work, batch, taken, details)
        work.exception_items += [
            flag(left.contract_id, left.problem)
            for left in progress.problems
            if left.contract_id and left.problem.cause not in (SAME_DAY, NOT_STRIPES)
        ]
    return last


def _obstacle(selection: Selection, claim: Claim, details: PaymentDetails) -> Problem | None:
    if claim.same_day:  # two such rows could not be told apart in the bank's results
        return SAME_DAY.problem(day=selection.collect_on)
    if claim.amount > debits.MAX_AMOUNT:
        return TOO_LARGE.problem(amount=claim.amount)
    if claim.lacks_symbol and details.means.needs_symbol:
        return yucho.SYMBOL_UNKNOWN.problem()
    try:
        BATCHED[selection.method].check_details(details, selection, claim.amount)
    except Refusal as refusal:
        return refusal.problem
    return None


async def _take(
    work: UnitOfWork, batch: Batch, taken: list[Claim], details: dict[int, PaymentDetails]
) -> None:
    items, mark = [], batch.fingerprint
    for contract_id, amount, invoice_ids, places, new_code, _, spare_number, _ in taken:
        own = (contract_id, details[contract_id].id, amount, invoice_ids, places, new_code)
        items.append(BatchItem(0, batch.id, *own, CollectionItemState.PENDING, None, spare_number))
        mark ^= fingerprint(items[-1].customer_number(details[contract_id]), amount)
    await batches.assign_claims(work.conn, batch.id, taken)
    await batches.ITEMS.insert(work.conn, items)
    size, amount = batch.size + len(items), batch.amount + sum(item.amount for item in items)
    await batches.save(work.conn, batch._replace(size=size, amount=amount, fingerprint=mark))
    fixed = [flag_key(item.contract_id, way.lacks_details) for item in items for way in BATCHED.values()]
    await work.close_flags([*fixed, *(flag_key(item.contract_id, NO_BANK_REMITTER) for item in items)])
