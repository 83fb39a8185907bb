"""Works out what an account would hold had its final facts been entered once, each on its own day.

Two things count as they really happened, since the customer acted on them: the day on which an invoice was
issued or reissued, with its due date, and the day on which a reminder made a deposit offset possible. So a
correction that lowers an invoice applies from the start, and one that raises it applies from the reissue.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from enum import IntEnum
from functools import partial
from typing import NamedTuple

from domain.billing.invoice import Draft, Invoice, InvoiceKind
from domain.months import ONE_DAY, anniversary
from domain.receivables.account_state import AccountState
from domain.receivables.history import History
from domain.receivables.late_interest import LatePart
from domain.receivables.records import Debt, Deposit, Earmark, HeldDeposit, Payment, PaymentKind


class _Time(IntEnum):
    """The order of things within a day. The daily job runs before anything is entered."""

    OFFSETS = 1
    RETURNS = 2
    ENTRIES = 3


_FIRST, _LAST = -1, sys.maxsize
_Step = tuple[tuple[date, _Time, int, int], Callable[[date], None]]
"""A sort key and an action. The key's turn is a payment's position in the order of entry."""


@dataclass(slots=True)
class Settlement:
    """How one debt is settled."""

    due_on: date = date.max
    asked: int = 0
    """The most that has been asked for so far, up to the debt's final total."""
    basis: Invoice | Draft | None = None
    """The invoice that asked for that much, whose figures the interest is worked out on."""
    unpaid: int = 0
    discount: int = 0
    """What credits that correct this very invoice have taken off it."""
    paid_by: Counter[Payment] = field(default_factory=Counter)
    offsets: Counter[date] = field(default_factory=Counter)
    late: list[LatePart] = field(default_factory=list)
    written_off: bool = False
    waivers: list[Earmark] = field(default_factory=list)
    """The waivers of this debt that the replay has not reached yet."""
    paid_off_on: date | None = None
    bearing: list[LatePart] = field(default_factory=list)
    """The late parts as they were when it was last paid off, which is when interest arises."""

    @property
    def payable(self) -> int:
        """What money may pay. It leaves room for the waivers, so that freed credit never cancels one."""
        total = self.asked - self.discount
        return max(0, self.unpaid - sum(max(0, min(w.amount, total - w.paid_before)) for w in self.waivers))


class Replayed(NamedTuple):
    debts: dict[Debt, Settlement]
    recovered: set[Payment]
    """The write-offs that later money has lessened."""
    held: list[HeldDeposit]
    released: int


def replay(account: AccountState, history: History) -> Replayed:
    """Replays an account. It adds to the history any offset day that a wrong entry had hidden."""
    while True:
        replayed = (trial := _Replay(account, history)).run()
        if not (hidden := [(day, debt) for day, debt in trial.missed if not trial.debts[debt].unpaid]):
            return replayed
        history.offset_days.append(hidden[0])


