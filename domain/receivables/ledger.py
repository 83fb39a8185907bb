"""Double entry: each movement of money debits one account and credits another by the same whole yen."""

from datetime import date
from enum import StrEnum
from typing import NamedTuple

from domain.ids import Id
from domain.webhooks.events import Subject


class LedgerAccount(StrEnum):
    """An account in the ledger. Sales are kept with their tax included (税込経理)."""

    RECEIVABLE = "RECEIVABLE"
    BANK = "BANK"
    SALES = "SALES"
    UNTAXED_INCOME = "UNTAXED_INCOME"
    DEPOSITS = "DEPOSITS"
    REFUNDS_DUE = "REFUNDS_DUE"
    BAD_DEBTS = "BAD_DEBTS"
    WAIVERS = "WAIVERS"
    SUSPENSE = "SUSPENSE"
    OPENING = "OPENING"
    IN_TRANSIT = "IN_TRANSIT"
    FEES = "FEES"
    EXEMPT_FEES = "EXEMPT_FEES"
    UNBILLED = "UNBILLED"
    UNBILLED_SALES = "UNBILLED_SALES"


OPTIONAL_ACCOUNTS = (
    LedgerAccount.IN_TRANSIT,
    LedgerAccount.FEES,
    LedgerAccount.EXEMPT_FEES,
    LedgerAccount.UNBILLED,
    LedgerAccount.UNBILLED_SALES,
)
"""The accounts that are used only once staff set a collection agent or post unbilled revenue."""


class Movement(StrEnum):
    """Why money moved. Undoing a movement posts it again the other way round."""

    INVOICE = "INVOICE"
    CREDIT_NOTE = "CREDIT_NOTE"
    PAYMENT = "PAYMENT"
    DEPOSIT = "DEPOSIT"
    DEPOSIT_OFFSET = "DEPOSIT_OFFSET"
    DEPOSIT_RELEASE = "DEPOSIT_RELEASE"
    REFUND = "REFUND"
    WRITE_OFF = "WRITE_OFF"
    WAIVER = "WAIVER"
    OPENING_BALANCE = "OPENING_BALANCE"
    UNMATCHED = "UNMATCHED"
    AGENT_PAYOUT = "AGENT_PAYOUT"
    AGENT_FEE = "AGENT_FEE"
    ACCRUAL = "ACCRUAL"


class Posting(NamedTuple):
    contract_id: int | None
    movement: Movement
    debit: LedgerAccount
    credit: LedgerAccount
    amount: int
    """A negative amount is stored with its accounts swapped."""
    effective_on: date
    subject: Id | Subject | None = None
    agent_id: int | None = None
    """The agent that holds the money, where one side is IN_TRANSIT."""


class Entry(NamedTuple):
    """A posting as it is stored in the ledger."""

    id: int
    contract_id: int | None
    movement: Movement
    debit: LedgerAccount
    credit: LedgerAccount
    amount: int
    posted_on: date
    effective_on: date
    subject: str | None

    def change_in(self, account: LedgerAccount) -> int:
        return self.amount * ((self.debit is account) - (self.credit is account))


class Balances(NamedTuple):
    balance: int = 0
    deposit_balance: int = 0
    refund_due: int = 0
