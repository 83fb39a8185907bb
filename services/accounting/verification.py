"""Checks the books as they stood at one moment. It writes nothing, and holds up no other work."""

from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from datetime import UTC, date, datetime
from functools import partial

from db.accounting import months, tallies, verification
from db.billing import corrections, penalties
from db.billing.invoices import BILLS, INVOICES
from db.contracts import account_closure, contracts, facts
from db.contracts.contracts import CONTRACTS
from db.core import system
from db.core.connection import Connection, Database, rolled_back
from db.core.migrate import hold_version, migrate, migrations, require_known
from db.core.records import grouped
from db.core.repository import ALL
from db.receivables import account_loader, deposit_transfers, ledger
from db.tariffs import tariffs
from domain.access.rights import EVERYTHING
from domain.accounting.month_close import Figures
from domain.accounting.verification.accounts import against_replay
from domain.accounting.verification.corrections import Billing, ChargesByInvoice, against_bills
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
    COUNTED_TWICE,
    GARBLED,
    LEFT_OPEN,
    SHORT_LAST_PERIOD,
    TALLY,
    UNREADABLE,
    RecordProblem,
    VerifyReport,
)
from domain.billing.invoice import Invoice, InvoiceKind
from domain.billing.prices import Prices
from domain.contracts.contract import Contract
from domain.ids import Kind
from domain.months import day_in_japan
from domain.problems import Problem, Refusal, Words
from domain.rating import LineKind
from domain.receivables.account import Account
from domain.receivables.history import History
from domain.receivables.records import Journal
from domain.tariffs.catalog import Catalog, shipped
from domain.tariffs.indexes import Indexes
from services.accounting.month_close import worked_out
from services.billing.issued_bills import issued_bills
from services.billing.prices import current_prices, recorded_prices
from services.metering.period_bounds import refitted_periods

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
    async with database.connection() as conn, rolled_back(conn):
        await migrate(conn)
        return await check(conn, report)


async def check(conn: Connection, report: Callable[[int, int], None] = lambda *_: None) -> VerifyReport:
    result, total = VerifyReport(), await CONTRACTS.count(conn, EVERYTHING)
    state = await system.state(conn)
    assert state
    catalog = Catalog(shipped().tariffs, await tariffs.in_order(conn, state.published_tariffs))
    today = state.sandbox_day or day_in_japan(datetime.now(UTC))
    async for first, last, count in verification.contract_ranges(conn, AT_ONCE):
        async for wrong in verification.of_contracts(conn, first, last):
            result.add(wrong)
        ids = await verification.invoice_ids(conn, first, last)
        charged = await verification.waiting(conn, first, last)
        for start in range(0, len(ids), AT_ONCE):
            await _check_invoices(conn, ids[start : start + AT_ONCE], result, charged)
        await _check_charges(conn, first, last, result, charged)
        async for wrong in _account_problems(conn, catalog, today, first, last):
            result.add(wrong)
        async for wrong in _correction_problems(conn, catalog, first, last):
            result.add(wrong)
        result.contracts += count
        report(result.contracts, total)
    async for wrong in verification.of_the_whole(conn):
        result.add(wrong)
    for name in await tallies.wrong(conn):
        result.add(RecordProblem(name, TALLY.problem()))
    await _check_months(conn, result)
    return result


async def _check_invoices(
    conn: Connection, ids: Sequence[int], result: VerifyReport, charged: _Charged
) -> None:
    invoices = list((await INVOICES.by_ids(conn, EVERYTHING, ids)).values())
    cancelled = await INVOICES.by_ids(conn, EVERYTHING, [i.cancels_id for i in invoices if i.cancels_id])
    prices = await _prices(conn, invoices)
    for invoice in invoices:
        result.invoices += 1
        result.rerated += invoice.kind is InvoiceKind.BILL
        for problem in _problems(invoice, cancelled, prices.get(invoice.id), charged):
            result.add(RecordProblem(invoice.public_id, problem, Kind.CONTRACT.id(invoice.contract_id)))


async def _check_charges(
    conn: Connection, first: int, last: int, result: VerifyReport, charged: _Charged
) -> None:
    arisen = await verification.arisen(conn, first, last)
    for key in sorted({*charged, *arisen}):
        if charged[key] != arisen[key]:
            problem = CHARGES.problem(kind=key[1], found=charged[key], expected=arisen[key])
            result.add(RecordProblem(Kind.CONTRACT.id(key[0]), problem))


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


async def _check_months(conn: Connection, result: VerifyReport) -> None:
    for month in await verification.closed_months(conn):
        result.closed_months += 1
        try:
            kept, now = await months.kept_figures(conn, month), await worked_out(conn, month)
        except GARBLED as error:
            result.add(RecordProblem(str(month), UNREADABLE.problem(reason=type(error).__name__)))
            continue
        names = (field.name for field in fields(Figures))
        if changed := [name for name in names if getattr(kept, name, None) != getattr(now, name)]:
            result.add(RecordProblem(str(month), CLOSED_MONTH.problem(figures=", ".join(changed))))


