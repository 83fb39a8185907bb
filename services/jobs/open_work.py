"""Gathers the to-do list. Work that is the open rows of one table is a `Backlog` in `db` instead."""

from collections.abc import AsyncIterator
from datetime import date
from typing import NamedTuple

from db.accounting import agents, months, tallies
from db.collection.refunds import REFUND_BATCHES
from db.collection.remitters import LATEST, REMITTERS
from db.core.connection import Connection
from db.core.repository import ALL
from db.jobs import open_work as stored
from db.metering import expected_readings
from db.tariffs import indexes
from domain.access.rights import EVERYTHING
from domain.collection.batches import CollectionBatchState
from domain.collection.refunds import RefundState
from domain.ids import Kind
from domain.jobs.exception_queue import ExceptionKind
from domain.jobs.open_work import OpenWork, WorkKind, oldest_first, uncollected
from domain.months import Month
from domain.receivables.ledger import LedgerAccount
from services.accounting import month_overview
from services.accounting.agents import standing_of
from services.accounting.month_overview import MonthStatus
from services.core.runtime import Moment

_QUEUES = {
    ExceptionKind.HELD_BILL: WorkKind.HELD_BILLS,
    ExceptionKind.UNMATCHED_MONEY: WorkKind.UNMATCHED_MONEY,
    ExceptionKind.REFUSED_ROW: WorkKind.REFUSED_ROWS,
    ExceptionKind.FLAG: WorkKind.FLAGS,
}


class _Office(NamedTuple):
    """What every finder starts from."""

    conn: Connection
    moment: Moment
    sums: tallies.Tallies
    statuses: list[MonthStatus]
    """Each bill month up to this one, and any later one that has usage."""

    @property
    def month(self) -> Month:
        return Month.of(self.moment.today)

    def start_of(self, month: Month) -> date:
        return min(month.first_day, self.moment.today)

    def credit_balance(self, account: LedgerAccount) -> int:
        posted = ((name.split()[1:], sum(days.values())) for name, days in self.sums.items())
        return sum(yen * ((to[1] == account) - (to[0] == account)) for to, yen in posted if len(to) == 2)


async def open_work(conn: Connection, moment: Moment) -> list[OpenWork]:
    sums, now = await tallies.read(conn), Month.of(moment.today)
    days = [day for name in ("expected", "received") for day, size in sums.get(name, {}).items() if size]
    last = max([now, *(Month.of(day) for day, size in sums.get("received", {}).items() if size)])
    unread = await expected_readings.excluded_by_month(conn)
    statuses = [
        month_overview.status_from(sums, month, unread.get(month, 0))
        for month in min([now, *map(Month.of, days)]).through(last)
    ]
    office = _Office(conn, moment, sums, statuses)
    found = [one for find in _FINDERS async for one in find(office)]
    found += await stored.backlogs(conn, moment.today)
    found += await stored.undecided_repricings(conn)
    return oldest_first([*found, *await stored.warned_debtors(conn)])


async def _setting_up(office: _Office) -> AsyncIterator[OpenWork]:
    if not any(office.sums.get("expected", {}).values()):
        yield OpenWork(WorkKind.NO_CONTRACTS, None)
    if not office.moment.sandbox:
        catalog = office.moment.catalog
        used = catalog.settings_in_use(await indexes.plans_in_use(office.conn), office.month)
        if unconfirmed := [one for one in used if one.confirmation is None]:
            yield OpenWork(WorkKind.ASSUMPTIONS, None, len(unconfirmed))


async def _billing(office: _Office) -> AsyncIterator[OpenWork]:
    for status in office.statuses:
        month, since = status.month, office.start_of(status.month)
        awaited = status.missing if month <= office.month else 0
        if status.waiting or status.held or (awaited and month == office.month):
            needs = await month_overview.missing_indexes(office.conn, office.moment.catalog, month)
            if missing := sum(not one.waiting for one in needs):
                yield OpenWork(WorkKind.MISSING_INDEXES, since, missing, month=month)
        if status.waiting:
            yield OpenWork(WorkKind.READINGS_TO_BILL, since, status.waiting, month=month)
        if awaited > 0:
            yield OpenWork(WorkKind.MISSING_READINGS, since, awaited, month=month)
    queued = [
        one for name in ("REISSUE DUE", "REISSUE RELEASED") for one in office.sums.get(name, {}).items()
    ]
    if corrected := [day for day, size in queued if size]:
        month, since = max(office.month, Month.of(max(corrected))), office.start_of(Month.of(min(corrected)))
        yield OpenWork(WorkKind.CORRECTIONS, since, sum(size for _, size in queued), month=month)


