"""Money that customers send by bank transfer (振込), and whose it is."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum
from itertools import accumulate

from domain.ids import Id, Kind
from domain.receivables.ledger import LedgerAccount, Movement, Posting

ADVICE = "zengin-01"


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


def fits(amount: int, unpaid: Sequence[int]) -> bool:
    """Tells whether the amount is what is left of one invoice, or of the oldest few together."""
    return amount in unpaid or amount in accumulate(unpaid)