async def _account_problems(
    conn: Connection, catalog: Catalog, today: date, first: int, last: int
) -> AsyncIterator[RecordProblem]:
    """Yields the problems in the accounts of the contracts whose ids are from `first` to `last`."""
    days = await ledger.last_days(conn, first, last)
    paid = await CONTRACTS.by_ids(conn, EVERYTHING, list(days))
    for wrong in await _bisected(partial(_replayed, conn, catalog, paid, days), list(paid)):
        yield wrong
    for contract_id, amount, number in await deposit_transfers.counted_twice(conn, first, last):
        problem = COUNTED_TWICE.problem(amount=amount, transfer=Kind.TRANSFER.id(number))
        yield RecordProblem(Kind.CONTRACT.id(contract_id), problem)
    own = ALL.within("id", first, last)
    ending = await CONTRACTS.find(conn, EVERYTHING, own.both(account_closure.ENDING))
    for period in await refitted_periods(conn, catalog, ending):
        problem = SHORT_LAST_PERIOD.problem(entered=period.entered_end, scheduled=period.period_end)
        yield RecordProblem(Kind.CONTRACT.id(period.contract_id), problem)
    for contract in await CONTRACTS.find(conn, EVERYTHING, own.both(account_closure.left_open(today))):
        if contract.attend_on is None:  # else the daily job is yet to close it
            yield RecordProblem(contract.public_id, LEFT_OPEN.problem(day=contract.supply_end))


async def _replayed(
    conn: Connection, catalog: Catalog, by_id: dict[int, Contract], days: dict[int, date], ids: Sequence[int]
) -> list[RecordProblem]:
    """Replays each account as of its last entry, since the daily job may not have run since."""
    accounts = {}
    for contract in (by_id[key] for key in ids):
        day = max(days[contract.id], contract.closed_on or date.min)
        plan_on = partial(catalog.on, contract.plan)
        accounts[contract.id] = Account(contract, plan_on(day), Journal(day), history=History(plan_on))
    await account_loader.load_holdings(conn, accounts)
    await account_loader.load_debts(conn, accounts)
    return [wrong for account in accounts.values() for wrong in against_replay(account)]


CONTRACTS_AT_ONCE = 50
"""How many contracts are checked together. Each is loaded with all its bills."""


async def _correction_problems(
    conn: Connection, catalog: Catalog, first: int, last: int
) -> AsyncIterator[RecordProblem]:
    ids = await corrections.contracts_to_verify(conn, first, last)
    for start in range(0, len(ids), CONTRACTS_AT_ONCE):
        for wrong in await _bisected(
            partial(_reworked, conn, catalog), ids[start : start + CONTRACTS_AT_ONCE]
        ):
            yield wrong


async def _bisected(
    check: Callable[[Sequence[int]], Awaitable[list[RecordProblem]]], ids: Sequence[int]
) -> list[RecordProblem]:
    """Runs a check on contracts together, and bisects to find any whose records cannot be read."""
    try:
        return await check(ids)
    except GARBLED as error:
        if len(ids) == 1:
            return [RecordProblem(Kind.CONTRACT.id(ids[0]), UNREADABLE.problem(reason=type(error).__name__))]
    half = len(ids) // 2
    return await _bisected(check, ids[:half]) + await _bisected(check, ids[half:])


async def _reworked(conn: Connection, catalog: Catalog, ids: Sequence[int]) -> list[RecordProblem]:
    found = await INVOICES.find(conn, EVERYTHING, BILLS.among("contract_id", ids))
    bills = grouped(sorted(found, key=lambda bill: str(bill.bill_month)), lambda bill: bill.contract_id)
    issued = await issued_bills(conn, catalog, [bill for bill in found if not bill.cancelled])
    changes, known = await contracts.changes_of(conn, ids), await facts.standing(conn, ids)
    assessed = await penalties.assessed(conn, ids)
    months = [claim.month for own in assessed.values() for one in own for claim in one.claims if claim.month]
    current = Prices(catalog, Indexes(()))
    if months:
        current = await current_prices(conn, catalog, min(months), max(months))
    arisen = ChargesByInvoice(
        await corrections.charged(conn, ids, LineKind.ADJUSTMENT),
        await corrections.charged(conn, ids, LineKind.ADJUSTMENT, true_up=True),
        await corrections.charged(conn, ids, LineKind.PENALTY),
    )
    problems = []
    for key, contract in (await CONTRACTS.by_ids(conn, EVERYTHING, ids)).items():
        own = bills.get(key, [])
        billing = Billing(
            contract,
            changes.get(key, ()),
            known.get(key, ()),
            [issued[bill.id] for bill in own if not bill.cancelled],
            [bill for bill in own if bill.cancelled],
            assessed.get(key, ()),
        )
        problems += [
            RecordProblem(contract.public_id, problem) for problem in against_bills(billing, arisen, current)
        ]
    return problems