async def _collecting(office: _Office) -> AsyncIterator[OpenWork]:
    conn, today = office.conn, office.moment.today
    for batch in await stored.open_batches(conn):
        ready = batch.state is CollectionBatchState.READY
        if ready or batch.collect_on <= today:
            yield OpenWork(
                WorkKind.BATCH_TO_SEND if ready else WorkKind.BATCH_RESULTS,
                batch.made_on if ready else batch.collect_on,
                batch.size - batch.paid_count - batch.failed_count,
                batch.amount - batch.paid_amount - batch.failed_amount,
                subject=Kind.BATCH.id(batch.id),
                retailer=batch.retailer,
                method=batch.method,
            )
    if billed := [one.month for one in office.statuses if one.billed and one.month <= office.month]:
        month = billed[-1]
        made = await stored.batches_since(conn, month.plus(-2).first_day)
        supplying = {plan.partition("/")[0] for plan in await indexes.plans_in_use(conn)}
        remitters = {one.retailer for one in await REMITTERS.find(conn, EVERYTHING, LATEST)}
        left = uncollected(month, made, remitters & supplying)
        if left or (not made and month == office.month):
            retailer, method = left[0] if left else (None, None)
            yield OpenWork(
                WorkKind.BATCH_TO_MAKE,
                month.first_day,
                len(left) or None,
                month=month,
                retailer=retailer,
                method=method,
            )


async def _closing(office: _Office) -> AsyncIterator[OpenWork]:
    closed, over = await months.last_closed(office.conn), office.month.plus(-1)
    posted = {Month.of(day) for name, days in office.sums.items() if name.count(" ") == 2 for day in days}
    if unclosed := [month for month in posted if month <= over and not (closed and month <= closed)]:
        yield OpenWork(WorkKind.MONTH_TO_CLOSE, min(unclosed).plus(1).first_day, month=over)


async def _exceptions(office: _Office) -> AsyncIterator[OpenWork]:
    for queue, kind in _QUEUES.items():
        groups = (days for name, days in office.sums.items() if name.startswith(f"exception/{queue}/"))
        if size := sum(sum(days.values()) for days in groups):
            yen = office.credit_balance(LedgerAccount.SUSPENSE) if kind is WorkKind.UNMATCHED_MONEY else 0
            yield OpenWork(kind, await stored.first_raised(office.conn, queue), size, yen or None)


async def _refunds(office: _Office) -> AsyncIterator[OpenWork]:
    set_aside = office.credit_balance(LedgerAccount.REFUNDS_DUE) > 0
    for owed in await stored.refunds_owed(office.conn, any_set_aside=set_aside):
        yield owed
    if set_aside:
        for batch in await REFUND_BATCHES.find(office.conn, EVERYTHING, ALL.equal(state=RefundState.OPEN)):
            yield OpenWork(
                WorkKind.REFUND_RESULTS,
                batch.made_on or batch.pay_on,
                batch.size,
                batch.amount,
                subject=Kind.REFUND_BATCH.id(batch.id),
                retailer=batch.retailer,
            )


async def _payouts(office: _Office) -> AsyncIterator[OpenWork]:
    standings = [await standing_of(office.conn, agent) for agent in await agents.every(office.conn)]
    if differing := [one for standing in standings for one in standing.payouts if not one.agrees]:
        since = min(one.payout.paid_on for one in differing)
        yield OpenWork(WorkKind.PAYOUTS_THAT_DIFFER, since, len(differing))


_FINDERS = (_setting_up, _billing, _collecting, _closing, _exceptions, _refunds, _payouts)
