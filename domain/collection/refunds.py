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
    size: int
    amount: int
    made_on: date | None
    """None for a batch of release 0.1.0."""
    outdated_count: int
    owing_count: int


class Refund(NamedTuple):
    id: int
    batch_id: int
    contract_id: int
    details_id: int
    amount: int
    state: RefundState
    outdated: bool
    account_changed: bool
