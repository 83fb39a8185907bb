"""A failed check of the terms, and whether it refuses the request, can be overridden or only flags."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from domain.problems import Cause, Problem, Refusal, Words
from domain.tariffs.check_rules import Check, Outcome

LONGEST_REASON = 400
_CAN_OVERRIDE = Words(
    "An operator may override this with a reason.", "担当者が理由を記録すれば受け付けられます。"
)


class FailedCheck(NamedTuple):
    outcome: Outcome
    problem: Problem

    @property
    def refusal(self) -> Problem:
        """The problem as the caller sees it, which says so if an operator may override it."""
        if self.outcome is not Outcome.OVERRIDE:
            return self.problem
        p, c = self.problem, self.problem.cause
        cause = Cause(c.key, c.code, f"{c.en} {_CAN_OVERRIDE.en}", f"{c.ja}{_CAN_OVERRIDE.ja}")
        return Problem(cause, p.params, p.field, p.clause)


class Override(NamedTuple):
    """A check that an operator set aside."""

    id: int
    contract_id: int
    cause: str
    clause: str
    words: Words
    reason: str
    given_by: str
    given_on: date


def failed(rule: Check, cause: Cause, field: str, **params: object) -> FailedCheck:
    return FailedCheck(rule.outcome, cause.problem(field=field, clause=rule.clause, **params))


def gravest_first(failures: Sequence[FailedCheck]) -> list[FailedCheck]:
    return sorted(failures, key=lambda failure: list(Outcome).index(failure.outcome))


def blocking_failure(failures: Sequence[FailedCheck], reason: str | None) -> FailedCheck | None:
    stopping = (Outcome.REFUSE,) if reason else (Outcome.REFUSE, Outcome.OVERRIDE)
    return next((failure for failure in gravest_first(failures) if failure.outcome in stopping), None)


def enforce(failures: Sequence[FailedCheck], reason: str | None) -> None:
    if failures and (found := blocking_failure(failures, reason)):
        raise Refusal(found.refusal)
