"""How a period's kWh were arrived at, in words for the customer."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

from domain.problems import Cause, ErrorCode, Words

R = TypeVar("R")

NOT_IN_TERMS = Cause(
    "usage_rule_not_in_terms",
    ErrorCode.AGAINST_TERMS,
    "The contract's terms do not provide for {what}; record the grid operator's figure with recordUsage.",
    "この契約の約款には{what}の定めがありません。送配電事業者の値を recordUsage で登録してください。",
)
METHOD_NOT_IN_TERMS = Cause(
    "method_not_in_terms",
    ErrorCode.AGAINST_TERMS,
    "The terms ({clause}) do not provide for {method}; use one of {allowed}.",
    "約款（{clause}）に {method} の定めはありません。{allowed} のいずれかを指定してください。",
)
NEEDS_INPUT = Cause(
    "needs_input",
    ErrorCode.INVALID_INPUT,
    "{choice} needs {field}; give it.",
    "{choice} には {field} が必要です。",
)
UNUSED_INPUT = Cause(
    "unused_input",
    ErrorCode.INVALID_INPUT,
    "{choice} does not use {field}; leave it out.",
    "{choice} では {field} を使いません。空欄にしてください。",
)


@dataclass(frozen=True, slots=True)
class Explanation:
    text: str
    clause: str | None = None
    assumed: bool = False


class Worked(NamedTuple):
    kwh: Decimal
    text: str


def read_explanation(stored: dict[str, Any]) -> Explanation:
    return Explanation(**stored)


def figure(number: Decimal) -> str:
    return f"{number.normalize():,f}"


def provided(rule: R | None, what: Words) -> R:
    if rule is None:
        raise NOT_IN_TERMS(what=what)
    return rule


def clause_for(choice: str, allowed: Iterable[tuple[str, str]], clause: str, field: str) -> str:
    """Returns a rule's clause with the chosen method's. Refuses a method that the rule does not allow."""
    clauses = {key.upper(): own for key, own in allowed}
    if choice not in clauses:
        raise METHOD_NOT_IN_TERMS(field=field, clause=clause, method=choice, allowed=", ".join(clauses))
    return f"{clause}、{clauses[choice]}"
