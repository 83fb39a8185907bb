"""The rows of a bank statement, and what staff have said about reading one."""

import re
import unicodedata
from datetime import date
from enum import StrEnum
from typing import NamedTuple

KNOWN_AGENTS = ("デンサンシステム", "ストライプジャパン")
"""Agents whose results Yakkan reads, so that their payouts are money that it has booked already."""

_CORRECTION = re.compile("訂正|取消|組戻")
_INTEREST = re.compile(
    "(^|(預金|貯金|普通|決算|受取) ?)お?利息|(^|受取|貯金|預金)利子$"
    "|^(オ|ケツサン|(フツウ)?ヨキン) ?リソク$|^リソク$"
)
_COLLECTED = re.compile("口座振替|自動払込|自払|収納代金|振替代金")


class EntryKind(StrEnum):
    """What a row of a statement is. The values name an import's totals."""

    RECEIPT = "receipt"
    MONEY_OUT = "money_out"
    INTEREST = "bank_interest"
    PAYOUT = "agents_payouts"
    CORRECTION = "correction"


LEFT_OUT = {EntryKind.INTEREST: "預金の利息", EntryKind.PAYOUT: "収納代行・口座振替の入金"}
"""The reason with which an import excludes a row."""


class Entry(NamedTuple):
    """One row of a statement."""

    kind: EntryKind
    account: str
    """The account that it is on, or empty if the file does not say."""
    reference: str
    paid_on: date
    amount: int
    payer_code: str | None
    payer_name: str


def kind_of(money_in: bool, *descriptions: str) -> EntryKind:
    """Tells what a row is from the bank's words for it. A payer called 利子 is no interest."""
    said = [unicodedata.normalize("NFKC", one).strip() for one in descriptions]
    if any(map(_CORRECTION.search, said)):
        return EntryKind.CORRECTION
    if not money_in:
        return EntryKind.MONEY_OUT
    if any(map(_INTEREST.search, said)):
        return EntryKind.INTEREST
    return EntryKind.PAYOUT if any(map(_COLLECTED.search, said)) else EntryKind.RECEIPT


class StatementLayout(NamedTuple):
    """The headings of a bank's download, as a user has named them."""

    id: int
    name: str
    day: str
    money_in: str
    payer: str
    money_out: str | None = None
    balance: str | None = None
    description: str | None = None
    payer_code: str | None = None
    retired: bool = False

    @property
    def headings(self) -> dict[str, str]:
        """The heading of each column that it names."""
        return {role: heading for role in COLUMNS if (heading := getattr(self, role))}


COLUMNS = ("day", "money_in", "payer", "money_out", "balance", "description", "payer_code")


class AgentPayer(NamedTuple):
    """A name under which an agent or a card company pays in what it has collected."""

    id: int
    name: str
    retired: bool
