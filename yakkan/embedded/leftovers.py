"""Ends the processes that a killed run left behind. Only the holder of the folder's lock may do so."""

import json
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from yakkan.embedded.folder import CLUSTER, NEW_CLUSTER, REDIS, write_private
from yakkan.embedded.problems import LEFTOVERS_REMAIN

_SERVER_NAMES = frozenset({"postgres", "initdb", "redis-server", "valkey-server"})
_CHILDREN = "children.json"
_PATIENCE_SECONDS = 20


def note_children(folder: Path, pids: Iterable[int]) -> None:
    """Records supervised processes, each with its start time because a pid alone may be used again."""
    started = []
    for pid in pids:
        with suppress(psutil.Error):
            started.append((pid, psutil.Process(pid).create_time()))
    write_private(folder / _CHILDREN, json.dumps({"data": str(folder), "children": started}))


def end_leftovers(folder: Path) -> int:
    """Ends the folder's child processes and servers, and returns how many it ended."""
    ended = {_kill(child) for child in _noted_children(folder)}
    (folder / _CHILDREN).unlink(missing_ok=True)
    return len(ended) + end_servers_in(folder, (CLUSTER, NEW_CLUSTER, REDIS))


def end_servers_in(folder: Path, homes: Collection[str]) -> int:
    """Ends server processes that work in these subfolders. A shell that stands there is left alone."""
    places = {(folder / home).resolve() for home in homes}
    deadline = time.monotonic() + _PATIENCE_SECONDS
    ended: set[int] = set()
    # Looking again catches a backend that was forked meanwhile.
    while pids := {_kill(process) for process in _servers_in(places)}:
        if time.monotonic() > deadline:
            raise LEFTOVERS_REMAIN(folder=folder, pids=", ".join(map(str, sorted(pids))))
        ended |= pids
        time.sleep(0.05)
    return len(ended)


def _kill(process: psutil.Process) -> int:
    with suppress(psutil.Error):
        process.kill()
    return process.pid


def _servers_in(places: Collection[Path]) -> Iterator[psutil.Process]:
    for pid in psutil.pids():
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            if process.name() in _SERVER_NAMES and Path(process.cwd()) in places:
                yield process


def _noted_children(folder: Path) -> Iterator[psutil.Process]:
    try:
        noted = json.loads((folder / _CHILDREN).read_text())
    except (FileNotFoundError, ValueError):
        return
    # The note in a copy of a data folder names the original's children.
    for pid, started in noted["children"] if noted["data"] == str(folder) else ():
        with suppress(psutil.Error):
            process = psutil.Process(pid)
            if process.create_time() == started and process.status() != psutil.STATUS_ZOMBIE:
                yield process
