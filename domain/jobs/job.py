"""A background job, and the problems that it reports."""

from collections.abc import Sequence
from datetime import datetime
from enum import StrEnum
from typing import Any, NamedTuple

from domain.problems import ErrorCode, Problem, Words


class JobKind(StrEnum):
    """What a job does."""

    IMPORT = "IMPORT"
    BILL_RUN = "BILL_RUN"
    DAILY = "DAILY"
    PENALTY = "PENALTY"
    REPRICING = "REPRICING"
    CORRECTION = "CORRECTION"
    COLLECTION = "COLLECTION"
    EXPORT = "EXPORT"
    PRINT_RUN = "PRINT_RUN"
    MONTH_CLOSE = "MONTH_CLOSE"
    NOTICES = "NOTICES"
    LETTERS = "LETTERS"
    WHAT_IF = "WHAT_IF"
    UNBILLED = "UNBILLED"


class StepName(StrEnum):
    """A step of a job. Queued tasks store these strings, so they never change."""

    BILL_RUN_SPLIT = "bill_run.split"
    BILL_RUN_BATCH = "bill_run.batch"
    PENALTY_INVOICE = "penalty.invoice"
    REPRICING_SPLIT = "repricing.split"
    REPRICING_BATCH = "repricing.batch"
    CORRECTION_SPLIT = "correction.split"
    CORRECTION_BATCH = "correction.batch"
    CORRECTION_SMALL = "correction.small"
    COLLECTION_FILL = "collection.fill"
    COLLECTION_CANCEL = "collection.cancel"
    CARDS_CHARGE = "cards.charge"
    CARDS_REFUND = "cards.refund"
    REFUNDS_BATCH = "refunds.batch"
    IMPORT_FILE = "import.file"
    IMPORT_PART = "import.part"
    MONTH_CLOSE = "month.close"
    EXPORT_INVOICES = "export.invoices"
    EXPORT_PART = "export.part"
    EXPORT_JOIN = "export.join"
    EXPORT_LIST = "export.list"
    PRINT_INVOICES = "print.invoices"
    PRINT_PART = "print.part"
    PRINT_JOIN = "print.join"
    LETTERS_SPLIT = "letters.split"
    LETTERS_TAKE = "letters.take"
    ANNOUNCE_SPLIT = "announce.split"
    ANNOUNCE_BATCH = "announce.batch"
    ANNOUNCE_WITHDRAW = "announce.withdraw"
    WHAT_IF_SPLIT = "what_if.split"
    WHAT_IF_BATCH = "what_if.batch"
    UNBILLED_SPLIT = "unbilled.split"
    UNBILLED_BATCH = "unbilled.batch"
    DAILY_SPLIT = "daily.split"
    DAILY_BATCH = "daily.batch"
    DAILY_ALERTS = "daily.alerts"


class JobStatus(StrEnum):
    """A job that holds some bills or refuses some rows has still SUCCEEDED. One that was cancelled has
    FAILED."""

    QUEUED = "QUEUED"
    RUNNING = "RUNNING"
    SUCCEEDED = "SUCCEEDED"
    FAILED = "FAILED"


class Job(NamedTuple):
    id: int
    kind: JobKind
    params: dict[str, Any]  # What it was asked to do; the keys depend on `kind`.
    status: JobStatus
    done: int  # The items, such as rows or bills, that have succeeded so far.
    failed: int  # The items that were refused or held.
    total: int | None  # The number of items; None until they are counted.
    totals: dict[str, Any]  # The counts and sums of its result; the keys depend on `kind`.
    started_by: str
    created_at: datetime
    finished_at: datetime | None
    confirmed_as: int | None = None  # For a dry run, the job that carried it out.
    cancelled_at: datetime | None = None
    timed_since: datetime | None = None  # When it first saved progress, since it was started or retried.
    timed_from: int | None = None  # The items that it had handled by then.

    def seconds_left(self, now: datetime) -> int | None:
        """Estimates the time to its end from its pace so far. None if it has ended, or has no pace yet."""
        if self.finished_at or self.total is None or self.timed_since is None or self.timed_from is None:
            return None
        handled = self.done + self.failed
        if not self.timed_from < handled < self.total:
            return None
        each = (now - self.timed_since).total_seconds() / (handled - self.timed_from)
        return max(1, round(each * (self.total - handled)))


class NewJobProblem(NamedTuple):
    """A problem that a job met, with the contract or the file's row that it was about."""

    problem: Problem
    contract_id: int | None = None
    cells: Sequence[str] | None = None


class JobProblem(NamedTuple):
    """A job's problem as it is stored."""

    id: int
    job_id: int
    code: ErrorCode
    cause: str
    words: Words
    field: str | None
    clause: str | None
    line: int | None  # The line of the imported file, from 1.
    contract_id: int | None
    cells: list[str] | None  # That line's cells.


def in_words(problem: Problem) -> list[str]:
    """Returns the message in English and Japanese, safe to store even if it quotes damaged input."""
    both = (problem.message("en"), problem.message("ja"))
    return [words.replace("\0", "").encode(errors="replace").decode() for words in both]
