"""Checks the books as they stood at one moment. It writes nothing, and holds up no other work."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from datetime import UTC, datetime

from db.accounting import months, tallies, verification
from db.billing.invoices import INVOICES
from db.contracts.contracts import CONTRACTS
from db.core import system
from db.core.connection import Connection, Database, undone
from db.core.migrate import hold_version, migrate, migrations, require_known
from db.tariffs import tariffs
from domain.access.rights import EVERYTHING
from domain.accounting.month_close import Figures
from domain.accounting.verification.invoices import (
    RECORDED_KINDS,
    against_cancelled,
    against_fees,
    against_lines,
    against_rating,
)
from domain.accounting.verification.problems import (
    CHARGES,
    CLOSED_MONTH,
    GARBLED,
    TALLY,
    UNREADABLE,
    RecordProblem,
    VerifyReport,
)
from domain.billing.invoice import Invoice, InvoiceKind
from domain.billing.prices import Prices
from domain.ids import Kind
from domain.months import day_in_japan
from domain.problems import Problem, Refusal, Words
from domain.tariffs.catalog import Catalog, shipped
from services.accounting.account_checks import account_faults, correction_faults
from services.accounting.month_close import worked_out
from services.billing.prices import recorded_prices

AT_ONCE = 1_000
_Charged = Counter[tuple[int, str]]
"""Yen invoiced or waiting, by contract and kind of line."""
_NO_BASIS = Words(
    "its inputs, tariff version or index values are lost", "入力、料金表、指標のいずれかがありません"
)


async def verify(database: Database, report: Callable[[int, int], None] = lambda *_: None) -> VerifyReport:
    """Checks the books. `report` is called with the number of contracts done, and their total.

    An earlier release's database is migrated in a transaction that is taken back, and is locked meanwhile.
    """
    async with database.snapshot() as conn:
        await hold_version(conn)
        if await require_known(conn) == max(migrations()):
            return await check(conn, report)
    async with database.connection() as conn, undone(conn):
        await migrate(conn)
        return await check(conn, report)


async def check(conn: Connection, report: Callable[[int, int], None] = lambda *_: None) -> VerifyReport:
    findings, total = VerifyReport(), await CONTRACTS.count(conn, EVERYTHING)
    state = await system.state(conn)
    assert state
    catalog = Catalog(shipped().tariffs, await tariffs.in_order(conn, state.published_tariffs))
    today = state.sandbox_day or day_in_japan(datetime.now(UTC))
    async for first, last, count in verification.contract_ranges(conn, AT_ONCE):
        async for fault in verification.of_contracts(conn, first, last):
            findings.add(fault)
        ids = await verification.invoice_ids(conn, first, last)
        charged = await verification.waiting(conn, first, last)
        for start in range(0, len(ids), AT_ONCE):
            await _check_invoices(conn, ids[start : start + AT_ONCE], findings, charged)
        await _check_charges(conn, first, last, findings, charged)
        async for fault in account_faults(conn, catalog, today, first, last):
            findings.add(fault)
        async for fault in correction_faults(conn, catalog, first, last):
            findings.add(fault)
        findings.contracts += count
        report(findings.contracts, total)
    async for fault in verification.of_the_whole(conn):
        findings.add(fault)
    for name in await tallies.wrong(conn):
        findings.add(RecordProblem(name, TALLY.problem()))
    await _check_months(conn, findings)
    return findings


async def _check_invoices(
    conn: Connection, ids: Sequence[int], findings: VerifyReport, charged: _Charged
) -> None:
    invoices = list((await INVOICES.by_ids(conn, EVERYTHING, ids)).values())
    cancelled = await INVOICES.by_ids(conn, EVERYTHING, [i.cancels_id for i in invoices if i.cancels_id])
    prices = await _prices(conn, invoices)
    for invoice in invoices:
        findings.invoices += 1
        findings.rerated += invoice.kind is InvoiceKind.BILL
        for problem in _problems(invoice, cancelled, prices.get(invoice.id), charged):
            findings.add(RecordProblem(invoice.public_id, problem, Kind.CONTRACT.id(invoice.contract_id)))


async def _check_charges(
    conn: Connection, first: int, last: int, findings: VerifyReport, charged: _Charged
) -> None:
    arisen = await verification.arisen(conn, first, last)
    for key in sorted({*charged, *arisen}):
        if charged[key] != arisen[key]:
            problem = CHARGES.problem(kind=key[1], found=charged[key], expected=arisen[key])
            findings.add(RecordProblem(Kind.CONTRACT.id(key[0]), problem))


async def _prices(conn: Connection, invoices: Sequence[Invoice]) -> dict[int, Prices]:
    """Returns the recorded prices by invoice, and bisects to leave out those that cannot be read."""
    with suppress(*GARBLED):
        return await recorded_prices(conn, invoices)
    if len({invoice.basis_id for invoice in invoices}) == 1:
        return {}
    half = len(invoices) // 2
    return await _prices(conn, invoices[:half]) | await _prices(conn, invoices[half:])


def _problems(
    invoice: Invoice, cancelled: Mapping[int, Invoice], prices: Prices | None, charged: _Charged
) -> Iterator[Problem]:
    try:
        lines = invoice.lines
        for line in lines:
            if line.kind in RECORDED_KINDS:
                charged[invoice.contract_id, line.kind] += int(line.amount)
        yield from against_lines(invoice, lines)
        if invoice.kind is InvoiceKind.CREDIT_NOTE:
            yield from against_cancelled(invoice, cancelled.get(invoice.cancels_id or 0))
        elif invoice.kind is InvoiceKind.BILL and prices and (inputs := invoice.inputs).case:
            charge = prices.rate(inputs.case)
            if not invoice.cancelled:  # else a wrong bill would be a fault for ever
                yield from against_rating(invoice, lines, charge)
            yield from against_fees(lines, inputs, charge.plan)
        elif invoice.kind is InvoiceKind.BILL:
            yield UNREADABLE.problem(reason=_NO_BASIS)
        else:
            yield from against_fees(lines, invoice.inputs, None)
    except Refusal as refusal:
        yield UNREADABLE.problem(reason=Words(str(refusal), refusal.problem.message("ja")))
    except GARBLED as error:
        yield UNREADABLE.problem(reason=type(error).__name__)


async def _check_months(conn: Connection, findings: VerifyReport) -> None:
    for month in await verification.closed_months(conn):
        findings.closed_months += 1
        try:
            kept, now = await months.kept_figures(conn, month), await worked_out(conn, month)
        except GARBLED as error:
            findings.add(RecordProblem(str(month), UNREADABLE.problem(reason=type(error).__name__)))
            continue
        names = (field.name for field in fields(Figures))
        if changed := [name for name in names if getattr(kept, name, None) != getattr(now, name)]:
            findings.add(RecordProblem(str(month), CLOSED_MONTH.problem(figures=", ".join(changed))))
