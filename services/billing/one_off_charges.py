"""Enters, previews and cancels one-off charges and credits."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from db.billing import invoices, one_off_charges
from db.billing.invoices import HEADS, INVOICES
from db.billing.one_off_charges import ONE_OFFS, STANDING
from db.contracts import contracts
from db.contracts.contracts import CONTRACTS
from db.core.connection import next_ids
from domain.access.approvals import ApprovalMatter, sum_at_stake
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.billing.bills import charges_invoice
from domain.billing.one_off_charges import (
    OneOff,
    OneOffKind,
    cancel_on_invoice,
    line_for,
    rule_for,
    settled_reduction,
)
from domain.billing.stored_inputs import WaitingCharge
from domain.contracts.capacity_changes import reductions
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.money import whole_yen
from domain.periods import check_day, check_past_day
from domain.problems import Cause, ErrorCode
from domain.rating import Line
from domain.tariffs.contract_rules import GridSettlement, PassedOn
from domain.texts import optional_text, text
from domain.webhooks.events import EventType
from services.billing.charge_types import type_in_use
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.receivables.books import Books

NOT_FOR_KIND = Cause(
    "not_for_kind",
    ErrorCode.INVALID_INPUT,
    "{field} does not apply to a charge of the kind {kind}; leave it out.",
    "{field} は {kind} の費用には指定できません。",
)
BAD_DUE_DATE = Cause(
    "bad_due_date",
    ErrorCode.INVALID_INPUT,
    "A due date must be today or later, and needs an invoice of its own.",
    "支払期日は、単独の請求書にする場合に限り、今日以降の日を指定できます。",
)
NOTHING_TO_SETTLE = Cause(
    "nothing_to_settle",
    ErrorCode.INVALID_INPUT,
    "Name the charge to settle: a CONSTRUCTION charge on this contract that is not cancelled.",
    "精算する工事費を指定してください。この契約の、取り消されていない工事費が対象です。",
)
NO_DIFFERENCE = Cause(
    "no_difference",
    ErrorCode.CONFLICT,
    "{amount:,} yen has been charged for that work already, so there is no difference to settle.",
    "この工事には {amount:,}円を計上済みのため、精算する差額はありません。",
)
AFTER_SUPPLY_BEGAN = Cause(
    "after_supply_began",
    ErrorCode.AGAINST_TERMS,
    "This is charged only for an application withdrawn or changed by {day}, when supply was to begin; "
    "give the day on which that happened ({clause}).",
    "供給開始日（{day}）までに申込みを取り消すか変更した場合にだけ請求できます。その日を指定してください（{clause}）。",
)
ALREADY_CANCELLED = Cause(
    "already_cancelled",
    ErrorCode.CONFLICT,
    "The charge was cancelled on {day}.",
    "この費用は {day} に取消済みです。",
)
SETTLED_SINCE = Cause(
    "settled_since",
    ErrorCode.CONFLICT,
    "The settlement {id} was worked out from this charge; cancel that first.",
    "この費用をもとに精算 {id} を計上しています。先にそちらを取り消してください。",
)


@api_input("AddChargeInput")
class AddCharge:
    """A cost to pass on, or one of the retailer's own fees and credits."""

    contract_id: Id
    """Whose cost it is."""
    kind: OneOffKind
    """What it is for."""
    amount: Decimal
    """What is claimed, in whole yen with any tax. For DAMAGE, the repairs, or else the book value. For
    CONSTRUCTION_SETTLEMENT, the work's final cost. For an OWN credit, what is given, as a positive number."""
    note: str | None = None
    """Printed on the invoice, such as what the work was."""
    own_invoice: bool | None = None
    """False puts it on the next bill. Left out: true if the terms collect it beforehand, or if no bill
    may follow."""
    due_on: date | None = None
    """For an invoice of its own. Left out: as the tariff says."""
    on: date | None = None
    """GRID_SETTLEMENT: the day of the ending or reduction; left out, the latest. WITHDRAWN_APPLICATION: the
    day of the withdrawal or change; left out, that of `cancelContract`, or else today."""
    settles_id: Id | None = None
    """CONSTRUCTION_SETTLEMENT: the charge that was collected beforehand."""
    replacement_work: Decimal | None = None
    """DAMAGE that cannot be repaired: the cost of the work, which is added to the book value."""
    unavoidable: bool | None = None
    """GRID_SETTLEMENT: true if a disaster or the like was the cause."""
    equipment_used_since: date | None = None
    """GRID_SETTLEMENT: since when the same equipment has served that capacity, under any supplier."""
    type_code: str | None = None
    """OWN: the `code` of one of the retailer's `chargeTypes`."""


