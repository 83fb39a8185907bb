"""Finds the invoices that a corrected index value or price changes, and settles the differences."""

from collections.abc import Sequence
from typing import NamedTuple

from db.billing import billing_queue, corrections, invoices, penalties
from db.billing.corrections import REPRICINGS, Repricing, RepricingDecision
from db.billing.invoices import HEADS, INVOICES
from db.contracts import contracts
from db.core.connection import Connection
from db.core.repository import Where
from db.jobs.jobs import JOBS
from domain.access.approvals import ApprovalMatter, sum_at_stake
from domain.access.rights import EVERYTHING, Right
from domain.api_inputs import api_input
from domain.billing.adjustments import Charged, Standing, adjustment
from domain.billing.invoice import Invoice
from domain.billing.prices import whole_amount
from domain.billing.stored_inputs import Basis, basis_for
from domain.ids import Id
from domain.jobs.job import JobKind, JobStatus, NewJobProblem, StepName
from domain.months import Month
from domain.periods import LATEST_DAY, check_months
from domain.problems import Cause, ErrorCode, Refusal
from domain.rating import LineKind
from domain.texts import text
from services.billing.bill_run import bill_contracts
from services.billing.issued_bills import issued_bills
from services.billing.prices import current_prices
from services.billing.spike_refunds import RefundUnits
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.core.steps import Progress
from services.jobs.repeats import start_or_join
from services.receivables.books import Books

NOT_A_FINDING = Cause(
    "not_a_finding",
    ErrorCode.CONFLICT,
    "Give a findRepricings job that has finished, and REISSUE, CARRY or WAIVE.",
    "完了した再計算のジョブと、再発行・繰越・免除のいずれかを指定してください。",
)


@api_input("FindRepricingsInput")
class FindRepricings:
    """The bill months to look at."""

    from_month: Month
    """The first bill month."""
    to_month: Month
    """The last bill month, included."""


@command(Right.OPERATE, "find_repricings")
async def find_repricings(work: UnitOfWork, request: FindRepricings) -> Id:
    """Rates issued bills again on today's index values and tariffs, and lists those that differ.
    Changes nothing."""
    check_months(request.from_month, request.to_month)
    return await start_or_join(work, JobKind.REPRICING, StepName.REPRICING_SPLIT, vars(request))


class _Comparison(NamedTuple):
    row: Repricing
    bill: Invoice
    basis: Basis
    """Today's prices."""
    standing: Standing


async def _compare(
    work: UnitOfWork, job_id: int, bills: Sequence[Invoice], progress: Progress
) -> list[_Comparison]:
    """Rates each bill on its real usage, both at the prices last settled for it and at today's."""
    months = [bill.bill_month for bill in bills if bill.bill_month]
    if not months:
        return []
    conn, compared, refunds = work.conn, [], RefundUnits(work, fixing=False)
    issued = await issued_bills(conn, work.catalog, bills)
    current = await current_prices(conn, work.catalog, min(months), max(months))
    charged = await corrections.charged(conn, [bill.contract_id for bill in bills], LineKind.ADJUSTMENT)
    for bill in bills:
        standing = issued[bill.id].standing
        try:
            billed = standing.amount
            # The right spot price may bring a spike refund, or take one away.
            case, charge = await refunds.rate(current, standing.case)
            correct = whole_amount(charge)
            due_now = correct - billed
            if standing.settlements or bill.place in charged:
                due_now = standing.adjustment_due(charged.get(bill.place, Charged()), correct)
        except Refusal as refusal:
            progress.problems.append(NewJobProblem(refusal.problem, bill.contract_id))
            continue
        row = Repricing(0, job_id, bill.contract_id, bill.id, bill.period_id or 0, billed, correct, due_now)
        compared.append(
            _Comparison(row._replace(refund_unit=case.refund_unit), bill, basis_for(charge), standing)
        )
    return compared


async def search(work: UnitOfWork, job_id: int, wanted: Where, progress: Progress) -> None:
    bills = await INVOICES.find(work.conn, EVERYTHING, wanted)
    compared = await _compare(work, job_id, bills, progress)
    progress.done = len(compared)
    found = [one.row for one in compared if one.row.difference or one.row.adjustment]
    await corrections.add_repricings(work.conn, found)
    under, over = (sum(max(0, sign * one.adjustment) for one in found) for sign in (1, -1))
    progress.add({"affected": len(found), "undercharged": under, "overcharged": over})


@api_input("SettleRepricingsInput")
class SettleRepricings:
    """One decision for all that a `findRepricings` job listed."""

    job_id: Id
    """That job."""
    decision: RepricingDecision
    """REISSUE, CARRY or WAIVE."""
    reason: str
    """What was wrong; a carried difference shows it to the customer."""


@command(Right.OPERATE, "settle_repricings", approval=ApprovalMatter.FORGIVING)
async def settle_repricings(work: UnitOfWork, request: SettleRepricings) -> Id:
    """Reissues the invoices listed, carries their differences to the next bill,
    or waives the undercharges."""
    job = await JOBS.get(work.conn, work.scope, request.job_id)
    finished = job.kind is JobKind.REPRICING and job.status is JobStatus.SUCCEEDED
    if not finished or request.decision is RepricingDecision.SUPERSEDED:
        raise NOT_A_FINDING(field="job_id")
    params = {"found_by": job.id, "decision": request.decision, "reason": text(request.reason, "reason")}
    params |= {name: job.params[name] for name in ("from_month", "to_month")}
    if request.decision is RepricingDecision.WAIVE and (
        shares := await corrections.undercharges(work.conn, job.id)
    ):
        work.stake = sum_at_stake(ApprovalMatter.FORGIVING, shares, job_id=request.job_id)
    return await work.start_job(JobKind.CORRECTION, StepName.CORRECTION_SPLIT, params)


