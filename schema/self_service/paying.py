"""Paying by card on request, the ways of paying on offer, and the cost of changing them."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.collection.batches import CollectionResult
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Kind
from resolvers.collection import dues as resolve
from resolvers.collection.batches import batch_of
from resolvers.contracts.contracts import contract_of
from schema.collection.batches import CollectionBatch
from schema.contracts.contracts import Contract
from schema.kit import Payload, field, mutation, output
from schema.tariffs.plans import Quote
from services.collection import card_payments

READ = Right.READ_CONTRACTS


@output(READ, Kind.BATCH_ITEM)
class CardPayment:
    """A payment by card that was asked for with `payByCard`."""

    contract: Contract = field(contract_of)
    """Whose invoices it pays."""
    batch: CollectionBatch = field(batch_of, Right.READ_BACK_OFFICE)
    """The batch that holds it alone."""
    amount: Decimal
    """In yen."""
    result: CollectionResult | None
    """Null until the processor has answered. Anything but PAID means that the card was not charged."""


@output(READ)
class CardPaymentPayload(Payload):
    """The result of asking for a payment by card."""

    card_payment: CardPayment | None = field(resolve.card_payment_made)
    """Null if it was refused."""


@output(READ)
class MethodTerm:
    """A discount, an extra charge or points that depend on the way of paying."""

    label: str
    """Its name on the bill."""
    clause: str
    """Where the terms give it."""
    is_charge: bool
    """Whether it is an extra charge, and not a benefit."""
    starts: bool
    """True if it would start, and false if it would stop."""
    amount: Decimal | None
    """Yen on each bill. Null if that depends on the bill."""


@output(READ)
class PaymentMethodPreview:
    """What another way of paying would do to a contract's bills."""

    terms: list[MethodTerm] = field(items=2)
    """Empty if the bills would be the same."""
    bill_before: Quote | None
    """An estimate of the running period's bill. Null without `terms`, or without usage to go by."""
    bill_after: Quote | None
    """The same with the other way. A direct debit counts once its mandate is confirmed."""


@output(READ)
class PaperFeeChange:
    """A fee for paper bills that would start or end."""

    contract: Contract
    """Whose bills bear it."""
    starts: bool
    """True if it would start, and false if it would end."""
    amount: Decimal
    """Yen on each bill."""
    clause: str
    """Where the terms give it."""
    on: date
    """The change holds for the meter periods that begin on or after this day."""


@output(None)
class PayingQueries:
    payment_methods: list[PaymentMethod] | None = field(resolve.payment_methods, Right.READ_PLANS, cost=50)
    """The ways of paying that a plan's terms allow, and that its retailer has set up."""
    card_payment: CardPayment | None = field(resolve.card_payment, READ)
    """A payment by card, to see how it went."""
    payment_method_preview: PaymentMethodPreview | None = field(resolve.method_preview, READ, cost=500)
    """What `setPaymentDetails`, or saving a card, would do to the bills."""
    bill_delivery_preview: list[PaperFeeChange] | None = field(
        resolve.delivery_preview, READ, cost=50, items=3
    )
    """The fees that `updateCustomer` would start or end with that `billDelivery`."""


@output(None)
class PayingMutations:
    pay_by_card: CardPaymentPayload = mutation(card_payments.pay_by_card)
