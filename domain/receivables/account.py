"""A contract's account: invoices go in, payments settle them oldest first, and the rest is credit."""

from collections.abc import Sequence
from datetime import date

from domain.billing.bills import charges_invoice
from domain.billing.invoice import Draft, Invoice, InvoiceKind
from domain.billing.stored_inputs import WaitingCharge
from domain.ids import Kind
from domain.money import ZERO
from domain.months import ONE_DAY
from domain.rating import LineKind
from domain.receivables.account_state import RECEIVABLE, AccountState, arose_from
from domain.receivables.late_interest import interest_line, late_parts, whole_interest
from domain.receivables.ledger import LedgerAccount, Movement
from domain.receivables.records import (
    Debt,
    Payment,
    PaymentKind,
    Replaced,
)
from domain.receivables.restatement import restate
from domain.webhooks.events import EventType


class Account(AccountState):
    """Issues invoices and settles them. It never holds both an open debt and a credit.

    Most accounts only ever move forward, and are loaded with just what is open. One that has a deposit, a
    correction or an entry out of order is loaded with its `history`, and `settle` replays that.
    """

    __slots__ = ()

    def issue(self, draft: Draft) -> None:
        self._open(draft)
        if self.credits or self.history:
            self.settle()

    def replace(self, old: Debt | None, note: Draft, new: Draft | None) -> None:
        """Cancels an invoice and moves its payments to the new one. `old` is None if it owed nothing."""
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

    def apply(self, payment: Payment, debt: Debt) -> None:
        """Applies a payment to a debt, and charges late interest if that pays the debt off."""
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

    def add_charge(self, charge: WaitingCharge) -> None:
        """Queues a charge for the next invoice, netted with an opposite one from the same invoice."""
        today, line = self.journal.today, charge.line
        self.emit(EventType.CHARGE_ADDED, self.contract, today, kind=line.kind, amount=int(line.amount))
        if charge.place and (line.amount < 0 or self._has_credit_waiting(charge.place)):
            for other in self.take_waiting(charge.place, line.kind, true_up=charge.returns is not None):
                charge = _netted(other, charge)
        if charge.line.amount or any(charge.returns or ()):
            self.waiting.append(charge._replace(arose_on=today))

    def put_back(self, bill: Invoice) -> None:
        """Queues a bill's other charges again, because it is being cancelled with nothing in its place."""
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

    def _corrected_by(self, charge: WaitingCharge) -> Debt | None:
        """Returns the debt that a credit lowers: the one that was charged, or else the one it arose from."""
        if not (self.history and charge.place and charge.line.amount < 0):
            return None
        like = (charge.place, charge.line.kind, charge.returns is not None)
        invoiced = [one for one in self.history.outcomes if one.carrier and arose_from(one.charge, *like)]
        carriers = [one.carrier for one in invoiced if one.line.amount > 0]
        if sum(one.line.amount for one in invoiced) > 0 and (carrier := carriers[-1]):
            return self.debt_at(carrier.place) or next((d for d in self.debts if d.invoice is carrier), None)
        return self.debt_at(charge.place)

    def _cannot_wait(self, charge: WaitingCharge) -> bool:
        """Tells whether a credit needs an invoice now. Interest does, as does a forgiven debt's credit, to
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


def _netted(first: WaitingCharge, second: WaitingCharge) -> WaitingCharge:
    """Returns one charge for the sum of two."""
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
