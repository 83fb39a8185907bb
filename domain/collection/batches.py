"""A batch of direct debits or card charges, and what it asks of each contract."""

import hashlib
from datetime import date
from enum import IntEnum, StrEnum
from typing import NamedTuple

from domain.collection.payment_details import PaymentDetails
from domain.collection.payment_methods import PaymentMethod
from domain.problems import Words

SPARE_NUMBERS = 9 * 10**17
"""Added to a contract's id where the id itself is another contract's mandate number."""


class CollectionBatchState(StrEnum):
    """A READY batch has its file. It is CLOSED once every item has a result, or if it has no items."""

    PREPARING = "PREPARING"
    READY = "READY"
    SENT = "SENT"
    CLOSED = "CLOSED"
    CANCELLED = "CANCELLED"


class CollectionItemState(StrEnum):
    """What became of a debit or charge. After RETRY the next batch takes its invoices again; after SWITCHED
    the contract pays by transfer; FAILED left nothing to collect, or was a payment on request."""

    PENDING = "PENDING"
    PAID = "PAID"
    RETRY = "RETRY"
    SWITCHED = "SWITCHED"
    FAILED = "FAILED"
    CANCELLED = "CANCELLED"


class CollectionResult(StrEnum):
    """What the bank or the card processor answered."""

    PAID = "PAID"
    NO_FUNDS = "NO_FUNDS"
    NO_ACCOUNT = "NO_ACCOUNT"
    STOPPED_BY_PAYER = "STOPPED_BY_PAYER"
    NO_MANDATE = "NO_MANDATE"
    DECLINED = "DECLINED"
    INVALID_CARD = "INVALID_CARD"
    STOPPED_BY_US = "STOPPED_BY_US"
    OTHER = "OTHER"

    @property
    def words(self) -> Words:
        return _WORDS[self]

    @property
    def is_lasting(self) -> bool:
        """Whether the same account or card would only fail again."""
        return self in (self.NO_ACCOUNT, self.STOPPED_BY_PAYER, self.NO_MANDATE, self.INVALID_CARD)


_WORDS = {
    CollectionResult.PAID: Words("paid", "収納済み"),
    CollectionResult.NO_FUNDS: Words("no funds", "資金不足"),
    CollectionResult.NO_ACCOUNT: Words("no such account", "取引なし"),
    CollectionResult.STOPPED_BY_PAYER: Words("stopped by the payer", "預金者の都合による停止"),
    CollectionResult.NO_MANDATE: Words("no mandate", "振替依頼書なし"),
    CollectionResult.DECLINED: Words("card declined", "カード否認"),
    CollectionResult.INVALID_CARD: Words("card expired or invalid", "カード無効"),
    CollectionResult.STOPPED_BY_US: Words("stopped by the retailer", "委託者の都合による停止"),
    CollectionResult.OTHER: Words("no reason given", "その他"),
}


class OutdatedReason(StrEnum):
    """Why a pending item should no longer be collected as it stands. TOO_MUCH: an invoice has been paid or
    corrected. MANDATE_WITHDRAWN: another batch's result says that the account or card cannot be drawn on.
    ARRANGED: instalments, a promise, a dispute or a collector now cover an invoice."""

    HOLDER_CHANGED = "HOLDER_CHANGED"
    MANDATE_WITHDRAWN = "MANDATE_WITHDRAWN"
    METHOD_CHANGED = "METHOD_CHANGED"
    ACCOUNT_CHANGED = "ACCOUNT_CHANGED"
    CARD_CHANGED = "CARD_CHANGED"
    TOO_MUCH = "TOO_MUCH"
    ARRANGED = "ARRANGED"


class NewCode(IntEnum):
    """新規コード: whether the bank has seen this contract with this account before."""

    KNOWN = 0
    FIRST = 1
    CHANGED = 2


class Selection(NamedTuple):
    """Which invoices a batch takes, and the day on which they are collected."""

    retailer: str
    method: PaymentMethod
    collect_on: date
    due_by: date
    online: bool = False
    """Whether Yakkan charges the cards itself, through Stripe, instead of writing a file."""
    bank_code: str | None = None
    """The bank whose own remitter debits its accounts. None is the remitter for all other banks."""


class Batch(NamedTuple):
    """One retailer's debits or card charges for one day. Amounts are in yen."""

    id: int
    retailer: str
    method: PaymentMethod
    collect_on: date  # The day on which the money is taken.
    due_by: date  # It takes the invoices that are due on or before this day.
    remitter_id: int | None  # The version of the retailer's bank details; None where none is needed.
    made_on: date
    state: CollectionBatchState
    sent_on: date | None  # None until it is marked as sent.
    size: int  # The number of items.
    amount: int
    fingerprint: int  # Matches a result file to the batch; see `fingerprint`.
    paid_count: int
    paid_amount: int
    failed_count: int
    failed_amount: int
    online: bool = False  # Whether Yakkan charges the cards itself, so that it has no file.
    bank_code: str | None = None  # The only bank whose accounts it debits.
    on_request: bool = False  # Whether it is one payment by card that a customer asked for.

    @property
    def is_open(self) -> bool:
        return self.state in (CollectionBatchState.READY, CollectionBatchState.SENT)


class BatchItem(NamedTuple):
    id: int
    batch_id: int
    contract_id: int
    details_id: int  # The version of the contract's payment details that is drawn on.
    amount: int
    invoice_ids: list[int]
    places: list[int]  # The invoices' places, which outlast a reissue.
    new_code: NewCode
    state: CollectionItemState
    result: CollectionResult | None  # None until the bank or the processor has answered.
    spare_number: int | None = None

    def customer_number(self, details: PaymentDetails) -> int:
        """Returns the 顧客番号 of its row. `details` is the version that it draws on."""
        return int(details.mandate_number or self.spare_number or self.contract_id)


def fingerprint(customer_number: int, amount: int) -> int:
    """Hashes one row. A batch's fingerprint is the exclusive or of its rows', so order does not matter."""
    return int.from_bytes(hashlib.sha256(f"{customer_number} {amount}".encode()).digest()[:7])