class _Replay:
    def __init__(self, account: AccountState, history: History) -> None:
        self.account, self.history, self.today = account, history, account.journal.today
        self.debts = {debt: Settlement() for debt in account.in_order(account.debts)}
        self.turns = {payment: n for n, payment in enumerate(history.payments)}
        self.entries = [p for p in history.payments if p.stands and p.kind is not PaymentKind.DEPOSIT_OFFSET]
        gone = history.credit_gone()
        self.unspent = {
            p: p.amount - gone[p] - history.made_deposit(p) for p in self.entries if not p.kind.forgives
        }
        for waiver in (payment for payment in self.entries if payment.kind is PaymentKind.WAIVER):
            for debt, earmark in history.earmarks[waiver].items():
                self.debts[debt].waivers.append(earmark)
        self.credits: list[Payment] = []
        self.recovered: set[Payment] = set()
        self.corrections = self._corrections()
        self.debits = Counter(
            debt for p in self.unspent if p.kind is PaymentKind.PAYMENT for debt in self._meant_for(p)
        )
        self.deposits: dict[Deposit, int] = {}
        self.returned: set[Deposit] = set()
        self.missed: list[tuple[date, Debt]] = []
        self.closed = False
        self.paid_out = history.deposit_gone(self.today)
        self.to_take_out = sum(amount for _, amount in self.paid_out)
        self.spendable = sum(deposit.amount for deposit in history.deposits) - self.to_take_out

    def run(self) -> Replayed:
        for (day, *_), step in sorted(self._steps(), key=lambda step: step[0]):
            step(day)
            if self.closed:
                self._use_released(self.debts, day)
        self._take_out(self.to_take_out, sorted(self.deposits, key=lambda one: one not in self.returned))
        held = self._still_held()
        used = sum(one.offsets.total() for one in self.debts.values())
        released = sum(one.amount for one in self.history.deposits) - used - sum(one.amount for one in held)
        return Replayed(self.debts, self.recovered, held, released)

    def _steps(self) -> Iterator[_Step]:
        for n, debt in enumerate(self.debts):
            turn = _FIRST
            for invoice, payments in (*debt.replaced, (debt.invoice, [])):
                day = invoice.issued_on if isinstance(invoice, Invoice) else self.today
                yield (day, _Time.ENTRIES, turn, n + 1), partial(self._issue, debt, invoice)
                for on in self._offset_days(debt, invoice):
                    yield (on, _Time.OFFSETS, 0, n), partial(self._note_if_missed, debt, invoice)
                turn = max([turn, *(self.turns[payment] for payment in payments)])
        for payment in self.entries:
            enter = {PaymentKind.WAIVER: self._waive, PaymentKind.WRITE_OFF: self._write_off}.get(
                payment.kind, self._pay
            )
            yield (payment.paid_on, _Time.ENTRIES, self.turns[payment], 0), partial(enter, payment)
        for deposit in self.history.deposits:
            yield (deposit.received_on, _Time.ENTRIES, _FIRST, 0), partial(self._receive, deposit)
        for day, deposit in self._returns():
            yield (day, _Time.RETURNS, 0, 0), partial(self._give_back, deposit)
        order = {debt: n for n, debt in enumerate(self.debts)}
        for day, debt in self.history.offset_days:
            yield (day, _Time.OFFSETS, 0, order[debt]), partial(self._offset, [debt], self.deposits)
        if closed_on := self.account.contract.closed_on:
            yield (closed_on, _Time.ENTRIES, self._closing_turn(closed_on), 0), self._close

    def _offset_days(self, debt: Debt, invoice: Invoice | Draft) -> set[date]:
        """Returns the days so far on which each deposit would have paid this invoice, had it been open."""
        if debt.offset_waited or not (first := self.account.first_offset_day(invoice)):
            return set()
        days = (max(first, deposit.received_on + ONE_DAY) for deposit in self.history.deposits)
        return {day for day in days if day <= self.today and (day, debt) not in self.history.offset_days}

    def _note_if_missed(self, debt: Debt, invoice: Invoice | Draft, day: date) -> None:
        state = self.debts[debt]
        if state.due_on == self.account.due_day(invoice) and state.payable and self._available(self.deposits):
            self.missed.append((day, debt))

    def _closing_turn(self, closed_on: date) -> int:
        """Returns the closing's turn among that day's payments, which the offset that it made shows."""
        made = (
            turn
            for payment, turn in self.turns.items()
            if payment.kind is PaymentKind.DEPOSIT_OFFSET
            and payment.paid_on == closed_on
            and payment not in self.history.earmarks
        )
        return next(made, _LAST)

    def _return_day(self, deposit: Deposit) -> date | None:
        rule = self.history.plan_on(deposit.entered_on).rules.deposit
        if not (rule and rule.returned_after_years):
            return None
        return max(anniversary(deposit.received_on, rule.returned_after_years), deposit.entered_on)

    def _returns(self) -> list[tuple[date, Deposit]]:
        until = self.account.contract.closed_on or self.today
        return [
            (day, one) for one in self.history.deposits if (day := self._return_day(one)) and day <= until
        ]

    def _meant_for(self, payment: Payment) -> list[Debt]:
        return list(self.history.earmarks.get(payment, ()))

    def _corrections(self) -> dict[Debt, list[Payment]]:
        """Returns the credits that lower each debt. A cancelled invoice's credit pays its credit note."""
        found: dict[Debt, list[Payment]] = {debt: [] for debt in self.debts}
        notes = [debt for debt in self.debts if debt.invoice.kind is InvoiceKind.CREDIT_NOTE]
        for credit in self.unspent:
            if credit.kind is PaymentKind.NEGATIVE_INVOICE and (debts := self._meant_for(credit)):
                note = next((debt for debt in notes if debt.total == credit.amount), None)
                found[notes.pop(notes.index(note)) if note else debts[0]].append(credit)
        return found

    def _issue(self, debt: Debt, invoice: Invoice | Draft, day: date) -> None:
        state, asked = self.debts[debt], min(invoice.total, debt.total)
        state.due_on = self.account.due_day(invoice)
        if asked <= state.asked:
            return
        state.unpaid += asked - state.asked
        state.asked, state.basis = asked, debt.invoice if asked == debt.total else invoice
        for credit in self.corrections[debt]:
            state.discount += self._spend(credit, debt, day)
        for credit in self.credits:
            self._spend(credit, debt, day)
        self._offset_released([debt], [one for one in self.deposits if one in self.returned], day)

    def _pay(self, payment: Payment, day: date) -> None:
        meant_for = self._meant_for(payment)
        if payment.kind is PaymentKind.PAYMENT:
            self.debits.subtract(meant_for)
        for debt in (*meant_for, *self.debts):
            self._spend(payment, debt, day)
        for state, amount in self._recover(self.unspent[payment]):
            state.paid_by[payment] += amount
            self.unspent[payment] -= amount
        self.credits = [credit for credit in (*self.credits, payment) if self.unspent[credit]]

    def _spend(self, payment: Payment, debt: Debt, day: date) -> int:
        state = self.debts[debt]
        if not (state.unpaid and self.unspent[payment]):
            return 0
        corrects = payment in self.corrections[debt]
        if amount := min(self.unspent[payment], state.unpaid if corrects else state.payable):
            self.unspent[payment] -= amount
            state.paid_by[payment] += amount
            self._settle(
                debt, amount, day, payment.paid_on if payment.bears_interest and not corrects else None
            )
        return amount

    def _settle(self, debt: Debt, amount: int, day: date, interest_until: date | None) -> None:
        state = self.debts[debt]
        assert state.basis
        total = state.basis.total - state.discount
        if interest_until and interest_until > state.due_on and not debt.stopped_by_us:
            days = (interest_until - state.due_on).days
            state.late.append(LatePart(amount, days, total, state.basis.interest_base))
        state.unpaid -= amount
        if not state.unpaid and not state.written_off:
            state.paid_off_on, state.bearing = day, list(state.late)

    def _waive(self, waiver: Payment, day: date) -> None:
        for debt, earmark in self.history.earmarks[waiver].items():
            state = self.debts[debt]
            state.waivers.remove(earmark)
            if amount := min(earmark.amount, state.unpaid):
                state.paid_by[waiver] += amount
                self._settle(debt, amount, day, None)

    def _write_off(self, write_off: Payment, day: date) -> None:
        """Lets the deposit pay what it can, and writes off the rest."""
        earmarks = self.history.earmarks[write_off]
        self._offset(earmarks, self.deposits, day)
        rest = sum(earmark.amount for earmark in earmarks.values())
        for debt in earmarks:
            state = self.debts[debt]
            if amount := min(rest, state.payable):
                rest -= amount
                state.paid_by[write_off] += amount
                state.written_off = amount == state.unpaid
                self._settle(debt, amount, day, None)

    def _recover(self, most: int) -> Iterator[tuple[Settlement, int]]:
        """Takes up to this much off the write-offs, for money that has nothing else to pay."""
        for state in self.debts.values() if most else ():
            for decision in [payment for payment in state.paid_by if payment.kind is PaymentKind.WRITE_OFF]:
                if amount := min(most, state.paid_by[decision]):
                    most -= amount
                    state.paid_by[decision] -= amount
                    self.recovered.add(decision)
                    yield state, amount

    def _receive(self, deposit: Deposit, _: date) -> None:
        self.deposits[deposit] = deposit.amount

    def _awaits_debit(self, debt: Debt) -> bool:
        return debt.batch_id is not None or self.debits[debt] > 0

    def _available(self, deposits: Iterable[Deposit]) -> int:
        """Returns what these deposits can pay, less anything that has been refunded since."""
        return max(0, min(self.spendable, sum(self.deposits[deposit] for deposit in deposits)))

    def _take(self, amount: int, deposits: Iterable[Deposit]) -> int:
        rest = amount
        for deposit in deposits:
            part = min(rest, self.deposits[deposit])
            self.deposits[deposit] -= part
            rest -= part
        return amount - rest

    def _take_out(self, amount: int, deposits: Iterable[Deposit]) -> None:
        self.to_take_out -= self._take(min(amount, self.to_take_out), deposits)

    def _offset_released(self, debts: Iterable[Debt], deposits: Iterable[Deposit], day: date) -> None:
        """A debt that awaits a debit gets only what the deposit had paid of it before that was asked for."""
        for debt in debts:
            most = sys.maxsize
            if self._awaits_debit(debt):
                made = (p for p in debt.paid_by if p.kind is PaymentKind.DEPOSIT_OFFSET and p.paid_on <= day)
                most = max(0, sum(debt.paid_by[p] for p in made) - self.debts[debt].offsets.total())
            self._offset([debt], deposits, day, most)

    def _offset(
        self, debts: Iterable[Debt], deposits: Iterable[Deposit], day: date, most: int = sys.maxsize
    ) -> None:
        for debt in debts:
            if amount := min(most, self.debts[debt].payable, self._available(deposits)):
                self.spendable -= self._take(amount, deposits)
                self.debts[debt].offsets[day] += amount
                self._settle(debt, amount, day, day)

    def _use_released(self, debts: Iterable[Debt], day: date) -> None:
        """Pays these debts out of the released deposits, and then recovers any write-off."""
        deposits = [one for one in self.deposits if self.closed or one in self.returned]
        self._offset_released(debts, deposits, day)
        for state, amount in self._recover(self._available(deposits)):
            self.spendable -= self._take(amount, deposits)
            state.offsets[day] += amount

    def _give_back(self, deposit: Deposit, day: date) -> None:
        """Returns a deposit while the contract goes on, less what is overdue."""
        self.returned.add(deposit)
        self._use_released([debt for debt, state in self.debts.items() if state.due_on < day], day)
        later = [on for on, other in self._returns() if other not in self.returned]
        until = min([*later, self.account.contract.closed_on or date.max])
        refunded = sum(amount for on, amount in self.paid_out if day <= on < until)
        self._take_out(refunded, [one for one in self.deposits if one in self.returned])

    def _close(self, _: date) -> None:
        self.closed = True

    def _still_held(self) -> list[HeldDeposit]:
        """Returns the deposits still held. A closed account holds only enough to cover a pending debit."""
        most = sum(state.unpaid for state in self.debts.values()) if self.closed else sys.maxsize
        held = []
        for deposit, left in self.deposits.items():
            if deposit not in self.returned and (amount := min(left, most)):
                most -= amount
                return_on = None if self.closed else self._return_day(deposit)
                held.append(HeldDeposit(deposit.received_on, amount, return_on))
        return held
