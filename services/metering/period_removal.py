"""Removes a meter period that should never have been recorded."""

from db.billing import billing_queue, instalments, invoices, penalties
from db.contracts.contracts import CONTRACTS
from db.jobs import exception_queue
from db.metering import periods
from db.metering.periods import PERIODS
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.billing.corrections import withdraw_adjustments
from domain.billing.invoice import Invoice, credit_note
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.jobs.exception_queue import ExceptionKind
from domain.metering.usage import MeterPeriod
from domain.months import ONE_DAY
from domain.problems import Cause, ErrorCode
from domain.texts import text
from domain.webhooks.events import EventType
from services.contracts.account_closure import reopen_unfinished
from services.contracts.customers import check_not_erased
from services.contracts.lifecycle import bring_up_to_date
from services.contracts.plan_changes import rebill_from
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.receivables.books import Books

LATER_PERIOD = Cause(
    "later_period",
    ErrorCode.CONFLICT,
    "Periods leave no gap, so only the latest can be removed; remove that of {month} first.",
    "期間は途切れなく続くため、削除できるのは最新の期間だけです。先に {month} 分を削除してください。",
)
PENALTY_RESTS_ON_IT = Cause(
    "penalty_rests_on_it",
    ErrorCode.CONFLICT,
    "The 違約金 of {number} rests on the bill for {month}. Waive that first, or correct the usage instead.",
    "請求書 {number} の違約金は {month} 分の請求にもとづきます。先に免除するか、使用量を訂正してください。",
)


@api_input("RemoveUsageInput")
class RemoveUsage:
    """A period that was recorded by mistake, such as one after the customer had moved out."""

    meter_period_id: Id
    """The latest of a contract's `meterPeriods`."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "remove_usage")
async def remove_usage(work: UnitOfWork, request: RemoveUsage) -> Id:
    """Removes a contract's latest period; recording it again undoes that. If it was billed, a credit note
    cancels the bill at once, and the other charges that were on it wait for the next invoice."""
    text(request.reason, "reason")
    conn = work.conn
    owner = (await PERIODS.get(conn, work.scope, request.meter_period_id)).contract_id
    contract = await work.lock_contract(Kind.CONTRACT.id(owner))
    period = await PERIODS.get(conn, work.scope, request.meter_period_id)  # as it is under the lock
    (latest,) = (await periods.latest(conn, [owner], 1))[owner]
    if latest.id != period.id:
        raise LATER_PERIOD(field="meter_period_id", month=latest.bill_month)
    await check_not_erased(work, contract)
    bill = (await invoices.live_bills(conn, [period.id])).get(period.id)
    for one in (await penalties.assessed(conn, [owner])).get(owner, ()):
        if not one.waived and any(claim.month == period.bill_month for claim in one.claims):
            raise PENALTY_RESTS_ON_IT(field="meter_period_id", month=period.bill_month, number=one.number)

    await billing_queue.remove(conn, [period])
    await exception_queue.close_as_fixed(conn, ExceptionKind.HELD_BILL, [str(period.id)])
    await periods.remove(conn, period)
    was = {"period_start": period.period_start, "period_end": period.period_end, "kwh": period.kwh}
    work.audit(request.meter_period_id, was, None, owner)
    work.emit(EventType.USAGE_REMOVED, owner, billMonth=period.bill_month, kwh=period.kwh)
    if bill:
        await _cancel_bill(work, contract, period, bill)
    await bring_up_to_date(work, [await CONTRACTS.get(conn, work.scope, contract.public_id)])
    return contract.public_id


async def _cancel_bill(work: UnitOfWork, contract: Contract, period: MeterPeriod, bill: Invoice) -> None:
    shares = (await instalments.of_contracts(work.conn, [contract.id], [period.id])).get(contract.id, [])
    left = [
        share._replace(taken_by=None) if share.taken_by == period.id else share
        for share in shares
        if share.from_period_id != period.id
    ]
    await instalments.save(work.conn, shares, left)
    if period.period_start in bill.inputs.given_up_on:  # that surcharge goes back to the bill before
        await rebill_from(work, contract, period.period_start - ONE_DAY)
    (contract,) = await reopen_unfinished(work, [contract]) or [contract]
    books = await Books.open(work, [contract], whole=[contract.id])
    account = books.accounts[contract.id]
    account.put_back(bill)
    withdraw_adjustments(account, bill)
    debt = next((debt for debt in account.debts if debt.invoice.id == bill.id), None)
    account.replace(debt, credit_note(contract, work.catalog.plan(bill.plan), bill), None)
    await books.save()
