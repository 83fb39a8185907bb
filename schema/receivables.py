"""Payments, the ledger, statements and arrears."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.accounting.tax_categories import TaxCategory
from domain.ids import Id, Kind
from domain.receivables.ledger import LedgerAccount, Movement
from domain.receivables.records import PaymentKind
from resolvers import accounting, receivables
from resolvers.billing.invoices import invoice_of
from resolvers.contracts import contracts
from resolvers.self_service.papers import has_receipt
from schema import refs
from schema.kit import Connection, Payload, field, mutation, output, path
from schema.tariffs.plans import Line
from services.receivables import payments, write_offs

READ, STAFF = Right.READ_CONTRACTS, Right.READ_BACK_OFFICE


@output(STAFF)
class SettledPart:
    """The part of a payment that went to one invoice."""

    invoice: refs.Invoice = field(invoice_of)
    """The invoice."""
    amount: Decimal
    """In yen."""


@output(READ, Kind.PAYMENT)
class Payment:
    """Something that settled invoices, or the reversal of it."""

    kind: PaymentKind
    """Money, or what stood in for it."""
    contract: refs.Contract = field(contracts.contract_of)
    """Whose account it went to."""
    amount: Decimal
    """In yen; negative on a reversal."""
    paid_on: date
    """The day on which it took effect."""
    posted_on: date
    """The day on which it was entered."""
    remaining: Decimal
    """What of it stands as credit."""
    settled: list[SettledPart] = field(receivables.settled, STAFF, items=3)
    """The invoices that it pays today. A correction or a reversal can move it to others."""
    reversed: bool
    """Whether it has been undone."""
    reversible: bool
    """Whether it is a payment, write-off or waiver that `reversePayment` has not undone."""
    has_receipt: bool = field(has_receipt)
    """Whether it is among its contract's `receipts`."""
    note: str | None = field(right=STAFF)
    """Its reference or reason."""


@output(READ, Kind.CHARGE)
class WaitingCharge:
    """A charge or credit that will go on the next invoice."""

    line: Line
    """As it will be printed."""
    arose_on: date
    """Since when it has waited."""


@output(STAFF, Kind.CHARGE_WAIVER)
class WaivedCharge:
    """A charge that was dropped while it waited for an invoice."""

    line: Line
    """As it would have been printed."""
    waived_on: date = path("decided_on")
    """The day on which it was waived."""
    restored_on: date | None = path("reversed_on")
    """Null unless `restoreCharge` has undone that."""


@output(READ, Kind.DEPOSIT)
class Deposit:
    """A deposit (保証金) or a top-up, as it was received."""

    amount: Decimal
    """In yen."""
    received_on: date
    """The day on which the money came."""
    payment: Payment | None = field(receivables.payment_behind)
    """The payment that it was taken out of, if the money was in the books already."""
    reversed_on: date | None
    """Null unless it was undone."""


@output(READ, Kind.PAYOUT)
class Payout:
    """A refund that was paid to the customer, by hand or in a batch."""

    amount: Decimal
    """In yen."""
    paid_on: date
    """The day on which the money went."""
    reversed_on: date | None
    """Null unless it was undone."""


@output(STAFF)
class TaxPart:
    """The part of a posting that has one tax category."""

    category: TaxCategory
    """How it enters the consumption-tax return."""
    amount: Decimal
    """In yen, with its tax. It is negative if it runs against the rest of the posting."""
    tax_rate: int | None
    """In percent. Null where there is no tax."""
    tax: Decimal
    """The tax that it contains."""


@output(STAFF, Kind.POSTING)
class Posting:
    """A row of the double-entry ledger."""

    movement: Movement
    """Why money moved."""
    debit: LedgerAccount
    """The account debited."""
    credit: LedgerAccount
    """The account credited."""
    amount: Decimal
    """In yen, and positive."""
    posted_on: date
    """The day on which it was entered, which decides its month in the books."""
    effective_on: date
    """The day on which it took effect."""
    subject: Id | None
    """The invoice or payment behind it."""
    tax_parts: list[TaxPart] = field(accounting.tax_parts, items=3)
    """Its amount, by tax category."""


@output(READ)
class StatementLine:
    """One change in what a contract owes."""

    posted_on: date = path("entry.posted_on")
    """The day on which it was entered."""
    effective_on: date = path("entry.effective_on")
    """The day on which it took effect."""
    movement: Movement = path("entry.movement")
    """Why."""
    subject: Id | None = path("entry.subject")
    """The invoice or payment behind it."""
    amount: Decimal
    """Positive when more is owed."""
    balance: Decimal
    """What is owed after it."""


@output(READ)
class Statement:
    """A statement of account."""

    opening: Decimal
    """What was owed before its first day."""
    lines: list[StatementLine] = field(items=50)
    """In the order in which they were entered."""
    closing: Decimal
    """What was owed after its last day."""


@output(STAFF)
class AgeBand:
    """The unpaid invoices of one age."""

    from_days: int
    """Overdue by at least this many days, up to the next band; 0 is not yet due."""
    invoices: int
    """How many."""
    amount: Decimal
    """What is left to pay on them."""


@output(READ)
class PaymentPayload(Payload):
    """The result of a mutation that settles or reopens invoices."""

    payment: Payment | None = field(receivables.payment_made)
    """Null if it was refused."""


@output(None)
class ReceivableQueries:
    payments: Connection[Payment] = field(receivables.all_payments, STAFF)
    """Every contract's, newest first, with reversals, offsets, write-offs and waivers."""
    arrears: list[AgeBand] = field(receivables.arrears_by_age, STAFF, cost=1_000)
    """All that is unpaid, by age. `contracts(filter: {overdueDays})` lists who owes it."""
    unpaid_invoices: Connection[refs.Invoice] = field(receivables.unpaid_invoices, STAFF)
    """The invoices overdue by `fromDays` to `toDays`, as in `arrears`, the longest overdue first."""


@output(None)
class ReceivableMutations:
    record_payment: PaymentPayload = mutation(payments.record_payment)
    reverse_payment: PaymentPayload = mutation(payments.reverse_payment)
    write_off: PaymentPayload = mutation(write_offs.write_off)
    waive_debt: PaymentPayload = mutation(write_offs.waive_debt)
