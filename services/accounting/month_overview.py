"""The progress of a bill month, and the money of recent months, from the running sums."""

from datetime import date
from typing import NamedTuple

from db.accounting import tallies
from db.core.connection import Connection
from db.metering import expected_readings
from db.tariffs import indexes
from domain.accounting.month_close import BILLED, COLLECTED, Flow, change
from domain.months import Month
from domain.problems import Refusal
from domain.rating.rate import needed_indexes
from domain.receivables.ledger import LedgerAccount, Movement
from domain.tariffs.catalog import Catalog
from domain.tariffs.indexes import IndexName


class MonthStatus(NamedTuple):
    month: Month
    expected: int
    missing: int
    received: int
    waiting: int
    held: int
    excluded: int
    billed: int
    corrections: int


async def status(conn: Connection, month: Month) -> MonthStatus:
    unread = await expected_readings.excluded_by_month(conn)
    return status_from(await tallies.read(conn), month, unread.get(month, 0))


def status_from(sums: tallies.Tallies, month: Month, unread: int) -> MonthStatus:
    """`unread` is the number of readings that were excluded before they came."""

    def of(*names: str) -> int:
        return sum(sums.get(name, {}).get(month.first_day, 0) for name in names)

    def up_to(*names: str) -> int:
        return sum(
            amount for name in names for day, amount in sums.get(name, {}).items() if day <= month.first_day
        )

    expected = up_to("expected")
    received = of("received")
    waiting, held, left_out = of("DUE", "RELEASED"), of("HELD"), of("EXCLUDED")
    return MonthStatus(
        month=month,
        expected=expected,
        missing=expected - received - unread,
        received=received,
        waiting=waiting,
        held=held,
        excluded=left_out + unread,
        billed=received - waiting - held - left_out,
        corrections=up_to("REISSUE DUE", "REISSUE HELD", "REISSUE RELEASED"),
    )


class MoneyMonth(NamedTuple):
    month: Month
    billed: int
    collected: int


async def money(conn: Connection, first: Month, last: Month) -> list[MoneyMonth]:
    posted = [
        (name.split(), sums) for name, sums in (await tallies.read(conn)).items() if name.count(" ") == 2
    ]

    def of(day: date) -> tuple[int, int]:
        flows = [
            Flow(Movement(m), LedgerAccount(d), LedgerAccount(c), sums.get(day, 0))
            for (m, d, c), sums in posted
        ]
        account = LedgerAccount.RECEIVABLE
        return change(flows, account, BILLED), -change(flows, account, COLLECTED)

    return [MoneyMonth(month, *of(month.first_day)) for month in first.through(last)]


class NeededIndex(NamedTuple):
    name: IndexName
    month: Month
    scope: str
    waiting: bool


async def missing_indexes(conn: Connection, catalog: Catalog, month: Month) -> list[NeededIndex]:
    """Returns the index values that a month lacks, for the plans that have contracts."""
    known, missing = await indexes.for_bills(conn, month, month), []
    plans = [plan for code in await indexes.plans_in_use(conn) for plan in catalog.billing(code, month)]
    for need in dict.fromkeys(need for plan in plans for need in needed_indexes(plan, month, known)):
        try:
            known.get(*need)
        except Refusal:
            missing.append(NeededIndex(*need, need in known.waiting))
    return missing
