"""Locks on a data folder. The kernel drops a lock when its holder dies, so none goes stale."""

import fcntl
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from yakkan.embedded.folder import open_private, write_private
from yakkan.embedded.problems import ALREADY_UP, FOLDER_BUSY

UP_WAIT_SECONDS = 30.0
COMMAND_WAIT_SECONDS = 600.0

Offer = dict[str, str | None]
"""The URL of each server that `up` runs. A configured one is None, as its URL may hold a password."""

_OFFER = "up.json"


def claim(folder: Path, held: ExitStack, *, exclusive: bool, report: Callable[[str], None]) -> Offer | None:
    """Takes the folder for as long as `held` lasts, or returns what a running `up` offers instead."""
    if exclusive and not _try_lock(held.enter_context(_opened(folder / "up.lock"))):
        raise ALREADY_UP(folder=folder)
    lock = held.enter_context(_opened(folder / "servers.lock"))
    deadline = time.monotonic() + (UP_WAIT_SECONDS if exclusive else COMMAND_WAIT_SECONDS)
    reported = False
    while not _try_lock(lock):
        if not exclusive and (offer := current_offer(folder)) is not None:
            return offer
        if time.monotonic() > deadline:
            raise FOLDER_BUSY(folder=folder)
        if not reported:
            report(f"Waiting for another command that is using {folder}")
            reported = True
        time.sleep(0.1)
    return None


@contextmanager
def offering(folder: Path, offer: Offer) -> Iterator[None]:
    """Lets other commands attach. The note counts only while locked, so a killed `up` offers nothing."""
    write_private(folder / _OFFER, json.dumps(offer))
    with locked(folder / _OFFER):
        yield


def current_offer(folder: Path) -> Offer | None:
    try:
        with (folder / _OFFER).open() as file:
            offer: Offer | None = None if _try_lock(file.fileno(), fcntl.LOCK_SH) else json.load(file)
            return offer
    except (FileNotFoundError, ValueError):
        return None


@contextmanager
def locked(path: Path) -> Iterator[None]:
    with _opened(path) as descriptor:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


@contextmanager
def _opened(path: Path) -> Iterator[int]:
    descriptor = open_private(path)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int, kind: int = fcntl.LOCK_EX) -> bool:
    try:
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
