"""The part of `verify` that replays accounts, and finds those that were left in a wrong state."""

from collections.abc import AsyncIterator, Sequence
from datetime import date
from functools import partial

from db.contracts import account_closure
from db.contracts.contracts import CONTRACTS
from db.core.connection import Connection
from db.core.repository import ALL
from db.receivables import account_loader, deposit_transfers, ledger
from domain.access.rights import EVERYTHING
from domain.accounting.verification.accounts import against_replay
from domain.accounting.verification.problems import (
    COUNTED_TWICE,
    GARBLED,
    LEFT_OPEN,
    SHORT_LAST_PERIOD,
    UNREADABLE,
    RecordProblem,
)
from domain.contracts.contract import Contract
from domain.ids import Kind
from domain.receivables.account import Account
from domain.receivables.history import History
from domain.receivables.records import Journal
from domain.tariffs.catalog import Catalog
from services.metering.last_periods import misfitting


async def account_faults(
    conn: Connection, catalog: Catalog, today: date, first: int, last: int
) -> AsyncIterator[RecordProblem]:
    """For a range of contracts' ids."""
    days = await ledger.last_days(conn, first, last)
    paid = await CONTRACTS.by_ids(conn, EVERYTHING, list(days))
    async for fault in _replayed(conn, catalog, list(paid.values()), days):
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
    conn: Connection, catalog: Catalog, contracts: Sequence[Contract], days: dict[int, date]
) -> AsyncIterator[RecordProblem]:
    """Each as of its last entry, since the daily job may not have run since. Halving finds a broken one."""
    try:
        accounts = {}
        for contract in contracts:
            day, plan_on = (
                max(days[contract.id], contract.closed_on or date.min),
                partial(catalog.on, contract.plan),
            )
            accounts[contract.id] = Account(contract, plan_on(day), Journal(day), history=History(plan_on))
        await account_loader.load_holdings(conn, accounts)
        await account_loader.load_debts(conn, accounts)
        faults = [fault for account in accounts.values() for fault in against_replay(account)]
    except GARBLED as error:
        if len(contracts) == 1:
            yield RecordProblem(contracts[0].public_id, UNREADABLE.problem(reason=type(error).__name__))
            return
        faults, half = [], len(contracts) // 2
        for some in (contracts[:half], contracts[half:]):
            faults += [fault async for fault in _replayed(conn, catalog, some, days)]
    for fault in faults:
        yield fault
