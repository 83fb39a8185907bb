"""Paying customers back by bank transfer (総合振込)."""

from datetime import date
from enum import StrEnum
from typing import NamedTuple


class RefundState(StrEnum):
    """An OPEN refund waits for the bank. The money of a FAILED or CANCELLED one is still due."""

    OPEN = "OPEN"
    PAID = "PAID"
    FAILED = "FAILED"
    CANCELLED = "CANCELLED"


class RefundBatch(NamedTuple):
    id: int
    remitter_id: int
    pay_on: date
    state: RefundState
    retailer: str
    size: int  # The number of refunds.
    amount: int
    made_on: date | None  # None for a batch of release 0.1.0.
    outdated_count: int  # How many of its refunds are `outdated`.
    owing_count: int  # How many of its open refunds are to contracts that may now owe money.
    failed_count: int  # How many of its refunds the bank could not pay.
    failed_amount: int


class Refund(NamedTuple):
    id: int
    batch_id: int
    contract_id: int
    details_id: int
    amount: int
    state: RefundState
    outdated: bool  # Whether it is open, and the contract may now owe money or has another bank account.
    account_changed: bool
