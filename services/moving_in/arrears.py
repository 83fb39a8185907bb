"""Imports an old system's unpaid bills one by one, and changes or withdraws one."""

from collections import Counter

from db.contracts import contracts
from db.moving_in import records
from db.moving_in.records import OLD_ARREARS
from domain.access.approvals import ApprovalMatter, sum_at_stake
from domain.access.rights import Right
from domain.api_inputs import api_input
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.months import Month
from domain.moving_in.records import ArrearsDebit, OldArrears
from domain.periods import check_near_day
from domain.problems import Cause, ErrorCode, Refusal
from domain.receivables.opening_balances import bring_in_debt
from domain.receivables.records import PaymentKind
from formats.moving_in import ARREARS
from services.contracts.customers import check_not_erased
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.imports.importer import Chunk, Importer, table_reader
from services.moving_in.history import GIVEN_ABOVE, NOT_A_PAST_MONTH, moved_in_at
from services.receivables.books import Books

HAS_OPENING_BALANCE = Cause(
    "has_opening_balance",
    ErrorCode.CONFLICT,
    "The contract came with an opening balance of {amount:,} yen, so its arrears would count twice. "
    "Give either one balance or separate arrears.",
    "この契約には繰越残高 {amount:,}円があり、未収金が二重になります。"
    "繰越残高と未収明細のどちらか一方にしてください。",
)
OTHER_ARREARS = Cause(
    "other_old_arrears",
    ErrorCode.CONFLICT,
    "This bill was imported as {amount:,} yen. To change that, withdraw it and import it again.",
    "この請求は {amount:,}円で取込済みです。金額を変えるには、取り消してから取り込み直してください。",
)
WITHDRAWN = Cause(
    "old_arrears_withdrawn",
    ErrorCode.CONFLICT,
    "It was withdrawn on {day}.",
    "この未収明細は {day} に取消済みです。",
)


async def _apply(chunk: Chunk) -> None:
    work, conn = chunk.work, chunk.work.conn
    at_point = await contracts.at_points(conn, list({item.key for item in chunk.items}), lock=True)
    ids = [one.id for own in at_point.values() for one in own]
    known, openings = await records.arrears_of(conn, ids), await records.openings(conn, ids)
    new: list[tuple[Contract, OldArrears]] = []
    counts, seen = Counter[str](), dict[object, int | None]()
    for item in chunk.items:
        amount, due_on, month = (item.value[name] for name in ("amount", "due_on", "bill_month"))
        try:
            contract = moved_in_at(at_point.get(item.key, ()), item.key)
            check_near_day(due_on, work.today, "due_on")
            if month and month > Month.of(contract.billed_from).plus(1):  # a reading may be billed next month
                start, end = contract.supply_start, contract.billed_from
                raise NOT_A_PAST_MONTH(field="bill_month", start=start, end=end, month=month)
            if (line := seen.setdefault((contract.id, due_on, month), item.line)) != item.line:
                raise GIVEN_ABOVE(field="due_on", line=line)
            if (balance := openings.get(contract.id, (0, 0))[0]) > 0:
                raise HAS_OPENING_BALANCE(field="amount", amount=balance)
            old = next(
                (
                    one
                    for one in known.get(contract.id, ())
                    if (one.due_on, one.bill_month) == (due_on, month)
                ),
                None,
            )
            if old and old.amount != amount:
                raise OTHER_ARREARS(field="amount", amount=old.amount)
            if contract.closed_on and not old:
                await check_not_erased(work, contract)
        except Refusal as refusal:
            chunk.refuse(item, refusal.problem)
            continue
        counts.update({"unchanged": 1} if old else {"arrears": 1, "arrears_yen": amount})
        if not old:
            debit = item.value["debit"] or ArrearsDebit.FIRST
            new.append((contract, OldArrears(0, contract.id, 0, month, due_on, amount, debit)))
    if new:
        owners = {contract.id: contract for contract, _ in new}
        books = await Books.open(work, list(owners.values()))
        drafts = [
            bring_in_debt(books.accounts[one.contract_id], one.amount, one.due_on, one.bill_month)
            for _, one in new
        ]
        await books.save()
        await OLD_ARREARS.insert(
            conn, [one._replace(invoice_id=draft.id) for (_, one), draft in zip(new, drafts, strict=True)]
        )
    chunk.progress.add(counts)


ARREARS_IMPORT = Importer(
    table_reader(ARREARS, "supply_point", "due_on"), _apply, (ARREARS,), ("invoices", "open_items")
)


@api_input("WithdrawOldArrearsInput")
class WithdrawOldArrears:
    """An unpaid bill of the old system."""

    old_arrears_id: Id
    """One of a contract's `oldArrears`."""


@api_input("SetOldArrearsDebitInput")
class SetOldArrearsDebit(WithdrawOldArrears):
    """When an old debt is collected."""

    debit: ArrearsDebit
    """It holds for the batches that are made from now on."""


async def _locked(work: UnitOfWork, arrears_id: Id) -> OldArrears:
    await work.lock_contract(
        Kind.CONTRACT.id((await OLD_ARREARS.get(work.conn, work.scope, arrears_id)).contract_id)
    )
    found = await OLD_ARREARS.get(work.conn, work.scope, arrears_id)
    if found.withdrawn_on:
        raise WITHDRAWN(field="old_arrears_id", day=found.withdrawn_on)
    return found


@command(Right.OPERATE, "set_old_arrears_debit")
async def set_old_arrears_debit(work: UnitOfWork, request: SetOldArrearsDebit) -> Id:
    """Keeps an old debt out of debits and card charges, or lets them take it."""
    old = await _locked(work, request.old_arrears_id)
    await OLD_ARREARS.update(work.conn, [old._replace(debit=request.debit)], "debit")
    return Kind.CONTRACT.id(old.contract_id)


@command(Right.OPERATE, "withdraw_old_arrears", approval=ApprovalMatter.FORGIVING)
async def withdraw_old_arrears(work: UnitOfWork, request: WithdrawOldArrears) -> Id:
    """Takes back an old debt that was imported by mistake. Whatever was paid of it becomes credit."""
    old = await _locked(work, request.old_arrears_id)
    books, account = await Books.of(work, Kind.CONTRACT.id(old.contract_id))
    work.stake = sum_at_stake(ApprovalMatter.FORGIVING, {old.contract_id: old.amount}, due_on=old.due_on)
    credit = account.receive(PaymentKind.OPENING_BALANCE, old.amount, work.today, bears_interest=False)
    account.earmark(credit, [debt for debt in account.open_debts if debt.invoice.id == old.invoice_id])
    account.settle()
    await OLD_ARREARS.update(work.conn, [old._replace(withdrawn_on=work.today)], "withdrawn_on")
    await books.save()
    return account.contract.public_id
