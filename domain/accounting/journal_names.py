"""What an accounting system calls the ledger's accounts and the tax categories."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

from domain.accounting.tax_categories import TaxCategory
from domain.receivables.ledger import LedgerAccount


class JournalFormat(StrEnum):
    """An accounting system's import format. freee takes 弥生's too."""

    YAYOI = "YAYOI"
    MONEYFORWARD = "MONEYFORWARD"


_USUAL = {
    TaxCategory.SALE: ("課税売上込{}%", "課税売上 {}%"),
    TaxCategory.SALES_RETURN: ("課税売返込{}%", "課税売上-返還等 {}%"),
    TaxCategory.BAD_DEBT: ("課税売倒込{}%", "課税売上-貸倒 {}%"),
    TaxCategory.BAD_DEBT_RECOVERED: ("課税売回込{}%", "課税売上-貸倒回収 {}%"),
    TaxCategory.EXEMPT: ("非課売上", "非課税売上"),
    TaxCategory.OUT_OF_SCOPE: ("対外売上", "対象外売上"),
    TaxCategory.PURCHASE: ("課対仕入込{}%", "課税仕入 {}%"),
    TaxCategory.EXEMPT_PURCHASE: ("非課仕入", "非課税仕入"),
    TaxCategory.UNDETERMINED: ("対象外", "対象外"),
    TaxCategory.NONE: ("対象外", "対象外"),
}
CATEGORIES_OF = {
    LedgerAccount.SALES: (TaxCategory.SALE, TaxCategory.SALES_RETURN),
    LedgerAccount.UNTAXED_INCOME: (TaxCategory.EXEMPT, TaxCategory.OUT_OF_SCOPE),
    LedgerAccount.BAD_DEBTS: (
        TaxCategory.BAD_DEBT,
        TaxCategory.BAD_DEBT_RECOVERED,
        TaxCategory.UNDETERMINED,
        TaxCategory.NONE,
    ),
    LedgerAccount.WAIVERS: (
        TaxCategory.SALES_RETURN,
        TaxCategory.EXEMPT,
        TaxCategory.OUT_OF_SCOPE,
        TaxCategory.UNDETERMINED,
    ),
}
"""The accounts that have several categories, each of which can go to an account of its own."""


def has_rate(category: TaxCategory) -> bool:
    return "{}" in _USUAL[category][0]


class JournalAccount(NamedTuple):
    """Where an account's postings go, or those of one of its categories."""

    account: LedgerAccount
    category: TaxCategory | None
    title: str | None
    sub_account: str | None


class TaxCategoryName(NamedTuple):
    format: JournalFormat
    category: TaxCategory
    tax_rate: int | None
    title: str


class JournalNames(NamedTuple):
    titles: Mapping[LedgerAccount, str]
    accounts: Sequence[JournalAccount]
    categories: Sequence[TaxCategoryName]
    agents: Mapping[int, str]

    def account(
        self, account: LedgerAccount, category: TaxCategory | None, agent_id: int | None = None
    ) -> tuple[str, str]:
        """Returns the title and the sub-account. A category with a title of its own shares no sub-account."""
        title, sub_account = self.titles[account], ""
        if agent_id and account is LedgerAccount.IN_TRANSIT:
            sub_account = self.agents[agent_id]
        for wanted in (None, category):
            for one in self.accounts:
                if (one.account, one.category) == (account, wanted):
                    title = one.title or title
                    sub_account = one.sub_account or ("" if one.title else sub_account)
        return title, sub_account

    def category(self, format: JournalFormat, category: TaxCategory, tax_rate: int | None = None) -> str:
        own = (one.title for one in self.categories if one[:3] == (format, category, tax_rate))
        return next(own, _USUAL[category][format is JournalFormat.MONEYFORWARD].format(tax_rate))
