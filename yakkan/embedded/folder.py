"""The data folder, and the servers' socket folder, which lies outside it as a socket's path must be short."""

import errno
import json
import os
import re
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from yakkan.embedded.account import can_enter, hand_over, is_root
from yakkan.embedded.problems import DISK_FULL, FOLDER_UNREACHABLE, FOLDER_UNUSABLE

CLUSTER = "postgres"
NEW_CLUSTER = "postgres.new"
REDIS = "redis"
KEYS = "keys"
_FULL_BELOW_BYTES = 16 << 20
"""PostgreSQL takes this much at a time for its write-ahead log."""


def default_data_folder() -> Path:
    if is_root():
        return Path("/var/lib/yakkan")
    return _user_folder("XDG_DATA_HOME", ".local/share", "Library/Application Support")


def has_database(folder: Path) -> bool:
    with explaining_failures(folder):
        return (folder / CLUSTER).exists()


def is_full(folder: Path) -> bool:
    return shutil.disk_usage(folder).free < _FULL_BELOW_BYTES


def cache_folder() -> Path:
    """Returns the folder that keeps fetched programs, for all of a user's data folders."""
    if is_root():
        return Path("/var/cache/yakkan")
    return _user_folder("XDG_CACHE_HOME", ".cache", "Library/Caches")


def _user_folder(variable: str, on_linux: str, on_macos: str) -> Path:
    chosen = Path(os.environ.get(variable, ""))
    if chosen.is_absolute():
        return chosen / "yakkan"
    return Path.home() / (on_macos if sys.platform == "darwin" else on_linux) / "yakkan"


def prepare(folder: Path, *, for_servers: bool) -> None:
    """Makes the folder, and lets the servers' user pass through it. Existing parents are left as they are."""
    missing = [path for path in (*reversed(folder.parents), folder) if not path.exists()]
    needs_way_in = for_servers and is_root()
    if needs_way_in:
        _refuse_barriers(folder)
    for path in missing:
        path.mkdir(mode=0o700, exist_ok=True)
    if not folder.is_dir():
        raise NotADirectoryError(errno.ENOTDIR, os.strerror(errno.ENOTDIR))
    if needs_way_in and not can_enter(folder):
        for path in {*missing, folder}:
            path.chmod(stat.S_IMODE(path.stat().st_mode) | stat.S_IXGRP | stat.S_IXOTH)


def _refuse_barriers(folder: Path) -> None:
    # A home is more than a data folder, so it is not ours to open up.
    fixed = [*reversed(folder.parents), *([folder] if folder == Path.home() else [])]
    for path in fixed:
        if path.is_dir() and not can_enter(path):
            raise FOLDER_UNREACHABLE(folder=folder, barrier=path, default=default_data_folder())


@contextmanager
def explaining_failures(folder: Path) -> Iterator[None]:
    """Turns the system's errors about the folder into refusals."""
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise DISK_FULL(folder=folder, tail=error) from error
        raise FOLDER_UNUSABLE(folder=folder, reason=error) from error


def open_private(path: Path, flags: int = 0) -> int:
    """Opens, or creates, a file that only its owner can read, and returns its descriptor."""
    return os.open(path, os.O_RDWR | os.O_CREAT | flags, 0o600)


def write_private(path: Path, text: str) -> None:
    with os.fdopen(open_private(path, os.O_TRUNC), "w") as file:
        file.write(text)


_PREFIX = "yakkan-sockets-"


@contextmanager
def socket_folder(folder: Path) -> Iterator[Path]:
    note = folder / "sockets.json"
    _remove_noted(note, folder)
    sockets = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=_short_temporary_folder()))
    try:
        hand_over(sockets)
        write_private(note, json.dumps({"data": str(folder), "sockets": str(sockets)}))
        yield sockets
    finally:
        shutil.rmtree(sockets, ignore_errors=True)
        note.unlink(missing_ok=True)


def _short_temporary_folder() -> str:
    usual = tempfile.gettempdir()
    # A path may have 104 bytes on macOS and 108 on Linux, and it goes unquoted into URLs and settings.
    fits = re.fullmatch(r"/[\w./-]{1,55}", usual, re.ASCII) and os.access(usual, os.W_OK)
    return usual if fits and can_enter(Path(usual)) else "/tmp"


def _remove_noted(note: Path, folder: Path) -> None:
    with suppress(OSError, ValueError, KeyError):
        noted = json.loads(note.read_text())
        # The note in a copy of a data folder names the original's sockets, which may be in use.
        if noted["data"] == str(folder) and Path(noted["sockets"]).name.startswith(_PREFIX):
            shutil.rmtree(noted["sockets"])
