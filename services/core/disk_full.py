"""Recognises a full disk, so that the API, the workers and the command line report it alike."""

import errno
import sqlite3

from db.core.connection import DiskFull
from domain.problems import Cause, ErrorCode

DISK_FULL = Cause(
    "disk_full",
    ErrorCode.INTERNAL,
    "The disk is full. Nothing was lost or half written; make room, and try again.",
    "ディスクに空きがありません。データは失われていません。空きを作ってからやり直してください。",
)


def is_disk_full(error: BaseException | None) -> bool:
    """Checks an error and its causes, since PostgreSQL drops connections when it cannot write its log."""
    return error is not None and (_says_full(error) or is_disk_full(error.__cause__ or error.__context__))


def _says_full(error: BaseException) -> bool:
    if isinstance(error, sqlite3.Error):
        return getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_FULL
    return isinstance(error, DiskFull) or getattr(error, "errno", None) == errno.ENOSPC
