"""A month's journal for an accounting system to import, and the names that the system expects."""

from db.accounting import journal_names, tax_categories
from domain.access.rights import Right
from domain.accounting.journal_names import (
    CATEGORIES_OF,
    JournalAccount,
    JournalFormat,
    JournalNames,
    TaxCategoryName,
    has_rate,
)
from domain.accounting.tax_categories import INCOME_AND_COSTS, JournalLine, TaxCategory, TaxPart
from domain.api_inputs import api_input
from domain.months import Month
from domain.periods import check_range
from domain.problems import Cause, ErrorCode
from domain.receivables.ledger import LedgerAccount, Movement
from domain.tax import tax_rate_on
from domain.texts import optional_text
from formats import journals
from formats.journals import JournalEntry, Side
from services.accounting.journal import MOVEMENTS
from services.core.commands import command
from services.core.runtime import Runtime, UnitOfWork

_WRITERS = {JournalFormat.YAYOI: journals.yayoi, JournalFormat.MONEYFORWARD: journals.moneyforward}
_REMARKS = {
    TaxCategory.BAD_DEBT_RECOVERED: "回収",
    TaxCategory.UNDETERMINED: "移行前の債権・税区分要確認",
}
_BACKWARDS = {
    (Movement.INVOICE, LedgerAccount.SALES): "減額",
    (Movement.INVOICE, LedgerAccount.UNTAXED_INCOME): "減額",
    (Movement.PAYMENT, LedgerAccount.RECEIVABLE): "取消",
    (Movement.DEPOSIT, LedgerAccount.DEPOSITS): "取消",
    (Movement.DEPOSIT_OFFSET, LedgerAccount.RECEIVABLE): "戻入",
    (Movement.DEPOSIT_RELEASE, LedgerAccount.REFUNDS_DUE): "戻入",
    (Movement.WRITE_OFF, LedgerAccount.RECEIVABLE): "戻入",
    (Movement.WAIVER, LedgerAccount.RECEIVABLE): "戻入",
    (Movement.AGENT_PAYOUT, LedgerAccount.IN_TRANSIT): "戻入",
    (Movement.AGENT_FEE, LedgerAccount.IN_TRANSIT): "戻入",
}
"""What the 摘要 adds where a movement debits the account that it usually credits."""

NO_SUCH_CATEGORY = Cause(
    "category_not_of_account",
    ErrorCode.INVALID_INPUT,
    "{account} is not divided into {category}; leave the category out.",
    "{account} には税区分 {category} の内訳がありません。税区分を空欄にしてください。",
)
TITLE_NEEDS_CATEGORY = Cause(
    "title_needs_category",
    ErrorCode.INVALID_INPUT,
    "A title here is for one tax category. To rename the whole account, use nameAccount.",
    "ここで指定する科目名は税区分ごとのものです。科目全体の名前は nameAccount で変更してください。",
)


async def system_journal(runtime: Runtime, month: Month, format: JournalFormat) -> bytes:
    async with runtime.database.snapshot() as conn:
        names, lines = await journal_names.load(conn), await tax_categories.of_month(conn, month)
    return _WRITERS[format](_entry(line, names, format) for line in lines if line.part.amount)


def _entry(line: JournalLine, names: JournalNames, format: JournalFormat) -> JournalEntry:
    def side(account: LedgerAccount) -> Side:
        part = line.part if account in INCOME_AND_COSTS else TaxPart(TaxCategory.NONE, line.part.amount)
        category = names.category(format, part.category, part.tax_rate)
        return Side(*names.account(account, part.category, line.agent_id), category, part.tax)

    agent = names.agents.get(line.agent_id or 0)
    remark = _REMARKS.get(line.part.category) or _BACKWARDS.get((line.movement, line.debit))
    words = (MOVEMENTS[line.movement], remark, line.retailer, agent)
    summary = " ".join(filter(None, words))
    return JournalEntry(line.day, side(line.debit), side(line.credit), line.part.amount, summary)


def _name(given: str | None, field: str) -> str | None:
    name = optional_text(given, field, 60)
    return name and journals.plain(name, field)


@api_input("SetJournalAccountInput")
class SetJournalAccount:
    """Where an account's postings go in an accounting system. With neither name, the setting is removed."""

    account: LedgerAccount
    """The account."""
    category: TaxCategory | None = None
    """Only its postings of this category. Left out: all of them."""
    title: str | None = None
    """With a category, an account of its own, such as 受取利息 for exempt income."""
    sub_account: str | None = None
    """補助科目."""


@command(Right.ADMINISTER, "set_journal_account")
async def set_journal_account(work: UnitOfWork, request: SetJournalAccount) -> None:
    """Sets a sub-account, or an account for one tax category, in the journals for accounting systems."""
    title, sub_account = _name(request.title, "title"), _name(request.sub_account, "sub_account")
    if request.category and request.category not in CATEGORIES_OF.get(request.account, ()):
        raise NO_SUCH_CATEGORY(field="category", account=request.account, category=request.category)
    if title and not request.category:
        raise TITLE_NEEDS_CATEGORY(field="title")
    new = JournalAccount(request.account, request.category, title, sub_account)
    before = (await journal_names.load(work.conn)).account(*new[:2])
    await journal_names.set_account(work.conn, new)
    after = (await journal_names.load(work.conn)).account(*new[:2])
    work.audit(None, {new.account.value: " ".join(before)}, {new.account.value: " ".join(after)})


@api_input("NameTaxCategoryInput")
class NameTaxCategory:
    """What an accounting system calls a tax category."""

    format: JournalFormat
    """The system."""
    category: TaxCategory
    """The category."""
    tax_rate: int | None = None
    """In percent, for a category that has tax. Left out: today's rate."""
    title: str | None = None
    """Its name there. Left out: the usual name."""


@command(Right.ADMINISTER, "name_tax_category")
async def name_tax_category(work: UnitOfWork, request: NameTaxCategory) -> None:
    """Sets a tax category's name in one system's journal."""
    rate = tax_rate_on(work.today) if request.tax_rate is None else request.tax_rate
    check_range(rate, "tax_rate", 1, 100)
    key = (request.format, request.category, rate if has_rate(request.category) else None)
    before = (await journal_names.load(work.conn)).category(*key)
    title = _name(request.title, "title") or ""
    await journal_names.set_category(work.conn, TaxCategoryName(*key, title))
    work.audit(None, {"title": before}, {"title": (await journal_names.load(work.conn)).category(*key)})
