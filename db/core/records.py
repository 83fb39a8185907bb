"""Turns rows into the named tuples that the layers above use."""

from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from functools import cache, lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin, get_type_hints

from domain.months import Month
from domain.problems import Words

T = TypeVar("T")
K = TypeVar("K")

_month = lru_cache(maxsize=2_048)(Month.of)


def _converter(hint: Any) -> Callable[[Any], Any] | None:
    """Returns the function that converts a column to this type. An `Annotated` field names its own."""
    origin = get_origin(hint)
    if origin is Annotated:
        own: Callable[[Any], Any] = get_args(hint)[1]
        return own
    if origin in (UnionType, Union):
        return _converter(next(arg for arg in get_args(hint) if arg is not NoneType))
    if origin is tuple:
        return tuple
    if hint is Month:
        return _month
    if hint is Words:
        return Words._make
    if isinstance(hint, type) and issubclass(hint, Enum):
        return {member.value: member for member in hint}.__getitem__
    return None


@cache
def _converters(record: type) -> tuple[int, list[tuple[int, Callable[[Any], Any]]]]:
    hints = get_type_hints(record, include_extras=True).values()
    return len(hints), [(n, convert) for n, hint in enumerate(hints) if (convert := _converter(hint))]


def records(record: type[T], rows: Iterable[Sequence[Any]]) -> list[T]:
    """Builds records from rows whose first columns are the record's fields, in order."""
    size, converters = _converters(record)  # type: ignore[arg-type]
    made = []
    for row in rows:
        values = list(row[:size])
        for n, convert in converters:
            if values[n] is not None:
                values[n] = convert(values[n])
        made.append(record(*values))
    return made


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
