"""The exception queue: whatever waits for a person."""

from datetime import date
from enum import StrEnum
from typing import NamedTuple

from domain.problems import Cause, ErrorCode, Problem, Words

MAX_AT_ONCE = 20_000
"""How many items one request may close."""


class ExceptionKind(StrEnum):
    """A HELD_BILL and UNMATCHED_MONEY wait for a decision; a FLAG stops nothing."""

    HELD_BILL = "HELD_BILL"
    REFUSED_ROW = "REFUSED_ROW"
    UNMATCHED_MONEY = "UNMATCHED_MONEY"
    FLAG = "FLAG"


class ExceptionState(StrEnum):
    """FIXED: its cause is gone. RELEASED: go ahead as it is. EXCLUDED: leave it out."""

    OPEN = "OPEN"
    FIXED = "FIXED"
    RELEASED = "RELEASED"
    EXCLUDED = "EXCLUDED"


class NewExceptionItem(NamedTuple):
    kind: ExceptionKind
    key: str
    """Identifies the matter. Raising the same key again updates the open item."""
    problem: Problem
    contract_id: int | None = None
    period_id: int | None = None
    job_id: int | None = None


class ExceptionItem(NamedTuple):
    id: int
    kind: ExceptionKind
    key: str
    code: ErrorCode
    cause: str
    words: Words
    clause: str | None
    contract_id: int | None
    period_id: int | None
    job_id: int | None
    line: int | None
    raised_on: date
    state: ExceptionState
    reason: str | None
    closed_by: str | None
    total: int | None = None
    """The electricity charge, in yen, at which a held bill can be released."""


def flag_key(contract_id: int, cause: Cause) -> str:
    return f"{contract_id}:{cause.key}"


def flag(contract_id: int, problem: Problem) -> NewExceptionItem:
    return NewExceptionItem(ExceptionKind.FLAG, flag_key(contract_id, problem.cause), problem, contract_id)
