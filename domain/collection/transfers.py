"""Money that customers send by bank transfer (振込), and whose it is."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from itertools import accumulate
from typing import NamedTuple

from domain.ids import Id, Kind
from domain.receivables.ledger import LedgerAccount, Movement, Posting

ADVICE = "zengin-01"
MAX_LIKELY = 10
"""The most contracts that are offered for a transfer, or tried for one that has only a name."""


class TransferState(StrEnum):
    """UNMATCHED money is in suspense. RETURNED went back to its sender, EXCLUDED is none of Yakkan's
    business, and CANCELLED was withdrawn by the bank."""

    MATCHED = "MATCHED"
    UNMATCHED = "UNMATCHED"
    RETURNED = "RETURNED"
    EXCLUDED = "EXCLUDED"
    CANCELLED = "CANCELLED"


@dataclass(slots=True, eq=False, repr=False)
class Transfer:
    id: int
    likeness: str
    """A key that is equal for transfers that differ at most in their reference."""
    reference: str
    occurrence: int
    """Numbers the rows of one file that are equal in their reference too."""
    paid_on: date
    amount: int
    payer_code: str | None
    payer_name: str
    state: TransferState = TransferState.MATCHED
    unmatched: int = 0
    """The yen of it that are in suspense (仮受金)."""
    reason: str | None = None
    source: str = ADVICE
    """The kind of file that it came in, followed by the account if a user has said which it is."""

    @property
    def public_id(self) -> Id:
        return Kind.TRANSFER.id(self.id)

    @property
    def identity(self) -> tuple[str, str, int]:
        return self.likeness, self.reference, self.occurrence

    @property
    def note(self) -> str:
        return f"振込 {self.public_id}"

    def into_suspense(self, amount: int, on: date) -> Posting:
        """Moves money from the bank account into suspense, or back out if the amount is negative."""
        self.unmatched += amount
        return Posting(
            None, Movement.UNMATCHED, LedgerAccount.BANK, LedgerAccount.SUSPENSE, amount, on, self.public_id
        )


def fitting_amounts(unpaid: Sequence[int]) -> set[int]:
    """Returns what is left of each invoice, and of the oldest few together."""
    return {*unpaid, *accumulate(unpaid)}


def fits(amount: int, unpaid: Sequence[int]) -> bool:
    return amount in fitting_amounts(unpaid)


class Candidates:
    """The contracts that one name may stand for, which can be thousands, indexed by the amounts that fit."""

    def __init__(self, debts: Iterable[tuple[int, Sequence[int]]]) -> None:
        """Takes each contract's id, with the yen unpaid on each of its open invoices, oldest first."""
        by_id = dict(debts)
        self.unpaid = {key: sum(unpaid) for key, unpaid in by_id.items()}
        """The yen unpaid in all, by contract id."""
        self._by_unpaid = sorted(by_id, key=self.unpaid.__getitem__)
        self._by_amount: dict[int, list[int]] = {}
        for key in self._by_unpaid:
            for amount in fitting_amounts(by_id[key]):
                self._by_amount.setdefault(amount, []).append(key)

    def __len__(self) -> int:
        return len(self.unpaid)

    def fitting(self, amount: int) -> Sequence[int]:
        """Returns the contracts that the amount fits, those that owe least first."""
        return self._by_amount.get(amount, ())

    def around(self, amount: int, count: int) -> Sequence[int]:
        """Returns up to `count` contracts on each side of the amount, by what they owe in all."""
        at = bisect_left(self._by_unpaid, amount, key=self.unpaid.__getitem__)
        return self._by_unpaid[max(0, at - count) : at + count]


class LikelyContract(NamedTuple):
    contract_id: int
    unpaid: int
    same_name: bool
    amount_fits: bool


def most_likely(amount: int, named: Candidates, family: Candidates) -> list[LikelyContract]:
    """Ranks the contracts that fit first, then those of the same name, and then by the nearest debt."""
    found: dict[int, LikelyContract] = {}
    for group, ids, amount_fits in (
        (named, named.fitting(amount)[:MAX_LIKELY], True),
        (family, family.fitting(amount)[:MAX_LIKELY], True),
        (named, named.around(amount, MAX_LIKELY), False),
    ):
        for key in ids:
            found.setdefault(key, LikelyContract(key, group.unpaid[key], key in named.unpaid, amount_fits))
    return sorted(
        found.values(),
        key=lambda one: (not one.amount_fits, not one.same_name, abs(one.unpaid - amount), one.contract_id),
    )[:MAX_LIKELY]
