"""After an index value or a price turns out wrong: which invoices it changes, and what to do about them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from db.billing import due, repricings
from db.billing.invoices import HEADS, INVOICES, LIVE_BILLS
from db.billing.repricings import REPRICINGS, Repricing, RepricingDecision
from db.contracts import contracts
from db.core.source import Where, where
from db.operations.jobs import JOBS
from domain.access import EVERYTHING, Right
from domain.billing.inputs import WaitingCharge
from domain.billing.invoice import Invoice
from domain.billing.prices import Prices, as_billed
from domain.ids import Id
from domain.jobs import JobKind, JobStatus, Setback
from domain.months import Month
from domain.periods import LATEST_DAY, check_months
from domain.problems import Cause, ErrorCode, Refusal
from domain.rating import Charge, Line, LineKind
from domain.texts import text
from services.billing.batch import bill_contracts
from services.billing.prices import current_prices, recorded_prices
from services.billing.spike_refunds import RefundUnits
from services.core.commands import command
from services.core.runtime import Work
from services.core.steps import Progress, Run, step
from services.receivables.books import Books

BATCH_INVOICES = 1_000
_SETTLED = "t.period_id = ANY(?) AND t.decision IN ('CARRY', 'WAIVE')"

NOT_A_FINDING = Cause(
    "not_a_finding",
    ErrorCode.CONFLICT,
    "Give a findRepricings job that has finished, and REISSUE, CARRY or WAIVE.",
    "完了した再計算のジョブと、再発行・繰越・免除のいずれかを指定してください。",
)


@dataclass(kw_only=True)
class FindRepricings:
    """The bill months to look at."""

    from_month: Month
    """The first."""
    to_month: Month
    """The last, included."""


@command(Right.OPERATE)
async def find_repricings(work: Work, request: FindRepricings) -> Id:
    """Rates issued bills again on today's index values and tariffs, and lists those that differ.
    Changes nothing."""
    check_months(request.from_month, request.to_month)
    return await work.start_job(JobKind.REPRICING, split_search, vars(request))


def bills_of(run: Run) -> tuple[Month, Month, Where]:
    """The live bills of a job's months; in a batch, those of its contracts."""
    first, last = Month.parse(run.params["from_month"]), Month.parse(run.params["to_month"])
    bills = LIVE_BILLS.also("t.bill_month BETWEEN ? AND ?", first, last)
    if "first" in run.params:
        bills = bills.also("t.contract_id BETWEEN ? AND ?", run.params["first"], run.params["last"])
    return first, last, bills


async def split_bills(run: Run, batch_step: str) -> None:
    async with run.step() as (work, progress):
        batches = await HEADS.ranges(work.conn, EVERYTHING, bills_of(run)[2], "contract_id", BATCH_INVOICES)
        progress.total = sum(batch["size"] for batch in batches)
        await work.add_tasks(run.task.job_id, batch_step, batches)


def whole_amount(charge: Charge) -> int:
    """With the instalments that it leaves for later bills."""
    return charge.total + int(sum(share.amount for share in charge.deferred))


async def _repriced(bill: Invoice, prices: Prices, refunds: RefundUnits) -> Charge:
    """The right spot price may bring a spike refund, or take one away."""
    case = bill.inputs.case
    assert case
    return (await refunds.rate(prices, case))[1]


async def _compare(work: Work, job_id: int, bills: Sequence[Invoice], progress: Progress) -> list[Repricing]:
    """Each bill, with any difference already settled for it, beside what today's prices make it."""
    months = [bill.bill_month for bill in bills if bill.bill_month]
    if not months:
        return []
    recorded = await recorded_prices(work.conn, bills)
    current = await current_prices(work.conn, work.catalog, min(months), max(months))
    settled = Counter[int]()
    for earlier in await REPRICINGS.find(
        work.conn, EVERYTHING, where(_SETTLED, [b.period_id for b in bills])
    ):
        settled[earlier.period_id] += earlier.difference
    compared, refunds = [], RefundUnits(work, fixing=False)
    for bill in bills:
        period_id = bill.period_id or 0
        try:
            # The invoice's own figure, since an earlier release may have rated it wrongly.
            issued = as_billed(bill, recorded[bill.id])._replace(total=bill.charge)
            billed = whole_amount(issued) + settled[period_id]
            correct = whole_amount(await _repriced(bill, current, refunds))
        except Refusal as refusal:
            progress.setbacks.append(Setback(refusal.problem, bill.contract_id))
            continue
        compared.append(Repricing(0, job_id, bill.contract_id, bill.id, period_id, billed, correct, None))
    return compared


@step("repricing.split")
async def split_search(run: Run) -> None:
    await split_bills(run, search_batch)


@step("repricing.batch")
async def search_batch(run: Run) -> None:
    async with run.step() as (work, progress):
        bills = await INVOICES.find(work.conn, EVERYTHING, bills_of(run)[2])
        compared = await _compare(work, run.task.job_id, bills, progress)
        progress.done = len(compared)
        found = [one for one in compared if one.difference]
        await repricings.add(work.conn, found)
        under, over = (sum(max(0, sign * one.difference) for one in found) for sign in (1, -1))
        progress.add({"affected": len(found), "undercharged": under, "overcharged": over})


