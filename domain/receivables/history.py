"""Everything that has happened to an account, for the few accounts whose past can change."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from domain.receivables.records import ChargeOutcome, Debt, Deposit, Earmarks, Payment, PaymentKind, Payout
from domain.tariffs.tariff import Plan


@dataclass(slots=True)
class History:
    plan_on: Callable[[date], Plan]
    """The contract's plan, in the version of the terms that was in force on a day."""
    last_legacy_payment_id: int = 0
    """Interest on an invoice that payments up to this one paid off can fall, but does not rise."""
    payments: list[Payment] = field(default_factory=list)
    """Every payment row, in the order of entry."""
    earmarks: Earmarks = field(default_factory=dict)
    offset_days: list[tuple[date, Debt]] = field(default_factory=list)
    """The days on which a deposit was to pay an invoice that had been reminded."""
    deposits: list[Deposit] = field(default_factory=list)
    """The deposits that were not reversed. The next two lists leave out reversed rows too."""
    payouts: list[Payout] = field(default_factory=list)
    outcomes: list[ChargeOutcome] = field(default_factory=list)
    set_aside: Counter[Payment] = field(default_factory=Counter)
    """How much of each payment was set aside for a refund, whether or not it has been paid out."""
    released: int = 0
    """How much of the deposits was released, whether or not it has been paid out."""
    in_refund_batch: int = 0
    """The yen in an open refund batch. The bank may have its file, so nothing else can use it."""

    @property
    def refund_due(self) -> int:
        return self.released + self.set_aside.total() - sum(payout.amount for payout in self.payouts)

    @property
    def deposit_due(self) -> int:
        """The part of `refund_due` that is a released deposit."""
        return self.released - sum(payout.amount - payout.of_credit for payout in self.payouts)

    def deposit_gone(self, today: date) -> list[tuple[date, int]]:
        """Returns how much of the deposits was paid out on each day, or is in a refund batch today."""
        paid = [(payout.entered_on, payout.amount - payout.of_credit) for payout in self.payouts]
        return [*paid, (today, min(self.in_refund_batch, self.deposit_due))]

    def credit_gone(self) -> Counter[Payment]:
        """Returns how much of each payment was paid out or is in a batch, earliest set aside first."""
        rest = sum(payout.of_credit for payout in self.payouts)
        rest += max(0, self.in_refund_batch - self.deposit_due)
        gone = Counter[Payment]()
        for payment, amount in self.set_aside.items():
            gone[payment] = min(rest, amount)
            rest -= gone[payment]
        return gone

    @property
    def to_top_up(self) -> int:
        """The yen of deposit that have paid invoices, and that no later deposit has made good."""
        offsets = [payment for payment in self.payments if payment.kind is PaymentKind.DEPOSIT_OFFSET]
        days = {offset.id: offset.paid_on for offset in offsets}
        used = Counter[date]()
        for row in offsets:
            used[days[row.adjusts_id or row.reverses_id or row.id]] += row.amount
        moves = [(day, 0, yen) for day, yen in used.items()]
        short = 0
        for *_, yen in sorted(moves + [(one.received_on, 1, -one.amount) for one in self.deposits]):
            short = max(0, short + yen)
        return short

    def payment(self, payment_id: int) -> Payment:
        return {payment.id: payment for payment in self.payments}[payment_id]

    def was_forgiven(self, debt: Debt) -> bool:
        return any(
            payment.kind.forgives and payment.stands and debt in debts and debts[debt].amount
            for payment, debts in self.earmarks.items()
        )

    def made_deposit(self, payment: Payment) -> int:
        """Returns how much of a payment was turned into a deposit."""
        return sum(deposit.amount for deposit in self.deposits if deposit.payment_id == payment.id)