async def settle(
    work: UnitOfWork, own: Where, decision: RepricingDecision, reason: str, progress: Progress
) -> None:
    ids = sorted({one.contract_id for one in await REPRICINGS.find(work.conn, EVERYTHING, own)})
    locked = await contracts.locked(work.conn, ids)
    found = await _still_found(work, await REPRICINGS.find(work.conn, EVERYTHING, own, lock=True), progress)
    if decision is RepricingDecision.REISSUE:
        await _reissue(work, found, progress)
    else:
        await _carry(await Books.open(work, locked, whole=ids), found, decision, reason)
        progress.done = len(found)


async def settle_unchanged(work: UnitOfWork, job_id: int, wanted: Where) -> None:
    """Records new prices on the bills that they do not change, since their usage may yet be corrected."""
    conn = work.conn
    await contracts.locked(
        conn, sorted({one.contract_id for one in await HEADS.find(conn, EVERYTHING, wanted)})
    )
    compared = await _compare(work, job_id, await INVOICES.find(conn, EVERYTHING, wanted), Progress())
    same = (one for one in compared if not (one.row.difference or one.row.adjustment))
    found = [one for one in same if one.basis.id != basis_for(one.standing.charge).id]
    await invoices.keep_bases(conn, [one.basis for one in found])
    settled = [one.row._replace(decision=RepricingDecision.CARRY, basis_id=one.basis.id) for one in found]
    await corrections.add_repricings(conn, settled)
    await _queue_dependants(conn, found)


async def _still_found(
    work: UnitOfWork, listed: Sequence[Repricing], progress: Progress
) -> list[_Comparison]:
    """Returns the repricings that still match the figures that the operator saw; the rest lapse."""
    bills = await INVOICES.by_ids(work.conn, EVERYTHING, [one.invoice_id for one in listed])
    live = [bill for bill in bills.values() if not bill.cancelled]
    now, found, stale = {one.bill.id: one for one in await _compare(work, 0, live, progress)}, [], []
    for row in listed:
        one = now.get(row.invoice_id)
        if one and (one.row.difference, one.row.adjustment) == (row.difference, row.adjustment):
            found.append(one._replace(row=one.row._replace(id=row.id)))
        else:
            stale.append(row._replace(decision=RepricingDecision.SUPERSEDED))
    await corrections.decide_repricings(work.conn, stale)
    return found


async def _carry(
    books: Books, found: Sequence[_Comparison], decision: RepricingDecision, reason: str
) -> None:
    conn, decided = books.work.conn, []
    for row, bill, basis, _ in found:
        taken = decision if row.adjustment > 0 else RepricingDecision.CARRY
        decided.append(row._replace(decision=taken, basis_id=basis.id))
        working = f"{reason}。正しい料金 {row.correct:,}円 - 請求済み {row.correct - row.adjustment:,}円"
        if row.adjustment != row.difference:
            working += "（免除した分を含む）"
        account, charge = books.accounts[row.contract_id], adjustment(bill, row.adjustment, working)
        if taken is RepricingDecision.WAIVE:
            account.note_outcome(charge, None)
        elif row.adjustment:
            account.add_charge(charge)
    await _queue_dependants(conn, found)
    await books.save()
    await invoices.keep_bases(conn, [one.basis for one in found])
    await corrections.decide_repricings(conn, decided)


async def _reissue(work: UnitOfWork, found: Sequence[_Comparison], progress: Progress) -> None:
    """Reissues the bills. The drafter returns what was carried, and leaves out what was forgiven."""
    conn = work.conn
    await corrections.decide_repricings(
        conn, [one.row._replace(decision=RepricingDecision.REISSUE) for one in found]
    )
    await billing_queue.requeue(conn, [one.row.period_id for one in found], reprice=True)
    await _queue_dependants(conn, found)
    # No period has so late a bill month, so this takes the reissues alone.
    ids = sorted({one.row.contract_id for one in found})
    await bill_contracts(work, Month.of(LATEST_DAY).plus(2), ids, progress, dry_run=False)


async def _queue_dependants(conn: Connection, found: Sequence[_Comparison]) -> None:
    """Queues each surcharge and 違約金 that depends on these bills, for the next run to recalculate."""
    first: dict[int, Month] = {}
    for _, bill, *_ in found:
        assert bill.bill_month
        first[bill.contract_id] = min(bill.bill_month, first.get(bill.contract_id, bill.bill_month))
    penalised = await penalties.assessed(conn, list(first))
    claimed = {(key, c.month) for key, own in penalised.items() for one in own for c in one.claims}
    periods = [row.period_id for row, bill, *_ in found if (bill.contract_id, bill.bill_month) in claimed]
    await billing_queue.requeue(conn, list({*periods, *await invoices.surcharged_from(conn, first)}))
