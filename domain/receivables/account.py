"""A contract's account: invoices go in, payments settle them oldest first, and the rest is credit."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import NamedTuple

from domain.billing.bills import charges_invoice
from domain.billing.invoice import Draft, Invoice, InvoiceKind
from domain.billing.stored_inputs import WaitingCharge
from domain.contracts.contract import Contract
from domain.ids import Id, Kind
from domain.money import ZERO
from domain.months import ONE_DAY
from domain.rating import LineKind
from domain.receivables.acceleration import due_day
from domain.receivables.history import History
from domain.receivables.late_interest import interest_line, late_parts, whole_interest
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
    Replaced,
)
from domain.receivables.restatement import restate
from domain.tariffs.contract_rules import LateInterest
from domain.tariffs.tariff import Plan
from domain.webhooks.events import Event, EventType, Subject

RECEIVABLE = LedgerAccount.RECEIVABLE


class Charged(NamedTuple):
    """In yen, of one kind of charge that arose from one invoice."""

    amount: int
    """Invoiced, or waiting to be."""
    waived: int


@dataclass(slots=True, eq=False)
class Account:
    """Changes only itself and its journal. It never holds both an open debt and a credit.

    Most accounts only ever move forward, and are loaded with just what is open. One that has a deposit, a
    correction or an entry out of order is loaded with its `history`, and `settle` replays that.
    """

    contract: Contract
    plan: Plan
    journal: Journal
    debts: list[Debt] = field(default_factory=list)
    """The open ones or, with the history, all of them."""
    credits: list[Payment] = field(default_factory=list)
    deposits: list[HeldDeposit] = field(default_factory=list)
    waiting: list[WaitingCharge] = field(default_factory=list)
    history: History | None = None

    @staticmethod
    def in_order(debts: Iterable[Debt]) -> list[Debt]:
        """The order in which they are paid."""
        return sorted(debts, key=lambda debt: debt.invoice.place or sys.maxsize)

    @property
    def open_debts(self) -> list[Debt]:
        return self.in_order(debt for debt in self.debts if debt.unpaid)

    @property
    def whole(self) -> History:
        """The history, for work that asked for it when it opened the books."""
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
        return next((debt for debt in self.debts if place and debt.invoice.place == place), None)

    def post(
        self,
        movement: Movement,
        debit: LedgerAccount,
        credit: LedgerAccount,
        amount: int,
        on: date,
        subject: Subject | None = None,
    ) -> None:
        if amount:
            self.journal.postings.append(
                Posting(self.contract.id, movement, debit, credit, amount, on, subject)
            )

    def emit(self, what: EventType, subject: Id | Subject, on: date, **data: object) -> None:
        self.journal.events.append(Event(what, self.contract.id, subject, on, data))

    def issue(self, draft: Draft) -> None:
        self._open(draft)
        if self.credits or self.history:
            self.settle()

    def replace(self, old: Debt | None, note: Draft, new: Draft | None) -> None:
        """Cancels an invoice; a new one takes what was paid. `old` is None if it asked for nothing."""
        assert self.history
        self._open(note)
        paid_by = list(old.paid_by) if old else []
        if old:
            for payment in paid_by:
                self.take_back(payment, old)
            old.unpaid, old.cancelled = 0, True
        if debt := new and self._open(new, paid_by):
            for payment in sorted(paid_by, key=lambda p: (p.kind.forgives, p.paid_on)):
                self.move(payment, debt, min(payment.remaining, debt.unpaid))
            self.emit_if_paid(debt)
        self.settle()

    def receive(
        self,
        kind: PaymentKind,
        amount: int,
        paid_on: date,
        *,
        note: str | None = None,
        bears_interest: bool = True,
        source: LedgerAccount | None = None,
    ) -> Payment:
        """Takes it in as credit; `apply` or `settle` then spends it. `source` replaces its kind's own."""
        payment = Payment(
            0, self.contract.id, kind, amount, paid_on, self.journal.today, bears_interest, note
        )
        payment.remaining = amount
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
        """Raises or lowers the credit that a payment brought, and gives the row that does so."""
        today = self.journal.today
        payment.remaining += change
        if not payment.id:
            payment.amount += change
            self._post_payment(payment, change, source)
            return payment
        row = Payment(0, self.contract.id, payment.kind, change, today, today, False, note, None, payment.id)
        self.journal.applications.append((payment, None, -change))
        return self._enter(row, source)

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

    def apply(self, payment: Payment, debt: Debt) -> None:
        """Pays what it can of a debt. Interest arises when that pays it off."""
        if not (amount := min(payment.remaining, debt.unpaid)):
            return
        self.move(payment, debt, amount)
        self.emit_if_paid(debt)
        rule = self.plan.rules.late_interest
        if debt.unpaid or self.history or not rule:
            return
        if whole := whole_interest(late := late_parts(debt), rule.yearly_rate):
            self.note_interest(debt, whole, rule)
            line = interest_line(rule, debt, late, whole, 0)
            self.waiting.append(WaitingCharge(line, arose_on=self.journal.today, place=debt.invoice.place))

    def take_back(self, payment: Payment, debt: Debt, amount: int | None = None) -> None:
        """An invoice that this reopens is reminded afresh, tomorrow at the earliest."""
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

    def add_charge(self, charge: WaitingCharge) -> None:
        """Has it wait for the next invoice. It is netted with an opposite one from the same invoice."""
        today, line = self.journal.today, charge.line
        self.emit(EventType.CHARGE_ADDED, self.contract, today, kind=line.kind, amount=int(line.amount))
        if charge.place and (line.amount < 0 or self._has_credit_waiting(charge.place)):
            for other in self.take_waiting(charge.place, line.kind, true_up=charge.returns is not None):
                charge = _netted(other, charge)
        if charge.line.amount or any(charge.returns or ()):
            self.waiting.append(charge._replace(arose_on=today))

    def _has_credit_waiting(self, place: int) -> bool:
        return any(charge.place == place and charge.line.amount < 0 for charge in self.waiting)

    def take_waiting(self, place: int, kind: LineKind, *, true_up: bool = False) -> list[WaitingCharge]:
        """Removes and gives the waiting charges of a kind that arose from an invoice."""
        taken = [charge for charge in self.waiting if _is_of(charge, place, kind, true_up)]
        self.waiting = [charge for charge in self.waiting if charge not in taken]
        return taken

    def charged(self, place: int, kind: LineKind, *, true_up: bool = False) -> Charged:
        """What has become of the charges of a kind that arose from an invoice."""
        outcomes = [one for one in self.whole.outcomes if _is_of(one.charge, place, kind, true_up)]
        waiting = [charge for charge in self.waiting if _is_of(charge, place, kind, true_up)]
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
        """Has a charge that was invoiced or waived wait again."""
        outcome.reversed_on = self.journal.today
        self.whole.outcomes.remove(outcome)
        self.journal.outcomes.append(outcome)
        self.waiting.append(outcome.charge._replace(arose_on=self.journal.today))

    def put_back(self, bill: Invoice) -> None:
        """Has the charges on a bill wait again, since it is to be cancelled with nothing in its place."""
        taken = [one for one in self.whole.outcomes if one.carrier and one.carrier.place == bill.place]
        for charge in bill.inputs.carried:
            if outcome := next((one for one in taken if one.line == charge.line), None):
                taken.remove(outcome)
                outcome.returns = charge.returns  # a row from release 0.1.0 has only zeros
                self.undo_outcome(outcome)
            else:
                self.waiting.append(charge._replace(arose_on=self.journal.today))

    def invoice_charges(self, charges: Sequence[WaitingCharge], due_on: date | None = None) -> Draft:
        draft = self._open_charges(charges, due_on)
        self.settle()
        return draft

    def settle(self) -> None:
        """Spends the credit, and issues the waiting charges that have no bill to wait for."""
        while True:
            if self.history:
                restate(self, self.history)
            else:
                self.credits.sort(key=lambda payment: payment.paid_on)
                for debt in self.open_debts:
                    for payment in self.credits:
                        self.apply(payment, debt)
            charges = next(([one] for one in self.waiting if self._cannot_wait(one)), None)
            if not (charges := charges or (self.waiting if self.contract.closed_on else [])):
                return
            self.waiting = [charge for charge in self.waiting if charge not in charges]
            self._open_charges(charges)

    def first_reminder_day(self, due_on: date) -> date:
        return due_on + timedelta(self.plan.rules.reminder.days_overdue)

    def first_offset_day(self, invoice: Invoice | Draft) -> date | None:
        """The day on which a deposit pays an issued invoice that is reminded on time."""
        if not ((rule := self.plan.rules.deposit) and isinstance(invoice, Invoice)):
            return None
        reminder = max(self.first_reminder_day(due_day(self, invoice)), invoice.issued_on)
        return reminder + timedelta(rule.offset_days_after_reminder)

    def _corrected_by(self, charge: WaitingCharge) -> Debt | None:
        """The debt that a credit lowers: the invoice that took the charge, or else the one it arose from."""
        if not (self.history and charge.place and charge.line.amount < 0):
            return None
        like = (charge.place, charge.line.kind, charge.returns is not None)
        invoiced = [one for one in self.history.outcomes if one.carrier and _is_of(one.charge, *like)]
        carriers = [one.carrier for one in invoiced if one.line.amount > 0]
        if sum(one.line.amount for one in invoiced) > 0 and (carrier := carriers[-1]):
            return self.debt_at(carrier.place) or next((d for d in self.debts if d.invoice is carrier), None)
        return self.debt_at(charge.place)

    def _cannot_wait(self, charge: WaitingCharge) -> bool:
        """Interest is given back at once. So is a credit on an invoice that was forgiven, which must
        lessen what was forgiven rather than the next bill."""
        debt = self._corrected_by(charge)
        return debt is not None and (
            charge.line.kind is LineKind.LATE_INTEREST
            or self.contract.closed_on is not None
            or self.whole.was_forgiven(debt)
        )

    def _open_charges(self, charges: Sequence[WaitingCharge], due_on: date | None = None) -> Draft:
        draft = charges_invoice(self.contract, self.plan, charges, self.journal.today)
        draft.due_on = due_on or draft.due_on
        corrected = self._corrected_by(charges[0]) if len(charges) == 1 else None
        self._open(draft)
        if corrected:
            self.earmark(self.credits[-1], [corrected])
        for charge in charges:
            if charge.place:
                self.note_outcome(charge, draft)
        return draft

    def _open(self, draft: Draft, paid_before: Sequence[Payment] = ()) -> Debt | None:
        """Posts an invoice. A credit note of a positive invoice leaves nothing to settle."""
        self._post_invoice(draft)
        today = self.journal.today
        for charge in draft.inputs.carried:
            if charge.place:
                self.note_outcome(charge, draft)
        if draft.total < 0 and draft.kind is not InvoiceKind.CREDIT_NOTE:
            self.receive(PaymentKind.NEGATIVE_INVOICE, -draft.total, today)
        if draft.total <= 0:
            return None
        due_on = draft.due_on or today
        act_on = max(self.first_reminder_day(due_on), today)
        if debt := self.debt_at(draft.place):
            debt.replaced.append(Replaced(debt.invoice, list(paid_before)))
            debt.invoice, debt.due_on, debt.unpaid, debt.cancelled = draft, due_on, draft.total, False
            debt.act_on, debt.reminded_on = max(act_on, today + ONE_DAY), None
        else:
            self.debts.append(debt := Debt(draft, due_on, draft.total, act_on))
        return debt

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
            self.post(movement, source or usual, RECEIVABLE, amount, payment.paid_on, payment)

    def _post_invoice(self, draft: Draft) -> None:
        today, cancels = self.journal.today, draft.kind is InvoiceKind.CREDIT_NOTE
        self.journal.invoices.append(draft)
        if draft.kind is InvoiceKind.OPENING_BALANCE:
            self.post(Movement.OPENING_BALANCE, RECEIVABLE, LedgerAccount.OPENING, draft.total, today, draft)
            return
        movement = Movement.CREDIT_NOTE if cancels else Movement.INVOICE
        self.post(movement, RECEIVABLE, LedgerAccount.SALES, draft.total - draft.untaxed, today, draft)
        self.post(movement, RECEIVABLE, LedgerAccount.UNTAXED_INCOME, draft.untaxed, today, draft)
        event = EventType.INVOICE_CANCELLED if cancels else EventType.INVOICE_ISSUED
        cancelled = {"cancelsId": Kind.INVOICE.id(draft.cancels_id)} if draft.cancels_id else {}
        self.emit(event, draft, today, total=draft.total, billMonth=draft.bill_month, **cancelled)


def _is_of(charge: WaitingCharge, place: int, kind: LineKind, true_up: bool) -> bool:
    return (charge.place, charge.line.kind, charge.returns is not None) == (place, kind, true_up)


def _netted(first: WaitingCharge, second: WaitingCharge) -> WaitingCharge:
    """One charge in place of two."""
    one, other = first.line, second.line
    amount = one.amount + other.amount
    line = other._replace(
        quantity=(one.quantity or ZERO) + (other.quantity or ZERO) or None,
        amount=amount,
        explanation=f"{one.explanation}。{other.explanation}。差引 = {amount:,}円",
    )
    return second._replace(
        line=line, returns=first.returns and second.returns and first.returns.plus(second.returns)
    )
