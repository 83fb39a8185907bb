"""Invoices."""

import asyncio
from collections.abc import Sequence
from datetime import date
from enum import Enum

from db.billing.corrections import REPRICINGS, Undecided, undecided
from db.billing.corrections import RepricingDecision as RepricingDecision
from db.billing.invoices import BY_DUE_DAY, HEADS, INVOICES, EarlierBill, latest_bills_beside
from db.billing.issuers import ISSUERS
from db.billing.particulars import PARTICULARS
from db.contracts.customers import DETAILS
from db.core.connection import Connection
from db.core.repository import ALL, NEWEST_FIRST, OLDEST_FIRST
from db.jobs.jobs import JOBS
from db.receivables import arrears
from db.tariffs import tariffs
from domain.access.rights import Right
from domain.billing.assumptions import LineAssumption, of_other_charges, of_rated_lines
from domain.billing.bill_comparison import Comparison, compare
from domain.billing.invoice import Invoice, InvoiceKind
from domain.billing.prices import Prices, merge_prices
from domain.billing.stored_inputs import LineAsStored, lines_as_stored
from domain.ids import Id, Kind
from domain.tariffs.tariff import Plan, Tariff
from formats.pdf import invoice_pdf
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download, Fetch
from resolvers.core.pagination import Page
from resolvers.core.readers import by_id, children, linked, load
from services.billing.documents import statement_of
from services.billing.filters import InvoiceFilter
from services.billing.prices import current_prices, recorded_prices

invoice, invoice_of = by_id(INVOICES), linked(INVOICES, "invoice_id")
contract_invoices = children(INVOICES, "contract_id")
cancels = linked(INVOICES, "cancels_id")
issuer = linked(ISSUERS, "issuer_id")
recipient = linked(DETAILS, "recipient_id")
particulars, print_job = linked(PARTICULARS, "id"), linked(JOBS, "print_job_id")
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
    DUE_ON = BY_DUE_DAY


def invoices(
    info: Info,
    filter: InvoiceFilter | None = None,
    order: InvoiceOrder | None = None,
    first: int | None = None,
    after: str | None = None,
) -> Page:
    if filter and (filter.customer, filter.customer_id) != (None, None):
        info.context.caller.require(
            Right.READ_BACK_OFFICE, "customer"
        )  # it would reveal a former holder's name
    condition = filter.condition(info.context.moment.today) if filter else ALL
    return Page(info.context, INVOICES, first, after, condition, (order or InvoiceOrder.OLDEST).value)


def lines(root: Invoice) -> list[LineAsStored]:
    return lines_as_stored(root.stored_lines)


async def accelerated_to(root: Invoice, info: Info) -> date | None:
    return await info.context.load("accelerated", arrears.accelerated, root.id) if root.unpaid else None


async def unpaid_before(root: Invoice, info: Info) -> int:
    return await info.context.load("unpaid before", arrears.unpaid_before, root.id) or 0


async def status(root: Invoice, info: Info) -> InvoiceStatus:
    if not root.unpaid:
        return InvoiceStatus.CANCELLED if root.cancelled else InvoiceStatus.SETTLED
    due_on = await accelerated_to(root, info) or root.due_on
    return InvoiceStatus.OVERDUE if due_on and due_on < info.context.moment.today else InvoiceStatus.OPEN


async def undecided_repricings(info: Info, job_id: Id) -> Undecided:
    return await info.context.read(undecided, Kind.JOB.number(job_id))


def text(root: LineAssumption, info: Info) -> str:
    return root.assumption.text.of(info.context.language)


async def plan(root: Invoice, info: Info) -> Plan:
    """Returns the plan in the version that rated the invoice, or else in that of its day of issue."""
    context, catalog = info.context, info.context.moment.catalog
    rated = await load(context, HEADS, root.cancels_id) if root.cancels_id else None

    async def fetch(conn: Connection, ids: Sequence[int]) -> dict[int, Tariff]:
        digests, known = await tariffs.digests_of(conn, ids), {one.digest: one for one in catalog.tariffs}
        for digest in set(digests.values()) - known.keys():
            known[digest] = catalog.confirmations.applied_to((await tariffs.by_digest(conn, digest)).tariff)
        return {key: known[digest] for key, digest in digests.items()}

    basis_id = (rated or root).basis_id
    tariff = await context.load("rated tariff", fetch, basis_id) if basis_id else None
    return tariff.plans[root.plan] if tariff else catalog.on(root.plan, root.issued_on)


async def assumptions(root: Invoice, info: Info) -> list[LineAssumption]:
    context, lines, case = info.context, root.lines, root.inputs.case

    async def fetch(conn: Connection, ids: Sequence[int]) -> dict[int, Prices]:
        return await recorded_prices(conn, (await HEADS.by_ids(conn, context.scope, ids)).values())

    if not any(line.assumed for line in lines):
        return []
    prices = await context.load("recorded prices", fetch, root.cancels_id or root.id)
    then = context.moment.catalog.confirmations.through(root.inputs.last_decision)
    catalog = (prices or context.moment).catalog.confirming(then)
    plan = catalog.on(root.plan, root.issued_on)
    rated = of_rated_lines(tuple(catalog.tariffs), case, prices.indexes) if prices and case else ()
    return sorted([*rated, *of_other_charges(plan, lines)])


async def comparison(root: Invoice, info: Info, against: EarlierBill) -> Comparison | None:
    context = info.context

    async def fetch(conn: Connection, ids: Sequence[int]) -> dict[int, tuple[Invoice, Prices, Prices]]:
        """Returns, for each bill, the earlier bill, that bill's prices and its own prices."""
        earlier_ids = await latest_bills_beside(conn, ids, against)
        bills = await INVOICES.by_ids(conn, context.scope, [*earlier_ids, *earlier_ids.values()])
        recorded, current, found = await recorded_prices(conn, bills.values()), {}, {}
        for bill_id, earlier_id in earlier_ids.items():
            if (earlier := bills.get(earlier_id)) and (case := earlier.inputs.case):
                # At other usage, the earlier bill may need an index that it did not record.
                if (month := case.period.bill_month) not in current:
                    current[month] = await current_prices(conn, context.moment.catalog, month, month)
                found[bill_id] = (
                    earlier,
                    merge_prices(recorded[earlier_id], current[month], case),
                    recorded[bill_id],
                )
        return found

    if root.kind is not InvoiceKind.BILL or not (pair := await context.load(against, fetch, root.id)):
        return None
    earlier, then, now = pair
    return compare(earlier, then.rate, root, now.rate)


async def invoice_file(context: Context, name: str) -> Download:
    context.caller.require(Right.READ_CONTRACTS)
    statement = await context.read(statement_of, context.scope, name)
    return Download(f"{statement.invoice.number}.pdf", await asyncio.to_thread(invoice_pdf, statement))


DOWNLOADS: dict[str, Fetch] = {"/invoices/{name}.pdf": invoice_file}
