"""Writes off or waives debts, and waives or restores charges that are not yet invoiced."""

from decimal import Decimal

from db.billing.one_off_charges import ONE_OFFS, STANDING
from db.receivables.payments import CHARGE_OUTCOMES, WAITING_CHARGES
from domain.access.approvals import ApprovalMatter, sum_at_stake
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.billing.stored_inputs import WaitingCharge
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.problems import Cause, ErrorCode
from domain.rating import LineKind
from domain.receivables import payments
from domain.receivables.account import Account
from domain.receivables.records import PaymentKind
from domain.texts import text
from domain.webhooks.events import EventType
from services.billing.issued_bills import restate_bills
from services.billing.one_off_charges import CancelCharge, cancel_charge, note_given_up
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.receivables.books import Books

UNDOES_TRUE_UP = Cause(
    "undoes_true_up",
    ErrorCode.CONFLICT,
    "This takes back an earlier true-up of the same estimate, so it cannot be waived while it waits. To let "
    "the customer off, use waiveDebt once it is invoiced.",
    "同じ推定使用量の以前の精算を戻すものであるため、請求前には免除できません。請求後に免除してください。",
)


@api_input("ForgiveInput")
class Forgive:
    """What to give up."""

    contract_id: Id
    """Whose debt it is."""
    invoice_id: Id | None = None
    """Left out: the oldest open invoices."""
    amount: Decimal | None = None
    """In whole yen. Left out: all that is open."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "write_off", approval=ApprovalMatter.FORGIVING)
async def write_off(work: UnitOfWork, request: Forgive) -> Id:
    """Books a debt that cannot be collected as a bad debt. Any deposit pays first, and the payment that it
    returns is for the rest, which may be 0. Money that comes later recovers the debt."""
    return await _forgive(work, request, PaymentKind.WRITE_OFF)


@command(Right.OPERATE, "waive_debt", approval=ApprovalMatter.FORGIVING)
async def waive_debt(work: UnitOfWork, request: Forgive) -> Id:
    """Lets the customer off some or all of what has been invoiced."""
    return await _forgive(work, request, PaymentKind.WAIVER)


async def _forgive(work: UnitOfWork, request: Forgive, kind: PaymentKind) -> Id:
    amount = None if request.amount is None else whole_yen(request.amount, "amount")
    books, account = await Books.of(work, request.contract_id)
    account.settle()
    debts = [debt for debt in account.open_debts if request.invoice_id in (None, debt.invoice.public_id)]
    forgiven = payments.forgive(account, kind, debts, amount, text(request.reason, "reason"))
    await books.save()
    if forgiven.amount:
        work.stake = sum_at_stake(
            ApprovalMatter.FORGIVING, {account.contract.id: forgiven.amount}, invoice_id=request.invoice_id
        )
    return forgiven.public_id


@api_input("WaiveChargeInput")
class WaiveCharge:
    """A charge that is not yet invoiced."""

    charge_id: Id
    """One of a contract's `waitingCharges`."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "waive_charge", approval=ApprovalMatter.FORGIVING)
async def waive_charge(work: UnitOfWork, request: WaiveCharge) -> Id:
    """Drops a charge, such as late interest, that waits for the next invoice. A one-off is cancelled."""
    reason = text(request.reason, "reason")
    found = await WAITING_CHARGES.get(work.conn, work.scope, request.charge_id)
    books, account = await Books.of(work, Kind.CONTRACT.id(found.contract_id))
    if all(charge.id != found.id for charge in account.waiting):
        raise Kind.CHARGE.not_found(request.charge_id)
    for one in await ONE_OFFS.find(work.conn, work.scope, STANDING.equal(contract_id=found.contract_id)):
        if one.line == found.line:  # else a settlement would count it as charged
            await cancel_charge.apply(
                work, CancelCharge(charge_id=Kind.ONE_OFF_CHARGE.id(one.id), reason=reason)
            )
            return account.contract.public_id
    account.waiting = [charge for charge in account.waiting if charge.id != found.id]
    note_given_up(work, found.contract_id, found.line, int(found.line.amount))
    account.note_outcome(WaitingCharge(*found[2:]), None)
    if found.returns is not None and found.place:
        await _check_waiver_holds(work, account, found.place)
    work.emit(EventType.CHARGE_WAIVED, found.contract_id, kind=found.line.kind, amount=int(found.line.amount))
    work.audit(request.charge_id, {"amount": found.line.amount}, {"reason": reason}, found.contract_id)
    await books.save()
    return account.contract.public_id


async def _check_waiver_holds(work: UnitOfWork, account: Account, place: int) -> None:
    """Refuses to waive more than real usage adds to an estimate, as a later reading would credit it."""
    before = account.charged(place, LineKind.ADJUSTMENT, true_up=True)
    await restate_bills(work, account, place)
    if account.charged(place, LineKind.ADJUSTMENT, true_up=True) != before:
        raise UNDOES_TRUE_UP(field="charge_id")


@api_input("RestoreChargeInput")
class RestoreCharge:
    """A charge that was waived by mistake."""

    waiver_id: Id
    """One of a contract's `waivedCharges`."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "restore_charge")
async def restore_charge(work: UnitOfWork, request: RestoreCharge) -> Id:
    """Undoes `waiveCharge`. The charge waits for the next invoice again, as far as it is still due."""
    text(request.reason, "reason")
    found = await CHARGE_OUTCOMES.get(work.conn, work.scope, request.waiver_id)
    if found.carrier:
        raise Kind.CHARGE_WAIVER.not_found(request.waiver_id, "waiver_id")
    books, account = await Books.of(work, Kind.CONTRACT.id(found.contract_id))
    payments.restore_charge(account, found.id)
    if found.line.kind is LineKind.ADJUSTMENT:
        await restate_bills(work, account, found.place)
    await books.save()
    return account.contract.public_id
