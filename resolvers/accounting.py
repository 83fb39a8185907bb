"""A month's progress, its figures and its files."""

from typing import NamedTuple

from db.accounting import journal_names, months, tax_categories
from db.contracts.contracts import CONTRACTS
from db.core.repository import ALL
from db.metering import calendar, expected_readings
from domain.access.rights import Right
from domain.accounting.journal_names import JournalAccount, JournalFormat, TaxCategoryName, has_rate
from domain.accounting.month_close import Figures
from domain.accounting.tax_categories import TaxCategory, TaxPart, TaxTotal, tax_totals
from domain.metering.usage import ReadingDay
from domain.months import Month
from domain.periods import check_months
from domain.problems import Cause, ErrorCode
from domain.receivables.ledger import Entry, LedgerAccount
from domain.tax import tax_rate_on
from formats import values
from resolvers.core.context import Context, Info
from resolvers.core.downloads import Download
from resolvers.core.pagination import Page, last_id, page_size
from services.accounting import month_close, month_overview
from services.accounting.journal import journal_file, postings_file
from services.accounting.month_overview import MonthStatus
from services.accounting.system_journals import system_journal

NO_SUCH_FORMAT = Cause(
    "no_such_journal_format",
    ErrorCode.INVALID_INPUT,
    "The format must be yayoi or moneyforward, or be left out.",
    "format には yayoi か moneyforward を指定するか、省略してください。",
)


async def status(info: Info, month: Month) -> MonthStatus:
    return await info.context.read(month_overview.status, month)


async def missing_indexes(root: MonthStatus, info: Info) -> list[month_overview.NeededIndex]:
    return await info.context.read(month_overview.missing_indexes, info.context.moment.catalog, root.month)


async def missing_contracts(
    root: MonthStatus, info: Info, first: int | None = None, after: str | None = None
) -> Page:
    wanted = root.month, last_id(after), page_size(first) + 1
    ids = await info.context.read(expected_readings.next_missing, *wanted)
    return Page(info.context, CONTRACTS, first, after, ALL.among("id", ids), total=root.missing)


def exclusions(root: MonthStatus, info: Info, first: int | None = None, after: str | None = None) -> Page:
    return Page(info.context, expected_readings.EXCLUSIONS, first, after, ALL.equal(bill_month=root.month))


async def reading_days(root: MonthStatus, info: Info) -> list[ReadingDay]:
    return await info.context.read(calendar.of_month, root.month)


async def money(info: Info, from_month: Month, to_month: Month) -> list[month_overview.MoneyMonth]:
    check_months(from_month, to_month, 60)
    return await info.context.read(month_overview.money, from_month, to_month)


async def closed_through(info: Info) -> Month | None:
    return await info.context.read(months.last_closed)


async def figures(info: Info, month: Month) -> Figures:
    return await info.context.read(month_close.so_far, month)


async def tax_parts(root: Entry, info: Info) -> list[TaxPart]:
    return await info.context.load("tax parts", tax_categories.parts_of, root.id) or []


async def month_tax(info: Info, month: Month) -> list[TaxTotal]:
    async with info.context.runtime.database.snapshot() as conn:
        return tax_totals(await tax_categories.of_month(conn, month))


class AccountName(NamedTuple):
    account: LedgerAccount
    title: str


async def account_names(info: Info) -> list[AccountName]:
    return [AccountName(*pair) for pair in (await info.context.read(months.account_names)).items()]


async def journal_accounts(info: Info) -> list[JournalAccount]:
    return list((await info.context.read(journal_names.load)).accounts)


async def tax_category_names(info: Info) -> list[TaxCategoryName]:
    names, rate = await info.context.read(journal_names.load), tax_rate_on(info.context.moment.today)
    keys = [(system, one, rate if has_rate(one) else None) for system in JournalFormat for one in TaxCategory]
    usual = [TaxCategoryName(*key, names.category(*key)) for key in keys]
    return list(dict.fromkeys([*usual, *names.categories]))


async def journal(context: Context, name: str, format: str | None = None) -> Download:
    context.caller.require(Right.READ_BACK_OFFICE)
    month = values.month(name)
    if wanted := format or context.parameters.get("format"):
        if not (system := JournalFormat.__members__.get(wanted.upper())):
            raise NO_SUCH_FORMAT(field="format")
        content = await system_journal(context.runtime, month, system)
        charset = "shift_jis" if system is JournalFormat.YAYOI else "utf-8"
        return Download(f"journal-{month}-{system.lower()}.csv", content, charset)
    return Download(f"journal-{month}.csv", await journal_file(context.runtime, month))


async def postings(context: Context, name: str) -> Download:
    context.caller.require(Right.READ_BACK_OFFICE)
    month = values.month(name)
    return Download(f"postings-{month}.csv", postings_file(context.runtime, month))
