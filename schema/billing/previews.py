"""Invoices that are not yet issued."""

from decimal import Decimal

from domain.access.rights import Right
from domain.billing.invoice import InvoiceKind
from domain.months import Month
from resolvers.billing import previews
from schema.kit import field, output
from schema.kit.declarations import UserError
from schema.tariffs.plans import Line

OPERATE = Right.OPERATE


@output(Right.READ_CONTRACTS)
class DraftInvoice:
    """An invoice as it would be issued."""

    kind: InvoiceKind
    """A correction gives a CREDIT_NOTE for the old bill, and then a BILL."""
    bill_month: Month | None
    """The month that it is for."""
    kwh: Decimal
    """The usage that it bills."""
    estimated: bool = field(previews.estimated)
    """True if its period has not been read yet, so that the usage is a projection."""
    lines: list[Line]
    """As they would be printed."""
    total: Decimal
    """In whole yen."""


@output(OPERATE)
class BillingPreview:
    """What bill runs would now do for one contract."""

    invoices: list[DraftInvoice]
    """In the order of issue."""
    total: Decimal
    """What they would add to the balance."""
    holds: list[UserError] = field(previews.holds)
    """Why any bill would be held."""


@output(None)
class PreviewQueries:
    billing_preview: BillingPreview | None = field(previews.billing_preview, OPERATE, cost=5_000)
    """The invoices for a contract's recorded usage and corrections that wait. It changes nothing."""
    penalty_preview: Line | None = field(previews.penalty_preview, OPERATE, cost=500)
    """The line that `assessPenalty` would invoice, or why it would refuse. It changes nothing."""
