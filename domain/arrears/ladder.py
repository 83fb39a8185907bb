"""A retailer's ladder: what is done about a customer's arrears, and after how many days."""

from collections.abc import Sequence
from datetime import date
from enum import StrEnum
from itertools import pairwise
from typing import Any, NamedTuple

from domain.periods import check_range
from domain.problems import Cause, ErrorCode

MOST_STEPS = 12
LATEST_STEP_DAYS = 730

STEPS_OUT_OF_ORDER = Cause(
    "steps_out_of_order",
    ErrorCode.INVALID_INPUT,
    "Each step needs more days than the one before it, but {days} follows {before}.",
    "各段階の日数は前の段階より大きくしてください（{before}日の次が{days}日です）。",
)


class StepAction(StrEnum):
    """What a step does. A REMINDER and a WARNING of termination are letters, and a CALL is a task. A SLIP
    is a reminder with a convenience-store slip for each invoice."""

    REMINDER = "REMINDER"
    SLIP = "SLIP"
    CALL = "CALL"
    WARNING = "WARNING"


class Step(NamedTuple):
    days: int
    """How long the oldest debt must have been overdue."""
    action: StepAction
    from_amount: int = 1
    """The step is passed over while less than this is overdue."""


DEFAULT_STEPS = (
    Step(1, StepAction.REMINDER),
    Step(15, StepAction.REMINDER),
    Step(35, StepAction.CALL, 5_000),
    Step(50, StepAction.WARNING),
)


class Ladder(NamedTuple):
    id: int
    retailer: str | None
    """None for every retailer that has no ladder of its own."""
    stored_steps: list[dict[str, Any]]

    @classmethod
    def of(cls, retailer: str | None, steps: Sequence[Step]) -> "Ladder":
        check_range(len(steps), "steps", 0, MOST_STEPS)
        for step in steps:
            check_range(step.days, "days", 1, LATEST_STEP_DAYS)
        for before, step in pairwise(steps):
            if step.days <= before.days:
                raise STEPS_OUT_OF_ORDER(field="steps", days=step.days, before=before.days)
        return cls(0, retailer, [step._asdict() for step in steps])

    @property
    def steps(self) -> list[Step]:
        """With none, each overdue invoice gets a single reminder."""
        return [Step(one["days"], StepAction(one["action"]), one["from_amount"]) for one in self.stored_steps]


class StepTaken(NamedTuple):
    id: int
    customer_id: int
    retailer: str
    taken_on: date
    days: int
    action: StepAction
    amount: int
    """What was being chased on that day."""
    withdrawn: bool = False
    """Its letter was withdrawn before it went out, so the step does not count."""
    task_id: int | None = None
