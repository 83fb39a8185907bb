"""Makes records into JSON a column at a time, so that the loops over a list's items run in C.

Each function takes one field's values from many records, and raises NotSerializable if any does not fit.
"""

from collections.abc import Callable, Sequence
from itertools import chain, islice, repeat
from operator import is_
from typing import Any

Column = Callable[[Sequence[Any]], list[Any]]


class NotSerializable(Exception):
    """A value could not be read or serialized. graphql-core will meet it again, and report it at its path."""


def leaves(convert: Callable[[Any], Any], values: Sequence[Any]) -> list[Any]:
    try:
        return list(map(convert, values))
    except Exception as error:
        raise NotSerializable from error


def required(complete: Column, values: Sequence[Any]) -> list[object]:
    if any(map(is_, values, repeat(None))):
        raise NotSerializable("a null where there may be none")
    return complete(values)


def nullable(complete: Column, values: Sequence[Any]) -> list[object]:
    done = complete([value for value in values if value is not None])
    if len(done) == len(values):
        return done
    rest = iter(done)
    return [None if value is None else next(rest) for value in values]


def lists(complete: Column, values: Sequence[Sequence[Any]]) -> list[list[object]]:
    lengths = leaves(len, values)
    items = iter(complete(list(chain.from_iterable(values))))
    return [list(islice(items, length)) for length in lengths]


def field(get: Callable[[Any], Any], complete: Column, records: Sequence[Any]) -> list[object]:
    return complete(leaves(get, records))


def objects(fields: dict[str, Column], records: Sequence[Any]) -> list[dict[str, object]]:
    if not fields:  # a directive has left them all out
        return [{} for _ in records]
    rows = zip(*[read(records) for read in fields.values()], strict=True)
    return list(map(dict, map(zip, repeat(tuple(fields)), rows)))
