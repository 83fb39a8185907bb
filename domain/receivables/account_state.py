"""What an account holds, and the single entries that change it. `Account` builds its rules on these."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from domain.billing.invoice import Draft, Invoice
from domain.billing.stored_inputs import WaitingCharge
from domain.contracts.contract import Contract
from domain.contracts.endings import FOR_CAUSE
from domain.ids import Id
from domain.months import ONE_DAY
from domain.rating import LineKind
from domain.receivables.history import History
from domain.receivables.ledger import Balances, LedgerAccount, Movement, Posting
from domain.receivables.records import (
    SOURCES,
    ChargeOutcome,
    Debt,
    Earmark,
    HeldDeposit,
    Journal,
    Payment,
    PaymentKind,
)
from domain.tariffs.contract_rules import LateInterest
from domain.tariffs.tariff import Plan
from domain.webhooks.events import Event, EventType, Subject

RECEIVABLE = LedgerAccount.RECEIVABLE


class Charged(NamedTuple):
    """The totals, in yen, of one kind of charge that arose from one invoice."""

    amount: int
    """Invoiced, or waiting to be."""
    waived: int


@dataclass(slots=True, eq=False)
class AccountState:
    """One contract's debts, credits, deposits and waiting charges. Each change is noted in the journal."""

    contract: Contract
    plan: Plan
    journal: Journal
    debts: list[Debt] = field(default_factory=list)
    """The unpaid invoices or, if the history is loaded, all of them."""
    credits: list[Payment] = field(default_factory=list)
    deposits: list[HeldDeposit] = field(default_factory=list)
    waiting: list[WaitingCharge] = field(default_factory=list)
    history: History | None = None

    @staticmethod
    def in_order(debts: Iterable[Debt]) -> list[Debt]:
        """Sorts debts into the order in which they are paid."""
        return sorted(debts, key=lambda debt: debt.invoice.place or sys.maxsize)

    @property
    def open_debts(self) -> list[Debt]:
        return self.in_order(debt for debt in self.debts if debt.unpaid)

    @property
    def whole(self) -> History:
        """The history. The caller must have asked for it when it opened the books."""
        assert self.history
        return self.history

    @property
    def balances(self) -> Balances:
        return Balances(
            sum(debt.unpaid for debt in self.debts) - sum(payment.remaining for payment in self.credits),
            sum(deposit.amount for deposit in self.deposits),
            self.history.refund_due if self.history else 0,
        )

    def debt_at(self, place: int | None) -> Debt | None:
        return next((debt for debt in self.debts if debt.invoice.place == place), None) if place else None

    def post(
        self,
        movement: Movement,
        debit: LedgerAccount,
        credit: LedgerAccount,
        amount: int,
        on: date,
        subject: Subject | None = None,
        agent_id: int | None = None,
    ) -> None:
        """Notes a posting. With an agent, the money that it holds takes the bank's place."""
        if agent_id:
            debit, credit = (
                LedgerAccount.IN_TRANSIT if one is LedgerAccount.BANK else one for one in (debit, credit)
            )
        if amount:
            self.journal.postings.append(
                Posting(self.contract.id, movement, debit, credit, amount, on, subject, agent_id)
            )

    def emit(self, what: EventType, subject: Id | Subject, on: date, **data: object) -> None:
        self.journal.events.append(Event(what, self.contract.id, subject, on, data))

    tell = emit  # its name in release 0.1.0

    def receive(
        self,
        kind: PaymentKind,
        amount: int,
        paid_on: date,
        *,
        note: str | None = None,
        bears_interest: bool = True,
        source: LedgerAccount | None = None,
        agent_id: int | None = None,
    ) -> Payment:
        """Enters a payment as credit, for `apply` or `settle` to spend. `source` is the account to debit."""
        payment = Payment(
            0, self.contract.id, kind, amount, paid_on, self.journal.today, bears_interest, note
        )
        payment.remaining, payment.agent_id = amount, agent_id
        self.credits.append(payment)
        return self._enter(payment, source)

    def earmark(self, payment: Payment, debts: Sequence[Debt], amount: int | None = None) -> None:
        """Records the debts that a payment is meant for, so that a replay gives it to them first."""
        rest, earmarks = amount or payment.amount, self.journal.earmarks.setdefault(payment, {})
        for debt in debts:
            earmarks[debt] = Earmark(min(rest, debt.unpaid), debt.total - debt.unpaid)
            rest -= earmarks[debt].amount
        if self.history:
            self.history.earmarks[payment] = earmarks

    def adjust(
        self, payment: Payment, change: int, note: str, source: LedgerAccount | None = None
    ) -> Payment:
        """Raises or lowers the credit that a payment brought, and returns the row that does so."""
        today = self.journal.today
        payment.remaining += change
        if not payment.id:
            payment.amount += change
            self._post_payment(payment, change, source)
            return payment
        row = Payment(0, self.contract.id, payment.kind, change, today, today, False, note, None, payment.id)
        row.agent_id = payment.agent_id
        self.journal.applications.append((payment, None, -change))
        return self._enter(row, source)

    def withdraw(
        self, payment: Payment, amount: int, note: str, source: LedgerAccount | None = None
    ) -> Payment | None:
        """Takes back credit that should never have been there. Release 0.1.0 offered this."""
        return self.adjust(payment, -amount, note, source) if amount else None

    def set_aside(self, payment: Payment, amount: int) -> None:
        """Makes a payment's credit a refund that is due or, with a negative amount, credit again."""
        self.divert(payment, amount)
        self.whole.set_aside[payment] += amount
        self.post(Movement.REFUND, RECEIVABLE, LedgerAccount.REFUNDS_DUE, amount, self.journal.today)

    def divert(self, payment: Payment, amount: int) -> None:
        """Takes a payment's credit for something other than an invoice, or gives it back."""
        if amount:
            self._add_credit(payment, -amount)
            self.journal.applications.append((payment, None, amount))

    def move(self, payment: Payment, debt: Debt, amount: int) -> None:
        """Applies credit to a debt or, with a negative amount, takes it back."""
        if amount:
            self._add_credit(payment, -amount)
            debt.unpaid -= amount
            debt.paid_by[payment] = debt.paid_by.get(payment, 0) + amount
            if not debt.paid_by[payment]:
                del debt.paid_by[payment]
            self.journal.applications.append((payment, debt.invoice, amount))

    def take_back(self, payment: Payment, debt: Debt, amount: int | None = None) -> None:
        """Takes a payment back off a debt. A reopened invoice is reminded again, tomorrow at the earliest."""
        if not debt.unpaid:
            debt.reminded_on = None
            debt.act_on = max(self.first_reminder_day(debt.due_on), self.journal.today + ONE_DAY)
        self.move(payment, debt, -(amount or debt.paid_by[payment]))

    def emit_if_paid(self, debt: Debt) -> None:
        if not (debt.unpaid or any(payment.kind is PaymentKind.WRITE_OFF for payment in debt.paid_by)):
            self.emit(EventType.INVOICE_PAID, debt.invoice, self.journal.today, total=debt.invoice.total)

    def note_interest(self, debt: Debt, change: int, rule: LateInterest) -> None:
        today = self.journal.today
        debt.interest_charged, debt.interest_rate = debt.interest_charged + change, rule.yearly_rate
        self.journal.interest.append((debt.invoice, change, debt.due_on, rule.yearly_rate))
        self.emit(EventType.CHARGE_ADDED, self.contract, today, kind=LineKind.LATE_INTEREST, amount=change)

    def _has_credit_waiting(self, place: int) -> bool:
        return any(charge.place == place and charge.line.amount < 0 for charge in self.waiting)

    def take_waiting(self, place: int, kind: LineKind, *, true_up: bool = False) -> list[WaitingCharge]:
        """Removes and returns the waiting charges of a kind that arose from an invoice."""
        taken = [charge for charge in self.waiting if arose_from(charge, place, kind, true_up)]
        self.waiting = [charge for charge in self.waiting if charge not in taken]
        return taken

    def charged(self, place: int, kind: LineKind, *, true_up: bool = False) -> Charged:
        """Returns how much of one kind of charge on an invoice was charged, and how much was waived."""
        outcomes = [one for one in self.whole.outcomes if arose_from(one.charge, place, kind, true_up)]
        waiting = [charge for charge in self.waiting if arose_from(charge, place, kind, true_up)]
        waived = sum(int(one.line.amount) for one in outcomes if not one.carrier)
        invoiced = sum(int(one.line.amount) for one in outcomes) - waived
        return Charged(invoiced + sum(int(charge.line.amount) for charge in waiting), waived)

    def note_outcome(self, charge: WaitingCharge, carrier: Draft | None) -> None:
        """Records the invoice that took a charge or, without one, that it was waived."""
        outcome = ChargeOutcome(0, self.contract.id, *charge[:3], charge.place, carrier, self.journal.today)
        self.journal.outcomes.append(outcome)
        if self.history:
            self.history.outcomes.append(outcome)

    def undo_outcome(self, outcome: ChargeOutcome) -> None:
        """Queues a charge that was invoiced or waived for the next invoice again."""
        outcome.reversed_on = self.journal.today
        self.whole.outcomes.remove(outcome)
        self.journal.outcomes.append(outcome)
        self.waiting.append(outcome.charge._replace(arose_on=self.journal.today))

    def first_reminder_day(self, due_on: date) -> date:
        return due_on + timedelta(self.plan.rules.reminder.days_overdue)

    def first_offset_day(self, invoice: Invoice | Draft) -> date | None:
        """Returns the day on which a deposit pays an issued invoice that is reminded on time."""
        if not ((rule := self.plan.rules.deposit) and isinstance(invoice, Invoice)):
            return None
        reminder = max(self.first_reminder_day(self.due_day(invoice)), invoice.issued_on)
        return reminder + timedelta(rule.offset_days_after_reminder)

    def _add_credit(self, payment: Payment, amount: int) -> None:
        payment.remaining += amount
        if payment not in self.credits:
            self.credits.append(payment)

    def _enter(self, payment: Payment, source: LedgerAccount | None) -> Payment:
        self.journal.payments.append(payment)
        if self.history:
            self.history.payments.append(payment)
        self._post_payment(payment, payment.amount, source)
        return payment

    def _post_payment(self, payment: Payment, amount: int, source: LedgerAccount | None) -> None:
        if payment.kind in SOURCES:
            movement, usual = SOURCES[payment.kind]
            self.post(
                movement, source or usual, RECEIVABLE, amount, payment.paid_on, payment, payment.agent_id
            )

    def due_day(self, invoice: Invoice | Draft) -> date:
        """Returns the day on which an invoice falls due, which an ending for cause can bring forward."""
        contract, today = self.contract, self.journal.today
        issued_on = invoice.issued_on if isinstance(invoice, Invoice) else today
        printed, end = invoice.due_on or issued_on, contract.supply_end
        for_cause = self.plan.rules.acceleration and contract.end_reason in FOR_CAUSE
        return end if for_cause and end and end <= today and issued_on < end < printed else printed


def arose_from(charge: WaitingCharge, place: int, kind: LineKind, true_up: bool) -> bool:
    """Tells whether a charge is of this kind, and arose from the invoice with this place."""
    return (charge.place, charge.line.kind, charge.returns is not None) == (place, kind, true_up)
