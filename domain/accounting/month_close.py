"""A calendar month in the books: how the receivables moved, and what the returns need."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from domain.receivables.ledger import OPTIONAL_ACCOUNTS, LedgerAccount, Movement

ACCOUNT_NAMES = {
    LedgerAccount.RECEIVABLE: "売掛金",
    LedgerAccount.BANK: "普通預金",
    LedgerAccount.SALES: "電気料金売上",
    LedgerAccount.UNTAXED_INCOME: "雑収入",
    LedgerAccount.DEPOSITS: "預り保証金",
    LedgerAccount.REFUNDS_DUE: "未払金",
    LedgerAccount.BAD_DEBTS: "貸倒損失",
    LedgerAccount.WAIVERS: "売上値引",
    LedgerAccount.SUSPENSE: "仮受金",
    LedgerAccount.OPENING: "開始残高",
    LedgerAccount.IN_TRANSIT: "未収入金",
    LedgerAccount.FEES: "支払手数料",
    LedgerAccount.EXEMPT_FEES: "支払手数料",
    LedgerAccount.UNBILLED: "未収収益",
    LedgerAccount.UNBILLED_SALES: "未請求売上",
}
BILLED = (Movement.INVOICE, Movement.CREDIT_NOTE)
COLLECTED = (Movement.PAYMENT, Movement.UNMATCHED)


class Flow(NamedTuple):
    """The sum of the postings that share a movement, a debit account and a credit account."""

    movement: Movement
    debit: LedgerAccount
    credit: LedgerAccount
    amount: int


def change(flows: Iterable[Flow], account: LedgerAccount, among: Iterable[Movement] = Movement) -> int:
    """Returns what the flows add to an account's debit balance."""
    wanted = set(among)
    return sum(
        f.amount * ((f.debit is account) - (f.credit is account)) for f in flows if f.movement in wanted
    )


@dataclass(frozen=True, slots=True)
class AccountFigures:
    account: LedgerAccount
    opening: int
    debits: int
    credits: int

    @property
    def closing(self) -> int:
        return self.opening + self.debits - self.credits


@dataclass(frozen=True, slots=True)
class Adjustment:
    movement: Movement
    amount: int


@dataclass(frozen=True, slots=True)
class Sales:
    """One retailer's invoices at one tax rate, net of credit notes."""

    retailer: str
    tax_rate: int
    invoices: int
    kwh: int
    taxable: int
    tax: int
    untaxed: int
    levy: Decimal
    subsidy: Decimal


@dataclass(frozen=True, slots=True)
class Figures:
    opening: int  # Receivables at the month's start. Every amount is in yen.
    billed: int
    collected: int
    adjustments: list[Adjustment]
    closing: int  # Receivables at the month's end.
    deposits: int  # Deposits held at the month's end.
    accounts: list[AccountFigures]
    sales: list[Sales]

    @property
    def suspense(self) -> int:
        return self._owed(LedgerAccount.SUSPENSE)

    @property
    def refunds_due(self) -> int:
        return self._owed(LedgerAccount.REFUNDS_DUE)

    def _owed(self, account: LedgerAccount) -> int:
        return -sum(one.closing for one in self.accounts if one.account is account)

    @property
    def adjusted(self) -> int:
        return sum(adjustment.amount for adjustment in self.adjustments)


def figures(opening: Mapping[LedgerAccount, int], flows: list[Flow], sales: list[Sales]) -> Figures:
    accounts = {
        account: AccountFigures(
            account,
            opening.get(account, 0),
            debits=sum(flow.amount for flow in flows if flow.debit is account),
            credits=sum(flow.amount for flow in flows if flow.credit is account),
        )
        for account in LedgerAccount
    }
    receivable = LedgerAccount.RECEIVABLE
    others = (
        Adjustment(m, change(flows, receivable, [m])) for m in Movement if m not in (*BILLED, *COLLECTED)
    )
    return Figures(
        opening=opening[receivable],
        billed=change(flows, receivable, BILLED),
        collected=-change(flows, receivable, COLLECTED),
        adjustments=[adjustment for adjustment in others if adjustment.amount],
        closing=accounts[receivable].closing,
        deposits=-accounts[LedgerAccount.DEPOSITS].closing,
        # Months that were closed before there were optional accounts keep the figures that they had.
        accounts=[
            one
            for one in accounts.values()
            if one.account not in OPTIONAL_ACCOUNTS or one.opening or one.debits or one.credits
        ],
        sales=sales,
    )
