"""A list's filter as text, the way that a query string, a command line and a job's task carry it."""

from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import Any, get_args, get_type_hints

from pydantic.alias_generators import to_camel

from domain.months import Month
from domain.problems import Cause, ErrorCode, Refusal
from domain.texts import shaped, text
from formats import values
from services.exports.listings import Filter

NO_SUCH_FILTER = Cause(
    "no_such_filter",
    ErrorCode.INVALID_INPUT,
    "This list has no filter {name!r}; use any of {known}.",
    "この一覧に「{name}」という条件はありません。{known} から選んでください。",
)
_PARSERS: dict[type, Callable[[str], object]] = {
    date: values.day,
    Month: values.month,
    int: values.integer,
    Decimal: values.number,
}


def read_filter(kind: type[Filter], given: Mapping[str, str]) -> Filter:
    """Reads fields by their names in the API. It refuses others, or a typing error would export all."""
    hints = {to_camel(name): (name, get_args(hint)[0]) for name, hint in get_type_hints(kind).items()}
    read: dict[str, Any] = {}
    for key, typed in given.items():
        if key not in hints:
            raise NO_SUCH_FILTER(name=key[:40], known=", ".join(hints))
        if typed.strip():
            name, hint = hints[key]
            read[name] = _value(typed, key, hint)
    return kind(**read)


def _value(typed: str, key: str, hint: Any) -> object:
    if hint is bool:
        return shaped(typed.lower(), key, "true|false", "true") == "true"
    if isinstance(hint, type) and issubclass(hint, Enum):
        return hint[shaped(typed.upper(), key, "|".join(hint.__members__), ", ".join(hint.__members__))]
    try:
        return _PARSERS.get(hint, str)(text(typed, key))
    except Refusal as refusal:
        raise Refusal(replace(refusal.problem.prefixed("{field}: ", "{field}: "), field=key)) from None


def filter_values(wanted: Filter) -> dict[str, Any]:
    """Returns the fields that are given, by their names in the API, with an enum's value by its name."""
    given = ((to_camel(one.name), getattr(wanted, one.name)) for one in fields(wanted))
    return {
        key: value.name if isinstance(value, Enum) else value for key, value in given if value is not None
    }
