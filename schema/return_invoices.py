"""Return invoices (適格返還請求書) for waivers and credits."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.ids import Kind
from resolvers import return_invoices as resolve
from schema.billing.invoices import Invoice
from schema.contracts.contracts import Contract
from schema.kit import Connection, Payload, field, mutation, output
from services.accounting import return_invoices

READ = Right.READ_CONTRACTS


@output(READ, Kind.RETURN_INVOICE)
class ReturnInvoice:
    """A 適格返還請求書. It never changes, and its PDF is at `/return-invoices/ID.pdf`."""

    number: str
    """In a series of its own, without gaps."""
    contract: Contract = field(resolve.contract)
    """The contract."""
    invoice: Invoice | None = field(resolve.invoice)
    """The invoice that was waived, or the one that is a credit."""
    issued_on: date
    """The day of issue."""
    returned_on: date
    """The day of the waiver or the credit."""
    total: Decimal
    """The yen given back."""
    taxable: Decimal
    """The part of that which bears tax, with its tax."""
    tax: Decimal
    """The tax that it contains."""
    tax_rate: int
    """In percent."""
    cancels: bool
    """Whether it only cancels the one before it, because the waiver or the credit was undone."""
    replaced: bool
    """Whether a later one has taken its place."""


@output(None)
class ReturnInvoiceQueries:
    return_invoices: Connection[ReturnInvoice] = field(resolve.return_invoices, READ)
    """Newest first. A customer sees only those that are addressed to them."""


@output(None)
class ReturnInvoiceMutations:
    issue_return_invoice: Payload = mutation(return_invoices.issue_return_invoice)
