"""What can go wrong, as a cause with parameters that the edge puts into English or Japanese.

A `Cause` is a kind of problem, a `Problem` is one occurrence, and a `Refusal` is the exception that carries
one. A cause is declared beside the rule that raises it, and its words name the thing, what is wrong
with it and what to do.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Literal, NamedTuple

Language = Literal["en", "ja"]


class ErrorCode(StrEnum):
    """Why something was refused. AGAINST_TERMS is what the retailer's terms do not allow."""

    INVALID_INPUT = "INVALID_INPUT"
    AGAINST_TERMS = "AGAINST_TERMS"
    MISSING_INDEX = "MISSING_INDEX"
    NOT_FOUND = "NOT_FOUND"
    CONFLICT = "CONFLICT"
    UNAUTHENTICATED = "UNAUTHENTICATED"
    FORBIDDEN = "FORBIDDEN"
    LIMIT_EXCEEDED = "LIMIT_EXCEEDED"
    INTERNAL = "INTERNAL"


class Words(NamedTuple):
    """One phrase in both languages. As a problem's parameter it follows the message's language."""

    en: str
    ja: str

    def of(self, language: Language) -> str:
        return self.ja if language == "ja" else self.en


@dataclass(frozen=True, slots=True)
class Cause:
    """A kind of problem: a stable key, and a `str.format` template in each language."""

    key: str
    code: ErrorCode
    en: str
    ja: str

    def problem(self, *, field: str | None = None, clause: str | None = None, **params: object) -> "Problem":
        return Problem(self, params, field=field, clause=clause)

    def __call__(self, *, field: str | None = None, clause: str | None = None, **params: object) -> "Refusal":
        """Returns the exception to raise. A template may use `{field}` and `{clause}` too."""
        return Refusal(Problem(self, params, field=field, clause=clause))


@dataclass(frozen=True, slots=True)
class Problem:
    cause: Cause
    params: Mapping[str, object] = field(default_factory=dict)
    field: str | None = None
    """The input or the file's column at fault, in snake_case."""
    clause: str | None = None
    row: int | None = None
    """The line in a file, counted from 1."""

    @property
    def code(self) -> ErrorCode:
        return self.cause.code

    def message(self, language: Language = "en") -> str:
        values = {k: v.of(language) if isinstance(v, Words) else v for k, v in self.params.items()}
        template = self.cause.ja if language == "ja" else self.cause.en
        return template.format(field=self.field, clause=self.clause, **values)

    def prefixed(self, en: str, ja: str, **params: object) -> "Problem":
        """Returns the problem with these templates put before its message."""
        cause = replace(self.cause, en=en + self.cause.en, ja=ja + self.cause.ja)
        return replace(self, cause=cause, params={**self.params, **params})

    def at_row(self, row: int) -> "Problem":
        return replace(self, row=row)


class Refusal(Exception):
    """Raised when a request cannot be met. Whatever it was part of changes nothing."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem

    def __str__(self) -> str:
        return self.problem.message()


@contextmanager
def renaming_fields(names: Mapping[str, str]) -> Iterator[None]:
    """Has a refusal from an inner use case name the outer request's field."""
    try:
        yield
    except Refusal as refusal:
        field = refusal.problem.field
        raise Refusal(replace(refusal.problem, field=names.get(field or "", field))) from None


def language_of(preferences: str) -> Language:
    """Returns the language that an Accept-Language header or a locale's name prefers."""
    ranked = []
    for place, choice in enumerate(preferences[:200].lower().split(",")):
        if found := re.match(r"\s*(en|ja)(?![a-z])[^;]*(?:;\s*q=([01](?:\.\d+)?))?", choice):
            ranked.append((-float(found[2] or 1), place, found[1]))
    return "ja" if ranked and min(ranked)[2] == "ja" else "en"
