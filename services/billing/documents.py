"""Gathers the data printed on invoices, from records that never change, and starts their exports."""

import re
from collections.abc import Sequence

from db.billing import documents
from db.billing.invoices import HEADS, INVOICES, count_issued, replaced_by
from db.billing.issuers import ISSUERS
from db.billing.particulars import PARTICULARS
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import DETAILS
from db.core.connection import Connection
from db.core.repository import ALL
from db.jobs.jobs import JOBS
from domain.access.rights import EVERYTHING, Right, Scope
from domain.api_inputs import api_input
from domain.billing.invoice import Invoice, InvoiceKind
from domain.ids import Id, Kind
from domain.jobs.job import JobKind, StepName
from domain.months import Month
from domain.periods import check_day
from domain.problems import Cause, ErrorCode
from formats.pdf import Statement
from formats.pdf.invoices import CHART_MONTHS
from services.billing.prices import recorded_prices
from services.core.commands import command
from services.core.runtime import UnitOfWork
from services.jobs.repeats import start_or_join

_NUMBER = re.compile(r"([A-Za-z]{1,6})-([0-9]{1,18})")

NOT_A_PRINT_RUN = Cause(
    "not_a_print_run",
    ErrorCode.INVALID_INPUT,
    "{id} is not a print run; give the id of a printInvoices job.",
    "{id} は請求書の印刷ジョブではありません。印刷ジョブの ID を指定してください。",
)
AGAIN_ALONE = Cause(
    "again_alone",
    ErrorCode.INVALID_INPUT,
    "A print run is made again whole; leave the other choices out.",
    "再作成は元の印刷の全件が対象です。ほかの条件は指定しないでください。",
)


async def statement_of(conn: Connection, scope: Scope, name: str) -> Statement:
    """Finds an invoice by id or number. It names its recipient, so they too must be in the scope."""
    if number := _NUMBER.fullmatch(name):
        found = await INVOICES.find(conn, scope, ALL.equal(prefix=number[1].upper(), serial=int(number[2])))
    else:
        found = [await INVOICES.get(conn, scope, name)]
    if not (found and await DETAILS.by_ids(conn, scope, [found[0].recipient_id])):
        raise Kind.INVOICE.not_found(name)
    return (await statements(conn, found))[0]


async def statements(conn: Connection, invoices: Sequence[Invoice]) -> list[Statement]:
    issuers = await ISSUERS.by_ids(conn, EVERYTHING, [i.issuer_id for i in invoices if i.issuer_id])
    recipients = await DETAILS.by_ids(conn, EVERYTHING, [i.recipient_id for i in invoices])
    contracts = await CONTRACTS.by_ids(conn, EVERYTHING, [i.contract_id for i in invoices])
    cancelled = await HEADS.by_ids(conn, EVERYTHING, [i.cancels_id for i in invoices if i.cancels_id])
    # A credit note records no tariff version of its own, so it takes that of the bill it cancels.
    rated = {i.id: cancelled.get(i.cancels_id or 0, i) for i in invoices}
    prices = await recorded_prices(conn, rated.values())
    plans = {key: prices[bill.id].catalog.plan(bill.plan) for key, bill in rated.items() if bill.id in prices}
    areas = {i.id: plans[i.id].rules.area for i in invoices if i.kind is InvoiceKind.BILL and i.id in plans}
    usage = await documents.usage_until(conn, list(areas), CHART_MONTHS)
    wheeling = await documents.wheeling_at_issue(conn, areas)
    particulars = await PARTICULARS.by_ids(conn, EVERYTHING, [i.id for i in invoices])
    replaced = await replaced_by(conn, [i for i in invoices if i.id in particulars])
    return [
        Statement(
            invoice=invoice,
            issuer=issuers.get(invoice.issuer_id or 0),
            name=recipients[invoice.recipient_id].name,
            address=recipients[invoice.recipient_id].address,
            postal_code=recipients[invoice.recipient_id].postal_code,
            supply_point=contracts[invoice.contract_id].supply_point,
            plan=plans.get(invoice.id),
            cancels=cancelled.get(invoice.cancels_id or 0),
            usage=usage.get(invoice.id, {}),
            wheeling=wheeling.get(invoice.id),
            particulars=particulars.get(invoice.id),
            replaces=replaced.get(invoice.id),
        )
        for invoice in invoices
    ]


@api_input("ExportInvoicesInput")
class ExportInvoices:
    """The month to export."""

    bill_month: Month
    """Its bills and credit notes, and the invoices without a period that were issued in it."""


@command(Right.OPERATE, "export_invoices")
async def export_invoices(work: UnitOfWork, request: ExportInvoices) -> Id:
    """Makes one zip of a month's PDFs with an index, and attaches it to the job."""
    check_day(request.bill_month.first_day, "bill_month")
    params, issued = {"bill_month": str(request.bill_month)}, await count_issued(work.conn)
    return await start_or_join(
        work, JobKind.EXPORT, StepName.EXPORT_INVOICES, params, basis=f"{issued} invoices"
    )


@api_input("PrintInvoicesInput")
class PrintInvoices:
    """Which of the invoices that wait for paper are to be printed. Left out: all."""

    retailer: str | None = None
    """Only this retailer's."""
    unmailed_too: bool | None = None
    """True also takes those that wait to be mailed, as in a long outage."""
    reprint_job_id: Id | None = None
    """Instead, the job of an earlier print run, whose zip is made again."""


@command(Right.OPERATE, "print_invoices")
async def print_invoices(work: UnitOfWork, request: PrintInvoices) -> Id:
    """Takes the invoices that wait for paper, and attaches a zip of their PDFs with an index to the job."""
    if request.retailer is not None:
        work.catalog.tariff(request.retailer)
    if again := request.reprint_job_id:
        if request.retailer or request.unmailed_too:
            raise AGAIN_ALONE(field="reprint_job_id")
        earlier = await JOBS.get(work.conn, work.scope, again)
        if earlier.kind is not JobKind.PRINT_RUN:
            raise NOT_A_PRINT_RUN(field="reprint_job_id", id=again)
        again = earlier.params["again"] or again
    params = {"retailer": request.retailer, "unmailed_too": bool(request.unmailed_too), "again": again}
    return await start_or_join(work, JobKind.PRINT_RUN, StepName.PRINT_INVOICES, params)
