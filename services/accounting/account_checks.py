"""The part of `verify` that replays accounts and works out their corrections again."""

from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from datetime import date
from functools import partial

from db.billing import corrections, penalties
from db.billing.invoices import BILLS, INVOICES
from db.contracts import account_closure, contracts, facts
from db.contracts.contracts import CONTRACTS
from db.core.connection import Connection
from db.core.records import grouped
from db.core.repository import ALL
from db.receivables import account_loader, deposit_transfers, ledger
from domain.access.rights import EVERYTHING
from domain.accounting.verification.accounts import against_replay
from domain.accounting.verification.corrections import Billing, ChargesByInvoice, against_bills
from domain.accounting.verification.problems import (
    COUNTED_TWICE,
    GARBLED,
    LEFT_OPEN,
    SHORT_LAST_PERIOD,
    UNREADABLE,
    RecordProblem,
)
from domain.billing.prices import Prices
from domain.contracts.contract import Contract
from domain.ids import Kind
from domain.rating import LineKind
from domain.receivables.account import Account
from domain.receivables.history import History
from domain.receivables.records import Journal
from domain.tariffs.catalog import Catalog
from domain.tariffs.indexes import Indexes
from services.billing.issued_bills import issued_bills
from services.billing.prices import current_prices
from services.metering.last_periods import misfitting


async def account_faults(
    conn: Connection, catalog: Catalog, today: date, first: int, last: int
) -> AsyncIterator[RecordProblem]:
    """Yields the problems in the accounts of the contracts whose ids are from `first` to `last`."""
    days = await ledger.last_days(conn, first, last)
    paid = await CONTRACTS.by_ids(conn, EVERYTHING, list(days))
    for fault in await _bisected(partial(_replayed, conn, catalog, paid, days), list(paid)):
        yield fault
    for contract_id, amount, number in await deposit_transfers.counted_twice(conn, first, last):
        problem = COUNTED_TWICE.problem(amount=amount, transfer=Kind.TRANSFER.id(number))
        yield RecordProblem(Kind.CONTRACT.id(contract_id), problem)
    own = ALL.within("id", first, last)
    ending = await CONTRACTS.find(conn, EVERYTHING, own.both(account_closure.ENDING))
    for period in await misfitting(conn, catalog, ending):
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
    return [fault for account in accounts.values() for fault in against_replay(account)]


CONTRACTS_AT_ONCE = 50
"""How many contracts are checked together. Each is loaded with all its bills."""


async def correction_faults(
    conn: Connection, catalog: Catalog, first: int, last: int
) -> AsyncIterator[RecordProblem]:
    ids = await corrections.contracts_to_verify(conn, first, last)
    for start in range(0, len(ids), CONTRACTS_AT_ONCE):
        for fault in await _bisected(
            partial(_reworked, conn, catalog), ids[start : start + CONTRACTS_AT_ONCE]
        ):
            yield fault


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
    faults = []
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
        faults += [
            RecordProblem(contract.public_id, problem) for problem in against_bills(billing, arisen, current)
        ]
    return faults
