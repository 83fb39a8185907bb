"""Turns rows into the named tuples that the layers above use, and back."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import Enum
from functools import cache, lru_cache, partial
from itertools import islice
from operator import attrgetter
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
def _converters(record: Any) -> tuple[int, list[tuple[int, Callable[[Any], Any]]], Callable[[Any], Any]]:
    """Returns the number of fields, the converters by position, and what makes a record from a tuple."""
    hints = get_type_hints(record, include_extras=True).values()
    converters = [(n, convert) for n, hint in enumerate(hints) if (convert := _converter(hint))]
    make = partial(tuple.__new__, record) if issubclass(record, tuple) else lambda values: record(*values)
    return len(hints), converters, make


def records(record: type[T], rows: Iterable[Sequence[Any]]) -> list[T]:
    """Builds records from rows whose first columns are the record's fields, in order."""
    size, converters, make = _converters(record)  # type: ignore[arg-type]
    columns: list[Sequence[Any]] = list(islice(zip(*rows, strict=True), size))
    for n, convert in converters if columns else ():
        columns[n] = [None if value is None else convert(value) for value in columns[n]]
    return list(map(make, zip(*columns, strict=True)))


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def rows_of(found: Iterable[object], names: Sequence[str]) -> Iterator[tuple[Any, ...]]:
    """Returns the named fields of records as rows for their table, where a month is its first day."""
    listed = list(found)
    columns = [list(map(attrgetter(name), listed)) for name in names]
    for column in columns:
        if Month in set(map(type, column)):
            column[:] = [month and month.first_day for month in column]
    return zip(*columns, strict=True)