_ONLY_FOR = {
    "on": (OneOffKind.GRID_SETTLEMENT, OneOffKind.WITHDRAWN_APPLICATION),
    "settles_id": (OneOffKind.CONSTRUCTION_SETTLEMENT,),
    "replacement_work": (OneOffKind.DAMAGE,),
    "type_code": (OneOffKind.OWN,),
    "unavoidable": (OneOffKind.GRID_SETTLEMENT,),
    "equipment_used_since": (OneOffKind.GRID_SETTLEMENT,),
}


class Drafted(NamedTuple):
    line: Line
    bears_interest: bool
    tax: int
    own_invoice: bool
    due_on: date | None
    type_id: int | None


async def preview_charge(work: UnitOfWork, request: AddCharge) -> Drafted:
    return await _drafted(work, await CONTRACTS.get(work.conn, work.scope, request.contract_id), request)


async def _drafted(work: UnitOfWork, contract: Contract, request: AddCharge) -> Drafted:
    plan, kind = work.catalog.on(contract.plan, work.today), request.kind
    rule = None if kind is OneOffKind.OWN else rule_for(plan, kind)
    for field, kinds in _ONLY_FOR.items():
        if getattr(request, field) is not None and kind not in kinds:
            raise NOT_FOR_KIND(field=field, kind=kind)
    for field in ("on", "due_on", "equipment_used_since"):
        if day := getattr(request, field):
            check_day(day, field)
    note = optional_text(request.note, "note")
    if rule:
        amount, working = await _worked_out(work, contract, rule, request)
        line = line_for(kind, rule, amount, f"{note}: {working}" if note else working)
        bears_interest, type_id = rule.bears_interest, None
    else:
        defined = await type_in_use(work, contract.retailer, request.type_code)
        line = defined.line(whole_yen(request.amount, "amount"), note)
        bears_interest, type_id = defined.bears_interest, defined.id
    usually = (
        bool(rule and rule.beforehand) or kind is OneOffKind.WITHDRAWN_APPLICATION or bool(request.due_on)
    )
    own = bool(contract.closed_on) or (usually if request.own_invoice is None else request.own_invoice)
    if request.due_on and not (own and request.due_on >= work.today):
        raise BAD_DUE_DATE(field="due_on")
    alone = charges_invoice(contract, plan, [WaitingCharge(line)], work.today)
    due_on = (request.due_on or alone.due_on) if own and line.amount > 0 else None
    return Drafted(line, bears_interest and bool(plan.rules.late_interest), alone.tax, own, due_on, type_id)


async def _worked_out(
    work: UnitOfWork, contract: Contract, rule: PassedOn, request: AddCharge
) -> tuple[int, str]:
    kind = request.kind
    may_be_nil = kind is OneOffKind.CONSTRUCTION_SETTLEMENT or request.replacement_work is not None
    amount = whole_yen(request.amount, "amount", low=0 if may_be_nil else 1)
    claim = f"一般送配電事業者の請求額 {amount:,}円"
    if kind is OneOffKind.DAMAGE:
        if request.replacement_work is None:
            return amount, f"修理費 {amount:,}円"
        fitting = whole_yen(request.replacement_work, "replacement_work")
        return amount + fitting, f"帳簿価額 {amount:,}円 + 取替工事費 {fitting:,}円 = {amount + fitting:,}円"
    if kind is OneOffKind.CONSTRUCTION_SETTLEMENT:
        charged = await _charged_so_far(work, contract, request.settles_id)
        if amount == charged:
            raise NO_DIFFERENCE(field="amount", amount=amount)
        return amount - charged, f"確定額 {amount:,}円 - 計上済み {charged:,}円 = {amount - charged:,}円"
    if kind is OneOffKind.WITHDRAWN_APPLICATION:
        on = request.on or (contract.closed_on if contract.cancelled else None) or work.today
        check_past_day(on, work.today, "on")
        if on > contract.supply_start and not contract.cancelled:
            raise AFTER_SUPPLY_BEGAN(field="on", clause=rule.clause, day=contract.supply_start)
        return amount, f"{on} の申込みの取消または変更にともなう{claim}"
    if isinstance(rule, GridSettlement):
        changes = await contracts.changes_of_one(work.conn, contract.id)
        found = settled_reduction(
            rule,
            reductions(work.catalog, contract, changes),
            request.on,
            unavoidable=bool(request.unavoidable),
            used_since=request.equipment_used_since,
        )
        return amount, f"{found.on} の{'契約の終了' if found.reason else '契約容量の減少'}にともなう{claim}"
    return amount, claim


