"""A month's progress, and its close."""

from datetime import date
from decimal import Decimal

from domain.access.rights import Right
from domain.accounting.journal_names import JournalFormat
from domain.accounting.tax_categories import TaxCategory
from domain.months import Month
from domain.receivables.ledger import LedgerAccount, Movement
from domain.tariffs.indexes import IndexName
from resolvers import accounting as resolve
from schema.contracts.contracts import Contract, ReadingExclusion
from schema.jobs import JobPayload
from schema.kit import Connection, Payload, field, mutation, output
from services.accounting import journal, month_close, system_journals

STAFF = Right.READ_BACK_OFFICE


@output(STAFF)
class NeededIndex:
    """An index value that some plan in use needs."""

    name: IndexName
    """Which index."""
    scope: str
    """An area, `retailer/area`, or empty."""
    month: Month
    """For a fuel price, the last month of its window."""
    waiting: bool
    """Whether it has been entered, and waits for approval."""


@output(STAFF)
class ReadingDay:
    """When a reading group is read for a bill month."""

    reading_group: str
    """The group."""
    day: date
    """The scheduled day."""


@output(STAFF)
class MonthStatus:
    """How far a bill month has come. expected = missing + waiting + held + excluded + billed."""

    month: Month
    """The bill month."""
    expected: int
    """The contracts that should have a period in it."""
    received: int
    """The expected contracts whose usage has been received."""
    missing: int
    """The expected contracts whose usage has not been received, and which are not excluded."""
    waiting: int
    """Received, and waiting for a run."""
    held: int
    """Received, and held by a run."""
    excluded: int
    """Left out by a person, with or without usage."""
    billed: int
    """The expected contracts that have been invoiced."""
    corrections: int
    """Billed periods of this or earlier months that its next run will look at again."""
    missing_contracts: Connection[Contract] = field(resolve.missing_contracts)
    """The contracts counted as missing."""
    exclusions: Connection[ReadingExclusion] = field(resolve.exclusions)
    """The readings that were excluded before they came."""
    missing_indexes: list[NeededIndex] = field(resolve.missing_indexes)
    """What has yet to be imported or approved."""
    reading_days: list[ReadingDay] = field(resolve.reading_days)
    """The calendar for it."""


@output(STAFF)
class MoneyMonth:
    """What was posted in a calendar month."""

    month: Month
    """The month."""
    billed: Decimal
    """Invoices less credit notes."""
    collected: Decimal
    """Payments less reversals."""


@output(STAFF)
class Adjustment:
    """A change in receivables that is neither billing nor collection."""

    movement: Movement
    """Why."""
    amount: Decimal
    """Positive when more is owed."""


@output(STAFF)
class AccountFigures:
    """One account over a month. A credit balance is negative."""

    account: LedgerAccount
    """The account."""
    opening: Decimal
    """At the start."""
    debits: Decimal
    """The sum of its debits."""
    credits: Decimal
    """The sum of its credits."""
    closing: Decimal
    """At the end."""


@output(STAFF)
class Sales:
    """One retailer's invoices at one tax rate, net of credit notes."""

    retailer: str
    """The retailer's code."""
    tax_rate: int
    """In percent."""
    invoices: int
    """How many, credit notes included."""
    kwh: Decimal
    """The usage billed."""
    taxable: Decimal
    """With its tax."""
    tax: Decimal
    """The sum of the tax on each invoice."""
    untaxed: Decimal
    """Interest, fees and penalties that bear none."""
    levy: Decimal
    """再エネ賦課金 billed, net of relief."""
    subsidy: Decimal
    """The government's subsidy passed on."""


@output(STAFF)
class MonthFigures:
    """A calendar month of postings. opening + billed - collected + adjusted = closing."""

    opening: Decimal
    """Receivables at the start."""
    billed: Decimal
    """Invoices less credit notes."""
    collected: Decimal
    """Payments less reversals."""
    adjusted: Decimal
    """The sum of the adjustments."""
    adjustments: list[Adjustment]
    """Deposit offsets, write-offs, waivers, refunds and opening balances."""
    closing: Decimal
    """Receivables at the end."""
    deposits: Decimal
    """Deposits held at the end."""
    suspense: Decimal
    """Transfers that had found no contract by the end. They count as collected once they are matched."""
    refunds_due: Decimal
    """Set aside for customers, and not paid out by the end."""
    accounts: list[AccountFigures]
    """The trial balance."""
    sales: list[Sales]
    """For the tax, levy and subsidy returns."""


@output(STAFF)
class TaxTotal:
    """A month's postings to one account of income or costs, in one tax category."""

    account: LedgerAccount
    """The account."""
    category: TaxCategory
    """How they enter the consumption-tax return."""
    tax_rate: int | None
    """In percent. Null where there is no tax."""
    amount: Decimal
    """In yen, with its tax. Income is positive; returns, bad debts and costs are negative."""
    tax: Decimal
    """The sum of the tax that each contains, with the same sign."""


@output(STAFF)
class AccountName:
    """What the journal files call an account."""

    account: LedgerAccount
    """The account."""
    title: str
    """Its name there."""


@output(STAFF)
class JournalAccount:
    """Where an account's postings go in an accounting system's journal."""

    account: LedgerAccount
    """The account."""
    category: TaxCategory | None
    """Null if it is for all of the account's postings."""
    title: str | None
    """Null if they keep the account's own name."""
    sub_account: str | None
    """補助科目."""


@output(STAFF)
class TaxCategoryName:
    """What an accounting system's journal calls a tax category."""

    format: JournalFormat
    """The system."""
    category: TaxCategory
    """The category."""
    tax_rate: int | None
    """In percent. Null for a category without tax."""
    title: str
    """Its name there."""


@output(None)
class MonthQueries:
    month_status: MonthStatus = field(resolve.status, STAFF, cost=100)
    """How far a bill month has come."""
    money_by_month: list[MoneyMonth] = field(resolve.money, STAFF, cost=100)
    """Billed and collected, for up to 60 months."""
    month_figures: MonthFigures = field(resolve.figures, STAFF, cost=10_000)
    """A closed month's fixed figures, or an open month's so far."""
    tax_totals: list[TaxTotal] = field(resolve.month_tax, STAFF, cost=10_000, items=10)
    """A calendar month's income and costs by tax category. It reads every posting of the month."""
    closed_through: Month | None = field(resolve.closed_through, STAFF)
    """The last month that is closed."""
    account_names: list[AccountName] = field(resolve.account_names, STAFF)
    """The names in the journal files."""
    journal_accounts: list[JournalAccount] = field(resolve.journal_accounts, STAFF)
    """The sub-accounts, and the accounts for single tax categories, that staff have set."""
    tax_category_names: list[TaxCategoryName] = field(resolve.tax_category_names, STAFF)
    """Each system's names at today's rate, and any that staff have given for another rate."""


@output(None)
class MonthMutations:
    close_month: JobPayload = mutation(month_close.close_month)
    name_account: Payload = mutation(journal.name_account)
    set_journal_account: Payload = mutation(system_journals.set_journal_account)
    name_tax_category: Payload = mutation(system_journals.name_tax_category)
