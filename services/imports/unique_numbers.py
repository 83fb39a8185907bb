"""Which row of a file was the first to use a number.

Judged while the file is read, because a dry run takes back each chunk before it sees the next.
"""

import pickle
import sqlite3
from typing import Any


class Claims:
    def __init__(self) -> None:
        self._db = sqlite3.connect("", check_same_thread=False)  # a temporary file, so memory stays flat
        self._db.execute(
            "CREATE TABLE claims (kind, number, claim, PRIMARY KEY (kind, number)) WITHOUT ROWID"
        )

    def first(self, kind: str, number: str, line: int | None, owner: Any) -> tuple[int | None, Any]:
        """The line and owner given with the number's first use, which may be this one."""
        row = (kind, number, pickle.dumps((line, owner)))
        if not self._db.execute("INSERT OR IGNORE INTO claims VALUES (?, ?, ?)", row).rowcount:
            (claim,) = self._db.execute(
                "SELECT claim FROM claims WHERE kind = ? AND number = ?", row[:2]
            ).fetchone()
            line, owner = pickle.loads(claim)
        return line, owner

    def close(self) -> None:
        self._db.close()