@dataclass(kw_only=True)
class SettleRepricings:
    """One decision for all that a `findRepricings` job listed."""

    job_id: Id
    """That job."""
    decision: RepricingDecision
    """REISSUE, CARRY or WAIVE."""
    reason: str
    """What was wrong; a carried difference shows it to the customer."""


@command(Right.OPERATE)
async def settle_repricings(work: Work, request: SettleRepricings) -> Id:
    """Reissues the invoices listed, carries their differences to the next bill,
    or waives the undercharges."""
    job = await JOBS.get(work.conn, work.scope, request.job_id)
    finished = job.kind is JobKind.REPRICING and job.status is JobStatus.SUCCEEDED
    if not finished or request.decision is RepricingDecision.SUPERSEDED:
        raise NOT_A_FINDING(field="job_id")
    params = {"found_by": job.id, "decision": request.decision, "reason": text(request.reason, "reason")}
    return await work.start_job(JobKind.CORRECTION, split_settling, params)


def _undecided(run: Run) -> Where:
    return where("t.job_id = ? AND t.decision IS NULL", run.params["found_by"])


@step("correction.split")
async def split_settling(run: Run) -> None:
    async with run.step() as (work, progress):
        batches = await REPRICINGS.ranges(
            work.conn, EVERYTHING, _undecided(run), "contract_id", BATCH_INVOICES
        )
        progress.total = sum(batch["size"] for batch in batches)
        await work.add_tasks(run.task.job_id, settle_batch, batches)


@step("correction.batch")
async def settle_batch(run: Run) -> None:
    own = _undecided(run).also("t.contract_id BETWEEN ? AND ?", run.params["first"], run.params["last"])
    async with run.step() as (work, progress):
        ids = sorted({one.contract_id for one in await REPRICINGS.find(work.conn, EVERYTHING, own)})
        books = await Books.open(work, await contracts.locked(work.conn, ids))
        found = await REPRICINGS.find(work.conn, EVERYTHING, own, lock=True)
        bills = await INVOICES.by_ids(work.conn, EVERYTHING, [one.invoice_id for one in found])
        # The operator decided on the figures listed, so a finding lapses once its bill or prices have moved.
        live = [bill for bill in bills.values() if not bill.cancelled]
        now = {(one.invoice_id, one.difference) for one in await _compare(work, 0, live, progress)}
        stale = [one for one in found if (one.invoice_id, one.difference) not in now]
        await repricings.decide(
            work.conn, [one._replace(decision=RepricingDecision.SUPERSEDED) for one in stale]
        )
        found = [one for one in found if (one.invoice_id, one.difference) in now]
        decision, reason = RepricingDecision(run.params["decision"]), run.params["reason"]
        if decision is RepricingDecision.REISSUE:
            await _reissue(books, found, bills, progress)
        else:
            await _carry(books, found, bills, decision, reason)
            progress.done = len(found)


async def _carry(
    books: Books,
    found: Sequence[Repricing],
    bills: dict[int, Invoice],
    decision: RepricingDecision,
    reason: str,
) -> None:
    decided = [
        one._replace(decision=decision if one.difference > 0 else RepricingDecision.CARRY) for one in found
    ]
    for one in decided:
        if one.decision is RepricingDecision.CARRY:
            working = f"{reason}。正しい料金 {one.correct:,}円 - 請求済み {one.billed:,}円"
            books.accounts[one.contract_id].add_charge(
                _adjustment(bills[one.invoice_id], one.difference, working)
            )
    for account in books.accounts.values():
        account.settle()
    await repricings.decide(books.work.conn, decided)
    await books.save()


async def _reissue(
    books: Books, found: Sequence[Repricing], bills: dict[int, Invoice], progress: Progress
) -> None:
    """The new invoice is right in itself, so a difference that was carried before is given back."""
    work, by_period = books.work, {one.period_id: bills[one.invoice_id] for one in found}
    earlier = await REPRICINGS.find(work.conn, EVERYTHING, where(_SETTLED, list(by_period)))
    for one in earlier:
        if one.decision is RepricingDecision.CARRY:
            undoing = _adjustment(by_period[one.period_id], -one.difference, "再発行にともなう差額精算の取消")
            books.accounts[one.contract_id].add_charge(undoing)
    await books.save()
    await repricings.decide(
        work.conn, [one._replace(decision=RepricingDecision.SUPERSEDED) for one in earlier]
    )
    await repricings.decide(work.conn, [one._replace(decision=RepricingDecision.REISSUE) for one in found])
    await due.again(work.conn, list(by_period), reprice=True)
    # No period has so late a bill month, so this takes the reissues alone.
    await bill_contracts(work, Month.of(LATEST_DAY).plus(2), list(books.accounts), progress, dry_run=False)


def _adjustment(bill: Invoice, amount: int, working: str) -> WaitingCharge:
    label, explanation = f"料金の差額精算（{bill.bill_month}分）", f"{working} = {amount:,}円"
    clause = f"請求書 {bill.number} の訂正"
    return WaitingCharge(
        Line(LineKind.ADJUSTMENT, label, None, None, Decimal(amount), clause, False, explanation)
    )