async def _charged_so_far(work: UnitOfWork, contract: Contract, settles_id: Id | None) -> int:
    number = Kind.ONE_OFF_CHARGE.number(settles_id or "")
    family = one_off_charges.with_settlements(number)
    found = await ONE_OFFS.find(work.conn, work.scope, family.equal(contract_id=contract.id))
    if not found or found[0].kind is not OneOffKind.CONSTRUCTION:
        raise NOTHING_TO_SETTLE(field="settles_id")
    return sum(int(one.line.amount) for one in found)


async def _place_lowered(work: UnitOfWork, request: AddCharge, line: Line) -> int | None:
    """Returns the place of the invoice that a credit settlement reduces, which may have been forgiven."""
    if not (request.settles_id and line.amount < 0):
        return None
    invoice_id = (await ONE_OFFS.get(work.conn, work.scope, request.settles_id)).invoice_id
    return (await HEADS.get(work.conn, work.scope, Kind.INVOICE.id(invoice_id))).place if invoice_id else None


def note_given_up(work: UnitOfWork, contract_id: int, line: Line, yen: int) -> None:
    """Puts a line's yen at stake, if they go in the customer's favour."""
    if yen > 0:
        work.stake = sum_at_stake(ApprovalMatter.FORGIVING, {contract_id: yen}, charge=line.label)


@command(Right.OPERATE, "add_charge", approval=ApprovalMatter.FORGIVING)
async def add_charge(work: UnitOfWork, request: AddCharge) -> Id:
    """Passes a cost on to the customer, or enters one of the retailer's own fees and credits, on the next
    bill or on an invoice of its own."""
    books, account = await Books.of(work, request.contract_id)
    drafted = await _drafted(work, account.contract, request)
    (number,) = await next_ids(work.conn, "one_off_charges", 1)
    public_id = Kind.ONE_OFF_CHARGE.id(number)
    line = drafted.line._replace(explanation=f"{drafted.line.explanation}（整理番号 {public_id}）")
    charge = WaitingCharge(line, drafted.bears_interest, place=await _place_lowered(work, request, line))
    note_given_up(work, account.contract.id, line, -int(line.amount))
    if drafted.own_invoice:
        account.invoice_charges([charge], drafted.due_on)
    else:
        account.add_charge(charge)
    settles = Kind.ONE_OFF_CHARGE.number(request.settles_id or "") or None
    about = (account.contract.id, request.kind, line, drafted.bears_interest, settles, work.today)
    await one_off_charges.add(work.conn, OneOff(number, *about, None, None, None, drafted.type_id))
    await books.save()
    return public_id


@api_input("CancelChargeInput")
class CancelCharge:
    """A one-off charge or credit that was entered by mistake."""

    charge_id: Id
    """One of a contract's `oneOffCharges`."""
    reason: str
    """The reason, which is kept in the audit trail."""


@command(Right.OPERATE, "cancel_charge", approval=ApprovalMatter.FORGIVING)
async def cancel_charge(work: UnitOfWork, request: CancelCharge) -> Id:
    """Undoes a one-off charge and its interest. An invoice that took it is cancelled by a credit note, and
    issued again if anything else was on it; what was paid for it becomes credit."""
    conn, reason = work.conn, text(request.reason, "reason")
    contract_id = Kind.CONTRACT.id((await ONE_OFFS.get(conn, work.scope, request.charge_id)).contract_id)
    await work.lock_contract(contract_id)  # until then, a bill run can take it
    one = await ONE_OFFS.get(conn, work.scope, request.charge_id)
    if one.cancelled_on:
        raise ALREADY_CANCELLED(field="charge_id", day=one.cancelled_on)
    later = STANDING.after(one.id).equal(contract_id=one.contract_id, settles_id=one.settles_id or one.id)
    if settlements := await ONE_OFFS.find(conn, work.scope, later):
        raise SETTLED_SINCE(field="charge_id", id=Kind.ONE_OFF_CHARGE.id(settlements[-1].id))
    books, account = await Books.of(work, contract_id)
    account.waiting = [charge for charge in account.waiting if charge.line != one.line]
    if one.invoice_id:
        invoice = await INVOICES.get(conn, work.scope, Kind.INVOICE.id(one.invoice_id))
        basis = invoice.basis_id and (await invoices.bases(conn, [invoice.basis_id]))[invoice.basis_id]
        plan = work.catalog.plan(invoice.plan)
        cancel_on_invoice(account, invoice, plan, basis or None, WaitingCharge(one.line, one.bears_interest))
    note_given_up(work, one.contract_id, one.line, int(one.line.amount))
    await one_off_charges.cancel(conn, one.id, work.today, reason)
    work.emit(EventType.CHARGE_WAIVED, one.contract_id, kind=one.line.kind, amount=int(one.line.amount))
    work.audit(request.charge_id, {"amount": one.line.amount}, {"reason": reason}, one.contract_id)
    await books.save()
    return request.charge_id
