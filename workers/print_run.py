"""The print run: the invoices and slips that go out on paper, as one archive with a print shop's index."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from db.billing import issuers, particulars
from db.billing.invoices import INVOICES
from db.billing.particulars import Piece
from db.collection import slips
from db.collection.slips import PAYABLES
from db.contracts.customers import CUSTOMERS
from db.core.connection import Connection
from db.notices import notices
from domain.access.rights import EVERYTHING
from domain.collection.slips import NO_AGENT, Slip, slip_of
from domain.contracts.addresses import Address
from domain.ids import Kind
from domain.jobs.job import NewJobProblem, StepName
from domain.problems import Cause, ErrorCode
from formats.pdf.renderer import page_count
from formats.pdf.slips import slip_pdf
from services.billing.documents import statements
from services.core.runtime import Moment, UnitOfWork
from services.core.steps import Progress, Run
from workers import pdf_archives
from workers.invoice_export import invoice_document
from workers.pdf_archives import Document, Row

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
    document: Document


async def split(run: Run) -> None:
    job_id, again, size = run.task.job_id, run.params["again"], pdf_archives.PART_PDFS
    if not again and run.task.checkpoint != _TAKEN:
        await _take(run)
    async with run.step() as (work, progress):
        pieces = await particulars.in_print_run(work.conn, Kind.JOB.number(again) if again else job_id)
        parts = [
            {"before": at, "pieces": [tuple(one) for one in pieces[at : at + size]]}
            for at in range(0, len(pieces), size)
        ]
        await pdf_archives.add_parts(work, run, parts, StepName.PRINT_PART, StepName.PRINT_JOIN)
        progress.total = len(pieces)
        progress.add({"pages": 0})


async def make_part(run: Run) -> None:
    """Names each file after its place in the run, so that the names sort as the index does."""
    places = {Piece(*one): at for at, one in enumerate(run.params["pieces"], run.params["before"] + 1)}
    async with run.runtime.database.connection() as conn:
        sheets = await _sheets(conn, await run.runtime.moment(conn), list(places))
    pdfs = await pdf_archives.typeset_all(run, [sheet.document for sheet in sheets])
    named, rows, totals = {}, [], Counter[str]()
    for sheet, pdf in zip(sheets, pdfs, strict=True):
        is_slip, pages = sheet.piece.is_slip, page_count(pdf)
        name = f"{places[sheet.piece]:06}-{sheet.number}{'-slip' * is_slip}.pdf"
        to = (sheet.customer_number, sheet.address.postal_code, sheet.address.text, sheet.name)
        named[name] = pdf
        rows.append((tuple(sheet.piece), name, pages, sheet.number, *to, "slip" if is_slip else "invoice"))
        totals.update(pages=pages, slips=int(is_slip))
    await pdf_archives.save_part(run, named, rows, totals, StepName.PRINT_JOIN)


async def join(run: Run) -> None:
    job_id, packing = run.task.job_id, _Packing()
    name = f"print-{Kind.JOB.id(job_id)}.zip"
    async with run.step() as (work, progress):
        await pdf_archives.join_parts(work, job_id, name, INDEX_HEADINGS, packing.number, even_if_empty=False)
        progress.total = packing.sheets
        progress.add({"envelopes": packing.envelopes} if packing.sheets else {})


@dataclass
class _Packing:
    sheets: int = 0
    envelopes: int = 0
    last: Piece | None = None

    def number(self, rows: Sequence[Row]) -> Iterator[Row]:
        """Gives rows their sequence and envelope. A slip shares the envelope of the invoice before it."""
        for stored, *row in rows:
            piece = Piece(*stored)
            self.sheets += 1
            self.envelopes += self.last != piece._replace(is_slip=False)
            self.last = piece
            yield (self.sheets, *row, self.envelopes)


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
            sheets.append(_Sheet(piece, bill.invoice.number, *who, invoice_document(bill)))
        elif slip := payable.get(piece.invoice_id):
            pdf = partial(slip_pdf, slip, customer.name, place.printed, senders.get(slip.invoice.retailer))
            sheets.append(
                _Sheet(
                    piece, slip.invoice.number, customer.number, customer.name, place, Document(("", 0), pdf)
                )
            )
    return sheets
