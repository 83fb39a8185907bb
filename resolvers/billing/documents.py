"""Invoices as documents."""

import asyncio

from domain.access.rights import Right
from formats.pdf import invoice_pdf
from resolvers.core.context import Context
from resolvers.core.downloads import Download, Fetch
from services.billing.documents import statement_of


async def invoice(context: Context, name: str) -> Download:
    context.caller.require(Right.READ_CONTRACTS)
    statement = await context.read(statement_of, context.scope, name)
    return Download(f"{statement.invoice.number}.pdf", await asyncio.to_thread(invoice_pdf, statement))


DOWNLOADS: dict[str, Fetch] = {"/invoices/{name}.pdf": invoice}
