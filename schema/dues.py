"""What a contract owes, and how it will be paid."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.collection.dues import DueState
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Kind
from resolvers.collection import dues as resolve
from schema.kit import field, output

READ = Right.READ_CONTRACTS


@output(READ)
class Due:
    """A sum that is owed, and where it stands."""

    state: DueState
    """Whether the customer has to do anything."""
    amount: Decimal
    """In yen. For a contract's COLLECTING part it is what was asked of the bank or the card."""
    on: date | None
    """The due date, the day of the debit or charge, or the day paid at a store. Null if it is not known."""
    method: PaymentMethod | None
    """How it is collected. Null unless it is debited or charged."""


@output(READ)
class InstalmentDue:
    """What a customer has agreed to pay next, on all of their contracts with a retailer."""

    due_on: date
    """The agreed day."""
    amount: Decimal
    """What is left of that instalment."""


@output(READ)
class Dues:
    """What a contract owes, and how to pay it."""

    parts: list[Due] = field(items=3)
    """By state, and then by day. Empty if nothing is owed or being collected."""
    next_collection: Due | None
    """The first of those that is debited or charged."""
    next_instalment: InstalmentDue | None = field(resolve.next_instalment, cost=10)
    """Null without instalments or a promise to pay, and for a partner."""
    payable_by_card: Decimal
    """What `payByCard` would take now; 0 if it would be refused."""
    transfer_to: str | None
    """The retailer's account for transfers, as invoices print it."""
    payer_code: str | None
    """振込依頼人コード, to give with a transfer."""


@output(READ, Kind.PAYMENT)
class Receipt:
    """Money that the present holder paid, and that stands. `/receipts/ID.pdf` is its 領収書."""

    paid_on: date
    """When it was paid."""
    amount: Decimal
    """Without any part that was refunded or became a deposit."""
    method: PaymentMethod | None
    """Null unless it was debited or charged."""
