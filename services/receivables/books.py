"""Loads the accounts of locked contracts, and saves the changes made to them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from db.arrears import ladders, letters
from db.billing import invoices, issuers
from db.contracts.contracts import payer_codes_of
from db.jobs.exception_queue import EXCEPTIONS, OPEN
from db.receivables import account_loader, account_writer
from db.webhooks import events
from domain.access.rights import EVERYTHING
from domain.billing.invoice import Invoice, InvoiceKind
from domain.billing.issuers import NO_ISSUER
from domain.contracts.contract import Contract
from domain.jobs.exception_queue import ExceptionKind, flag_key
from domain.notices.notice import Demand, NewNotice, NoticeKind
from domain.problems import Cause, ErrorCode
from domain.receivables.acceleration import accelerate
from domain.receivables.account import Account
from domain.receivables.history import History
from domain.receivables.records import Journal, PaymentKind
from services.accounting import return_invoices
from services.arrears.letters import debt_row, how_to_pay
from services.billing.particulars import add_particulars
from services.core.runtime import UnitOfWork
from services.notices.contract_notices import add_invoice_notices

TOP_UP = Cause(
    "top_up",
    ErrorCode.AGAINST_TERMS,
    "The deposit is short by {amount:,} yen, which paid overdue invoices; ask for a top-up ({clause}).",
    "未払いへの充当で、保証金が {amount:,}円不足しています。追加の預入れを依頼してください（{clause}）。",
)

REFUND_OUTDATED = Cause(
    "refund_outdated",
    ErrorCode.CONFLICT,
    "The contract is in an open refund batch, but now owes {unpaid:,} yen. Unless the bank has paid it, "
    "cancel the batch and make another.",
    "この契約は未完了の返金に含まれていますが、{unpaid:,}円の未払いが生じました。"
    "振込前であれば、返金を取り消して作り直してください。",
)


@dataclass
class Books:
    work: UnitOfWork
    journal: Journal
    accounts: dict[int, Account]
    _before: account_writer.OpenRows
    _with_debts: set[int] = field(default_factory=set)

    @classmethod
    async def open(
        cls,
        work: UnitOfWork,
        contracts: Sequence[Contract],
        *,
        debts_of: Collection[int] | None = None,
        whole: Collection[int] = (),
        paid_on: date | None = None,
        paid_too: Sequence[int] = (),
    ) -> "Books":
        """Loads the accounts. A plain new bill needs no older debts, so `debts_of` can limit whose are read.

        `whole` names those whose past is about to change, and `paid_on` is the earliest day of the payments
        to come. Any other account that needs its history gets it unasked. Naming invoices in `paid_too`, as
        callers of release 0.1.0 do, loads every history, and so those invoices even if they are paid.
        """
        journal = Journal(work.today)
        plans = {
            code: work.catalog.on(code, work.today) for code in {contract.plan for contract in contracts}
        }
        accounts = {contract.id: Account(contract, plans[contract.plan], journal) for contract in contracts}
        whole = {*whole, *await account_loader.load_holdings(work.conn, accounts)}
        books = cls(work, journal, accounts, account_writer.open_rows(accounts.values()))
        wanted = [
            key
            for key, account in accounts.items()
            if debts_of is None or key in debts_of or key in whole or account.waiting
        ]
        await books.load_debts(wanted, paid_too, whole, paid_on)
        return books

    async def load_debts(
        self,
        contract_ids: Collection[int],
        paid_too: Sequence[int] = (),
        whole: Collection[int] = (),
        paid_on: date | None = None,
    ) -> None:
        """Loads the debts of accounts that were opened without them. Call it before changing those."""
        conn, catalog = self.work.conn, self.work.catalog
        indebted = {key: self.accounts[key] for key in contract_ids if key not in self._with_debts}
        if not indebted:
            return
        self._with_debts.update(indebted)
        found, last_legacy_payment_id = await account_loader.needing_replay(conn, indebted, paid_on)
        for key, account in indebted.items():
            if key in found or key in whole or paid_too:
                account.history = History(partial(catalog.on, account.contract.plan), last_legacy_payment_id)
        await account_loader.load_debts(conn, indebted)
        self._before.open_items.update(account_writer.open_rows(indebted.values()).open_items)
        for account in indebted.values():
            accelerate(account)

    @classmethod
    async def of(
        cls, work: UnitOfWork, contract_id: str, *, paid_too: Sequence[int] = ()
    ) -> tuple["Books", Account]:
        """Locks one contract, within the caller's scope, and opens its account with its history."""
        contract = await work.lock_contract(contract_id)
        books = await cls.open(work, [contract], whole=[contract.id], paid_too=paid_too)
        return books, books.accounts[contract.id]

    async def save(self) -> None:
        conn, journal = self.work.conn, self.journal
        for account in self.accounts.values():
            if account.history:
                account.settle()
        current = await issuers.current(conn) if journal.invoices else {}
        for draft in journal.invoices:
            if draft.contract.retailer not in current and draft.kind is not InvoiceKind.OPENING_BALANCE:
                raise NO_ISSUER(retailer=draft.contract.retailer)
        await account_writer.assign_ids(conn, journal)
        await account_writer.save_money(conn, journal)
        await account_writer.save_open(conn, self.accounts.values(), self._before)
        lessened = account_writer.lessened(self.accounts.values(), self._before, journal.today)
        await letters.withdraw_outdated(conn, lessened)
        await events.add(conn, journal.events)
        await self._follow_up()
        particulars = await add_particulars(self.work, journal, current)
        await add_invoice_notices(self.work, journal.invoices, particulars)
        await invoices.add(conn, journal.invoices, current, journal.today)
        await return_invoices.follow(self.work, journal)

    async def _follow_up(self) -> None:
        if self.journal.reminders:
            await self._remind()
        await self._ask_for_top_ups()
        for key, account in self.accounts.items():
            if account.history and account.history.in_refund_batch and account.open_debts:
                self.work.flag(key, REFUND_OUTDATED.problem(unpaid=account.balances.balance))

    async def _ask_for_top_ups(self) -> None:
        """Flags a new offset, keeps an open flag's amount up to date, and closes one that has lapsed."""
        secured = {
            flag_key(key, TOP_UP): account
            for key, account in self.accounts.items()
            if account.history and any(p.kind is PaymentKind.DEPOSIT_OFFSET for p in account.history.payments)
        }
        if not secured:
            return
        waiting = OPEN.equal(kind=ExceptionKind.FLAG).among("key", list(secured))
        wanted = {item.key for item in await EXCEPTIONS.find(self.work.conn, EVERYTHING, waiting)}
        wanted |= {flag_key(offset.contract_id, TOP_UP) for offset in self.journal.offsets}
        for key in sorted(wanted):
            account = secured[key]
            contract, rule, short = account.contract, account.plan.rules.deposit, account.whole.to_top_up
            self.work.exception_items[:] = [one for one in self.work.exception_items if one.key != key]
            if rule and short and not (contract.closed_on or contract.has_ended(self.work.today)):
                self.work.flag(contract.id, TOP_UP.problem(clause=rule.clause, amount=short))
            else:
                await self.work.close_flags([key])

    async def _remind(self) -> None:
        """Reminds of each invoice on its own where no ladder does it, or where a deposit is to pay it."""
        steps = await ladders.steps_by_retailer(self.work.conn)
        secured = {one.contract_id for one in self.journal.offsets}
        secured.update(key for key, account in self.accounts.items() if account.deposits)
        senders = await issuers.current(self.work.conn)
        codes = await payer_codes_of(self.work.conn, list(secured))
        for debt, on, unpaid in self.journal.reminders:
            if not isinstance(invoice := debt.invoice, Invoice):
                continue
            account = self.accounts[invoice.contract_id]
            contract, clause = account.contract, account.plan.rules.reminder.clause
            figures = {"invoice": invoice.number, "unpaid": unpaid, "due_on": debt.due_on}
            notice = NewNotice(
                contract, NoticeKind.REMINDER, on, figures, clause, demand=Demand([invoice.id], 1)
            )
            if not steps(contract.retailer):
                self.work.notices.append(notice)
            elif contract.id in secured:
                figures["detail"] = debt_row(invoice.number, debt.due_on, unpaid, codes.get(contract.id))
                figures["how_to_pay"] = how_to_pay(contract.payment_method, senders.get(contract.retailer))
                self.work.notices.append(notice._replace(figures=figures, also=(NoticeKind.OVERDUE_LIST,)))
