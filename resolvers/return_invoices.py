"""Return invoices and their PDFs."""

import asyncio

from db.accounting.return_invoices import RETURN_INVOICES
from db.billing.invoices import INVOICES
from db.contracts.contracts import CONTRACTS
from db.core.repository import ALL, NEWEST_FIRST
from domain.access.rights import Right
from domain.ids import Id, Kind
from formats.pdf.return_invoices import return_invoice_pdf
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download, Fetch
from resolvers.core.pagination import Page
from resolvers.core.readers import linked
from services.accounting.return_invoices import statement_of

invoice, contract = linked(INVOICES, "invoice_id"), linked(CONTRACTS, "contract_id")


def return_invoices(
    info: Info, contract_id: Id | None = None, first: int | None = None, after: str | None = None
) -> Page:
    wanted = ALL.equal(contract_id=Kind.CONTRACT.number(contract_id) if contract_id else None)
    return Page(info.context, RETURN_INVOICES, first, after, wanted, NEWEST_FIRST)


async def pdf(context: Context, public_id: str) -> Download:
    context.caller.require(Right.READ_CONTRACTS)
    statement = await context.read(statement_of, context.scope, public_id)
    return Download(f"{statement.own.number}.pdf", await asyncio.to_thread(return_invoice_pdf, statement))


DOWNLOADS: dict[str, Fetch] = {"/return-invoices/{name}.pdf": pdf}
