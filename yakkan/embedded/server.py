"""The life of one embedded server: start, readiness, failure and stop."""

import os
import signal
import subprocess
import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from domain.problems import Refusal
from yakkan.embedded.account import as_server_user, hand_over
from yakkan.embedded.folder import is_full, open_private
from yakkan.embedded.leftovers import end_servers_in
from yakkan.embedded.problems import DISK_FULL, START_FAILED
from yakkan.embedded.processes import spawn, wait_or_kill

# Recovery after a crash may replay gigabytes of write-ahead log.
_START_SECONDS = 600
_STOP_SECONDS = 30
_LOG_BYTES = 10_000_000


class Server(ABC):
    name: ClassVar[str]
    home: ClassVar[str]
    """The subfolder that it works in, by which its processes are recognised."""
    stop_signal: ClassVar[signal.Signals]
    orphan_signal: ClassVar[signal.Signals]

    def __init__(self, folder: Path, sockets: Path) -> None:
        self.folder = folder
        self.sockets = sockets
        self._log = folder / f"{self.home}.log"
        self._log_start = 0
        self._process: subprocess.Popen[bytes] | None = None

    @property
    @abstractmethod
    def url(self) -> str: ...

    @abstractmethod
    def command(self) -> Sequence[str | Path]: ...

    @abstractmethod
    def is_ready(self) -> bool: ...

    @abstractmethod
    def prepare(self) -> None:
        """Readies the files for a start. None of the server's processes is running."""

    def has_its_files(self) -> bool:
        return (self.folder / self.home).is_dir()

    def is_alive(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        self.prepare()
        hand_over(self.folder / self.home)
        self.launch(self.command(), self.folder / self.home)
        deadline = time.monotonic() + _START_SECONDS
        while not self.is_ready():
            if not self.is_alive() or time.monotonic() > deadline:
                raise self.failure()
            time.sleep(0.02)

    def stop(self) -> None:
        if self._process is not None:
            self._process.send_signal(self.stop_signal)
            wait_or_kill(self._process, _STOP_SECONDS)
            self._process = None
        end_servers_in(self.folder, [self.home])

    def launch(
        self, command: Sequence[str | Path], cwd: Path, stdin: int = subprocess.DEVNULL
    ) -> subprocess.Popen[bytes]:
        if self._log.exists() and self._log.stat().st_size > _LOG_BYTES:
            self._log.replace(self._log.with_suffix(".log.1"))
        with os.fdopen(open_private(self._log, os.O_APPEND), "ab") as log:
            self._log_start = log.tell()
            # In a session of its own it does not hear Ctrl-C, and so outlasts its clients.
            self._process = spawn(
                command,
                if_orphaned=self.orphan_signal,
                cwd=cwd,
                stdin=stdin,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **as_server_user(),
            )
        return self._process

    def failure(self) -> Refusal:
        with self._log.open("rb") as log:
            log.seek(self._log_start)
            tail = "\n".join(log.read().decode(errors="replace").strip().splitlines()[-12:])
        # On a full disk the log may have had no room to say so.
        if "No space left" in tail or is_full(self.folder):
            return DISK_FULL(folder=self.folder, tail=tail)
        return START_FAILED(server=self.name, log=self._log, tail=tail)
