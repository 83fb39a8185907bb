"""The things that an account holds: debts, payments, and how the one settled the other."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated, NamedTuple

from domain.billing.invoice import Draft, Invoice
from domain.billing.stored_inputs import Returns, WaitingCharge, read_line
from domain.ids import Id, Kind
from domain.rating import Line
from domain.receivables.ledger import LedgerAccount, Movement, Posting
from domain.webhooks.events import Event


class PaymentKind(StrEnum):
    """What settled an invoice: money received, the deposit, a decision to forgo it, or a credit."""

    PAYMENT = "PAYMENT"
    DEPOSIT_OFFSET = "DEPOSIT_OFFSET"
    WRITE_OFF = "WRITE_OFF"
    WAIVER = "WAIVER"
    OPENING_BALANCE = "OPENING_BALANCE"
    NEGATIVE_INVOICE = "NEGATIVE_INVOICE"

    @property
    def forgives(self) -> bool:
        return self in (PaymentKind.WRITE_OFF, PaymentKind.WAIVER)


SOURCES = {
    PaymentKind.PAYMENT: (Movement.PAYMENT, LedgerAccount.BANK),
    PaymentKind.DEPOSIT_OFFSET: (Movement.DEPOSIT_OFFSET, LedgerAccount.DEPOSITS),
    PaymentKind.WRITE_OFF: (Movement.WRITE_OFF, LedgerAccount.BAD_DEBTS),
    PaymentKind.WAIVER: (Movement.WAIVER, LedgerAccount.WAIVERS),
    PaymentKind.OPENING_BALANCE: (Movement.OPENING_BALANCE, LedgerAccount.OPENING),
}
"""The movement and debited account of each kind of payment. A negative invoice is posted already."""


@dataclass(slots=True, eq=False)
class Payment:
    id: int
    """0 until it is saved."""
    contract_id: int
    kind: PaymentKind
    amount: int
    paid_on: date
    posted_on: date
    bears_interest: bool = True
    note: str | None = None
    reverses_id: int | None = None
    adjusts_id: int | None = None
    """The deposit offset, write-off or waiver that this row raises or lowers."""
    remaining: int = 0
    """The yen that have not been applied to an invoice, and so are credit."""
    reversed: bool = False
    agent_id: int | None = None
    """The agent that received the money. None if it went straight to the bank."""

    @property
    def public_id(self) -> Id:
        return Kind.PAYMENT.id(self.id)

    @property
    def stands(self) -> bool:
        """Whether it is an entry in its own right that has not been reversed."""
        return self.amount >= 0 and not (self.reversed or self.reverses_id or self.adjusts_id)

    @property
    def reversible(self) -> bool:
        return self.stands and (self.kind is PaymentKind.PAYMENT or self.kind.forgives)


@dataclass(slots=True, eq=False)
class Debt:
    """An invoice with something to pay. A reissued invoice is the same debt as the one that it replaces."""

    invoice: Invoice | Draft
    due_on: date
    unpaid: int
    act_on: date | None = None
    """The day of its reminder or, after that, of its deposit offset."""
    reminded_on: date | None = None
    batch_id: int | None = None
    """The debit or card batch that is collecting it."""
    paid_by: dict[Payment, int] = field(default_factory=dict)
    interest_charged: int = 0
    """All the late interest that has arisen on it, including any that was waived."""
    stopped_by_us: bool = False
    """The retailer stopped its debit, so it bears no interest however it is paid."""
    was_collected: bool = False
    """Whether it has ever been in a debit or card batch."""
    interest_rate: Decimal | None = None
    """The yearly rate at which its interest arose."""
    replaced: list["Replaced"] = field(default_factory=list)
    """The invoices that came before `invoice`, oldest first."""
    cancelled: bool = False
    """Whether `invoice` was cancelled, with nothing to pay in its place."""
    was_arranged: bool = False
    """Whether instalments, a promise or a dispute have ever put off its reminder or offset."""

    @property
    def offset_waited(self) -> bool:
        """Whether the deposit may have had to wait, so that it pays only from the day on which it did."""
        return self.was_collected or self.was_arranged

    @property
    def total(self) -> int:
        return 0 if self.cancelled else self.invoice.total


class Replaced(NamedTuple):
    """An invoice that was reissued, and whatever had been applied to it by then."""

    invoice: Invoice | Draft
    payments: list[Payment]


class Earmark(NamedTuple):
    """How much of a payment was meant for one debt, and what of that debt had been settled by then."""

    amount: int
    paid_before: int


Earmarks = dict[Payment, dict[Debt, Earmark]]


@dataclass(slots=True, eq=False)
class Deposit:
    """A deposit (保証金) as it was received."""

    id: int
    contract_id: int
    amount: int
    received_on: date
    entered_on: date
    source: LedgerAccount
    payment_id: int | None = None
    """The payment that it was taken out of, if the money was in the books already."""
    new_money: bool = False
    """Staff said that it is not one of the transfers that were imported."""
    reversed_on: date | None = None


@dataclass(slots=True, eq=False)
class Payout:
    """A refund that was paid out."""

    id: int
    contract_id: int
    amount: int
    of_credit: int
    """The part that was credit. The rest was a released deposit."""
    paid_on: date
    entered_on: date
    reversed_on: date | None = None
    agent_id: int | None = None
    """The agent that paid it out of the money that it holds. None if it left the bank."""


@dataclass(slots=True, eq=False)
class ChargeOutcome:
    """What became of a waiting charge."""

    id: int
    contract_id: int
    line: Annotated[Line, read_line]
    bears_interest: bool
    returns: Annotated[Returns, Returns._make] | None
    place: int | None
    """The `place` of the invoice that it arose from."""
    carrier: Invoice | Draft | None
    """The invoice that took it. None if it was waived."""
    decided_on: date
    reversed_on: date | None = None

    @property
    def charge(self) -> WaitingCharge:
        return WaitingCharge(self.line, self.bears_interest, self.returns, place=self.place)


class HeldDeposit(NamedTuple):
    """What is left of a deposit that has not been released."""

    received_on: date
    amount: int
    return_on: date | None


@dataclass(slots=True)
class Journal:
    """The entries made in some accounts since they were loaded, to be saved in one transaction."""

    today: date
    invoices: list[Draft] = field(default_factory=list)
    payments: list[Payment] = field(default_factory=list)
    earmarks: Earmarks = field(default_factory=dict)
    deposits: list[Deposit] = field(default_factory=list)
    """The deposits that are new or newly reversed. The next two lists work in the same way."""
    payouts: list[Payout] = field(default_factory=list)
    outcomes: list[ChargeOutcome] = field(default_factory=list)
    applications: list[tuple[Payment, Invoice | Draft | None, int]] = field(default_factory=list)
    interest: list[tuple[Invoice | Draft, int, date, Decimal]] = field(default_factory=list)
    """Each change in interest: the invoice, the yen, the due date and the yearly rate."""
    postings: list[Posting] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    reminders: list[tuple[Debt, date, int]] = field(default_factory=list)
    """Each reminder: the debt, the day and the yen unpaid then."""
    offsets: list[Payment] = field(default_factory=list)
    """The deposit offsets on contracts that go on, which call for a top-up."""
