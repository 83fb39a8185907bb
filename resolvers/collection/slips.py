"""An invoice's slip, its PDF, and the table of a day's slips for an agent who prints."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from datetime import date

from db.billing import issuers
from db.billing.invoices import INVOICES
from db.collection import slips
from db.collection.slips import AGENTS, IN_FORCE, PAYABLES, WITH_SLIP
from db.contracts.contracts import CONTRACTS
from db.contracts.customers import CUSTOMERS
from db.core.connection import Connection
from domain.access.rights import Right
from domain.billing.invoice import Invoice
from domain.collection.slips import Payable, Slip, SlipAgent, slip_of
from domain.contracts.addresses import Address
from domain.contracts.customers import Customer
from domain.ids import Kind
from domain.problems import Cause, ErrorCode
from formats import dates
from formats.pdf.slips import slip_pdf
from formats.tables import write_rows, write_table
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download, Fetch
from resolvers.core.readers import linked

NO_SLIP = Cause(
    "no_slip",
    ErrorCode.NOT_FOUND,
    "The invoice {id} has no slip that can be paid; issueSlip issues one, or says why it cannot.",
    "請求書 {id} に支払える払込票はありません。issueSlip で発行するか、発行できない理由を確認してください。",
)
_HEADINGS = "retailer customer_number name postal_code address invoice due_on last_day amount stamp barcode"

invoice_made = linked(INVOICES, "id")


async def agents(info: Info) -> list[SlipAgent]:
    return await info.context.read(AGENTS.find, info.context.scope, IN_FORCE)


async def _slips(conn: Connection, context: Context, payables: Sequence[Payable]) -> dict[int, Slip]:
    agent_of = await slips.agents(conn, sandbox=context.moment.sandbox)
    return {one.id: slip for one in payables if (slip := slip_of(one, agent_of(one.retailer)))}


async def _of_invoice(context: Context, invoice_id: int) -> Slip | None:
    async def fetch(conn: Connection, ids: Sequence[int]) -> dict[int, Slip]:
        return await _slips(
            conn, context, await PAYABLES.find(conn, context.scope, WITH_SLIP.among("id", ids))
        )

    return await context.load("slips", fetch, invoice_id)


async def of_invoice(root: Invoice, info: Info) -> Slip | None:
    return await _of_invoice(info.context, root.id)


async def _payers(conn: Connection, context: Context, found: Sequence[Slip]) -> dict[int, Customer]:
    """Returns the customer of each slip's contract."""
    contracts = await CONTRACTS.by_ids(conn, context.scope, [slip.invoice.contract_id for slip in found])
    people = await CUSTOMERS.by_ids(conn, context.scope, [one.customer_id for one in contracts.values()])
    return {key: people[contract.customer_id] for key, contract in contracts.items()}


async def slip_file(context: Context, name: str) -> Download:
    context.caller.require(Right.READ_CONTRACTS)
    slip = await _of_invoice(context, Kind.INVOICE.number(name))
    if not slip or slip.last_day < context.moment.today:
        raise NO_SLIP(id=name[:40])
    (payer,) = (await context.read(_payers, context, [slip])).values()
    issuer = (await context.read(issuers.current)).get(slip.invoice.retailer)
    address = Address(payer.postal_code, payer.address).printed
    content = await asyncio.to_thread(slip_pdf, slip, payer.name, address, issuer)
    return Download(f"slip-{slip.invoice.number}.pdf", content)


async def slips_table(context: Context, name: str) -> Download:
    """Gives the slips that were issued on a day and can still be paid."""
    context.caller.require(Right.READ_BACK_OFFICE)
    day = dates.day(name)
    return Download(f"slips-{day}.csv", _rows(context, day))


async def _rows(context: Context, day: date) -> AsyncIterator[bytes]:
    yield b"".join(write_table(_HEADINGS.split(), ()))
    async with context.runtime.database.snapshot() as conn:
        async for chunk in PAYABLES.chunks(conn, context.scope, WITH_SLIP.equal(issued_on=day)):
            made = (await _slips(conn, context, chunk)).values()
            found = [slip for slip in made if slip.last_day >= context.moment.today]
            payers = await _payers(conn, context, found)
            yield b"".join(write_rows(_row(slip, payers[slip.invoice.contract_id]) for slip in found))


def _row(slip: Slip, payer: Customer) -> Sequence[object]:
    """The barcode starts with EAN, as in the agent's results, so that a spreadsheet keeps its digits."""
    invoice = slip.invoice
    return (
        *(invoice.retailer, payer.number, payer.name, payer.postal_code, payer.address, invoice.number),
        *(invoice.due_on, slip.last_day, slip.amount, int(slip.needs_stamp), f"EAN{slip.barcode}"),
    )


DOWNLOADS: dict[str, Fetch] = {"/slips/{name}.pdf": slip_file, "/slips/{name}.csv": slips_table}
