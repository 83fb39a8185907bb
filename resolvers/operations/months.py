"""A month's progress, its figures and its files; and the exception queue."""

from typing import NamedTuple

from db.contracts.contracts import CONTRACTS
from db.core.source import ALL, NEWEST_FIRST, OLDEST_FIRST, where
from db.metering import calendar, expectations
from db.operations import exceptions as queue
from db.operations.exceptions import EXCEPTIONS
from db.receivables import months
from domain.access import Right
from domain.api_inputs import api_input
from domain.exceptions import ExceptionKind, ExceptionState
from domain.ids import Id, Kind
from domain.indexes import IndexKey
from domain.metering.usage import ReadingDay
from domain.months import Month
from domain.periods import check_months
from domain.receivables.closing import Figures
from domain.receivables.ledger import LedgerAccount
from formats import values
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download
from resolvers.core.paging import Page
from services.months import closing, overview
from services.months.journal import journal_file, postings_file
from services.months.overview import MonthStatus


async def status(info: Info, month: Month) -> MonthStatus:
    return await info.context.read(overview.status, month)


async def missing_indexes(root: MonthStatus, info: Info) -> list[IndexKey]:
    return await info.context.read(overview.missing_indexes, info.context.moment.catalog, root.month)


def missing_contracts(
    root: MonthStatus, info: Info, first: int | None = None, after: str | None = None
) -> Page:
    """Finding that none is missing would otherwise take a look at every contract."""
    condition = expectations.missing(root.month) if root.missing else where("false")
    return Page(info.context, CONTRACTS, first, after, condition)


async def reading_days(root: MonthStatus, info: Info) -> list[ReadingDay]:
    return await info.context.read(calendar.of_month, root.month)


async def money(info: Info, from_month: Month, to_month: Month) -> list[overview.MoneyMonth]:
    check_months(from_month, to_month, 60)
    return await info.context.read(overview.money, from_month, to_month)


async def closed_through(info: Info) -> Month | None:
    return await info.context.read(months.last_closed)


async def figures(info: Info, month: Month) -> Figures:
    return await info.context.read(closing.so_far, month)


class AccountName(NamedTuple):
    account: LedgerAccount
    title: str


async def account_names(info: Info) -> list[AccountName]:
    return [AccountName(*pair) for pair in (await info.context.read(months.account_names)).items()]


async def journal(context: Context, name: str) -> Download:
    context.caller.require(Right.READ_BACK_OFFICE)
    month = values.month(name)
    return Download(f"journal-{month}.csv", await journal_file(context.runtime, month))


async def postings(context: Context, name: str) -> Download:
    context.caller.require(Right.READ_BACK_OFFICE)
    month = values.month(name)
    return Download(f"postings-{month}.csv", postings_file(context.runtime, month))


@api_input("ExceptionFilter")
class ExceptionFilter:
    """All that is given must hold."""

    state: ExceptionState | None = None
    """Left out: OPEN."""
    kind: ExceptionKind | None = None
    """One kind."""
    cause: str | None = None
    """One cause."""
    contract_id: Id | None = None
    """One contract's."""
    ids: list[Id] | None = None
    """These items."""


def exceptions(
    info: Info,
    filter: ExceptionFilter | None = None,
    first: int | None = None,
    after: str | None = None,
    reverse: bool | None = None,
) -> Page:
    f = filter or ExceptionFilter()
    contract_id = None if f.contract_id is None else Kind.CONTRACT.number(f.contract_id)
    condition = ALL.equal(
        state=f.state or ExceptionState.OPEN, kind=f.kind, cause=f.cause, contract_id=contract_id
    ).given("t.id = ANY(?)", None if f.ids is None else [Kind.EXCEPTION.number(one) for one in f.ids])
    return Page(info.context, EXCEPTIONS, first, after, condition, NEWEST_FIRST if reverse else OLDEST_FIRST)


async def exception_groups(info: Info) -> list[queue.Group]:
    return await info.context.read(queue.groups)
