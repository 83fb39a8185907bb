"""Invoices."""

from datetime import date
from enum import Enum

from db.billing.invoices import INVOICES
from db.billing.issuers import ISSUERS
from db.billing.repricings import REPRICINGS, Undecided, undecided
from db.billing.repricings import RepricingDecision as RepricingDecision
from db.contracts.customers import DETAILS
from db.contracts.search import invoice_numbered
from db.core.source import ALL, NEWEST_FIRST, OLDEST_FIRST, Order, Where
from db.receivables import arrears
from domain.api_inputs import api_input
from domain.billing.invoice import Invoice, InvoiceKind
from domain.ids import Id, Kind
from domain.months import Month
from resolvers.core.context import Info
from resolvers.core.paging import Page
from resolvers.core.reading import by_id, children, linked

invoice, invoice_of = by_id(INVOICES), linked(INVOICES, "invoice_id")
contract_invoices = children(INVOICES, "contract_id")
cancels = linked(INVOICES, "cancels_id")
issuer = linked(ISSUERS, "issuer_id")
recipient = linked(DETAILS, "recipient_id")
repricings = children(REPRICINGS, "job_id")


class InvoiceStatus(Enum):
    """SETTLED: nothing is left to pay. CANCELLED: a credit note has replaced it."""

    OPEN = "open"
    OVERDUE = "overdue"
    SETTLED = "settled"
    CANCELLED = "cancelled"


class InvoiceOrder(Enum):
    """How a list of invoices is sorted."""

    OLDEST = OLDEST_FIRST
    NEWEST = NEWEST_FIRST
    DUE_ON = Order("coalesce(t.due_on, t.issued_on)", date)


@api_input("InvoiceFilter")
class InvoiceFilter:
    """All that is given must hold."""

    number: str | None = None
    """The invoice's number, whatever its width, case and hyphens."""
    bill_month: Month | None = None
    """One bill month's."""
    contract_id: Id | None = None
    """One contract's."""
    kind: InvoiceKind | None = None
    """One kind."""
    issued_from: date | None = None
    """The earliest day of issue."""
    issued_to: date | None = None
    """The latest day of issue."""
    unpaid: bool | None = None
    """Whether something is left to pay."""

    def condition(self) -> Where:
        contract_id = None if self.contract_id is None else Kind.CONTRACT.number(self.contract_id)
        found = ALL.equal(bill_month=self.bill_month, contract_id=contract_id, kind=self.kind)
        if self.number is not None:
            found = found.both(invoice_numbered(self.number))
        if self.unpaid is not None:
            is_open = """EXISTS (SELECT FROM open_items o WHERE o.contract_id = t.contract_id
                AND o.invoice_id = t.id)"""
            found = found.also(is_open if self.unpaid else f"NOT {is_open}")
        return found.given("t.issued_on >= ?", self.issued_from).given("t.issued_on <= ?", self.issued_to)


def invoices(
    info: Info,
    filter: InvoiceFilter | None = None,
    order: InvoiceOrder | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    condition = filter.condition() if filter else ALL
    return Page(info.context, INVOICES, first, after, condition, (order or InvoiceOrder.OLDEST).value)


async def accelerated_to(root: Invoice, info: Info) -> date | None:
    return await info.context.load("accelerated", arrears.accelerated, root.id) if root.unpaid else None


async def status(root: Invoice, info: Info) -> InvoiceStatus:
    if not root.unpaid:
        return InvoiceStatus.CANCELLED if root.cancelled else InvoiceStatus.SETTLED
    due_on = await accelerated_to(root, info) or root.due_on
    return InvoiceStatus.OVERDUE if due_on and due_on < info.context.moment.today else InvoiceStatus.OPEN


async def undecided_repricings(info: Info, job_id: Id) -> Undecided:
    return await info.context.read(undecided, Kind.JOB.number(job_id))
