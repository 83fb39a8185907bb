"""Customers, and how their contracts are paid."""

from datetime import date

from domain.access.rights import Right
from domain.billing.delivery import BillDelivery
from domain.collection.payment_methods import PaymentMethod
from domain.ids import Kind
from resolvers import arrears as debtors
from resolvers.contracts import contracts as resolve
from resolvers.contracts import notes
from schema import refs
from schema.arrears import Arrangement, ArrearsStanding, StepTaken
from schema.contracts.notes import Note
from schema.kit import Connection, Payload, field, mutation, output
from services.access import erasure
from services.contracts import customers

READ = Right.READ_CONTRACTS


@output(READ)
class Contact:
    name: str
    """As invoices are addressed."""
    kana: str | None
    """The name's reading."""
    address: str | None
    """Where post goes."""
    postal_code: str | None
    """That of `address`, as 060-0042."""
    phone: str | None
    """As it was given."""
    email: str | None
    """Where notices are mailed."""
    erased_on: date | None
    """When these details were erased."""


@output(READ, Kind.DETAILS)
class CustomerDetails(Contact):
    """One version of a customer's details."""

    since: date
    """The day on which it was entered."""


@output(READ, Kind.CUSTOMER)
class Customer(Contact):
    """A person or company that is supplied (需要家)."""

    number: str | None
    """The retailer's own customer number, or else an automatic one such as #00000042. Null once erased."""
    former_numbers: list[str] = field(right=Right.READ_BACK_OFFICE)
    """The numbers that the customer had before, oldest first."""
    bill_delivery: BillDelivery
    """How the customer has chosen to get invoices."""
    kept_until: date | None = field(right=Right.READ_BACK_OFFICE)
    """After an erasure: the last day on which invoices keep the name and address. Null once they are gone."""
    contracts: Connection[refs.Contract] = field(resolve.customer_contracts)
    """The customer's contracts within the caller's scope, oldest first."""
    history: Connection[CustomerDetails] = field(resolve.details_history, Right.READ_BACK_OFFICE)
    """Every version of the details, oldest first."""
    notes: Connection[Note] = field(notes.of_customer, Right.READ_BACK_OFFICE)
    """What staff have written down, the latest first."""
    arrears: list[ArrearsStanding] = field(debtors.of_customer, Right.READ_BACK_OFFICE, items=2)
    """What is overdue, with each retailer."""
    arrangements: Connection[Arrangement] = field(debtors.arrangements_of, Right.READ_BACK_OFFICE)
    """Instalment plans, promises, disputes and hand-overs, the latest first."""
    steps_taken: Connection[StepTaken] = field(debtors.steps_of, Right.READ_BACK_OFFICE)
    """The steps of the ladder that the customer has had, the latest first."""


@output(READ)
class PaymentDetails:
    """One version of a contract's means of payment. Only admins and operators see it unmasked."""

    method: PaymentMethod
    """How invoices are collected."""
    bank_code: str | None
    """Four digits."""
    branch_code: str | None
    """Three digits. For Japan Post Bank, the branch for transfers."""
    account_type: int | None
    """1 ordinary, 2 current, 3 tax reserve, 4 savings, 9 other."""
    account_number: str | None = field(resolve.account_number)
    """Masked but for its last three digits."""
    account_holder: str | None = field(resolve.account_holder)
    """Masked."""
    yucho_symbol: str | None
    """The 記号 of a Japan Post Bank account."""
    yucho_symbol_unknown: bool = field(resolve.yucho_symbol_unknown)
    """Whether it is a Japan Post Bank account without its 記号, which a debit needs."""
    mandate_number: str | None = field(resolve.mandate_number)
    """口座振替顧客番号, if one was given. Masked but for its last three digits."""
    mandate_pending: bool
    """Whether the bank has yet to confirm the mandate. `method` is then how it pays meanwhile."""
    card_token: str | None = field(resolve.card_token)
    """Masked."""
    payer_code: str | None
    """The code to put on a transfer."""
    since: date
    """The day on which it was entered."""


@output(READ)
class CustomerPayload(Payload):
    """The result of a mutation on a customer."""

    customer: Customer | None = field(resolve.customer_made)
    """Null if it was refused."""


@output(None)
class CustomerQueries:
    customer: Customer | None = field(resolve.customer, READ)
    """One customer."""
    customers: Connection[Customer] = field(resolve.customers, READ)
    """Oldest first; `search` takes a name, kana, phone, mail address, address or customer number."""


@output(None)
class CustomerMutations:
    create_customer: CustomerPayload = mutation(customers.create_customer)
    update_customer: CustomerPayload = mutation(customers.update_customer)
    erase_customer: CustomerPayload = mutation(erasure.erase_customer)
