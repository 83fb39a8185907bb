"""The parts of a file that has been read, which wait in the database for any worker to apply them."""

import pickle
import sys
from dataclasses import is_dataclass
from datetime import date, timedelta
from decimal import Decimal
from enum import Enum
from functools import cache
from io import BytesIO
from operator import getitem
from typing import Any

from db.core.connection import Connection
from db.imports.spool import Item, unpack

_VALUES = (tuple, str, int, Decimal, date, timedelta, Enum)
_MODULES = ("datetime", "decimal", "domain.", "formats.", "services.imports.")


async def add(conn: Connection, file_id: int, runs: list[bytes]) -> int:
    sql = "INSERT INTO import_parts (file_id, runs) VALUES ($1, $2) RETURNING id"
    return int(await conn.fetchval(sql, file_id, runs))


async def take(conn: Connection, part_id: int) -> list[Item] | None:
    """Removes a part and returns its items, or None if it has expired with its file."""
    runs = await conn.fetchval("DELETE FROM import_parts WHERE id = $1 RETURNING runs", part_id)
    return None if runs is None else unpack(runs, lambda run: _ValueReader(BytesIO(run)).load())


@cache
def _value_class(module: str, name: str) -> Any:
    if (module, name) == ("builtins", "getattr"):  # how early releases of Python 3.11 name an enum's member
        return getitem
    found = getattr(sys.modules.get(module), name, None)
    is_value = isinstance(found, type) and (issubclass(found, _VALUES) or is_dataclass(found))
    if not (is_value and found.__module__.startswith(_MODULES)):
        raise pickle.UnpicklingError(f"{module}.{name} is not a value")
    return found


class _ValueReader(pickle.Unpickler):
    """Makes only plain values, so that nothing in a database or a backup can run as code in a worker."""

    find_class = staticmethod(_value_class)
