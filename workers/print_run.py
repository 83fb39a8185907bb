"""The print run: the invoices and slips that go out on paper, as one archive with a print shop's index."""

import asyncio
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple
from zipfile import ZipFile

from db.billing import issuers, particulars
from db.billing.invoices import INVOICES
from db.billing.particulars import Piece
from db.collection import slips
from db.collection.slips import PAYABLES
from db.contracts.customers import CUSTOMERS
from db.core.connection import Connection
from db.imports import files
from db.notices import notices
from domain.access.rights import EVERYTHING
from domain.collection.slips import NO_AGENT, Slip, slip_of
from domain.contracts.addresses import Address
from domain.ids import Kind
from domain.jobs.job import NewJobProblem
from domain.problems import Cause, ErrorCode
from formats.pdf import invoice_pdf
from formats.pdf.renderer import page_count
from formats.pdf.slips import slip_pdf
from formats.tables import write_rows, write_table
from services.billing.documents import statements
from services.core.runtime import Moment, UnitOfWork
from services.core.steps import Progress, Run
from workers.invoice_export import BATCH_INVOICES, add_index, archive_member

INDEX_HEADINGS = (
    "sequence",
    "file",
    "pages",
    "number",
    "customer_number",
    "postal_code",
    "address",
    "name",
    "kind",
    "envelope",
)
_TAKEN = 1

NO_ADDRESS = Cause(
    "no_postal_address",
    ErrorCode.CONFLICT,
    "The customer has no address to post invoices or slips to. Enter one, and the next print run takes them.",
    "住所が未登録のため、請求書や払込票を印刷できません。住所を登録すると、次回の印刷に含まれます。",
)


class _Sheet(NamedTuple):
    """One PDF of the run, before it is typeset."""

    piece: Piece
    number: str
    customer_number: str | None
    name: str
    address: Address
    typeset: Callable[[], bytes]


@dataclass
class _Archive:
    files: ZipFile
    index: BinaryIO
    totals: Counter[str] = field(default_factory=Counter)
    last: Piece | None = None

    def add(self, sheet: _Sheet) -> None:
        """Adds a PDF and its row of the index. A slip shares the envelope of the invoice before it."""
        pdf, sequence, is_slip = sheet.typeset(), len(self.files.filelist) + 1, sheet.piece.is_slip
        name, pages = f"{sequence:06}-{sheet.number}{'-slip' if is_slip else ''}.pdf", page_count(pdf)
        self.files.writestr(archive_member(name), pdf)
        enclosed, self.last = self.last == sheet.piece._replace(is_slip=False), sheet.piece
        self.totals.update(pages=pages, slips=int(is_slip), envelopes=int(not enclosed))
        to = (sheet.customer_number, sheet.address.postal_code, sheet.address.text, sheet.name)
        packing = ("slip" if is_slip else "invoice", self.totals["envelopes"])
        self.index.writelines(write_rows([(sequence, name, pages, sheet.number, *to, *packing)]))


async def build_print_run(run: Run) -> None:
    job_id, again = run.task.job_id, run.params["again"]
    if not again and run.task.checkpoint != _TAKEN:
        await _take(run)
    async with run.runtime.database.connection() as conn:
        pieces = await particulars.in_print_run(conn, Kind.JOB.number(again) if again else job_id)
    with TemporaryFile() as content, TemporaryFile() as index:
        index.writelines(write_table(INDEX_HEADINGS, ()))
        with ZipFile(content, "w") as zipped:
            archive = _Archive(zipped, index)
            for at in range(0, len(pieces), BATCH_INVOICES):
                async with run.runtime.database.connection() as conn:
                    sheets = await _sheets(
                        conn, await run.runtime.moment(conn), pieces[at : at + BATCH_INVOICES]
                    )
                for sheet in sheets:
                    await asyncio.to_thread(archive.add, sheet)
            count = len(zipped.filelist)
            await asyncio.to_thread(add_index, zipped, index)
        async with run.step() as (work, progress):
            if count:
                await files.add(work.conn, f"print-{Kind.JOB.id(job_id)}.zip", content, job_id)
            progress.done = count
            progress.add({"pages": 0, **archive.totals})


async def _take(run: Run) -> None:
    retailer = run.params["retailer"]
    async with run.step(last=False) as (work, progress):
        if run.params["unmailed_too"]:
            await particulars.post_instead(
                work.conn, await notices.withdraw_invoice_mail(work.conn, retailer)
            )
        unaddressed = set(await particulars.take_to_print(work.conn, run.task.job_id, retailer))
        unaddressed |= await _take_slips(work, progress, run.task.job_id, retailer)
        progress.problems += [NewJobProblem(NO_ADDRESS.problem(), key) for key in sorted(unaddressed)]
        progress.checkpoint = _TAKEN


async def _take_slips(work: UnitOfWork, progress: Progress, job_id: int, retailer: str | None) -> set[int]:
    """Takes the slips that have not gone out, however their invoices do. Returns the contracts of those
    that go on waiting for an address."""
    conn, unaddressed, without_agent = work.conn, set[int](), set[str]()
    agent_of = await slips.agents(conn, sandbox=work.moment.sandbox)
    async for chunk in PAYABLES.chunks(conn, EVERYTHING, slips.UNSENT.equal(retailer=retailer)):
        ours, theirs = list[Slip](), list[Slip]()
        for one in chunk:
            if not (agent := agent_of(one.retailer)):
                without_agent.add(one.retailer)
            elif (slip := slip_of(one, agent)) and slip.last_day >= work.today:
                (theirs if agent.printed_by_agent else ours).append(slip)
        unaddressed |= await slips.without_address(conn, [one.invoice.contract_id for one in ours])
        await slips.mark_sent(
            conn, [one for one in ours if one.invoice.contract_id not in unaddressed], job_id
        )
        await slips.mark_sent(conn, theirs)
    progress.problems += [NewJobProblem(NO_AGENT.problem(retailer=one)) for one in sorted(without_agent)]
    return unaddressed


async def _sheets(conn: Connection, moment: Moment, pieces: Sequence[Piece]) -> list[_Sheet]:
    """Addresses each piece to where its customer lives now. A slip that has been paid since is left out."""
    invoices = await INVOICES.by_ids(conn, EVERYTHING, [one.invoice_id for one in pieces if not one.is_slip])
    bills = {one.invoice.id: one for one in await statements(conn, list(invoices.values()))}
    with_slips = [one.invoice_id for one in pieces if one.is_slip]
    payable = await slips.current(conn, with_slips, moment.today, sandbox=moment.sandbox)
    customers = await CUSTOMERS.by_ids(conn, EVERYTHING, [one.customer_id for one in pieces])
    senders, sheets = await issuers.current(conn), []
    for piece in pieces:
        customer = customers[piece.customer_id]
        place = customer.details.mailing_address
        if not piece.is_slip:
            bill = bills[piece.invoice_id]._replace(postal_code=place.postal_code, address=place.text)
            assert bill.particulars
            who = (bill.particulars.customer_number, bill.name, place)
            sheets.append(_Sheet(piece, bill.invoice.number, *who, partial(invoice_pdf, bill)))
        elif slip := payable.get(piece.invoice_id):
            pdf = partial(slip_pdf, slip, customer.name, place.printed, senders.get(slip.invoice.retailer))
            sheets.append(_Sheet(piece, slip.invoice.number, customer.number, customer.name, place, pdf))
    return sheets
